"""The stages barrier, annex, flat and facade, from a study to their tables."""

import html
import io
import json

import numpy as np
import pandas as pd
import pytest
import shapely
from click.testing import CliRunner

from engine.cli import main
from engine.errors import InputError
from engine.noise import a_weighted, level
from engine.noise.waves import lay_out_rooms, town_traffic_power
from engine.pipeline._pipeline import _default_stages
from engine.project import Project, save
from engine.run import open_study, run_study
from engine.site.load import load_site
from engine.site.read import EXAMPLE_PLAN, floor_plan_text, read_floor_plan
from engine.stages import Scenario
from engine.stages.waves import plan_barrier, plan_flat
from engine.study import Study
from engine.weather import load_weather
from tests.sites import CRS, ORIGIN, contents, lonlat, told, write_district, write_layer

pytestmark = pytest.mark.usefixtures("coarse")

ROOM = "kind,name,x1,y1,x2,y2\nwall,,0,0,4,0\nwall,,4,0,4.4,3\nwall,,4.4,3,0,3.4\nwall,,0,3.4,0,0\n"
CUPBOARD = (
    "kind,name,x1,y1,x2,y2\nwall,,0,0,2,0\nwall,,2,0,2,1\nwall,,2,1,0,1\nwall,,0,1,0,0\n"
    "opening,,0.5,0,1.5,0\nroom,Den,1,0.5,,\n"
)
OPEN_GROUND = {"crs": CRS, "bounds": (np.tile(ORIGIN, 2) + np.array([-40, -40, 80, 60])).tolist(), "cell_m": 10}
ACROSS = [lonlat(20, -10), lonlat(20, 50)]  # through a joint of the road's pieces


def result_of(stage, **settings):
    return run_study(Study.from_dict({"site": OPEN_GROUND, stage: settings}), stage)._stages[stage]


def scenario_of(site, **sections):
    study = Study.from_dict(sections)
    return Scenario(site, study, load_weather(study.weather))


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    folder = tmp_path_factory.mktemp("street")
    layers = {
        "buildings": write_layer(folder / "b.gpkg", [shapely.box(0, 30, 50, 42)], height=[9.0]),
        "roads": write_layer(folder / "r.gpkg", [shapely.LineString([(-30, 0), (70, 0)])], vehicles_24h=[9000]),
        "barriers": write_layer(folder / "w.gpkg", [shapely.LineString([(0, -6), (50, -6)])], height=[2.0]),
    }
    return load_site(Study.from_dict({"site": OPEN_GROUND | layers}).site)


def test_barriers_by_waves_carry_on_from_the_path_method():
    results = [result_of("barrier", highest_band_hz=highest) for highest in (125, 500)]
    low, high = (result.tables["barrier_levels"].set_index("band_hz") for result in results)
    assert high["method"].tolist() == ["waves"] * 4 + ["paths"] * 4 + ["both"]
    np.testing.assert_allclose(high["No barrier"], low["No barrier"], atol=0.7)
    np.testing.assert_allclose(high["Straight"], low["Straight"], atol=3)
    assert (high["T-top loss_db"] > high["Straight loss_db"]).all()
    assert told(results[0].notices, "an example and not the site")
    assert results[0].headline.startswith("In an example, not on this site")
    assert "barrier_field_t_top_125hz" in results[0].tables


def test_a_section_takes_what_its_line_cuts(street):
    settings = {"line_lonlat": ACROSS, "highest_band_hz": 125, "absorption": 0.8}
    inputs = scenario_of(street, barrier=settings).inputs("barrier")
    section = inputs.section
    np.testing.assert_allclose([*section.lines, *section.barriers[:, :2]], [[10, 0.05], [4, 2]], atol=0.01)
    np.testing.assert_allclose(section.houses, [[40, 52, 9]], atol=0.01)
    assert not told(inputs.notices, "square")
    assert plan_barrier(inputs).drawing.solids.bounds == pytest.approx((40, 0, 52, 9), abs=0.01)
    slanting = scenario_of(street, barrier={"line_lonlat": [lonlat(0, -10), lonlat(40, 20)]})
    assert told(slanting.inputs("barrier").notices, "not square")


