"""Open a raster of heights: GeoTIFF, ESRI ASCII, SRTM or an XYZ grid.

GDAL is shown the one file alone. It would open an .ovr or a .msk beside it in any format, a VRT too, so the files
that place a raster are read here.
"""

import math
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from html import unescape
from pathlib import Path

import numpy as np
import pyproj
import rasterio
from rasterio.transform import Affine
from rasterio.windows import Window

from engine.common import Array, Notice, companion
from engine.errors import InputError
from engine.io import limits
from engine.io._crs import LONLAT, Bounds, Located
from engine.io._encodings import decode
from engine.io._guards import crs_of, head, pointer_error, reading, refuse_crs_paths, refuse_pointer
from engine.io._layer_spec import LayerSpec
from engine.io._legible import with_legible_prj, with_plain_names
from engine.io._xyz import is_xyz, read_xyz

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".gif", ".bmp", ".webp")
RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".hgt", ".xyz")
_ASCII_GRID = re.compile(rb"(\xef\xbb\xbf)?\s*(ncols|nrows)\s+\d", re.I)
_ALONE = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO", "GDAL_CACHEMAX": 128 * 2**20}


class PictureError(InputError):
    """The raster holds colours or shades, or a result of Leeward's, and no heights."""


@dataclass
class RasterTile(Located):
    """A raster before its pixels are read. `pixels` gives the stored values of a window in a shape, NaN for nodata."""

    title: str
    spec: LayerSpec
    known_crs: pyproj.CRS | None
    transform: Affine
    shape: tuple[int, int]
    pixels: Callable[[Window, tuple[int, int]], Array]
    scale: float = 1.0
    offset: float = 0.0
    unit: str | None = None
    notices: list[Notice] = field(default_factory=list)

    @property
    def bounds(self) -> Bounds:
        rows, columns = self.shape
        x, y = self.transform * (np.array([0, columns, 0, columns]), np.array([0, 0, rows, rows]))
        return x.min(), y.min(), x.max(), y.max()


def is_raster(path: Path) -> bool:
    """Scattered XYZ counts too: only reading all of it can tell."""
    return path.suffix.lower() in RASTER_SUFFIXES or is_xyz(path) or _is_ascii_grid(path)


def is_scattered(path: Path) -> bool:
    return not _is_ascii_grid(path) and is_xyz(path) and read_xyz(path).grid is None


def open_tile(spec: LayerSpec) -> RasterTile:
    path = spec.path
    suffix = spec.path.suffix.lower()
    with reading(path):
        if not path.stat().st_size:
            raise InputError(f"{path.name}: the file is empty.")
        if suffix in PICTURE_SUFFIXES or head(path, 4)[:3] in (b"\x89PN", b"\xff\xd8\xff"):
            raise _picture(path.name)
        if suffix == ".hgt":
            tile = _srtm(spec)
        elif _is_ascii_grid(path):
            tile = _with_gdal(spec, "AAIGrid")
        elif is_xyz(path):
            points = read_xyz(path)
            if points.grid is None:
                raise InputError(f"{path.name}: its points lie on no grid. Save it as GeoTIFF.")
            tile = RasterTile(path.name, spec, None, points.transform, points.grid.shape, partial(_sliced, points.grid))
            tile.notices += points.notices
        elif suffix in (".tif", ".tiff"):
            tile = _with_gdal(spec, "GTiff")
        else:
            refuse_pointer(path)
            kinds = "an ESRI ASCII grid" if suffix == ".asc" else "GeoTIFF, ESRI ASCII, SRTM .hgt or XYZ"
            raise InputError(f"{path.name}: this is not {kinds}. Convert the file to GeoTIFF first.")
        tile.known_crs = pyproj.CRS(spec.crs) if spec.crs else tile.known_crs or crs_beside(path)
    if tile.known_crs and tile.known_crs.is_geographic and 180 <= tile.bounds[0] < 360:  # longitudes from 0 to 360
        tile.transform = Affine.translation(-360, 0) * tile.transform
    limits.within(math.prod(tile.shape), limits.RASTER_CELLS, path.name, "raster cells", limits.CUT_FILE)
    if tile.transform.is_identity or not (abs(tile.transform.determinant) > 0 and np.abs(tile.bounds).max() < 1e9):
        raise InputError(f"{path.name}: the file does not say where it lies. Export it as a GeoTIFF, or add its .tfw.")
    return tile


def crs_beside(path: Path) -> pyproj.CRS | None:
    return crs_of(path.name, _beside(path, ".prj").strip())


def _picture(name: str) -> PictureError:
    return PictureError(f"{name}: this is a picture, not a DEM. A DEM has one band of ground heights.")


def _is_ascii_grid(path: Path) -> bool:
    with reading(path):
        return path.suffix.lower() in (".asc", ".txt", ".grd", ".dem") and bool(_ASCII_GRID.match(head(path, 100)))


def _beside(path: Path, *endings: str) -> str:
    found = companion(path, *endings)
    return decode(head(found, 2**20))[0] if found else ""


