import json
import re
import time

import numpy as np
import pandas as pd
import pytest
import rasterio
from streamlit.testing.v1 import AppTest

from engine.common import app_folder, no_progress
from engine.errors import InputError
from engine.noise import air_absorption, energy, level
from engine.noise.long_range import PropagationPath
from engine.run import run_study
from engine.service import long_range_receiver_query
from engine.site.load import load_site
from engine.stages import Scenario
from engine.stages.base import detail_of
from engine.stages.long_range import LongRangeDetail, audibility_zones, levelled_site, read_levels, single_sources
from engine.study import NormSettings, Study
from engine.weather import load_weather
from tests.sites import CRS, ORIGIN, lonlat, told
from tests.workspaces import with_new_project

STILL = [{"height_m": height, "wind_speed_m_s": 0, "temperature_c": 15} for height in (2, 3000)]
RIGID = {"levels": STILL, "flow_resistivity_kpa_s_m2": 1e12, "ct2": 0, "cv2": 0}
ROSE = {"rose": {"share_pct": [0, 0, 0, 0, 0, 0, 100, 0], "speed_m_s": 5}}


def study_of(folder, sources, receptors=(), weather=None, **settings):
    """Rows have x and y in metres from the origin."""
    site = {"crs": CRS, "cell_m": 20, "bounds": [*(ORIGIN - 200), *(ORIGIN + 200)]}
    for role, rows in (("sources", sources), ("receptors", receptors)):
        if rows:
            table = pd.DataFrame(rows)
            table[["x", "y"]] += ORIGIN
            site[role] = folder / f"{role}.csv"
            table.to_csv(site[role], index=False)
    return Study.from_dict({"site": site, "weather": weather or {}, "long_range": {"directions": 8} | settings})


def hum(**more):
    return {"name": "Hum", "x": 0, "y": 0, "height_m": 1, "lw_125": 130} | more


def at(x, y, height_m=4):
    return {"x": x, "y": y, "height_m": height_m}


def run(study):
    return run_study(study, ["long_range"])


def only_source(study):
    (source,) = single_sources(load_site(study.site), study, load_weather(study.weather))
    return source


def key_of(study):
    return Scenario(load_site(study.site), study, load_weather(study.weather)).key("long_range")


def on_map(field, x, y):
    return field.values[rasterio.transform.rowcol(field.transform, *(ORIGIN + np.array([x, y])))]


def over_rigid_ground(range_m, power_db=130):
    return power_db - 16.1 - level(np.pi * range_m**2) - air_absorption(15, 70)[2] * range_m


def test_still_air_over_rigid_ground_on_the_map_and_in_the_files(tmp_path):
    receptors = [at(600, 800), at(0, -2500, 9), at(15_000, 0)]
    results = run(study_of(tmp_path, [hum()], receptors, **RIGID))
    wanted = over_rigid_ground(np.array([1000, 2500, np.nan]))
    np.testing.assert_allclose(results.receptors["long_range"], wanted, atol=0.25)
    assert told(results.notices, "Over 10 km")
    assert told(results.notices, "taken as flat")
    field = results.fields["long_range"]
    audibility = results.fields["long_range_audibility"]
    assert on_map(field, -800, 600) == pytest.approx(wanted[0], abs=0.4)
    edge_m = np.sqrt(field.area_above_limit_m2 / np.pi)
    assert over_rigid_ground(edge_m) == pytest.approx(45, abs=0.25)
    assert told(results.notices, "can still be heard at the edge")
    assert audibility.values.shape[0] * audibility.transform.a >= 20_000
    results.write(tmp_path / "out")
    assert json.loads((tmp_path / "out/summary.json").read_text())["fields"]["long_range"]["limit"] == 45
    with rasterio.open(tmp_path / "out/long_range.tif") as raster:
        np.testing.assert_array_equal(raster.read(1, masked=True).filled(np.nan), field.values)


