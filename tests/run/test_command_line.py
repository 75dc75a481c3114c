import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from click.testing import CliRunner

from engine.cli import main
from engine.run import inspect_study, open_study, run_study
from engine.study import Study
from tests.sites import ORIGIN, lonlat, write_district

RECEPTORS = [("=1+1", 152.5, 202.5, 2), ("Indoors", 80, 70, 2), ("Over the roof", 140, 140, 25)]


def leeward(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = write_district(tmp_path_factory.mktemp("district"))
    rows = [(name, *lonlat(x, y), z) for name, x, y, z in RECEPTORS]
    pd.DataFrame(rows, columns=["name", "lon", "lat", "height_m"]).to_csv(folder / "points.csv", index=False)
    (folder / "study.toml").write_text(
        """format = 1
        [site]
        terrain = "dem.tif"
        buildings = "houses.geojson"
        roads = "roads.gpkg"
        sources = "stacks.csv"
        receptors = "points.csv"
        crs = "EPSG:32635"
        bounds = [385000, 6672000, 385300, 6672240]
        cell_m = 5
        [weather]
        wind_from_deg = 240
        [air]
        background_ug_m3 = { SO2 = 20 }
        """
    )
    result = leeward("run", folder, "--out", folder / "out")
    assert result.exit_code == 0, result.output
    return folder / "out"


def value_at(path, x, y):
    with rasterio.open(path) as raster:
        return next(raster.sample([ORIGIN + np.array([x, y])], masked=True))[0]


@pytest.mark.parametrize("name", ["wind_speed", "air_so2", "air_no2", "noise_day", "noise_night", "noise_lden"])
def test_each_map_is_a_cog_in_its_place_and_the_summary_is_of_that_map(out, name):
    entry = json.loads((out / "summary.json").read_text("utf-8"))["fields"][name]
    with rasterio.open(out / f"{name}.tif") as raster:
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (raster.crs.to_epsg(), raster.dtypes, raster.res) == (32635, ("float32",), (5, 5))
        assert tuple(raster.bounds) == (385000, 6672000, 385300, 6672240)
        assert raster.tags()["unit"] == entry["unit"]
        values = raster.read(1, masked=True)
    assert values.mask.sum() * 25 == 3200
    assert value_at(out / f"{name}.tif", 140, 160) is np.ma.masked
    assert entry["max"] == pytest.approx(values.max())
    if "limit" in entry:
        assert entry["area_above_limit_m2"] == 25 * (values > entry["limit"]).sum()


def test_the_plume_blows_downwind_over_the_background(out):
    assert value_at(out / "air_so2.tif", 110, 180) > 500
    assert value_at(out / "air_so2.tif", 5, 230) == pytest.approx(20, abs=0.1)


def test_the_outlines_hold_the_exceeded_areas(out):
    fields = json.loads((out / "summary.json").read_text("utf-8"))["fields"]
    outlines = gpd.read_file(out / "results.gpkg").set_index("field")
    assert outlines.area.to_dict() == {
        n: f["area_above_limit_m2"] for n, f in fields.items() if f.get("area_above_limit_m2")
    }
    assert {"air_so2", "noise_night"} <= set(outlines.index)


def test_receptors_are_computed_where_they_stand(out):
    table = pd.read_csv(out / "receptors.csv")
    assert list(table["name"]) == ["'=1+1", "Indoors", "Over the roof"]
    assert table["air_so2"][0] == pytest.approx(value_at(out / "air_so2.tif", 152.5, 202.5), rel=1e-3)
    assert table.loc[1, ["wind_speed", "air_so2", "noise_day"]].isna().all()
    assert table["wind_speed"][2] > table["wind_speed"][0]


def test_inspect_prints_json(tmp_path):
    facts = json.loads(leeward("inspect", write_district(tmp_path), "--json").stdout)
    assert (facts["building_count"], facts["median_height_m"], facts["height_sum_m"]) == (3, 12, 42)


@pytest.mark.parametrize(
    ("remove", "arguments", "message"),
    [
        ([], ["--only", "smell"], "'smell' is not a stage"),
        (["stacks.csv", "roads.gpkg"], ["--only", "air"], "no stack emits"),
        (["stacks.csv", "roads.gpkg", "dem.tif", "houses.geojson"], [], "holds no GeoTIFF"),
    ],
)
def test_a_refusal_exits_with_two_and_writes_nothing(tmp_path, remove, arguments, message):
    write_district(tmp_path)
    for name in remove:
        (tmp_path / name).unlink()
    result = leeward("run", tmp_path, "--out", tmp_path / "out", *arguments)
    assert result.exit_code == 2
    assert message in result.stderr
    assert not (tmp_path / "out").exists()


def test_open_ground_gives_back_the_wind_that_was_asked_for(tmp_path):
    """Far from the zone's central meridian, where the grid's north is two degrees off."""
    weather = "wind_from_deg = 142\nwind_speed_m_s = 6"
    site = 'crs = "EPSG:32635"\nbounds = [385000, 6672000, 385100, 6672100]\ncell_m = 10'
    (tmp_path / "study.toml").write_text(f"format = 1\n[site]\n{site}\n[weather]\n{weather}\n[wind]\nheights_m = [10]")
    assert leeward("run", tmp_path, "--out", tmp_path).exit_code == 0
    assert value_at(tmp_path / "wind_speed_10m.tif", 50, 50) == pytest.approx(6, rel=0.005)
    assert value_at(tmp_path / "wind_direction.tif", 50, 50) == pytest.approx(142, abs=0.05)


def test_an_area_that_is_all_building_is_refused(tmp_path):
    write_district(tmp_path)
    site = 'buildings = "houses.geojson"\ncrs = "EPSG:32635"\nbounds = [385065, 6672065, 385095, 6672075]'
    (tmp_path / "study.toml").write_text(f"format = 1\n[site]\n{site}")
    assert "cover the whole study area" in leeward("run", tmp_path, "--out", tmp_path / "out").stderr


def test_notices_are_plain_text_to_which_a_program_may_add(tmp_path):
    study = open_study(write_district(tmp_path / "district"))
    study = Study.from_dict(study.model_dump(exclude_unset=True) | {"site": study.site.model_dump() | {"cell_m": 30}})
    results = run_study(study, ["noise"])
    assert {type(notice) for notice in [*results.notices, *inspect_study(study)["notices"]]} == {str}
    results.notices.extend(["Check: my own doubt.", "My own remark."])
    results.write(tmp_path / "out")
    assert json.loads((tmp_path / "out/summary.json").read_text())["notices"].count("Check: my own doubt.") == 1
    warnings, _, rest = (tmp_path / "out/report.html").read_text("utf-8").partition("What was read, repaired")
    assert "My own doubt." in warnings and "My own remark." in rest
