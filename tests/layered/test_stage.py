import json

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from click.testing import CliRunner

from engine.air.layered import Layer
from engine.cli import main
from engine.errors import InputError
from engine.project import Project
from engine.run import run_study
from engine.stages.cycles import at_moment
from engine.study import Study
from tests.sites import CRS, ORIGIN, told, write_layer
from validation.cycles import free_plume

DEEP = {"top_m": 5000, "u_m_s": 2, "v_m_s": 0.5, "kh_m2_s": 30, "kz_m2_s": 5, "decay_per_s": 1e-4}
BOUNDS = [*(ORIGIN - [100, 100]).tolist(), *(ORIGIN + np.array([500, 200])).tolist()]
X, Y = ORIGIN


def write_site(folder, columns="so2_g_s,co_g_s", *stacks):
    rows = [f"{name},{X},{Y},20,{rest}" for name, rest in stacks or [("Kiln", "10,50")]]
    (folder / "stacks.csv").write_text("\n".join([f"name,x,y,height_m,{columns}", *rows]))
    (folder / "points.csv").write_text(f"name,x,y,height_m\nYard,{X + 203},{Y + 41},2\nFar,{X + 900},{Y + 200},35")


def run(folder, cycles=None, site=(), **more):
    usual = {"crs": CRS, "sources": "stacks.csv", "receptors": "points.csv", "bounds": BOUNDS, "cell_m": 20}
    sections = {"site": usual | dict(site), **more} | ({} if cycles is None else {"cycles": cycles})
    return run_study(Study.from_dict(sections, folder), "cycles")


def test_the_command_line_gives_the_exact_mean_peak_and_share(tmp_path):
    write_site(tmp_path)
    layer = ", ".join(f"{key} = {value}" for key, value in DEEP.items())
    (tmp_path / "study.toml").write_text(
        f"""format = 1
        site = {{ crs = "{CRS}", sources = "stacks.csv", receptors = "points.csv", bounds = {BOUNDS}, cell_m = 20 }}
        air = {{ background_ug_m3 = {{ so2 = 15 }}, scale = {{ Kiln = 2 }} }}
        cycles = {{ period_s = 600, profile = [0.2, 1.0, 1.6, 1.2], layers = [{{ {layer} }}] }}"""
    )
    arguments = ["run", str(tmp_path / "study.toml"), "--out", str(tmp_path / "out"), "--only", "cycles"]
    assert CliRunner().invoke(main, arguments).exit_code == 0

    def exact(x, y, z):
        omegas = 2 * np.pi / 600 * np.arange(3)
        plume = sum(free_plume(Layer(**DEEP), np.array([x, y, z - h]), omegas) for h in (20, -20))
        return 15 + 2e7 * (np.exp(1j * np.outer(np.arange(6000) / 10, omegas)) @ (plume * [1, -0.7 + 0.1j, -0.1])).real

    found = pd.read_csv(tmp_path / "out/receptors.csv")
    for row, known in zip(found.itertuples(), (exact(203, 41, 2), exact(900, 200, 35)), strict=True):
        assert (row.cycles_mean, row.cycles_max) == pytest.approx((known.mean(), known.max()), rel=1e-3)
        assert row.cycles_share == pytest.approx(100 * (known > 500).mean(), abs=0.5)
    assert 0 < found["cycles_share"][0] < 100
    curve = pd.read_csv(tmp_path / "out/cycles_curves.csv").query("receptor == 'Far'")["ug_m3"]
    np.testing.assert_allclose(curve[:-1:2], exact(900, 200, 35)[::125], rtol=2e-3)
    with rasterio.open(tmp_path / "out/cycles_max.tif") as raster:
        assert next(raster.sample([(X + 310, Y + 130)]))[0] == pytest.approx(exact(310, 130, 2).max(), rel=1e-3)
    assert json.loads((tmp_path / "out/summary.json").read_text())["fields"]["cycles_max"]["limit"] == 500


def test_without_a_section_sources_keep_their_hours_in_the_studys_wind(tmp_path):
    write_site(tmp_path, "so2_g_s,hours", ("Kiln", "10,8-14"))
    results = run(tmp_path, weather={"wind_from_deg": 258})
    yard = results._tables["cycles_curves"].query("receptor == 'Yard'")
    night, noon = np.interp([3 * 3600, 11 * 3600], yard["time_s"], yard["ug_m3"])
    assert night < 1e-3 * noon and results.receptors["cycles_mean"][0] == pytest.approx(noon / 4, rel=2e-3)
    assert results.fields["cycles_mean"].values[:, -1].argmax() == 5  # 490 m × tan(12° − the grid's 1.8°) north
    assert told(results.notices, "flat and open")


