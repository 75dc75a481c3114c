"""Two servers or tabs on one project, the list of projects, and jobs that nobody watches."""

import gc
import io
import os
import re
import subprocess
import sys
import threading
import time

import pytest

from engine.common import digest
from engine.errors import InputError
from engine.project import BASE, Project, save
from engine.project.scenario_edits import add_scenario, alter, remove_change
from engine.project.table_edits import edit_table
from engine.service import SAMPLE, Workspace, Workspaces
from tests.failing_disk import Killed, failing
from tests.sites import contents, lonlat, told, write_district
from tests.workspaces import shown

WALL = {"kind": "barrier", "points": [lonlat(0, 40), lonlat(300, 40)], "values": {"height_m": 4}}
STACK = dict(zip(("lon", "lat"), lonlat(20, 20), strict=True)) | {"height_m": 20, "no2_g_s": 1}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return contents(write_district(tmp_path_factory.mktemp("district")))


@pytest.fixture
def space(tmp_path, files):
    space = Workspaces(tmp_path / "work").open()
    space.show(space.create_from(files)[0]).project.set("site", "cell_m", 20)
    return space


def restarted(space):
    return Workspaces(space.folder.parent).open(space.token)


def titles(space):
    return [listed.title for listed in space.projects() if not listed.deleted_at and listed.name != SAMPLE]


