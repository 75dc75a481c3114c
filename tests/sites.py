"""A small district written as files. Lengths are metres east and north of ORIGIN."""

import zipfile
import zlib

import geopandas as gpd
import numpy as np
import openpyxl
import pyproj
import rasterio
import shapely
from rasterio.transform import from_origin

from engine.run import open_study
from engine.site.load import load_site
from engine.study import Study

CRS = "EPSG:32635"
ORIGIN = np.array([385_000.0, 6_672_000.0])
HOUSES = [shapely.box(60, 60, 100, 80), shapely.box(130, 110, 150, 170), shapely.box(200, 60, 240, 90)]
HEIGHTS = [12.0, 21.0, 9.0]


def placed(shapes):
    return shapely.transform(np.array(shapes, dtype=object), lambda points: points + ORIGIN)


def lonlat(x, y):
    return pyproj.Transformer.from_crs(CRS, "EPSG:4326", always_xy=True).transform(ORIGIN[0] + x, ORIGIN[1] + y)


def write_layer(path, shapes, crs=CRS, **columns):
    frame = gpd.GeoDataFrame(columns, geometry=placed(shapes), crs=CRS).to_crs(crs)
    frame.to_parquet(path) if path.suffix == ".parquet" else frame.to_file(path)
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


def write_raster(path, values, transform, crs=CRS, **profile):
    """`values` is one band or several. `scales`, `offsets` and `units` are those of the bands."""
    bands = np.array(values, ndmin=3)
    of_bands = {key: profile.pop(key) for key in ("scales", "offsets", "units") if key in profile}
    shape = {"count": len(bands), "height": bands.shape[1], "width": bands.shape[2], "dtype": bands.dtype}
    with rasterio.open(path, "w", **{"driver": "GTiff"} | profile, **shape, crs=crs, transform=transform) as raster:
        raster.write(bands)
        for key, value in of_bands.items():
            setattr(raster, key, value)
    return path


def write_zip(path, members):
    """`members` maps a name, or a ZipInfo, to its bytes."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def write_osm(path, shapes, tags):
    nodes, ways = [], []
    for number, (shape, own) in enumerate(zip(shapes, tags, strict=True), 1):
        corners = [lonlat(*point) for point in shapely.get_coordinates(shape)]
        ids = [100 * number + corners.index(corner) for corner in corners]
        nodes += [
            f'<node id="{n}" lon="{x:.7f}" lat="{y:.7f}"/>'
            for n, (x, y) in dict(zip(ids, corners, strict=True)).items()
        ]
        parts = [*(f'<nd ref="{n}"/>' for n in ids), *(f'<tag k="{k}" v="{v}"/>' for k, v in own.items())]
        ways.append(f'<way id="{number}">{"".join(parts)}</way>')
    path.write_text("\n".join(['<?xml version="1.0"?>\n<osm version="0.6">', *nodes, *ways, "</osm>"]), "utf-8")
    return path


def write_pbf(path, shapes):
    """OpenStreetMap's binary form: a header, a block of nodes, and a block for each building."""

    def varint(n):
        return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + varint(n >> 7)

    def field(number, value):
        is_bytes = isinstance(value, bytes)
        return varint(8 * number + 2 * is_bytes) + (varint(len(value)) + value if is_bytes else varint(value))

    def block(kind, message):
        blob = field(2, len(message)) + field(3, zlib.compress(message))
        header = field(1, kind) + field(3, len(blob))
        return len(header).to_bytes(4) + header + blob

    # Signed numbers are stored doubled, and a way lists the steps from node to node.
    corners = [lonlat(*point) for shape in shapes for point in shape.exterior.coords[:4]]
    nodes = [
        field(1, field(1, 2 * n) + field(8, 2 * round(lat * 1e7)) + field(9, 2 * round(lon * 1e7)))
        for n, (lon, lat) in enumerate(corners, 1)
    ]
    ways = [
        field(3, field(1, n + 1) + field(2, b"\1") + field(3, b"\2") + field(8, bytes([8 * n + 2, 2, 2, 2, 5])))
        for n in range(len(shapes))
    ]
    words = field(1, field(1, b"") + field(1, b"building") + field(1, b"yes"))
    data = [block(b"OSMData", words + field(2, group)) for group in (b"".join(nodes), *ways)]
    path.write_bytes(block(b"OSMHeader", field(4, b"OsmSchema-V0.6")) + b"".join(data))
    return path


def write_kml(path, shapes, heights):
    marks = [
        f'<Placemark><ExtendedData><Data name="height"><value>{height}</value></Data></ExtendedData>'
        "<Polygon><outerBoundaryIs><LinearRing><coordinates>"
        + " ".join("{},{},0".format(*lonlat(*point)) for point in shape.exterior.coords)
        + "</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>"
        for shape, height in zip(shapes, heights, strict=True)
    ]
    path.write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(marks)}</Document></kml>')
    return path


def write_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def site_in(path):
    """Of a folder, a zip or a study file."""
    return load_site(open_study(path).site)
