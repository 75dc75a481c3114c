"""Changes to a site, scenarios, saved projects and work that is kept."""

import json
import zipfile

import numpy as np
import pytest
import shapely

from engine.errors import InputError
from engine.project import BASE, Project, open_saved, save
from engine.project.scenario_edits import add_scenario, alter, remove_change, remove_scenario, rename_scenario
from engine.run import inspect_study, open_study, run_study
from engine.service import Workspaces
from engine.site.load import anchor, values_of
from engine.study import Study
from engine.tasks import Store, storing
from tests.sites import HEIGHTS, HOUSES, lonlat, site_of, told, write_district, write_layer

STAGES = ("wind", "air", "noise")
WALL = {"kind": "barrier", "name": "Wall", "points": [lonlat(0, 40), lonlat(300, 40)], "values": {"height_m": 4}}
KILN = {"kind": "source", "action": "change", "name": "Kiln"}
BLOCK = {"kind": "building", "points": [lonlat(*p) for p in ((20, 20), (50, 20), (50, 50), (20, 50))]}
BLOCK |= {"values": {"height_m": 12}}


def filled(project, folder):
    project.add_files({path.name: path.read_bytes() for path in write_district(folder).iterdir()})
    project.set("site", "cell_m", 10)
    return project


@pytest.fixture
def project(tmp_path):
    return filled(Project(), tmp_path / "district")


def saved(project, path):
    with path.open("wb") as file:
        save(project, file)
    return path


def test_a_change_gives_the_site_that_its_files_would(project, tmp_path):
    house = {"kind": "building", "action": "change", "at": lonlat(80, 70), "move_to": lonlat(90, 100)}
    alter(
        project, house | {"values": {"height_m": 30}}, {"kind": "building", "action": "remove", "at": lonlat(220, 70)}
    )
    alter(project, BLOCK)
    shapes = [shapely.box(70, 90, 110, 110), HOUSES[1], shapely.box(20, 20, 50, 50)]
    files = {role: [layer.path for layer in getattr(project.study.site, role)] for role in ("terrain", "roads")}
    drawn = site_of(buildings=write_layer(tmp_path / "new.gpkg", shapes, height=[30, HEIGHTS[1], 12]), **files)
    found = project.site
    assert found.buildings.hausdorff_distance(drawn.buildings).max() < 0.02
    np.testing.assert_allclose(found.buildings["roof_m"], drawn.buildings["roof_m"], atol=0.01)
    assert shapely.length(found.roads.open_lines) == pytest.approx([270], abs=0.1)
    alter(project, {"kind": "building", "action": "remove", "at": lonlat(30, 30)})
    assert shapely.length(project.site.roads.open_lines) == pytest.approx([300])
    assert project.site.area == project.base_site.area


@pytest.mark.parametrize(
    ("kind", "points", "first", "then"),
    [
        ("source", [(10, 10)], {"height_m": 20, "no2_g_s": 1}, {"height_m": 35, "sound_power_dba": 90}),
        ("barrier", [(10, 10), (40, 10)], {"height_m": 3, "absorption": 0.5}, {"height_m": 5}),
        ("trees", [(10, 10), (40, 10)], {"height_m": 12}, {"height_m": 2}),
        (
            "road",
            [(10, 200), (90, 200)],
            {"vehicles_24h": 800, "speed_kmh": 30},
            {"vehicles_24h": 200, "heavy_pct": 20},
        ),
    ],
)
def test_each_kind_can_be_added_changed_and_removed(project, kind, points, first, then):
    before = [project.scenario_named().key(stage) for stage in STAGES]
    alter(project, {"kind": kind, "name": "New", "points": [lonlat(*point) for point in points], "values": first})
    alter(project, {"kind": kind, "action": "change", "at": anchor(project.site, kind, -1), "values": then})
    values = values_of(project.site, kind, -1)
    assert {key: values[key] for key in first | then} == pytest.approx(first | then)
    alter(project, {"kind": kind, "action": "remove", "at": anchor(project.site, kind, -1)})
    assert [project.scenario_named().key(stage) for stage in STAGES] == before


@pytest.mark.parametrize(
    ("change", "affected"),
    [
        (WALL, ["noise"]),
        (KILN | {"values": {"emission_factor": 0.5}}, ["air"]),
        (KILN | {"values": {"sound_power_dba": 80}}, ["noise"]),
        (KILN | {"values": {"height_m": 30}}, ["air", "noise"]),
        ({"kind": "road", "action": "change", "name": "Road 1", "values": {"speed_kmh": 30}}, ["air", "noise"]),
        (WALL | {"kind": "trees"}, ["wind", "air"]),
        (BLOCK, ["wind", "air", "noise"]),
    ],
)
def test_a_change_outdates_only_what_it_affects(project, change, affected):
    alter(project, change)
    assert [
        stage for stage in STAGES if project.scenario_named().key(stage) != project.scenario_named(BASE).key(stage)
    ] == affected


def test_stored_solves_are_used_again_and_give_what_a_fresh_run_does(project, tmp_path, monkeypatch):
    with storing(Store(tmp_path / "store")):
        run_study(project.study, ["air"])
        alter(project, KILN | {"values": {"height_m": 20}})
        with monkeypatch.context() as patch:
            patch.setattr("engine.stages.wind._atmosphere.momentum_flow", None)
            patch.setattr("engine.air._emitters.LineSources.emission_and_diffusivity", None)
            cached = run_study(project.study, ["air"])
    fresh = run_study(project.study, ["air"]).fields
    assert fresh
    for name, field in fresh.items():
        np.testing.assert_allclose(cached.fields[name].values, field.values, rtol=1e-4, atol=1e-3)


