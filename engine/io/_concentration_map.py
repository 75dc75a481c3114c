"""A GeoTIFF of concentrations, resampled onto the map."""

from functools import lru_cache
from pathlib import Path

import numpy as np
import pyproj
import rasterio
from rasterio.enums import Resampling
from rasterio.errors import RasterioError
from rasterio.transform import Affine
from rasterio.vrt import WarpedVRT

from engine.common import Array, digest
from engine.errors import InputError


def read_initial_map(path: Path, crs: pyproj.CRS, transform: Affine, shape: tuple[int, int]) -> Array:
    """The mean µg/m³ in each cell of this raster, read-only; NaN where the file has none. Raises InputError."""
    return _read(path, digest(path), crs.to_wkt(), transform, shape)


@lru_cache(maxsize=2)  # the dashboard asks again after each edit
def _read(path: Path, content_digest: str, crs: str, transform: Affine, shape: tuple[int, int]) -> Array:
    place = {"crs": crs, "transform": transform, "height": shape[0], "width": shape[1]}
    try:
        with rasterio.open(path, driver="GTiff") as raster:
            if raster.crs is None:
                raise InputError(f"{path.name}: the initial map has no coordinate system.")
            with WarpedVRT(raster, resampling=Resampling.average, nodata=np.nan, dtype="float32", **place) as warped:
                values = warped.read(1) * raster.scales[0] + raster.offsets[0]
    except RasterioError:
        raise InputError(f"{path.name}: the initial map is missing, or is not a GeoTIFF.") from None
    if np.isnan(values).all() or np.nanmin(values) < 0 or np.isinf(values).any():
        raise InputError(f"{path.name}: the initial map must overlap the study area, and hold µg/m³, none negative.")
    values.flags.writeable = False
    return values
