"""One weather, the worst case, the year and a release, from study to results."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

from engine.errors import InputError
from engine.run import run_study
from engine.stages.air import SourceReceptorMatrix
from engine.stages.base import detail_of
from engine.stages.release import Snapshots
from engine.study import Study
from tests.sites import CRS, HEIGHTS, HOUSES, ORIGIN, write_layer

KILN = {"name": "Kiln", "x": 0, "y": 0, "height_m": 15, "so2_g_s": 2.0}


def study(folder, sources=(KILN,), points=((150, 0),), half=200, site=(), **keys):
    """Open ground round ORIGIN. `points` are receptors, east and north."""
    for name, table in (("sources", pd.DataFrame(sources)), ("receptors", pd.DataFrame(points, columns=["x", "y"]))):
        table = table.assign(x=table["x"] + ORIGIN[0], y=table["y"] + ORIGIN[1])
        table.to_csv(folder / f"{name}.csv", index=False)
    files = {"sources": "sources.csv", "receptors": "receptors.csv", "crs": CRS}
    area = {"bounds": [*(ORIGIN - half), *(ORIGIN + half)], "cell_m": 10}
    keys["air"] = {"worst_case": False} | keys.get("air", {})
    return Study.from_dict({"site": files | area | dict(site), **keys}, folder)


def ring(radius, count=72):
    angles = np.radians(np.arange(count) * 360 / count)
    return radius * np.column_stack([np.sin(angles), np.cos(angles)])


def record(folder, from_deg, speed, stability="D", **more):
    time = pd.date_range("2021-03-01", periods=len(from_deg), freq="h")
    columns = {"time": time, "wind_direction": from_deg, "wind_speed": speed, "stability": stability, **more}
    pd.DataFrame(columns).to_csv(folder / "hours.csv", index=False)
    return {"file": "hours.csv"}


def test_a_uniform_rose_gives_rings(tmp_path):
    weather = record(tmp_path, np.arange(720) / 2 + 0.25, 3)
    # A shed in a corner makes the ground not open, so that the wind is solved from twelve directions.
    shed = write_layer(tmp_path / "shed.gpkg", [shapely.box(170, 170, 185, 185)], height=[3])
    points = [*ring(80), *ring(150)]
    means = []
    for site in ({}, {"buildings": shed}):
        run = study(tmp_path, points=points, site=site, weather=weather, wind={"model": "potential"})
        rings = run_study(run, ["year"]).receptors["air_so2_annual"].to_numpy().reshape(2, -1)
        assert (rings.max(axis=1) / rings.min(axis=1)).max() < 1.1
        means.append(rings.mean(axis=1))
    np.testing.assert_allclose(*means, rtol=0.1)


def test_classes_of_weather_stand_for_the_hours_themselves(tmp_path, monkeypatch):
    random = np.random.default_rng(1)
    hours = 96
    weather = record(
        tmp_path, random.uniform(0, 360, hours), random.uniform(1, 7, hours), random.choice(list("BCDDE"), hours)
    )
    hot = KILN | {"diameter_m": 0.5, "exit_velocity_m_s": 6, "temperature_c": 90}
    run = study(tmp_path, [hot], weather=weather, site={"cell_m": 20})
    monkeypatch.setattr("engine.stages.air._met_cases._OPEN_CLASSES", hours)
    each = run_study(run, ["year"])
    monkeypatch.setattr("engine.stages.air._met_cases._OPEN_CLASSES", 24)
    binned = run_study(run, ["year"])
    kinds = [
        len(set(detail_of(results, SourceReceptorMatrix).responses[0].hours.class_index)) for results in (each, binned)
    ]
    assert kinds[0] > 0.9 * hours and kinds[1] == 24
    exact, found = (results.fields["air_so2_annual"].values for results in (each, binned))
    felt = exact > 0.2 * exact.max()
    assert np.quantile(np.abs(found / exact - 1)[felt], 0.95) < 0.1
    assert found.max() == pytest.approx(exact.max(), rel=0.1)


def test_a_year_of_one_wind_is_that_weathers_map_and_counts_its_hours(tmp_path):
    # Half of the hours blow towards the receptor, and the sources work in all of them.
    weather = record(tmp_path, np.tile([270, 90], 240), 4) | {"wind_speed_m_s": 4, "station_roughness_m": 0.3}
    loud = KILN | {"so2_g_s": 20.0}
    found = run_study(study(tmp_path, [loud], weather=weather, air={"background_ug_m3": {"so2": 7}}), ["air"])
    at = found.receptors.iloc[0]
    assert at["air_so2"] > found.fields["air_so2"].limit.value
    assert at["air_so2_hourly"] == pytest.approx(at["air_so2"], rel=0.15)
    assert at["air_so2_annual"] == pytest.approx(at["air_so2_daily"], rel=0.05)
    assert at["air_so2_annual"] - 7 == pytest.approx((at["air_so2_hourly"] - 7) / 2, rel=0.1)
    assert at["air_so2_hours_above"] == 8760 / 2


def test_calms_count(tmp_path):
    vent = KILN | {"height_m": 3}
    means = [
        run_study(study(tmp_path, [vent], ring(100), weather=record(tmp_path, np.arange(360), speed)), ["year"])
        .receptors["air_so2_annual"]
        .mean()
        for speed in (4, np.tile([4, 0], 180))
    ]
    assert means[1] > 3 * means[0]


def test_the_worst_case_is_met_in_the_weather_that_it_names_and_beaten_by_none(tmp_path):
    point = [(-120, 90)]
    worst = run_study(study(tmp_path, points=point), ["worst"])
    at = worst.receptors.iloc[0]
    assert at["air_so2_worst_from"] == pytest.approx(np.degrees(np.arctan2(120, -90)) - 1.8, abs=2)
    named = {"wind_speed_m_s": at["air_so2_worst_speed"], "stability": "ABCDEF"[int(at["air_so2_worst_stability"]) - 1]}
    named["mixing_height_m"] = at["air_so2_worst_lid"]
    found = [
        run_study(study(tmp_path, points=point, weather=keys | {"wind_from_deg": at["air_so2_worst_from"]}), ["air"])
        .receptors["air_so2"]
        .item()
        for keys in (named, {"wind_speed_m_s": 2.5, "stability": "C"}, {"wind_speed_m_s": 1, "stability": "E"})
    ]
    assert found[0] == pytest.approx(at["air_so2_worst"], rel=0.2)
    assert max(found[1:]) < 1.1 * at["air_so2_worst"]
    worst.write(tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "ond86.csv")
    assert table["ug_m3"].item() == pytest.approx(worst.fields["air_so2_worst"].max, rel=1e-3)
    assert table["ond86_ug_m3"].item() == pytest.approx(1000 * 200 * 2 * 0.9 / 15 ** (7 / 3))


def test_contributions_add_up_and_follow_a_scale(tmp_path):
    sources = [
        {"name": name, "group": group, "x": 0, "y": y, "height_m": 10, "nox_g_s": 0.4}
        for name, group, y in (("A", "Works", 0), ("B", "Works", 15), ("C", "Depot", -10))
    ]
    air, tables = {"background_ug_m3": {"no2": 20}}, []
    for scale in ({}, {"Works": 0.25}):
        results = run_study(study(tmp_path, sources, air=air | {"scale": scale}), ["air"])
        results.write(tmp_path / "out")
        table = pd.read_csv(tmp_path / "out" / "contributions.csv").set_index(["pollutant", "group"])["ug_m3"]
        assert table["no2"].sum() == pytest.approx(results.receptors["air_no2"].item(), rel=1e-4)
        tables.append(table)
    np.testing.assert_allclose((tables[1] / tables[0])["nox"][["Works", "Depot"]], [0.25, 1], rtol=1e-5)
    # The less NOx there is, the more of it is NO2: so the depot's NO2 rises though its emission stays.
    assert tables[1]["no2", "Depot"] > 1.1 * tables[0]["no2", "Depot"]


def test_decay_and_rain_take_what_the_travel_time_allows(tmp_path):
    tall = KILN | {"height_m": 10}
    plain, decayed, wet = (
        run_study(study(tmp_path, [tall], weather={"wind_speed_m_s": 3}, air=air), ["air"])
        for air in (
            {},
            {"pollutants": {"so2": {"decay_per_s": 0.005}}},
            {"rain_mm_h": 1, "pollutants": {"so2": {"washout_per_s": 0.005}}},
        )
    )
    clean, less, washed = (results.receptors["air_so2"].item() for results in (plain, decayed, wet))
    # The gas has travelled between the wind of the stack's top and that of the street, 1.6 m/s.
    assert 150 / 3 < -np.log(less / clean) / 0.005 < 150 / 1.6
    assert washed == pytest.approx(less, rel=1e-3)
    assert "air_so2_deposition" not in decayed.fields
    landed_g_s = np.nansum(wet.fields["air_so2_deposition"].values) * 100 / 3.6e6
    assert landed_g_s == pytest.approx(2 * -np.expm1(-0.005 * 200 / 3), rel=0.2)


def test_a_small_area_is_a_point_from_afar_and_weaker_nearby(tmp_path):
    low = KILN | {"height_m": 2, "x": -150}
    point, area = (
        run_study(study(tmp_path, [source], [(-125, 0), (190, 0)]), ["air"]).receptors["air_so2"]
        for source in (low, low | {"area_m2": 900})
    )
    assert area[0] < 0.7 * point[0]
    assert area[1] == pytest.approx(point[1], rel=0.15)


def test_traffic_stirs_the_street_in_a_calm(tmp_path):
    def per_vehicle(vehicles):
        road = write_layer(tmp_path / "road.gpkg", [shapely.LineString([(0, -90), (0, 90)])], vehicles_24h=[vehicles])
        run = study(tmp_path, points=[(5, 0)], half=100, site={"roads": road}, weather={"wind_speed_m_s": 0.5})
        return run_study(run, ["air"]).receptors["air_nox"].item() / vehicles

    assert per_vehicle(40_000) < 0.7 * per_vehicle(400)


def test_doubtful_sources_are_named_and_facades_have_a_value_on_each_floor(tmp_path):
    houses = write_layer(tmp_path / "houses.gpkg", HOUSES[:2], height=HEIGHTS[:2])
    sources = [
        KILN | {"name": "Indoor", "x": 80, "y": 70, "height_m": 3},
        KILN | {"name": "Far", "x": -400, "y": 140, "height_m": 18},
        KILN | {"name": "Idle", "so2_g_s": 0},
    ]
    results = run_study(study(tmp_path, sources, site={"buildings": houses}, wind={"model": "potential"}), ["air"])
    for cause, name in (("Inside a building", "Indoor"), ("Outside the study", "Far"), ("no emission", "Idle")):
        assert any(cause in notice and name in notice for notice in results.notices)
    tower = results._facades.query("building == 1")
    assert tower["floor"].nunique() == 7 and (tower["air_so2"] > 0).all()


def test_a_release_arrives_with_the_wind_and_its_dose_is_the_steady_plume_times_its_length(tmp_path):
    release = {"duration_min": 5, "emissions": [{"start_min": 0.5, "stop_min": 2.5}], "arrival_ug_m3": 100}
    air = {"pollutants": {"so2": {"uptake_m_s": 0.01}}}
    results = run_study(study(tmp_path, weather={"wind_speed_m_s": 4}, air=air, release=release), ["air", "release"])
    at = results.receptors.iloc[0]
    assert at["release_peak"] == pytest.approx(at["air_so2"], rel=0.03)
    assert at["release_dose"] == pytest.approx(2 * at["air_so2"], rel=0.03)
    assert at["release_deposit"] == pytest.approx(at["air_so2_deposition"] * 2 / 60, rel=0.03)
    assert 150 / 4.5 < 60 * at["release_arrival"] - 30 < 150 / 2.2  # by the wind at 15 m and at 2 m
    last = results._tables["release_budget"].iloc[-1]
    assert last["emitted_g"] == pytest.approx(240)
    assert abs(last["unaccounted_g"]) < 0.24 and results.converged


def test_a_cloud_from_a_map_drifts_with_a_wind_that_turns(tmp_path):
    # A disc of gas, 100 m west of the middle, goes east for half a minute and then north.
    east, north = np.meshgrid(np.arange(-195, 200, 10), np.arange(195, -200, -10))
    place = {"crs": CRS, "transform": rasterio.transform.from_origin(ORIGIN[0] - 200, ORIGIN[1] + 200, 10, 10)}
    with rasterio.open(tmp_path / "start.tif", "w", "GTiff", 40, 40, 1, dtype="float32", **place) as raster:
        raster.write(1000 * (np.hypot(east + 100, north + 50) < 30).astype(np.float32), 1)
    release = {
        "duration_min": 1,
        "emissions": [],
        "initial_map": "start.tif",
        "winds": [{"at_min": 0.5, "from_deg": 180}],
    }
    results = run_study(study(tmp_path, weather={"wind_speed_m_s": 3}, release=release), ["release"])
    frames = detail_of(results, Snapshots).frames
    start, turn, end = (
        np.array([np.average(axis, weights=frames[n].values) for axis in (east, north)]) for n in (0, 30, 60)
    )
    # The wind is 1.6 m/s at 2 m and 3 m/s at 10 m. After the turn, gas that ran ahead aloft still mixes down.
    for along, aside in (turn - start, (end - turn)[::-1]):
        assert 1.6 * 30 < along < 3 * 30 and abs(aside) < 0.4 * along
    budget = results._tables["release_budget"]
    assert budget["in_air_g"].iloc[0] == pytest.approx(np.pi * 30**2 * 20 * 1e-3, rel=0.15)
    assert budget["in_air_g"].iloc[-1] == pytest.approx(budget["in_air_g"].iloc[0], rel=0.02)


@pytest.mark.parametrize(
    ("keys", "stage", "cause"),
    [
        ({}, "year", "weather file"),
        ({"release": {"duration_min": 1440}, "site": {"cell_m": 2}}, "release", "too large"),
        ({"release": {"pollutant": "co"}}, "release", "no source emits CO"),
        ({"release": {"emissions": [{"groups": "Kilm"}]}}, "release", "Kilm"),
    ],
)
def test_what_cannot_be_run_is_refused_with_its_cause(tmp_path, keys, stage, cause):
    with pytest.raises(InputError, match=cause):
        run_study(study(tmp_path, **keys), [stage])


def test_the_worst_case_is_no_kinder_than_a_morning_under_a_low_lid(tmp_path):
    hot = KILN | {"diameter_m": 0.6, "exit_velocity_m_s": 6, "temperature_c": 60}
    lids = np.repeat([60, 90, 150, 300], 36)
    weather = record(tmp_path, np.arange(144) * 10 % 360, 0.6, "B", mixing_height_m=lids)
    results = run_study(study(tmp_path, [hot], weather=weather, site={"cell_m": 20}), ["year", "worst"])
    assert results.fields["air_so2_worst"].max > 0.85 * results.fields["air_so2_hourly"].max


def test_pollutants_that_act_together_are_summed_by_their_shares(tmp_path):
    air = {"background_ug_m3": {"no2": 50}}
    results = run_study(study(tmp_path, site={"cell_m": 20}, air=air), ["air"])
    together = results.fields["air_no2+so2"]
    np.testing.assert_allclose(together.values, results.fields["air_so2"].values / 500 + 50 / 200, rtol=1e-5)
    assert (together.limit.value, together.limit.checked) == (1.6, False)
    assert any("verify before use" in notice for notice in results.notices)


def test_the_american_hourly_limit_is_on_a_percentile_of_the_days_highest_hours(tmp_path):
    days = 110
    speed = np.tile(np.append(np.full(23, 6.0), 3), days)
    speed[[23, 47]] = 1, 1.5  # of 110 days the norm excuses one
    run = study(tmp_path, weather=record(tmp_path, np.full(24 * days, 270), speed), norms={"air": "US_NAAQS"})
    results = run_study(run, ["year"])
    hours = detail_of(results, SourceReceptorMatrix).series(
        np.array([results.fields["air_so2_annual"].values.size]), run.air
    )["so2"][0]
    assert results.receptors["air_so2_daily_peak"][0] == pytest.approx(hours[47])
    assert hours[23] > hours[47] > hours[71]
    assert results.fields["air_so2_daily_peak"].limit.value == 196