def test_with_no_line_the_section_crosses_a_road_of_the_site(street):
    inputs = scenario_of(street).inputs("barrier")
    assert not told(inputs.notices, "example")
    assert (inputs.section.road_m, inputs.settings.at_m, inputs.settings.receiver_m) == pytest.approx((12, 19, 37))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"line_lonlat": [lonlat(20, 5), lonlat(20, 25)]}, "crosses no road.*Draw it across one"),
        ({"line_lonlat": [lonlat(20, -5), lonlat(20, 5)]}, "10 m long; draw one of 15 to 200 m"),
        ({"line_lonlat": [lonlat(20, -5)] * 2}, "0 m long"),
        ({"line_lonlat": [end[::-1] for end in ACROSS]}, "outside the study area. Draw it anew"),
        ({"line_lonlat": [(117, 0), (117, 1)]}, "outside the study area"),
        ({"at_m": 45}, "touches a building"),
        ({"at_m": 70}, "must stand on the section"),
        ({"receiver_m": 45}, "receiver is in a building"),
    ],
)
def test_a_section_that_does_not_fit_is_refused_with_what_to_do(street, settings, message):
    with pytest.raises(InputError, match=message):
        plan_barrier(scenario_of(street, barrier={"line_lonlat": ACROSS} | settings).inputs("barrier"))


def test_a_room_holds_what_its_window_lets_in():
    """Sabine's balance in 2-D: a mean square of π w / (a P + w) times the incident one, for an opening w wide."""
    plan = f"{ROOM}opening,,1,0,2.5,0\nsource,,1.75,-30,,\n"
    table = result_of("flat", plan=plan, outdoor_dba=60, absorption=0.2, open_share=0.5).tables["flat_levels"]
    angles = np.linspace(0, np.pi / 2, 500)
    beta = (1 - 0.8**0.5) / (1 + 0.8**0.5)
    diffuse = np.average(4 * beta * np.cos(angles) / (np.cos(angles) + beta) ** 2, weights=np.cos(angles))
    outdoors = 60 + level(town_traffic_power() / a_weighted(town_traffic_power()))[3:5]
    np.testing.assert_allclose(table["level_db"], outdoors + level(0.5 * np.pi * 1.5 / (diffuse * 12.5 + 1.5)), atol=2)
    assert table["limit_db"].tolist() == [45, 39]


def test_a_lined_screen_quietens_the_room_more_than_a_bare_one():
    lined, bare = (result_of("facade", lining=share).tables["facade_levels"] for share in (0.8, 0))
    assert lined["without_db"].item() == bare["without_db"].item() < lined["outdoors_db"].item() - 10
    assert lined["loss_db"].item() > bare["loss_db"].item() + 5


def test_the_floor_by_the_annexs_door_gets_most():
    result = result_of("annex", floors=2, house_length_m=10, width_m=4, depth_m=4)
    levels = result.tables["annex_levels"].set_index(["facade", "floor"])["level_db"]
    assert levels.idxmax() == ("Front", 1)
    assert levels["Front", 1] > levels["Right side", 1] > levels["Back", 1]
    assert result.headline.startswith("Floor 1 of the front")


@pytest.mark.parametrize("stage", ["annex", "flat", "facade"])
def test_a_limit_needs_no_new_solve_and_the_air_and_walls_do(street, stage):
    def key(**sections):
        return scenario_of(street, **sections).key(stage)

    assert (
        key(**{stage: {"period": "day"}}) == key(**{stage: {"period": "night"}}, norms={"noise": "WHO_2018"}) == key()
    )
    changes = [{stage: {"absorption": 0.5}}, {"weather": {"temperature_c": -5}}, {"noise": {"wall_absorption": 0.3}}]
    assert len({key(), *(key(**change) for change in changes)}) == 4


def test_the_command_line_runs_a_study_files_flat_and_writes_no_map(tmp_path):
    (tmp_path / "den.csv").write_text(CUPBOARD)
    site = "\n".join(f"{key} = {json.dumps(value)}" for key, value in OPEN_GROUND.items())
    (tmp_path / "study.toml").write_text(f'format = 1\n[site]\n{site}\n[flat]\nplan = "den.csv"\nperiod = "night"\n')
    out = tmp_path / "out"
    ran = CliRunner().invoke(main, ["run", str(tmp_path), "--out", str(out), "--only", "flat"])
    assert ran.exit_code == 0, ran.output
    headline = json.loads((out / "summary.json").read_text())["studies"]["flat"]
    assert headline.startswith("1 of 1 room above the indoor norm. 'Den' has")
    assert headline in ran.output
    table = pd.read_csv(out / "flat_levels.csv")
    assert table["limit_db"].tolist() == [35, 29]
    in_room = pd.read_csv(out / "flat_field_plan_500hz.csv").query("0.1 < x_m < 1.9 and 0.1 < y_m < 0.9")
    assert in_room["level_db"].min() < table["level_db"][1] < in_room["level_db"].max()
    report = html.unescape((out / "report.html").read_text("utf-8"))
    assert headline in report and "<td>Den</td>" in report
    assert "no verdict" not in report + ran.output
    assert not list(out.glob("*.tif"))