def test_sources_add_and_keep_the_directivity_and_hours_of_the_noise_map(tmp_path):
    sources = [hum(facing_deg=90, directivity_db=10), hum(name="By day", hours="8-17")]
    study = study_of(tmp_path, sources, [at(900, 0), at(-900, 0)], reach_m=300, **RIGID)
    night, day = (
        run(study.model_copy(update={"long_range": study.long_range.model_copy(update={"period": period})}))
        for period in (None, "day")
    )
    front = over_rigid_ground(900) + level(np.log(10) / 0.9)
    assert night.receptors["long_range"].to_numpy() == pytest.approx([front, front - 10], abs=0.2)
    assert told(night.notices, "do not run in the night: 'By day'")
    assert told(night.notices, "still above the limit at the edge")
    assert day.fields["long_range"].limit.value == 55
    both = level(energy(front) + energy(over_rigid_ground(900)))
    assert day.receptors["long_range"][0] == pytest.approx(both, abs=0.2)


def test_an_area_is_a_point_from_afar_and_quieter_than_one_at_its_middle(tmp_path):
    field = run(study_of(tmp_path, [hum(area_m2=90_000)], reach_m=1500, **RIGID)).fields["long_range"]
    assert on_map(field, 1400, 0) == pytest.approx(over_rigid_ground(1400), abs=0.3)
    assert field.max < over_rigid_ground(40)


def test_the_wind_carries_sound_from_true_north_and_the_map_agrees_with_receptors(tmp_path):
    places = [(0, -900), (0, 900)]
    weather = {"wind_from_deg": 0, "wind_speed_m_s": 6}
    results = run(study_of(tmp_path, [hum()], [at(*place) for place in places], weather, reach_m=1000))
    south, north = results.receptors["long_range"]
    assert south > north + 10
    assert [on_map(results.fields["long_range"], *place) for place in places] == pytest.approx([south, north], abs=0.3)


def test_long_term_level_and_share_of_nights(tmp_path):
    """One night in four the wind blows to the east. By day it always does, which must not count."""
    clock = pd.date_range("2021-01-01 23:00", periods=24 * 8 - 16, freq="h")
    night = (clock + pd.Timedelta(hours=1)).day % 4 == 0
    by_day = (clock.hour >= 7) & (clock.hour < 23)
    record = {"time": clock, "wind_speed_m_s": 6, "wind_from_deg": np.where(night | by_day, 270, 90), "stability": "D"}
    pd.DataFrame(record | {"temperature_c": 15}).to_csv(tmp_path / "weather.csv", index=False)
    weather = {"file": tmp_path / "weather.csv", "wind_speed_m_s": 6, "roughness_m": 0.03}
    sources = [hum(lw_125=143, hours="23-03")]
    results = run(study_of(tmp_path, sources, [at(700, 0), at(-700, 0)], weather, reach_m=400, directions=18))
    down, up = energy(results.receptors["long_range"]) / 2  # it runs for half of the night
    assert level(up) < 45 < level(down)
    wanted = level([down / 4 + 3 * up / 4, 3 * down / 4 + up / 4])
    assert results.receptors["long_range_long_term"].to_numpy() == pytest.approx(wanted, abs=0.3)
    assert results.receptors["long_range_nights_above"].tolist() == [25, 75]
    assert results.fields["long_range_long_term"].limit.value == 45
    assert {name: field.quantity.statistic for name, field in results.fields.items()} == {
        "long_range": "equivalent",
        "long_range_audibility": "audibility",
        "long_range_long_term": "long_term",
        "long_range_nights_above": "share_above_limit",
    }


def test_the_field_trial_at_one_receiver(tmp_path):
    source = dict(zip(("lon", "lat"), lonlat(0, 0), strict=True)) | {"spectrum_db": {"315": 138, "1000": 147}}
    study = study_of(tmp_path, [], [at(3000, 0, 1.5)], preset="abramov_1994", source=source, reach_m=100, directions=18)
    (receptor,) = run(study).receptors.itertuples()
    assert receptor.long_range_peak - receptor.long_range == pytest.approx(level(2.5 / 0.5))
    bearing = only_source(study).towards(90 - load_site(study.site).true_north_deg, 1.5)
    solution = bearing.solve(3000, no_progress)
    levels = solution.levels
    assert levels.regime(3000) == "waveguide"
    assert levels.level_dba(3000) == pytest.approx(receptor.long_range, abs=0.3)
    table = levels.spectrum(3000, 35)
    assert table["spreading"].to_numpy() == pytest.approx(-69.54, abs=0.01)
    in_free_field = table[["source", "directivity", "spreading", "absorption", "turbulence", "pauses"]].sum(axis=1)
    np.testing.assert_allclose(table["free"], in_free_field)
    assert level(energy(table["level"] + [-6.6, 0]).sum()) == pytest.approx(levels.level_dba(3000), abs=0.05)
    pulse = solution.pulse
    assert pulse["time_s"][0] == pytest.approx(3000 / 350, abs=0.1)
    exposure = level(np.trapezoid(energy(pulse["received"]), pulse["time_s"]) / 2.5)
    assert exposure == pytest.approx(levels.level_dba(3000), abs=0.1)


