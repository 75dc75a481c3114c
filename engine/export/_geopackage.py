"""The GeoPackage and its layers."""

import errno
import os
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from engine.assess import exceeded_area
from engine.field import Field

_WRITTEN_AS: dict[str, dict[str, object]] = {
    "exceedance": {"geometry_type": "MultiPolygon"},
    "buildings": {"promote_to_multi": True},
    "zones": {"promote_to_multi": True},
}
_ROWS_PER_MB = 1000  # at the least, with their index


def geopackage_of(layers: dict[str, gpd.GeoDataFrame], scratch: Path) -> bytes:
    """GDAL adds layers only to a file, which it gets in the folder `scratch` for a while. Raises OSError."""
    path = scratch / "draft.gpkg"
    try:
        for name, layer in layers.items():
            pyogrio.write_dataframe(layer, path, layer=name, driver="GPKG", **_WRITTEN_AS.get(name, {}))
        _check_whole(path, layers)
        return path.read_bytes()
    except (RuntimeError, sqlite3.Error) as error:  # pyogrio's errors are RuntimeErrors
        # GDAL tells which statement failed, and not why. The system does, if it is asked to write as much.
        with path.open("ab") as file:
            for _ in range(1 + sum(map(len, layers.values())) // _ROWS_PER_MB):
                file.write(os.urandom(2**20))  # a file system may compress zeros away
        raise OSError(errno.EIO, f"the GeoPackage is incomplete: {str(error)[-160:]}") from None
    finally:
        path.unlink(missing_ok=True)


def _check_whole(path: Path, layers: dict[str, gpd.GeoDataFrame]) -> None:
    """GDAL builds a layer's spatial index as it closes the file, and raises nothing if that fails."""
    with closing(sqlite3.connect(path)) as database:
        for name, layer in layers.items():
            shapes = np.count_nonzero(shapely.get_num_coordinates(np.array(layer.geometry)))  # an empty one has no box
            for table, rows in ((name, len(layer)), (f"rtree_{name}_geom_rowid", shapes)):
                if database.execute(f"SELECT count(*) FROM {table}").fetchone() != (rows,):
                    raise sqlite3.DatabaseError(f"the layer '{name}' lacks rows")


def facade_layer(table: pd.DataFrame, crs: str) -> gpd.GeoDataFrame:
    """A point for each floor of each stretch of wall. `facing_deg` is clockwise from the CRS's north."""
    facing = (np.degrees(np.arctan2(table["along_y"], -table["along_x"])) % 360).round(1)
    columns = table.drop(columns=["x", "y", "along_x", "along_y"]).assign(building=table["building"] + 1)
    columns.insert(2, "facing_deg", facing)
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(table["x"], table["y"]), crs=crs)


def building_layer(homes: pd.DataFrame, buildings: gpd.GeoDataFrame, crs: str) -> gpd.GeoDataFrame:
    """Each building with its residents, those of them who are exposed, and the fields that are above a limit there."""
    table = homes.rename(columns={"exposed": "residents_above_limit", "above": "fields_above_limit"})
    table.insert(0, "building", homes.index + 1)
    return gpd.GeoDataFrame(table, geometry=np.array(buildings.geometry[homes.index]), crs=crs)


def zone_layer(outlines: dict[str, shapely.Geometry], crs: str) -> gpd.GeoDataFrame:
    frame = gpd.GeoDataFrame({"zone": list(outlines)}, geometry=list(outlines.values()), crs=crs)
    return frame.assign(area_m2=frame.area)


def exceedance_layer(maps: list[Field]) -> gpd.GeoDataFrame:
    """One feature for each field that is above its limit somewhere."""
    over = [(field, field.limit) for field in maps if field.limit and field.area_above_limit_m2]
    rows = [(f.name, limit.value, f.unit, limit.source, f.area_above_limit_m2, limit.checked) for f, limit in over]
    types = {"field": object, "limit": float, "unit": object, "source": object, "area_m2": float, "limit_checked": bool}
    table = pd.DataFrame(rows, columns=list(types)).astype(types)
    return gpd.GeoDataFrame(table, geometry=[exceeded_area(field) for field, _ in over], crs=maps[0].crs)