def test_edits_at_one_moment_from_threads_and_another_process_all_land(tmp_path):
    project = Project.new(tmp_path, "Race")
    script = (
        "import sys, pathlib; from engine.project import Project; p = Project(pathlib.Path(sys.argv[1])); print()\n"
    )
    script += "for n in range(20): p.add_source({'name': f'process {n}'})"

    def add(name, handle):
        for number in range(20):
            handle.add_source({"name": f"{name} {number}"})

    with subprocess.Popen([sys.executable, "-uc", script, tmp_path], stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        threads = [threading.Thread(target=add, args=pair) for pair in enumerate([project, project, Project(tmp_path)])]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    (rows,) = Project(tmp_path).choices.sources.values()
    assert len({row["name"] for row in rows}) == 80


def test_opening_a_project_writes_nothing_over_another_servers_edit(space):
    other = restarted(space)
    shown(other)
    shown(space).project.set("weather", "wind_from_deg", 10)
    with failing("full") as disk:
        assert shown(other).project.study.weather.wind_from_deg == 10
    assert not disk.struck


def rows(project):
    return project.district.origins["sources"]


@pytest.mark.parametrize(
    ("elsewhere", "here", "clashes"),
    [
        (lambda p: p.set("weather", "wind_from_deg", 10), lambda p, _: p.set("weather", "wind_speed_m_s", 5), False),
        (lambda p: p.add_source(STACK), lambda p, _: p.add_source(STACK | {"name": "Mine"}), False),
        (lambda p: alter(p, WALL), lambda p, _: alter(p, WALL), False),
        (
            lambda p: edit_table(p, "sources", {rows(p)[0]: {"so2_g_s": 9}}),
            lambda p, seen: edit_table(p, "sources", {seen[0]: {"height_m": 30}}),
            False,
        ),
        (
            lambda p: p.set("air", "background_ug_m3", {"no2": 20}),
            lambda p, _: p.set("air", "background_ug_m3", {"so2": 5}),
            True,
        ),
        (lambda p: remove_change(p, 0), lambda p, _: remove_change(p, 0), True),
        (lambda p: p.show(BASE), lambda p, _: alter(p, WALL), True),
        (lambda p: p.rename("Theirs"), lambda p, _: p.undo(), True),
        (lambda p: p.add_files({"note.pdf": b"2"}), lambda p, _: p.remove_files(["note.pdf"]), True),
        (
            lambda p: p.add_files({"stacks.csv": "lon,lat,height_m\n{},{},5".format(*lonlat(9, 9)).encode()}),
            lambda p, seen: edit_table(p, "sources", {seen[0]: {"height_m": 30}}),
            True,
        ),
    ],
)
def test_a_page_that_is_out_of_date_overwrites_nothing(files, elsewhere, here, clashes):
    project = Project()
    project.add_files({"stacks.csv": files["stacks.csv"], "note.pdf": b"1"})
    alter(project, WALL, WALL | {"name": "Second"})
    viewer = project.viewer()
    seen = rows(project)
    elsewhere(project)
    theirs = project.choices
    steps = len(project.undoable)
    with viewer.editing():
        project.set("noise", "range_m", 300)  # a first change of its own does not bring the page up to date
        if clashes:
            with pytest.raises(InputError, match="another tab"):
                here(project, seen)
        else:
            here(project, seen)
    assert len(project.undoable) == steps + (1 if clashes else 2)
    while len(project.undoable) > steps:
        project.undo()
    assert project.choices == theirs


def test_every_project_stays_in_the_list_whatever_the_note_of_the_last_one(space):
    save(shown(space).project, blob := io.BytesIO())
    shown(space).project.rename("Unsaved work")
    for _ in range(2):
        space.show(space.open_saved("sent.leeward", blob.getvalue()))
    for damage in (b"", b"[]", b'{"shows_own": true, "own": "../x"}'):
        (space.folder / "state.json").write_bytes(damage)
        again = restarted(space)
        assert titles(again) == ["Your district", "Your district", "Unsaved work"]
        assert len(shown(again).project.site.buildings) == 3


def test_a_copy_goes_its_own_way_and_a_deleted_project_can_be_restored(space):
    first = space.last_shown
    project = space.open(first).project
    copy = space.open(space.duplicate(first)).project
    copy.remove_files(["roads.gpkg"])
    space.delete(first)
    assert titles(space) == ["Your district (copy)"]
    with pytest.raises(InputError, match="deleted"):
        project.rename("From a tab that is still open")
    space.restore(first)
    assert (len(restarted(space).open(first).project.site.roads), len(copy.site.roads)) == (1, 0)
    with pytest.raises(InputError, match="restored"):
        space.erase(first)
    space.delete(first)
    os.utime(project.folder / "deleted", (1, 1))
    assert len(restarted(space).projects()) == 2
    assert len(Project(copy.folder).site.buildings) == 3


def test_a_damaged_record_gives_way_to_its_spare_and_is_never_taken_for_an_empty_project(space):
    name = space.last_shown
    (space.folder / name / "project.json").write_bytes(b"")
    project = restarted(space).open(name).project
    assert project.site.area.cell_m == 20
    assert told(project.notices, "spare copy")
    (space.folder / name / "project.spare.json").write_bytes(b"{")
    assert "damaged" in space.projects()[0].problem
    with pytest.raises(InputError, match="Its files are in"):
        restarted(space).open(name)


@pytest.mark.parametrize("kind", ["full", "killed"])
def test_a_project_is_opened_whole_or_not_at_all(space, kind):
    shown(space).project.remove_files(["roads.gpkg", "dem.tif"])
    save(shown(space).project, blob := io.BytesIO())
    for writes in range(99):
        try:
            with failing(kind, writes):
                name = space.open_saved("sent.leeward", blob.getvalue())
            break
        except InputError as error:
            assert re.search("disk is full|No space left", str(error))
        except Killed:
            pass
        assert len(titles(space)) == 1
    assert space.open(name).project.files == ["houses.geojson", "stacks.csv"]


def test_only_a_token_finds_work_and_an_unwritable_home_is_told(space, tmp_path):
    spaces = Workspaces(space.folder.parent)
    assert spaces.open("../work", space.token).token == space.token
    for guess in ("0" * 32, "..", ""):
        assert titles(spaces.open(guess, None)) == []
    with pytest.raises(InputError, match="no such project"):
        spaces.open().open(f"../{space.token}/{space.last_shown}")
    (tmp_path / "file").touch()
    homeless = Workspaces(tmp_path / "file" / "work")
    assert "lasts only until Leeward is stopped" in homeless.warning
    assert homeless.open().create()


def test_jobs_go_on_with_no_page_open_and_their_maps_outlast_a_restart(space, monkeypatch):
    monkeypatch.setattr("engine.service._workspace._IN_MEMORY", 0)
    space = restarted(space)
    name = space.last_shown
    alter(space.open(name).project, WALL)
    space.open(name).start_all([BASE, "Scenario 1"], ["noise"])
    gc.collect()
    assert "has not finished" in Workspace(space.folder).open(name).jobs.status.message
    while space.is_computing(name):
        time.sleep(0.05)

    def figures(maps):
        return [digest(maps.results("noise", name).fields["noise_night"].values) for name in (BASE, "Scenario 1")]

    maps = restarted(space).open(name)
    assert (maps.jobs.status.state, maps.ready(BASE), maps.ready()) == ("done", ["noise"], ["noise"])
    computed = figures(maps)
    assert len(set(computed)) == 2
    maps.project.set("noise", "ground_g", 1)
    maps = restarted(space).open(name)
    assert (maps.ready(), figures(maps)) == ([], computed)
    add_scenario(maps.project, "New")
    assert maps.last("noise") and not maps.is_current("noise")
