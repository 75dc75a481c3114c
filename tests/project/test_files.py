"""Uploads and removals cost no work, or say what they cost."""

import pytest
import shapely

from engine.errors import InputError
from engine.project import Project
from engine.project.table_edits import discard, edit_table, unused
from tests.failing_disk import failing
from tests.sites import HOUSES, contents, lonlat, told, write_dem, write_district, write_layer

STACK = dict(zip(("lon", "lat"), lonlat(20, 20), strict=True)) | {"name": "New", "height_m": 20, "no2_g_s": 1}
RECORD = ("time,wind_speed_m_s,wind_direction\n" + "".join(f"2024-03-01 {h:02}:00,3,90\n" for h in range(24))).encode()


@pytest.fixture
def project(tmp_path):
    project = Project()
    project.add_files(contents(write_district(tmp_path)))
    return project


def raise_the_kiln(project):
    edit_table(project, "sources", {project.district.origins["sources"][0]: {"height_m": 30}})


def test_another_towns_footprints_do_not_replace_those_that_work(shared):
    districts = shared / "inputs" / "districts"
    project = Project()
    project.add_files(contents(districts / "gothenburg"))
    buildings = len(project.site.buildings)
    zug = {f"building{path.suffix}": path.read_bytes() for path in (districts / "zug").glob("zone.*")}
    with pytest.raises(InputError, match=r"does not overlap.*You still have the earlier 'building"):
        project.add_files(zug)
    assert len(Project(project.folder).site.buildings) == buildings


@pytest.mark.parametrize(
    "change",
    [
        lambda project: project.add_files({"stacks.csv": b"name,lon,lat,height_m\nA,24.93,60.17,5"}),
        lambda project: project.use_weather_file("hours.csv", RECORD),
        lambda project: project.add_source(STACK),
    ],
)
def test_a_full_disk_is_named_whichever_write_it_stops(project, change):
    before = project.choices
    for writes in range(50):
        try:
            with failing("full", writes):
                change(project)
            break
        except InputError as error:
            assert str(error).startswith("The disk is full")
        assert project.choices == before
    assert writes > 2
    assert Project(project.folder).choices == project.choices != before
    project.undo()
    assert project.site.sources["name"].tolist() == ["Kiln"]


def test_edits_go_only_with_their_own_file_and_that_is_told(project, tmp_path):
    raise_the_kiln(project)
    project.add_files({"stacks.jpg": b"\xff\xd8"})
    assert project.remove_files(["stacks.jpg"]) == []
    same = (tmp_path / "stacks.csv").read_bytes()
    assert project.add_files({"stacks.csv": same}) == []
    assert project.site.sources["height_m"].tolist() == [30]
    assert told(project.add_files({"Stacks.CSV": same.replace(b",8,", b",9,")}), "edits to the rows of 'stacks.csv'")
    assert project.site.sources["height_m"].tolist() == [9]
    project.undo()
    assert project.site.sources["height_m"].tolist() == [30]


def test_what_was_set_for_one_town_does_not_block_another_and_holds_again_for_the_first(project, tmp_path):
    first = contents(tmp_path)
    project.add_source(STACK)
    project.add_road([lonlat(0, 200), lonlat(200, 200)], {"name": "Lane", "vehicles_24h": 100})
    with project.change() as draft:
        draft.area = (*lonlat(150, 120), 200, 160)
    project.set("site", "cell_m", 1)
    project.remove_files(project.files)
    assert [item.value["name"] for item in unused(project)] == ["New", "Lane"]

    (tmp_path / "other").mkdir()
    far = [shapely.box(200_000 + x, x, 200_020 + x, x + 20) for x in (0, 1500)]
    project.add_files(contents(write_layer(tmp_path / "other" / "town.gpkg", far, height=[9, 9]).parent))
    assert (len(project.site.buildings), len(project.site.sources), len(project.site.roads)) == (2, 0, 0)
    assert [item.kind for item in unused(project)] == ["area", "cell", "source", "road"]
    assert told(project.notices, "Check: The source 'New' is not used")
    project.set("weather", "wind_speed_m_s", 5)
    discard(project, unused(project)[-1])

    project.remove_files(project.files)
    project.add_files(first)
    site = project.site
    assert (unused(project), len(site.sources), len(site.roads), site.area.cell_m) == ([], 2, 1, 1)
    assert site.area.shape == pytest.approx((160, 200), abs=8)


@pytest.mark.parametrize("area", [None, (*lonlat(150, 120), 200, 160)])
def test_a_road_that_would_not_be_used_is_refused(project, area):
    with project.change() as draft:
        draft.area = area
    line = [lonlat(0, 200), lonlat(200, 200)]
    project.add_road(line, {"vehicles_24h": 100})
    for points, cause in (([point[::-1] for point in line], "look swapped"), ([lonlat(0, 2e4), lonlat(9, 2e4)], "far")):
        with pytest.raises(InputError, match=cause):
            project.add_road(points, {"name": "Lane", "vehicles_24h": 100})
    assert (len(project.choices.roads), len(project.site.roads)) == (1, 2)


def test_typed_settings_outlast_a_study_file(tmp_path):
    write_dem(tmp_path / "dem.tif")
    write_layer(tmp_path / "houses.gpkg", HOUSES)
    project = Project()
    project.add_files(contents(tmp_path))
    project.set("weather", "wind_from_deg", 10)
    project.set("weather", "wind_speed_m_s", 7)
    study = b'format = 1\n[site]\nterrain = "dem.tif"\ncell_m = 20\n[weather]\nwind_speed_m_s = 4\nroughness_m = 1'
    assert told(project.add_files({"study.toml": study}), "overrules 1 setting")
    project.set("weather", "roughness_m", 0.5)
    weather = project.study.weather
    assert (weather.wind_from_deg, weather.wind_speed_m_s, project.site.area.cell_m) == (10, 4, 20)
    project.remove_files(["dem.tif"])
    project.remove_files(["study.toml"])
    assert project.choices.settings == {"weather": {"wind_from_deg": 10, "roughness_m": 0.5}}


def test_files_that_no_step_needs_are_cleared(project, monkeypatch):
    monkeypatch.setattr("engine.project._project.MOST_STEPS", 2)
    project.remove_files(["dem.tif"])
    project.set("weather", "wind_from_deg", 1)
    assert len(list(project.folder.rglob("dem.tif"))) == 1
    project.set("weather", "wind_from_deg", 2)
    assert (list(project.folder.rglob("dem.tif")), len(project.undoable)) == ([], 2)
