"""Keep a file from making Leeward read anything but that file.

GDAL picks a driver by content and not by name, and some of its formats point at other files or at URLs. So each
reader checks that a file is what its name says before a library sees it.
"""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import pyproj

from engine.errors import InputError

_POINTERS = re.compile(
    rb"<\s*(OGR|VRT|GDAL|WFS|wfs:|WMS|WCS|MRF_)|opengis\.net/(gml|wfs)|gdal_streamed_alg|<!DOCTYPE|<!ENTITY", re.I
)
_CRS_PATHS = re.compile(
    r"""(grids|init|file|model)\s*=\s*("[^"]*|\S*)[/\\]"""  # PROJ strings
    r"""|(PARAMETERFILE\s*[\[(]\s*"[^"]*"|_GRIDS")\s*,\s*"[^"]*[/\\]"""  # WKT
    r"""|"value"\s*:\s*"[^"]*[/\\]""",  # PROJJSON
    re.I,
)
_VIEW_STEPS = 200  # of a million instructions of SQLite each


def head(path: Path, size: int = 65_536) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def refuse_pointer(path: Path) -> None:
    if _POINTERS.search(head(path, 8192)):
        raise pointer_error(path.name)


def pointer_error(name: str) -> InputError:
    return InputError(
        f"{name}: this file points at other files or addresses, and Leeward does not follow links. "
        "Export the data themselves, as GeoTIFF or GeoPackage."
    )


def refuse_crs_paths(name: str, text: str) -> None:
    """A coordinate system may name a grid of corrections by its path or URL."""
    if _CRS_PATHS.search(text):
        raise InputError(f"{name}: the coordinate system points at another file. Give an EPSG code in its place.")


def crs_of(name: str, text: str | None) -> pyproj.CRS | None:
    """None unless the text gives positions on Earth. A GeoPackage marks a missing CRS with a placeholder."""
    if not text:
        return None
    refuse_crs_paths(name, text)
    try:
        crs = pyproj.CRS(text)
    except pyproj.exceptions.CRSError:
        return None
    return crs if (crs.is_projected or crs.is_geographic) and "undefined" not in crs.name.lower() else None


def check_geopackage(path: Path) -> None:
    """It is a database: a virtual table may stand for any file, and a view may never end."""
    if not head(path, 16).startswith(b"SQLite format 3"):
        refuse_pointer(path)
        raise InputError(f"{path.name}: this is not a GeoPackage, or it is damaged.")
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro&immutable=1", uri=True)) as database:
        steps = iter(range(_VIEW_STEPS))
        database.set_progress_handler(lambda: next(steps, None) is None, 1_000_000)
        database.text_factory = lambda raw: raw.decode(errors="replace")
        schema = database.execute("SELECT type, name, coalesce(sql, ''), rootpage FROM sqlite_master").fetchall()
        if not any(kind == "table" and name == "gpkg_contents" for kind, name, *_ in schema):
            raise InputError(f"{path.name}: this is a database, but not a GeoPackage.")
        for kind, name, sql, page in schema:
            virtual = (kind == "table" and not page) or re.match(r"(?is)\W*create\b[^(]*\bvirtual\s+table\b", sql)
            index = r'(?i)create virtual table ("[^"]*"|\w+) using (rtree|fts\d)\s*\('
            if virtual and not re.match(index, sql):
                raise pointer_error(path.name)
            if kind == "view":
                _check_view(database, path.name, name)
        for row in database.execute("SELECT * FROM gpkg_spatial_ref_sys"):
            refuse_crs_paths(path.name, " ".join(map(str, row)))


def _check_view(database: sqlite3.Connection, file: str, name: str) -> None:
    try:
        database.execute('SELECT count(*) FROM "{}"'.format(name.replace('"', '""'))).fetchone()
    except sqlite3.OperationalError as error:
        if not re.search(r"no such function: (ST_|gpkg)|no such table", str(error), re.I):
            raise InputError(f"{file}: its view '{name}' cannot be read. Export the layers that you need.") from None


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Whatever a library makes of a broken file becomes a refusal that names it."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except FileNotFoundError:
        raise InputError(f"{path.name}: there is no such file in {path.parent}.") from None
    except MemoryError:
        raise InputError(f"{path.name}: there is not enough memory to read it. Cut it to the district.") from None
    except BaseException as error:  # a panic in a library written in Rust is no Exception
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{path.name}: cannot be read ({error.strerror}).") from None
        cause = str(error).replace(str(path), path.name)[:160]
        raise InputError(f"{path.name}: the file is damaged or incomplete ({cause}).") from error