def _srtm(spec: LayerSpec) -> RasterTile:
    """Nothing in the file says where it lies: its name gives the middle of its south-western pixel."""
    path = spec.path
    side = math.isqrt(path.stat().st_size // 2)
    match = re.search(r"([ns])(\d\d)_?([ew])(\d{3})", path.name.lower())
    if 2 * side**2 != path.stat().st_size or side < 61 or (side - 1) % 60:
        refuse_pointer(path)
        raise InputError(f"{path.name}: this is not an SRTM tile, or it is damaged or incomplete.")
    if not match:
        raise InputError(f"{path.name}: an SRTM tile is placed by its name. Restore that, such as N43E007.hgt.")
    south, west = (int(match[n + 1]) * (-1 if match[n] in "sw" else 1) for n in (1, 3))
    step = 1 / (side - 1)

    def pixels(window: Window, shape: tuple[int, int]) -> Array:
        values = _sliced(np.memmap(path, ">i2", "r", shape=(side, side)), window, shape)
        return np.where(values == -32768, np.float32(np.nan), values)

    transform = Affine(step, 0, west - step / 2, 0, -step, south + 1 + step / 2)
    return RasterTile(path.name, spec, LONLAT, transform, (side, side), pixels)


def _sliced(grid: Array, window: Window, shape: tuple[int, int]) -> Array:
    rows, columns = (
        start + ((np.arange(wanted) + 0.5) * size / wanted).astype(int)
        for start, size, wanted in zip(
            (window.row_off, window.col_off), (window.height, window.width), shape, strict=True
        )
    )
    return np.asarray(grid[np.ix_(rows, columns)], dtype=np.float32)


@contextmanager
def _opened(path: Path, driver: str) -> Iterator[rasterio.DatasetReader]:
    options = {"DATATYPE": "Float32"} if driver == "AAIGrid" else {"GEOREF_SOURCES": "INTERNAL"}
    try:
        with warnings.catch_warnings(), rasterio.Env(GTIFF_REPORT_COMPD_CS=True, **_ALONE):
            warnings.simplefilter("ignore")
            try:
                raster = rasterio.open(
                    with_legible_prj(path) if driver == "AAIGrid" else path, driver=driver, **options
                )
            except UnicodeDecodeError as error:
                raster = rasterio.open(with_plain_names(path, error.object), driver=driver, **options)
            with raster:
                if raster.tags(ns="OVERVIEWS"):
                    raise pointer_error(path.name)
                yield raster
    except InputError:
        raise
    except (rasterio.errors.RasterioError, ValueError):
        refuse_pointer(path)
        kind = "a GeoTIFF" if driver == "GTiff" else "an ESRI ASCII grid"
        raise InputError(f"{path.name}: this is not {kind}, or it is damaged or incomplete.") from None


def _with_gdal(spec: LayerSpec, driver: str) -> RasterTile:
    path = spec.path
    name = spec.path.name
    extra = _beside(path, f"{path.suffix.lower()}.aux.xml")
    refuse_crs_paths(name, _beside(path, ".prj"))

    def stated(tag: str) -> str:
        match = re.search(rf"<{tag}\b[^<>]*>([^<]*)<", extra)
        return unescape(match[1]).strip() if match else ""

    def pixels(window: Window, shape: tuple[int, int]) -> Array:
        with reading(path), _opened(path, driver) as raster, np.errstate(over="ignore", invalid="ignore"):
            values = raster.read(1, window=window, out_shape=shape, masked=True).astype(np.float32).filled(np.nan)
            values[values == np.float32(stated("NoDataValue") or "nan")] = np.nan
        return values

    with _opened(path, driver) as raster:
        if {"field", "label", "unit"} <= raster.tags().keys():
            raise PictureError(f"{name}: this is a map that Leeward wrote, not a DEM.")
        is_bytes = raster.dtypes[0] == "uint8"
        is_image = raster.count > 2 and raster.dtypes[0] in ("uint8", "uint16")
        if is_image or {colour.name for colour in raster.colorinterp} & {"red", "palette"}:
            raise _picture(name)
        block = math.prod(raster.block_shapes[0]) * raster.count
        limits.within(block, limits.BLOCK_CELLS, name, "raster cells in one block", "Save it as a tiled GeoTIFF")
        crs = crs_of(name, stated("SRS")) or crs_of(name, raster.crs.to_wkt() if raster.crs else None)
        tile = RasterTile(name, spec, crs, raster.transform, raster.shape, pixels)
        tile.scale = float(stated("Scale") or raster.scales[0])
        tile.offset = float(stated("Offset") or raster.offsets[0])
        tile.unit = stated("UnitType") or raster.units[0]
        if raster.count > 1:
            tile.notices.append(
                Notice.info(
                    "{name}: the first of its {count} bands was taken for the heights.", name=name, count=raster.count
                )
            )
    if placed := stated("GeoTransform"):
        tile.transform = Affine.from_gdal(*map(float, placed.split(",")))
    elif tile.transform.is_identity and (world := _beside(path, ".tfw", ".tifw", ".tiffw", ".wld")):
        a, d, b, e, c, f = (float(number.replace(",", ".")) for number in world.split()[:6])
        tile.transform = Affine(a, b, c, d, e, f) * Affine.translation(-0.5, -0.5)
    if is_bytes and tile.scale == 1 and not spec.unit:
        _check_shades(tile)
    return tile


def _check_shades(tile: RasterTile) -> None:
    """Whole numbers from 0 to 255 are seldom metres. The user can insist, by naming the unit."""
    rows, columns = (min(size, 1000) for size in tile.shape)
    middle = Window((tile.shape[1] - columns) // 2, (tile.shape[0] - rows) // 2, columns, rows)
    values = np.nan_to_num(tile.pixels(middle, (rows, columns)))
    if np.ptp(values) > 200 or re.search("shade|slope|aspect|ortho|отмывк", tile.title.lower()):
        raise PictureError(
            f"{tile.title}: this is a picture in shades of grey, not a DEM. If its values are heights, set its unit."
        )
    tile.notices.append(
        Notice.warning(
            "{title} has whole values from 0 to 255, like a picture; they were taken as heights.", title=tile.title
        )
    )
