"""Each map says whether it holds the background, and none shows the background as a plume."""

import json

import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine

from engine.assess import verdict
from engine.export import scale_of
from engine.field import Field, Limit, Quantity
from engine.run import run_study
from engine.stages.air import background_sentence, share_of_limit
from engine.stages.base import detail_of
from engine.stages.release import Snapshots
from engine.study import AirSettings
from tests.run.test_air import record, study
from tests.sites import CRS, ORIGIN

PUFF = {"duration_min": 1, "emissions": [{"stop_min": 0.25}]}
UPWIND = np.s_[:, 0]  # the map's west edge


def run(folder, stages, background, air=(), **keys):
    air = {"background_ug_m3": {"so2": background}, **dict(air)}
    return run_study(study(folder, points=[(70, 0)], half=100, site={"cell_m": 20}, air=air, **keys), stages)


@pytest.mark.parametrize(
    ("air", "start"), [({}, "background"), ({"pollutants": {"so2": {"uptake_m_s": 0.05}}}, "clean")]
)
def test_what_a_release_brings_does_not_depend_on_the_background(tmp_path, air, start):
    alone, both = (run(tmp_path, ["release"], level, air, release=PUFF | {"start": start}) for level in (0, 10))
    for name in set(alone.fields) - {"release_peak"}:
        np.testing.assert_allclose(both.fields[name].values, alone.fields[name].values, rtol=1e-5)
    np.testing.assert_allclose(*(results._tables["release_budget"] for results in (both, alone)), atol=1e-9)
    peak = both.fields["release_peak"]
    added = peak.values - alone.fields["release_peak"].values
    if start == "clean":  # in a minute the background has hardly come in
        assert peak.label.endswith("a background of up to 10 µg/m³") and 0 < added.max() < 1
    else:
        np.testing.assert_allclose(added, 10, rtol=1e-3)
    assert "background" not in " ".join(field.label for field in alone.fields.values())


def test_a_release_says_where_the_background_is_and_draws_no_cloud_upwind(tmp_path):
    results = run(tmp_path, ["release"], 10, release=PUFF)
    peak = results.fields["release_peak"]
    frame = detail_of(results, Snapshots).frames[30]
    assert verdict(peak).startswith("SO₂ (peak) with a background of 10 µg/m³ reaches")
    assert frame.label == "SO₂ (at minute 0.5) with a background of 10 µg/m³"
    for field in (peak, frame):
        classes = scale_of(field).classify(field.values)
        assert (classes[field.values < 10.02] == 0).all() and classes.max() > 3
    results.write(tmp_path / "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text("utf-8"))
    assert summary["fields"]["release_dose"]["label"] == "SO₂ (dose) without the background"
    assert any("would add up to 10 µg min/m³" in notice for notice in summary["notices"])
    assert peak.label in (tmp_path / "out/report.html").read_text("utf-8")


def test_the_cloud_of_an_initial_map_is_what_it_holds_over_the_background(tmp_path):
    place = {"crs": CRS, "transform": rasterio.transform.from_origin(ORIGIN[0] - 100, ORIGIN[1] + 100, 20, 20)}
    found = []
    for level in (0, 10):
        values = np.full((10, 10), level, np.float32)
        values[4:6, 2:4] += 100
        with rasterio.open(tmp_path / "start.tif", "w", "GTiff", 10, 10, 1, dtype="float32", **place) as raster:
            raster.write(values, 1)
        release = {"duration_min": 0.5, "emissions": [], "initial_map": "start.tif"}
        found.append(run(tmp_path, ["release"], level, release=release).fields)
    alone, both = found
    np.testing.assert_allclose(both["release_dose"].values, alone["release_dose"].values, atol=1e-3)
    np.testing.assert_allclose(both["release_peak"].values, alone["release_peak"].values + 10, rtol=1e-3)


def test_a_background_on_the_limit_breaks_it_only_where_a_source_adds_to_it(tmp_path):
    own = [{"of": "so2", "period": period, "value": 40.1} for period in ("20-30min", "24h", "year")]
    weather = record(tmp_path, np.full(48, 270), 3)
    results = run(tmp_path, ["air", "year", "cycles"], 40.1, weather=weather, norms={"own": own})
    judged = [field for field in results.fields.values() if field.limit]
    assert len(judged) == 6
    for field in judged:
        assert field.above_limit[4:6, -1].all() and not field.above_limit[UPWIND].any(), field.name
        assert field.values[field.above_limit].min() > 40.14
    for name in ("air_so2_days_above", "air_so2_hours_above", "cycles_share"):
        assert results.fields[name].max > 0 and not results.fields[name].values[UPWIND].any()
    assert "The concentrations include a background of 40.1 µg/m³ of SO₂." in results.notices
    assert any(notice.startswith("Check: the background alone reaches the limit") for notice in results.notices)


@pytest.mark.parametrize("limit", [None, 200])
@pytest.mark.parametrize("left", [1, 0])
def test_no_break_of_colour_lies_on_the_background(limit, left):
    rule = limit and Limit(value=limit, norm="", kind="limit", source="")
    place = {"transform": Affine.identity(), "crs": "", "height_m": 2}
    for background in (0.1, 1, 5, 10, 19.99, 20, 35, 70, 100, 300):
        for highest in (1, 1.0001, 1.3, 50):
            values = background * np.float32([[1, 1 - 1e-4, 1 + 1e-7, 1 + 1e-3, highest]])
            quantity = Quantity(background=background, background_left=left)
            field = Field(name="", label="", unit="µg/m³", values=values, limit=rule, quantity=quantity, **place)
            scale = scale_of(field)
            classes = scale.classify(values)[0]
            assert len(set(classes[:4])) == 1
            assert limit or highest < 1.3 or classes[4] > classes[0]
            assert (np.diff(scale.breaks) > 0).all() and len(set(scale.words(field))) == len(scale.colours)


def test_a_map_in_shares_of_the_limit_keeps_its_breaks_off_the_background(tmp_path):
    results = run(tmp_path, ["air"], 100)
    field = results.fields["air_so2"]
    (share,) = share_of_limit(results, field).fields.values()
    for shown, expected in ((field, 105), (share, 0.21)):
        assert np.isclose(scale_of(shown).breaks, expected).any()
        assert len(np.unique(scale_of(shown).classify(shown.values)[field.values < 101])) == 1


def test_the_background_of_a_summation_group_is_that_of_its_members():
    air = AirSettings(background_ug_m3={"no2": 30, "so2": 0})
    assert background_sentence(air, "no2+so2") == "A background of 30 µg/m³ of NO₂ is included."
    assert background_sentence(air, "no2") == "A background of 30 µg/m³ is included."
    assert background_sentence(air, "so2") == "No background is included."
