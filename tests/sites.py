"""A small district written as files. Lengths are metres east and north of ORIGIN."""

import geopandas as gpd
import numpy as np
import pyproj
import rasterio
import shapely
from rasterio.transform import from_origin

from engine.site._site import load_site
from engine.study import Study

CRS = "EPSG:32635"
ORIGIN = np.array([385_000.0, 6_672_000.0])
HOUSES = [shapely.box(60, 60, 100, 80), shapely.box(130, 110, 150, 170), shapely.box(200, 60, 240, 90)]
HEIGHTS = [12.0, 21.0, 9.0]


def placed(shapes):
    return shapely.transform(np.array(shapes, dtype=object), lambda points: points + ORIGIN)


def lonlat(x, y):
    return pyproj.Transformer.from_crs(CRS, "EPSG:4326", always_xy=True).transform(*(ORIGIN + np.array([x, y])))


def write_layer(path, shapes, crs=CRS, **columns):
    gpd.GeoDataFrame(columns, geometry=placed(shapes), crs=CRS).to_crs(crs).to_file(path)
    return path


def slope(x, y):
    return 100 + 0.05 * x + 0.02 * y


def write_dem(path, surface=slope, crs=CRS, west=-50, size=(34, 40), nodata=None):
    x, y = np.meshgrid(west + 5 + 10 * np.arange(size[1]), 285 - 10 * np.arange(size[0]))
    place = {"crs": crs, "transform": from_origin(ORIGIN[0] + west, ORIGIN[1] + 290, 10, 10), "nodata": nodata}
    with rasterio.open(path, "w", "GTiff", size[1], size[0], 1, dtype="float32", **place) as raster:
        raster.write(surface(x, y).astype(np.float32), 1)
    return path


def write_district(folder):
    folder.mkdir(exist_ok=True)
    write_dem(folder / "dem.tif")
    write_layer(folder / "houses.geojson", HOUSES, "EPSG:4326", height=HEIGHTS)
    write_layer(folder / "roads.gpkg", [shapely.LineString([(0, 30), (300, 30)])], vehicles_24h=[9000])
    lon, lat = lonlat(40, 140)
    (folder / "stacks.csv").write_text(f"name,lon,lat,height_m,so2_g_s,sound_power_dba\nKiln,{lon},{lat},8,3,95\n")
    return folder


def site_of(**keys):
    return load_site(Study.from_dict({"site": keys}).site)


def told(notices, words):
    return any(words in notice for notice in notices)
