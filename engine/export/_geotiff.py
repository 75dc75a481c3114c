"""A Field as a Cloud-Optimised GeoTIFF."""

import json
import warnings
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from engine.field import Field, Limit

_NODATA = -9999.0


def geotiff_of(field: Field, settings: dict[str, Any]) -> bytes:
    """Made in memory, since on a full disk GDAL may leave a truncated file and raise nothing."""
    rows, columns = field.values.shape
    tags = {"field": field.name, "label": field.label, "unit": field.unit, "height_m": field.height_m}
    tags |= {key: value if isinstance(value, str) else json.dumps(value) for key, value in settings.items()}
    if field.classes:
        tags["classes"] = json.dumps(dict(enumerate(field.classes, 1)), ensure_ascii=False)
    if field.limit:
        tags |= {_limit_tag(item.name): getattr(field.limit, item.name) for item in fields(Limit)}
    layout = {"driver": "COG", "compress": "deflate", "overview_resampling": "nearest", "dtype": "float32", "count": 1}
    place = {"width": columns, "height": rows, "crs": field.crs, "transform": field.transform}
    with rasterio.MemoryFile() as memory:
        with memory.open(nodata=_NODATA, **layout, **place) as raster:
            raster.write(np.nan_to_num(field.values, nan=_NODATA), 1)
            raster.update_tags(**tags)
            raster.set_band_unit(1, field.unit)
            raster.set_band_description(1, field.label)
        return memory.read()


def field_name_in(path: Path) -> str | None:
    """The name of the field, if this is a GeoTIFF with Leeward's tags."""
    alone = rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED="NO")
    try:
        with warnings.catch_warnings(action="ignore"), alone, rasterio.open(path, driver="GTiff") as raster:
            tags = raster.tags()
    except (rasterio.errors.RasterioError, ValueError):
        return None
    return tags["field"] if {"field", "label", "unit", "height_m"} <= tags.keys() else None


def _limit_tag(name: str) -> str:
    return "limit" if name == "value" else f"limit_{name}"
