"""The summary, the tables and the GeoPackage."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from engine.assess import exceeded_area
from engine.field import Field

_FORMULA = re.compile(r"(^|[;\t\n\r])(?=\s*[=+\-@]|^[\t\r])")


def write_summary(maps: Iterable[Field], rest: dict[str, Any], path: Path) -> None:
    described = {}
    for field in maps:
        entry = {"label": field.label, "unit": field.unit, "height_m": field.height_m, "max": field.max}
        if field.limit:
            entry |= {"limit": field.limit.value, "area_above_limit_m2": field.area_above_limit_m2}
            entry |= {"limit_kind": field.limit.kind, "limit_source": field.limit.source}
            entry["limit_checked"] = field.limit.checked
        if field.classes:
            entry["classes"] = field.classes
        described[field.name] = entry
    text = json.dumps({"fields": described, **rest}, indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")


def write_table(table: pd.DataFrame, path: Path | IO[str]) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""

    def defused(cell: object) -> object:
        # A spreadsheet that splits at semicolons would find a cell after each of them, too.
        return _FORMULA.sub(r"\1'", cell) if isinstance(cell, str) else cell

    texts = {name: table[name].map(defused) for name in table.select_dtypes(exclude="number")}
    table.assign(**texts).rename(columns=defused).to_csv(path, index=False, float_format="%.10g", encoding="utf-8")


def write_facades(table: pd.DataFrame, crs: str, path: Path) -> None:
    """A point for each floor of each stretch of wall. `facing_deg` is clockwise from the CRS's north."""
    facing = (np.degrees(np.arctan2(table["along_y"], -table["along_x"])) % 360).round(1)
    columns = table.drop(columns=["x", "y", "along_x", "along_y"]).assign(building=table["building"] + 1)
    columns.insert(2, "facing_deg", facing)
    frame = gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(table["x"], table["y"]), crs=crs)
    pyogrio.write_dataframe(frame, path, layer="facades", driver="GPKG")


def write_homes(homes: pd.DataFrame, buildings: gpd.GeoDataFrame, crs: str, path: Path) -> None:
    """Each building with its residents, those of them who are exposed, and the fields that are above a limit there."""
    table = homes.rename(columns={"exposed": "residents_above_limit", "above": "fields_above_limit"})
    table.insert(0, "building", homes.index + 1)
    frame = gpd.GeoDataFrame(table, geometry=np.array(buildings.geometry[homes.index]), crs=crs)
    pyogrio.write_dataframe(frame, path, layer="buildings", driver="GPKG", promote_to_multi=True)


def write_zone(outlines: dict[str, shapely.Geometry], crs: str, path: Path) -> None:
    frame = gpd.GeoDataFrame({"zone": list(outlines)}, geometry=list(outlines.values()), crs=crs)
    pyogrio.write_dataframe(frame.assign(area_m2=frame.area), path, layer="zones", driver="GPKG", promote_to_multi=True)


def write_exceedance(maps: list[Field], path: Path) -> None:
    """One feature for each field that is above its limit somewhere."""
    over = [(field, field.limit) for field in maps if field.limit and field.area_above_limit_m2]
    rows = [(f.name, limit.value, f.unit, limit.source, f.area_above_limit_m2, limit.checked) for f, limit in over]
    types = {"field": object, "limit": float, "unit": object, "source": object, "area_m2": float, "limit_checked": bool}
    table = pd.DataFrame(rows, columns=list(types)).astype(types)
    frame = gpd.GeoDataFrame(table, geometry=[exceeded_area(field) for field, _ in over], crs=maps[0].crs)
    pyogrio.write_dataframe(frame, path, layer="exceedance", driver="GPKG", geometry_type="MultiPolygon")