def test_scenarios_can_be_named_copied_and_undone(project):
    alter(project, WALL)
    rename_scenario(project, "Wall")
    add_scenario(project, "Wall and block")
    alter(project, BLOCK)
    remove_change(project, 0)
    sizes = {name: project.scenario_named(name).site for name in project.scenarios}
    sizes = {name: (len(site.barrier_tops), len(site.buildings)) for name, site in sizes.items()}
    assert sizes == {BASE: (0, 3), "Wall": (1, 3), "Wall and block": (0, 4)}
    remove_scenario(project)
    project.undo()
    project.undo()
    assert (project.scenario, len(project.site.barrier_tops)) == ("Wall and block", 1)
    while "scenario" in project.undoable[-1]:
        project.undo()
    assert project.scenarios == [BASE]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (WALL | {"points": [lonlat(0, 40)[::-1], lonlat(300, 40)[::-1]]}, "right way round"),
        (WALL | {"points": [lonlat(0, 40)]}, "2 or more different points"),
        (WALL | {"values": {"hieght_m": 3}}, "needs its “Height"),
        (WALL | {"values": {"height_m": 300}}, "100"),
        (BLOCK | {"points": [BLOCK["points"][n] for n in (0, 2, 1, 3)]}, "crosses itself"),
        (KILN | {"values": {"so2_g_s": -1}}, "negative"),
    ],
)
def test_a_bad_change_is_refused_and_alters_nothing(project, change, cause):
    steps = project.undoable
    with pytest.raises(InputError, match=cause):
        alter(project, change)
    assert (project.scenarios, project.undoable) == ([BASE], steps)


def test_a_change_whose_thing_has_left_the_files_is_told(project):
    alter(project, KILN | {"values": {"height_m": 30}})
    project.remove_files(["stacks.csv"])
    assert told(project.notices, "left out")


def test_a_saved_project_opens_whole(project, tmp_path):
    project.rename("../<b>Works</b>")
    project.add_source({"name": "=1+1", "lon": lonlat(9, 9)[0], "lat": lonlat(9, 9)[1], "height_m": 9, "no2_g_s": 1})
    project.add_road([lonlat(0, 200), lonlat(200, 200)], {"name": "Lane", "vehicles_24h": 100})
    hours = "".join(f"2024-03-01 {hour:02}:00,3,{hour * 15}\n" for hour in range(24))
    project.use_weather_file("hours.csv", f"time,wind_speed_m_s,wind_direction\n{hours}".encode())
    project.set("norms", "own", [{"of": "noise", "period": "night", "value": 40}])
    alter(project, WALL, BLOCK)
    opened = open_saved(path := saved(project, tmp_path / "p.leeward"))
    assert (opened.title, opened.scenarios, opened.scenario) == (project.title, project.scenarios, project.scenario)
    assert (opened.files, opened.notices) == (project.files, project.notices)
    for name in project.scenarios:
        assert [opened.scenario_named(name).key(s) for s in (*STAGES, "year")] == [
            project.scenario_named(name).key(s) for s in (*STAGES, "year")
        ]
    assert [inspect_study(open_study(path, name))["building_count"] for name in (None, BASE)] == [4, 3]


def rewritten(path, alter_document=None, **members):
    with zipfile.ZipFile(path) as old:
        found = {name: old.read(name) for name in old.namelist()}
    document = json.loads(found["project.json"])
    if alter_document:
        alter_document(document)
    with zipfile.ZipFile(path, "w") as new:
        for name, content in (found | {"project.json": json.dumps(document)} | members).items():
            new.writestr(name, content)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:999]), "damaged"),
        (lambda path: rewritten(path, lambda d: d.update(format=3)), "later release"),
        (lambda path: rewritten(path, lambda d: d.update(layers=[])), "damaged"),
        (lambda path: rewritten(path, **{"store/a.pickle": b"."}), "not a project"),
        (lambda path: rewritten(path, lambda d: d["settings"].update(weather={"file": str(path)})), "outside"),
        (lambda path: rewritten(path, lambda d: d["settings"].update(weather={"file": {"$file": "../w"}})), "outside"),
        (lambda path: rewritten(path, lambda d: d["set_aside"].update(a={"$file": "../w"})), "outside"),
        (lambda path: rewritten(path, lambda d: d["edits"].update({"../a.csv||roads|2": {"name": ""}})), "outside"),
        (lambda path: rewritten(path, lambda d: d["layers"].update({"dem.tif||": {"path": str(path)}})), "damaged"),
    ],
)
def test_a_spoilt_project_is_refused_and_leaves_nothing(project, tmp_path, spoil, cause):
    space = Workspaces(tmp_path / "work").open()
    spoil(path := saved(project, tmp_path / "p.leeward"))
    with pytest.raises(InputError, match=cause):
        space.open_saved(path.name, path.read_bytes())
    assert list(space.folder.iterdir()) == []


def test_a_study_file_can_hold_changes(tmp_path):
    study = open_study(write_district(tmp_path)).model_dump(exclude_unset=True)
    assert inspect_study(Study.from_dict(study | {"changes": [BLOCK]}))["building_count"] == 4
