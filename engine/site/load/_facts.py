"""What was read, in figures."""

from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely
from shapely.affinity import translate

from engine.io import Listing, as_packed
from engine.site import Site
from engine.site.load._layers import open_layers
from engine.site.read import HEIGHT_ROUTES, with_source_names
from engine.study import SiteSettings


def site_facts(site: Site) -> dict[str, Any]:
    """The keys of `leeward inspect --json`; None where there is nothing to measure."""
    buildings = site.buildings
    heights = site.buildings["height_m"]
    dem = site.terrain.altitude_m
    ways = {way: int((buildings["height_from"] == way).sum()) for way in HEIGHT_ROUTES}
    return {
        "building_count": len(buildings),
        "total_area_m2": round(float(buildings.area.sum()), 1),
        "median_height_m": round(float(heights.median()), 2) if len(buildings) else None,
        "height_sum_m": round(float(heights.sum()), 2),
        "heights_from": {way: number for way, number in ways.items() if number or way != "surface"},
        "dem_min_m": round(float(dem.min()), 2) if site.has_dem else None,
        "dem_max_m": round(float(dem.max()), 2) if site.has_dem else None,
        "summit_lonlat": site.to_lonlat(np.array(site.terrain.summit())).round(7).tolist() if site.has_dem else None,
        "road_count": len(site.roads),
        "road_length_m": round(float(shapely.length(site.roads.lines).sum()), 1),
        "railway_length_m": round(float(site.railways.length.sum()), 1),
        "stack_count": len(site.sources),
        "receptor_count": len(site.receptors),
        "tree_count": len(site.trees),
        "crs": _crs_text(site.crs),
        "bounds": list(site.area.bounds),
        "cell_m": site.area.cell_m,
        "sources": [
            {
                key: round(value, 9) if isinstance(value, float) else value
                for key, value in row.dropna().items()
                if value != ""
            }
            for _, row in source_table(site).iterrows()
        ],
    }


def layer_facts(spec: SiteSettings) -> list[dict[str, Any]]:
    """Each layer as a study file would name it, with its role, its CRS and the key that each column is read by."""
    found = []
    for role, layer in open_layers(spec, []).with_roles:
        keys = layer.spec.model_dump(exclude_defaults=True) | {"path": str(as_packed(layer.spec.path))}
        row = {"role": role, **keys, "crs": _crs_text(layer.crs)}
        if isinstance(layer, Listing):
            sample = with_source_names(layer.sample)
            row["read_as"] = dict(zip(map(str, sample.table.columns), sample.keys, strict=True))
        found.append(row)
    return found


def _crs_text(crs: pyproj.CRS) -> str:
    code = crs.to_authority()
    return ":".join(code) if code else crs.to_wkt()


def source_table(site: Site) -> pd.DataFrame:
    """The sources as a table that can be read again, placed by longitude and latitude."""
    table = site.sources.drop(columns=["geometry", "outlet_m", "outline"])
    lon, lat = site.to_lonlat(shapely.get_coordinates(site.sources.geometry)).round(8).T
    table.insert(1, "lon", lon)
    table.insert(2, "lat", lat)
    if site.sources["outline"].notna().any():
        table["outline_m"] = [
            outline and shapely.to_wkt(translate(outline, -point.x, -point.y), rounding_precision=2)
            for outline, point in zip(site.sources["outline"], site.sources.geometry, strict=True)
        ]
    return table
