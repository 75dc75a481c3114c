import numpy as np
import pandas as pd
import pytest
import shapely

from engine.norms import CRITERIA
from engine.run import run_study
from engine.study import Study
from engine.weather import Rose
from engine.weather._record import Record
from tests.sites import CRS, ORIGIN, write_layer


def test_the_rose_gives_the_shares_that_counting_hours_gives():
    random = np.random.default_rng(3)
    direction = np.round(random.vonmises(np.radians(240), 1.5, 40_000) * 18 / np.pi) * 10 % 360
    speed = random.weibull(1.8, 40_000) * (5 + 2 * np.cos(np.radians(direction - 240))) * (random.random(40_000) > 0.1)
    rose = Rose.from_record(Record(pd.date_range("2020", periods=40_000, freq="h"), speed, direction, speed), 12)
    local = 0.7 + 0.3 * np.sin(np.radians([*rose.directions_deg, *direction]))
    for threshold in (2.5, 5, 8):
        share = sum(rose.share_above(sector, threshold / local[sector]) for sector in range(12))
        assert share == pytest.approx((speed * local[12:] > threshold).mean(), rel=0.15)
    assert rose.share.sum() == pytest.approx((speed >= 0.5).mean())
    assert rose.directions_deg[rose.share.argmax()] == 240


def test_exposure_follows_the_eurocode():
    # EN 1991-1-4: at 10 m the roughness factor is 1.007 over 0.05 m, and 0.755 over 0.3 m.
    rose = Rose.from_shares([1] * 8, 5, 0)
    assert rose.transferred(10, 0.05, 10, 0.3).scale_m_s / rose.scale_m_s == pytest.approx(0.755 / 1.007, rel=0.01)


@pytest.mark.parametrize(
    ("name", "speed", "share", "below"),
    [("wind_comfort_nen8100", 5, 0.1, 3), ("wind_comfort_lawson", 4, 0.05, 2), ("wind_safety_lawson", 15, 0.00022, 1)],
)
def test_a_class_changes_where_rayleighs_distribution_says(name, speed, share, below):
    mean = speed * np.sqrt(np.pi / 4 / -np.log(share))
    ratios = np.tile([0.99, 1.01], (8, 1))
    assert list(CRITERIA[name].classify(Rose.from_shares([1] * 8, mean, 0), ratios, 0 * ratios)) == [below, below + 1]


def test_calms_count_against_ventilation():
    ones = np.ones((8, 1))
    classes = [
        CRITERIA["wind_ventilation"].classify(Rose.from_shares([1] * 8, 4, calm), ones, 0 * ones) for calm in (0, 0.6)
    ]
    assert classes == [1, 3]


def test_the_lee_of_the_prevailing_wind_is_the_calm_side(tmp_path):
    house = write_layer(tmp_path / "b.gpkg", [shapely.box(-10, -30, 10, 30)], height=[25])
    site = {"buildings": house, "crs": CRS, "bounds": [*(ORIGIN - 80), *(ORIGIN + 80)], "cell_m": 5}
    rose = {"share_pct": [0, 0, 0, 0, 0, 0, 100, 0], "speed_m_s": 9}
    results = run_study(Study.from_dict({"site": site, "weather": {"rose": rose}, "comfort": {}}))
    classes = results.fields["wind_comfort_nen8100"].values
    assert classes[16, 19] + 2 <= classes[8, 15]
    assert set(CRITERIA) < set(results.fields)