def test_a_plume_in_layers_from_the_weather_widens_by_draxlers_law(tmp_path):
    (tmp_path / "stacks.csv").write_text(f"x,y,height_m,so2_g_s\n{X},{Y},1,1")
    site = {"receptors": [], "bounds": [X, Y - 250, X + 810, Y + 250], "cell_m": 5}
    weather = {"wind_from_deg": 268.2, "roughness_m": 0.03, "wind_speed_m_s": 3}
    values = run(tmp_path, {}, site, weather=weather, air={"averaging_min": 10}).fields["cycles_mean"].values
    sigma_v = 1.9 * 0.4 * 3 / np.log(10 / 0.03) * (10 / 60) ** 0.2
    for x in (200, 400, 800):
        across = values[:, x // 5]
        width = 5 * across.sum() / across.max() / np.sqrt(2 * np.pi)
        assert width == pytest.approx(sigma_v * x / 3 / (1 + 0.9 * np.sqrt(x / 3 / 1000)), rel=0.3)


def test_an_inversion_traps_a_plume_under_it_and_holds_off_one_above_it(tmp_path):
    write_site(tmp_path)
    under, without, above = (
        run(tmp_path, {"inversion": inversion}, {"receptors": []}).fields["cycles_mean"].values[:, -1].max()
        for inversion in ({"base_m": 25}, None, {"base_m": 10, "depth_m": 8})
    )
    assert under > 1.3 * without > 5 * above


def test_only_the_named_groups_follow_the_schedule_and_nox_turns_into_no2(tmp_path):
    write_site(tmp_path, "nox_g_s", ("Boiler", "1"), ("Kiln", "3"))
    cycles = {"layers": [DEEP], "days": [0, 2], "groups": "Boiler"}
    found = run(tmp_path, cycles, air={"no2_method": "fixed"}).receptors.iloc[0]
    each = 0.8e6 * sum(free_plume(Layer(**DEEP), np.array([203, 41, 2 - h])).real for h in (20, -20))
    assert (found["cycles_mean"], found["cycles_max"]) == pytest.approx((4 * each, 5 * each), rel=3e-3)


def test_a_jump_on_absorbing_ground_sets_the_concentration_there(tmp_path):
    write_site(tmp_path)
    write_layer(tmp_path / "pond.gpkg", [shapely.box(100, -50, 400, 150)], name=["Pond"], height_m=[0], h2s_g_s=[0.0])
    cycles = {"layers": [DEEP], "jumps_ug_m3": {"Pond": 40}, "ground_uptake_m_s": 1e6, "height_m": 0}
    values = run(tmp_path, cycles, {"sources": "pond.gpkg", "receptors": []}).fields["cycles_mean"].values
    assert (values[7, 17], values[7, 28]) == pytest.approx((40, 0), abs=0.1)


def test_receptors_with_no_value_and_a_schedule_that_dips_are_noticed(tmp_path):
    write_site(tmp_path)
    (tmp_path / "points.csv").write_text(f"name,x,y,height_m\nMouth,{X},{Y},20\nMast,{X},{Y},90\nYard,{X + 99},{Y},2")
    results = run(tmp_path, {"layers": [DEEP | {"top_m": 50}], "profile": [0, 0, 1, 0, 0]})
    assert results.receptors["cycles_max"].isna().tolist() == [True, True, False]
    assert all(told(results.notices, words) for words in ("'Mouth'", "'Mast'", "dips to -0.25"))


@pytest.mark.parametrize(
    ("cycles", "cause"),
    [
        ({"layers": [{"top_m": 100}]}, "no steady regime"),
        ({"layers": [DEEP, DEEP]}, "above the one before"),
        ({"layers": [DEEP | {"top_m": 15}]}, "'Kiln' is at 20 m, above the top layer"),
        ({"layers": [DEEP], "inversion": {}}, "type it as a layer"),
        ({"layers": [DEEP | {"u_m_s": 90, "kh_m2_s": 0.01}]}, "too thin"),
        ({"profile": [1], "preset": "rush_hours"}, "one schedule"),
        ({"profile": [0, 0]}, "every factor"),
        ({"preset": "heating_season", "period_s": 86400}, "lasts 31,536,000 s"),
        ({"pollutant": "nh3"}, "no source emits NH₃"),
        ({"days": [1], "groups": ["Mill"]}, "no source group 'Mill'"),
        ({"jumps_ug_m3": {"Kiln": 1}}, "no area source 'Kiln'"),
        ({"table": "absent.csv"}, "no such file"),
    ],
)
def test_refusals(tmp_path, cycles, cause):
    write_site(tmp_path)
    with pytest.raises(InputError, match=cause):
        run(tmp_path, cycles)


def test_the_example_names_its_paper_and_each_map_says_what_it_is(tmp_path):
    write_site(tmp_path)
    results = run(tmp_path, {"preset": "paper", "threshold_ug_m3": 5, "top_exchange_m_s": 1}, {"receptors": []})
    assert sum("Lapina et al. (2022)" in notice for notice in results.notices) == 2
    assert [(field.quantity.statistic, field.title) for field in results.fields.values()] == [
        ("mean", "Mean"),
        ("peak", "Peak"),
        ("share_above", "Time above 5 µg/m³"),
    ]


def test_the_map_of_a_moment_follows_the_curves_on_the_scale_of_the_peak(tmp_path):
    write_site(tmp_path)
    results = run(tmp_path, {"layers": [DEEP], "profile": [0.2, 1.0, 1.6, 1.2]})
    morning = at_moment(results, 6 * 3600.0)
    (field,) = morning.fields.values()
    peak = results.fields["cycles_max"]
    assert (field.label, field.quantity.statistic, field.scale_top) == ("SO₂ (at 06:00)", "moment", peak.max)
    assert field.max == pytest.approx(results.fields["cycles_mean"].max, rel=0.01)  # both have a factor of 1
    on_curves = results._tables["cycles_curves"].query("time_s == 6 * 3600")["ug_m3"]
    np.testing.assert_allclose(morning.receptors[field.name], on_curves, rtol=1e-5)


@pytest.mark.parametrize("stage", ["cycles", "release"])
def test_only_what_bears_on_the_pollutant_outdates_its_maps(stage):
    project = Project.sample()
    project.set(stage, "pollutant", "no2")

    def is_outdated_by(key, value):
        before = project.scenario_named().key(stage)
        project.set("air", key, value)
        return project.scenario_named().key(stage) != before

    background = project.study.air.background_ug_m3
    assert not is_outdated_by("background_ug_m3", background | {"so2": 77})
    assert not is_outdated_by("directions", 24)
    assert is_outdated_by("background_ug_m3", background | {"nox": 99})
    assert is_outdated_by("no2_method", "fixed")
    assert is_outdated_by("scale", {"Roads": 0.5})
