"""Past a limit the refusal says what to reduce. Most limits are lowered here; the files that claim most are real."""

import os
import struct
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import rasterio
import shapely
from rasterio.transform import from_origin

from engine.errors import InputError
from engine.io import limits
from engine.project import Project
from engine.run import inspect_study, open_study
from engine.study import Study
from tests.sites import CRS, HOUSES, ORIGIN, contents, site_of, write_district, write_layer, write_zip


@pytest.fixture(scope="module")
def district(tmp_path_factory):
    return contents(write_district(tmp_path_factory.mktemp("district")))


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("UPLOAD_MB", 0.05, "MB; the limit is 0.05. Cut the file"),
        ("FILES", 3, "4 files; the limit is 3. Keep only"),
        ("RASTER_CELLS", 1000, "dem.tif: 1,360 raster cells; the limit is 1,000. Cut the file"),
        ("WINDOW_CELLS", 1000, "smaller study area, or resample"),
        ("FILE_FEATURES", 2, "houses.geojson: 3 features or more; the limit is 2. Cut the file"),
        ("FEATURES", 3, "4 features in the study area and its margin; the limit is 3. Choose a smaller"),
        ("VERTICES", 10, "15 vertices or more; the limit is 10"),
        ("TABLE_CELLS", 5, "stacks.csv: 12 cells; the limit is 5. Keep only"),
    ],
)
def test_each_limit_is_kept(district, monkeypatch, limit, value, message):
    monkeypatch.setattr(limits, limit, value)
    project = Project()
    try:
        project.add_files(district)
        cause = project.problem
    except InputError as error:  # a file that is too large is not even kept
        cause = str(error)
    assert message in cause


def test_the_server_takes_uploads_up_to_the_stated_size():
    config = tomllib.loads((Path(__file__).parents[2] / ".streamlit" / "config.toml").read_text())
    assert config["server"]["maxUploadSize"] == limits.UPLOAD_MB


def test_the_map_and_the_wind_grid_are_sized_up_before_a_run(tmp_path):
    houses = write_layer(tmp_path / "b.gpkg", HOUSES)
    assert [
        site_of(buildings=houses, crs=CRS, bounds=[*ORIGIN, *ORIGIN + side]).area.cell_m for side in (300, 3000)
    ] == [2, 15]
    with pytest.raises(InputError, match=r"1,000,000\. Choose a larger cell size"):
        site_of(buildings=houses, crs=CRS, bounds=[*ORIGIN, *ORIGIN + 3000], cell_m=2)
    keys = {"buildings": houses, "crs": CRS, "bounds": [*ORIGIN, *ORIGIN + 3000]}
    coarse, fine = (inspect_study(Study.from_dict({"site": keys | {"cell_m": cell}}))["estimate"] for cell in (20, 10))
    assert 2.5 < fine["seconds"]["wind"] / coarse["seconds"]["wind"] < 5
    assert fine["memory_gb"] > coarse["memory_gb"]


def test_archives_count_together_however_they_are_nested(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_MB", 2)
    inner = write_zip(tmp_path / "inner.zip", {"a.tif": bytes(2**20)}).read_bytes()
    with pytest.raises(InputError, match=r"when unpacked; the limit is 2\. Pack only"):
        open_study(write_zip(tmp_path / "outer.zip", {f"{n}.zip": inner for n in range(3)}))


_CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)
from engine.errors import InputError
from engine.run import inspect_study, open_study
for path in sys.argv[1:]:
    try:
        print(inspect_study(open_study(path))["building_count"], "buildings")
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is that of Linux")
def test_small_files_that_stand_for_huge_ones_under_a_cap_of_2_gb(tmp_path):
    said = {
        "country": "raster cells; the limit is 10,000,000,000",
        "lidar": "raster cells under the study area",
        "city": "2 buildings",
        "sheet": "Clear the stray cells",
        "zip": "when unpacked; the limit is 2,000",
    }
    for name in said:
        (tmp_path / name).mkdir()
    for name, side, pixel_m in (("country", 200_000, 1), ("lidar", 40_000, 0.05), ("city", 40_000, 1)):
        place = {"crs": CRS, "transform": from_origin(ORIGIN[0] - 900, ORIGIN[1] + 1000, pixel_m, pixel_m)}
        blocks = {"tiled": True, "blockxsize": 1024, "blockysize": 1024, "sparse_ok": True}
        rasterio.open(
            tmp_path / name / "dem.tif", "w", "GTiff", side, side, 1, dtype=np.float32, **place, **blocks
        ).close()
        write_layer(tmp_path / name / "b.geojson", [HOUSES[0], shapely.box(0, 0, 9, 9)])
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "name", 1
    book.save(tmp_path / "sheet" / "stacks.xlsx")
    raw = bytearray(write_zip(tmp_path / "zip" / "a.zip", {"dem.tif": b"0"}).read_bytes())
    struct.pack_into("<I", raw, raw.index(b"PK\x01\x02") + 24, 4 * 10**9)  # the size when unpacked
    (tmp_path / "zip" / "a.zip").write_bytes(raw)
    command = [sys.executable, "-c", _CAPPED, *(tmp_path / name for name in said)]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread reserves addresses of its own
    lines = subprocess.run(command, capture_output=True, text=True, check=True, env=one_thread).stdout.splitlines()
    for line, words in zip(lines, said.values(), strict=True):
        assert words in line
