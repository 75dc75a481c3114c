"""The quickest of the comparisons that `make validate` prints, and a real town on a steep slope."""

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio.shutil

from engine.run import run_study
from engine.study import Study
from validation.wind import along_wind, askervein, niigata, thermistors


def test_flow_round_a_tower(shared):
    assert along_wind(shared / "reference/wind/aij_a", 4.49).hit_rate >= 0.66


def test_street_level_wind_round_a_tall_block(shared):
    case = shared / "reference/wind/aij_c"
    measured = pd.read_csv(case / "speed.csv").query("centre_height == 40 and wind_from == 270")
    felt, _ = thermistors(case, measured, measured["speed"], 3.65, buildings="buildings_centre40")
    assert felt.r >= 0.8
    assert felt.hit_rate >= 0.66


def test_street_level_wind_in_niigata_from_north_and_south(shared):
    """Every eighth of the 16 directions, at 5 m. The bounds are just under Leeward's own scores there."""
    felt, vector = niigata(shared / "reference/wind/aij_e", cell_m=5, every=8)
    assert felt.r >= 0.78
    assert felt.hit_rate >= 0.66
    assert felt.fac2 >= 0.97
    assert felt.ratio == pytest.approx(1, abs=0.06)
    assert vector.r >= 0.79


def test_a_hill_speeds_the_wind_up_and_has_a_slow_lee(shared):
    line = (
        askervein(shared / "reference/wind/askervein", cell_m=25).query("line == 'A' and z_agl == 10").set_index("mast")
    )
    assert line["found"]["HT"] == pytest.approx(0.81, abs=0.15)
    assert line["found"].corr(line["speed_up"]) >= 0.9
    assert line["found"]["ANE40"] < -0.3


@pytest.mark.filterwarnings("ignore:Non closed ring")
@pytest.mark.parametrize("wind_from", [142, 320])
def test_monaco_converges_with_no_stray_jet(shared, tmp_path, wind_from):
    folder = shared / "inputs/districts/monaco"
    rasterio.shutil.copy(f"/vsizip/{folder}/N43E007.hgt.zip/N43E007.hgt", tmp_path / "dem.tif", driver="GTiff")
    houses = pyogrio.read_dataframe(
        folder / "monaco.osm.pbf", layer="multipolygons", where="building IS NOT NULL", on_invalid="ignore"
    )
    houses[["geometry"]].to_file(tmp_path / "houses.gpkg")
    site = {"terrain": "dem.tif", "buildings": "houses.gpkg", "bounds": [7.412, 43.733, 7.422, 43.741], "cell_m": 8}
    keys = {"site": site | {"default_height_m": 20}, "weather": {"wind_from_deg": wind_from, "wind_speed_m_s": 5}}
    results = run_study(Study.from_dict(keys, tmp_path), ["wind"])
    speed = results.fields["wind_speed"].values
    assert results.converged
    approach = 5 * np.log1p(2 / 0.3) / np.log1p(10 / 0.3)
    assert np.nanmax(speed) < min(2.5 * approach, 1.5 * max(approach, np.nanpercentile(speed, 99.5)))