def test_the_preset_stands_alone_and_a_map_holds_all_that_is_heard(tmp_path):
    assert study_of(tmp_path, [], preset="abramov_1994").long_range.source.spectrum_db["315"] == 138
    audibility = run(study_of(tmp_path, [hum(lw_125=110)], **RIGID)).fields["long_range_audibility"]
    assert on_map(audibility, 900, 0) > 0
    assert not (audibility.values[[0, -1]] > 0).any()


def test_a_sounding_as_people_save_it(tmp_path):
    clean = tmp_path / "a.csv"
    clean.write_text("height_m,wind_speed_m_s,wind_from_deg,temperature_c\n2,2.5,350,10\n50,,,11.5\n300,10,10,9\n")
    saved = tmp_path / "b.csv"
    saved.write_bytes(
        "Мачта\nВысота, м;Speed (km/h);Direction;T (K);RH\n"
        "300;36;10;282,15;1\n\n2;9;350;283,15;1\n50;-;;284,65;1\n".encode("cp1251")
    )
    notices = []
    pd.testing.assert_frame_equal(read_levels(saved, notices), read_levels(clean, []))
    assert told(notices, "'Speed (km/h)' was converted")
    assert told(notices, "not used: 'RH'")
    source = only_source(study_of(tmp_path, [hum()], sounding=clean))
    profile = source.towards(0, 4).profiles(400)
    found = [np.interp([2, 300], profile["height_m"], profile[name]) for name in ("wind_m_s", "temperature_c")]
    np.testing.assert_allclose(found, [[2.5, 10], [10, 9]], atol=0.1)
    assert (source.air.north_m_s[1:] < 0).all()  # the wind turns through north, not the long way round


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("2,3,270,288\n50,5,270,287", "line 2: '288' in 't' is not from -100 to 60"),
        ("2,3,270,15\n2,5,270,14", "2 m has several rows"),
        ("420,3,270,15\n600,5,270,14", "Heights count from the ground"),
        ("2,3,270,15\n50,5,270,", "the temperature at two"),
        ("", "a profile needs the wind"),
        ("0.1,90,270,15\n0.2,110,270,15", "the wind aloft reaches"),
    ],
)
def test_a_doubtful_sounding_is_refused(tmp_path, rows, cause):
    (tmp_path / "mast.csv").write_text(f"z,u,dir,t\n{rows}\n")
    with pytest.raises(InputError, match=cause):
        run(study_of(tmp_path, [hum()], sounding=tmp_path / "mast.csv"))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"reach_m": 20_000}, "less than or equal to 10000"),
        ({"levels": STILL, "temperature_gradient_k_km": 5}, "only one of"),
        ({"source": {"spectrum_db": {"440": 100}}}, "not a third-octave band"),
        ({"source": {"spectrum_db": {"31": {"5": 100}}}}, "in quotes"),
        ({"source": {"name": "Hum", "pulse_s": 2, "period_s": 1}}, "no shorter"),
        ({"source": {"name": "Hum", "aperture_m": [1, 1]}}, "needs facing_deg"),
        ({"source": {"name": "Humm"}}, "no source named 'Humm'"),
        ({"source": {"name": "Hum", "lon": 60, "lat": 25}}, "swapped"),
        ({"period": "night"}, "No source with a sound power runs in the night"),
    ],
)
def test_bad_settings_are_refused(tmp_path, settings, cause):
    with pytest.raises(InputError, match=cause):
        run(study_of(tmp_path, [hum(hours="8-17")], **settings))


