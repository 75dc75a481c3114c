"""Keep another program's GDAL and PROJ, such as those of PostGIS, from reaching the ones that came in wheels.

Libraries that were built for conda or the system need these variables, and are left alone. The wheels of pyproj and
pyogrio prefer their own data, and no GDAL_DATA bears on the formats that Leeward opens with rasterio.
"""

import os
import sqlite3
import sys
from contextlib import closing
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path


def ignore_foreign_gis() -> None:
    _hide_foreign_proj()
    _skip_foreign_drivers()


def _hide_foreign_proj() -> None:
    """With the database of an older PROJ, rasterio finds no coordinate system in a good file, and raises nothing."""
    names = [name for name in ("PROJ_DATA", "PROJ_LIB") if name in os.environ]
    own = _bundled("rasterio", "proj_data") if names else None
    if own is None:
        return
    major, minor = _layout(own)
    for name in names:
        their_major, their_minor = _layout(Path(os.environ[name]))
        if their_major != major or their_minor < minor:  # PROJ's own rule
            # Rasterio looks in os.environ whenever it opens a file. Programs that this process starts, and other
            # libraries in it, read the system's copy, which keeps the value.
            os.putenv(name, os.environ.pop(name))
    if "rasterio" in sys.modules and not {"PROJ_DATA", "PROJ_LIB"} & os.environ.keys():
        import_module("rasterio.env").set_proj_data_search_path(str(own))


def _skip_foreign_drivers() -> None:
    """A plugin is built for one GDAL, never a wheel's. Each GDAL loads its plugins once, so let that happen now."""
    plugins = os.environ.get("GDAL_DRIVER_PATH")
    if not plugins:
        return
    os.environ["GDAL_DRIVER_PATH"] = "disable"
    try:
        if _bundled("pyogrio", "gdal_data"):
            import_module("pyogrio")
        if _bundled("rasterio", "gdal_data"):
            with import_module("rasterio").Env():
                pass
    finally:
        os.environ["GDAL_DRIVER_PATH"] = plugins


def _bundled(package: str, data: str) -> Path | None:
    """The folder of this name within a package, which only a wheel has."""
    spec = find_spec(package)
    folder = Path(spec.origin).with_name(data) if spec and spec.origin else None
    return folder if folder and folder.is_dir() else None


def _layout(folder: Path) -> tuple[int, int]:
    """The major and minor version of the layout of PROJ's database; zeros if there is none."""
    try:
        address = f"{(folder / 'proj.db').absolute().as_uri()}?mode=ro&immutable=1"
        with closing(sqlite3.connect(address, uri=True)) as database:
            facts = dict(database.execute("SELECT key, value FROM metadata"))
        return int(facts["DATABASE.LAYOUT.VERSION.MAJOR"]), int(facts["DATABASE.LAYOUT.VERSION.MINOR"])
    except (sqlite3.Error, KeyError, ValueError):
        return 0, 0
