"""The variables that another GIS, such as PostGIS, leaves in the environment."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from engine import _gis_environment
from engine.common import package_root
from tests.sites import HOUSES, write_dem, write_layer

READ = """
import engine, os, pyogrio, pyproj, rasterio, sys
print(rasterio.open(sys.argv[1]).crs.to_epsg(), pyogrio.read_info(sys.argv[2])["crs"], pyproj.CRS(3067).name)
print(os.environ["GDAL_DRIVER_PATH"], flush=True)
os.system("echo %PROJ_LIB%" if os.name == "nt" else "echo $PROJ_LIB")
"""


@pytest.fixture
def bundled():
    return _gis_environment._bundled("rasterio", "proj_data") or pytest.skip("Rasterio did not come as a wheel.")


@pytest.fixture
def postgis(bundled, tmp_path):
    """A folder with the database of an older PROJ, and a plugin that cannot be loaded."""
    folder = tmp_path / "postgis"
    folder.mkdir()
    with closing(sqlite3.connect(shutil.copy(bundled / "proj.db", folder))) as database, database:
        database.execute("UPDATE metadata SET value = '0' WHERE key = 'DATABASE.LAYOUT.VERSION.MINOR'")
    for suffix in ("so", "dll", "dylib"):
        (folder / f"gdal_Other.{suffix}").write_text("Built for another GDAL.")
    return str(folder)


def test_good_files_keep_their_coordinate_system_and_other_programs_their_variables(postgis, tmp_path):
    paths = write_dem(tmp_path / "dem.tif", crs="EPSG:3067"), write_layer(tmp_path / "houses.shp", HOUSES, "EPSG:3067")
    environment = os.environ | dict.fromkeys(["PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH"], postgis)
    command = [sys.executable, "-c", READ, *paths]
    ran = subprocess.run(command, cwd=package_root(), env=environment, capture_output=True, text=True)
    assert ran.stderr == ""
    read, *variables = ran.stdout.splitlines()
    assert read.startswith("3067 EPSG:3067 ") and "TM35FIN" in read
    assert variables == [postgis, postgis]


def test_a_database_that_fits_and_that_of_a_conda_install_are_left_alone(bundled, postgis, monkeypatch):
    monkeypatch.setenv("PROJ_DATA", str(bundled))
    _gis_environment.ignore_foreign_gis()
    assert os.environ["PROJ_DATA"] == str(bundled)
    monkeypatch.setenv("PROJ_DATA", postgis)
    monkeypatch.setattr(_gis_environment, "_bundled", lambda package, data: None)
    _gis_environment.ignore_foreign_gis()
    assert os.environ["PROJ_DATA"] == postgis