def test_a_limit_outdates_the_solve_only_where_the_solve_reads_it(tmp_path):
    def follows_the_limit(weather=None, **settings):
        study = study_of(tmp_path, [hum(lw_125=110)], weather=weather, background_dba=70, **settings)
        stricter = study.model_copy(
            update={"norms": NormSettings(own=[{"of": "noise", "period": "night", "value": 30}])}
        )
        return key_of(study) != key_of(stricter)

    assert not follows_the_limit(reach_m=500)
    assert follows_the_limit()  # through the reach
    assert follows_the_limit(ROSE, reach_m=500)  # through the nights above it
    assert not follows_the_limit(ROSE, reach_m=500, long_term=False)


def test_a_receiver_is_keyed_by_only_what_it_reads(tmp_path):
    def key(row, bearing_deg=90, range_m=800, **settings):
        bearing = only_source(study_of(tmp_path, [row], **settings)).towards(bearing_deg, 4)
        return long_range_receiver_query(bearing, range_m).key

    usual = key(hum())
    assert key(hum(name="Fan", x=50, hours="8-17"), background_dba=50, reach_m=300, directions=12) == usual
    others = [
        key(hum(height_m=9)),
        key(hum(lw_125=120)),
        key(hum(), bearing_deg=180),
        key(hum(), range_m=900),
        key(hum(), flow_resistivity_kpa_s_m2=20),
        key(hum(), weather={"wind_speed_m_s": 9}),
    ]
    assert len({usual, *others}) == 1 + len(others)


def test_the_zones_of_audibility_and_the_site_that_they_are_drawn_on(tmp_path):
    source = dict(zip(("lon", "lat"), lonlat(0, 0), strict=True)) | {"height_m": 1, "spectrum_db": {"125": 100}}
    study = study_of(tmp_path, [], source=source, reach_m=4000, **RIGID)
    results = run(study)
    audibility = results.fields["long_range_audibility"]
    zones = audibility_zones(audibility, results.fields["long_range"])
    east_m = [100, 300, 1800, 3900]
    assert [zones.classes[int(on_map(zones, x, 0)) - 1] for x in east_m] == [
        "above the limit of 45 dBA",
        "clearly heard",
        "just heard",
        "not heard",
    ]
    np.testing.assert_array_equal(zones.above_limit, results.fields["long_range"].above_limit)
    site = levelled_site(load_site(study.site), study, detail_of(results, LongRangeDetail))
    assert site.area.transform == zones.transform
    assert site.sources["name"].tolist() == ["Loud source"]


def test_the_page_leaves_the_receiver_to_a_job_that_serves_its_whole_bearing(tmp_path, monkeypatch):
    def refuse(path):
        raise AssertionError("A path was solved in the server.")

    def shown():
        assert not app.exception
        return " ".join(element.proto.body for element in app.get("html"))

    def buttons(label="Compute this receiver"):
        return [button for button in app.button if button.label == label]

    def enter(label, value):
        next(field for field in app.number_input if field.label == label).set_value(value).run()

    workspace, maps = with_new_project(tmp_path / "work")
    project = maps.project
    project.add_files({"sources.csv": b"name,lon,lat,height_m,lw_125\nHum,25,60,1,130\n"})
    with project.change() as draft:
        draft.settings["long_range"] = RIGID
    monkeypatch.setattr(PropagationPath, "__post_init__", refuse)
    app = AppTest.from_file(app_folder() / "app.py", default_timeout=120)
    app.session_state["workspace"] = workspace
    app.run().switch_page("pages/long_range.py").run()
    assert "alone gives" not in shown()

    buttons()[0].click().run()
    while maps.jobs.running:
        time.sleep(0.1)
        maps.poll()
    app.run()
    assert "Heights are stretched" in shown()
    assert not buttons()

    enter("Distance (m)", 2500)
    level_dba = float(re.search(r"alone gives ([\d.]+) dBA", shown())[1])
    assert level_dba == pytest.approx(over_rigid_ground(2500), abs=0.25)
    assert "Heights are stretched" not in shown()  # the rays are those to one range
    assert buttons("Compute the rays to this distance")

    enter("Bearing (°)", 45)
    assert "alone gives" not in shown()