def test_a_study_with_a_section_runs_without_being_asked_for(street):
    stages = _default_stages(scenario_of(street, annex={}, flat={"plan": CUPBOARD}), [])
    assert {"barrier", "annex", "flat", "facade"} & set(stages) == {"annex", "flat"}


@pytest.mark.parametrize("as_file", [False, True])
def test_a_saved_project_keeps_the_studies(tmp_path, as_file):
    project = Project()
    project.add_files(contents(write_district(tmp_path / "district")))
    project.set("flat", "plan", project.keep_file("den.csv", CUPBOARD.encode()) if as_file else CUPBOARD)
    project.set("barrier", "line_lonlat", (lonlat(150, 20), lonlat(150, 60)))
    project.set("annex", "floors", 3)
    project.set("facade", "gap_m", 0.2)
    with (tmp_path / "kept.leeward").open("wb") as file:
        save(project, file)
    study = open_study(tmp_path / "kept.leeward")
    reopened = Scenario(load_site(study.site), study, load_weather(study.weather))
    for stage in ("barrier", "annex", "flat", "facade"):
        assert reopened.key(stage) == project.scenario_named().key(stage) != scenario_of(project.site).key(stage)
    assert reopened.inputs("flat").floor_plan.names == [("Den", 1, 0.5)]


def test_a_plan_reads_the_same_however_it_was_saved(tmp_path):
    russian = EXAMPLE_PLAN.replace(",", ";").replace(".", ",").replace("wall", "Wall").replace("x1", "X1 (m)")
    (tmp_path / "plain.csv").write_text(EXAMPLE_PLAN)
    (tmp_path / "russian.csv").write_bytes(f"My flat\r\n\r\n{russian}".encode("utf-16"))
    pd.read_csv(io.StringIO(EXAMPLE_PLAN)).to_excel(tmp_path / "book.xlsx", index=False)
    (clean,) = {floor_plan_text(path) for path in tmp_path.iterdir()}
    assert list(lay_out_rooms(*read_floor_plan(clean, []), 0.2).rooms) == ["Living room", "Kitchen", "Bedroom", "Hall"]


def test_a_norm_with_no_octave_limits_gives_the_loudest_room():
    study = Study.from_dict({"site": OPEN_GROUND, "flat": {"plan": CUPBOARD}, "norms": {"noise": "WHO_2018"}})
    result = run_study(study, "flat")._stages["flat"]
    assert result.headline.startswith("'Den' has")
    assert "limit_db" not in result.tables["flat_levels"]
    assert told(result.notices, "no octave limits indoors")


def test_a_room_with_no_door_is_named_and_gets_no_value():
    plan = read_floor_plan(EXAMPLE_PLAN.replace("opening,Door,5.6,4,6.4,4\n", ""), [])
    assert lay_out_rooms(*plan, 0.2).closed == ["Kitchen"]


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (ROOM, "No opening leads outdoors"),
        (ROOM.replace("wall,,0,0,4,0\n", ""), "enclose no room"),
        (ROOM.replace("4.4", "4400"), "Lengths are metres"),
        (ROOM + "sofa,,1,1,2,2", "line 6: the kind 'sofa'"),
        (ROOM + "opening,,1,0,two,0", "line 6: x2 'two' is not a number"),
        (ROOM + "opening,,1,0,,", "needs its x2"),
        (ROOM + "opening,,1,0,2,0\nsource,,2,2,,", "must stand outdoors"),
        (ROOM + "source,,1,-2,,\nsource,,2,-2,,", "2 sources; keep one"),
        ("x,y\n1,2", "no header row"),
        ("missing.csv", "missing.csv: there is no such file"),
    ],
)
def test_a_bad_plan_is_refused_with_the_cause(street, plan, message):
    with pytest.raises(InputError, match=message):
        plan_flat(scenario_of(street, flat={"plan": plan}).inputs("flat"))
