import io
import time
import zipfile

import numpy as np
import pytest
import shapely

from engine.errors import InputError
from engine.export import as_zip
from engine.project import Project
from engine.service import ResultCache
from tests.sites import HOUSES, contents, lonlat, write_district, write_layer


@pytest.fixture
def project(tmp_path):
    project = Project()
    project.add_files(contents(write_district(tmp_path)))
    project.set("site", "cell_m", 10)
    return project


def stack(name, x, y):
    return dict(zip(("lon", "lat"), lonlat(x, y), strict=True)) | {"name": name, "height_m": 20, "no2_g_s": 1.125}


def finish(maps):
    while maps.jobs.running:
        time.sleep(0.1)
        maps.poll()


def test_a_refused_change_alters_nothing(project):
    before = (project.site, project.study, project.choices)
    for change in (
        lambda: project.add_source(stack("Far", 50_000, 0)),
        lambda: project.set("weather", "wind_speed_m_s", -1),
        lambda: project.set("site", "cell_m", 200),
        lambda: project.add_road([lonlat(0, 0)], {}),
    ):
        with pytest.raises(InputError):
            change()
        assert (project.site, project.study, project.choices) == before


def test_a_bad_file_blocks_the_maps_until_it_is_removed_and_edits_survive(project):
    project.add_source(stack("New", 20, 20))
    project.add_files({"../../broken.tif": b"not a raster"})
    assert project.site is None
    assert "broken.tif" in project.problem
    project.remove_files([name for name in project.files if "broken" in name])
    assert list(project.site.sources["name"]) == ["Kiln", "New"]


def test_a_missing_crs_can_be_given_afterwards(tmp_path):
    write_layer(tmp_path / "b.shp", HOUSES)
    (tmp_path / "b.prj").unlink()
    project = Project()
    project.add_files(contents(tmp_path))
    assert "no coordinate system" in project.problem
    project.set("site", "crs", "EPSG:32635")
    assert (project.problem, len(project.site.buildings)) == (None, 3)


def entry(project, name):
    return next(entry.key for entry in project.entries if entry.path.name == name)


def test_a_role_a_unit_a_crs_and_columns_can_be_changed(project):
    project.read_as(entry(project, "houses.geojson"), unit="storeys")
    project.read_as(entry(project, "dem.tif"), unit="ft")
    project.read_as(entry(project, "roads.gpkg"), role=None)
    assert (list(project.site.buildings["height_m"]), len(project.site.roads)) == ([36, 63, 27], 0)
    assert project.site.terrain.altitude_m.max() < 40
    project.add_files({"plant.csv": b"What;E;N;Top;Gas\nFlue;385020;6672020;30;7,2"})
    assert "none of the columns 'What', 'E'" in project.problem
    for columns in ({"E": "x"}, {"E": "x", "N": "y", "Top": "height_m", "Gas": "no2_kg_h"}):
        project.read_as(entry(project, "plant.csv"), columns=columns)
    assert project.site.sources["no2_g_s"].max() == pytest.approx(2)
    project.read_as(entry(project, "plant.csv"), crs="EPSG:32636")
    assert "coordinates fit EPSG:32635" in project.problem


def test_of_a_town_one_square_kilometre_is_proposed(tmp_path):
    write_layer(tmp_path / "town.gpkg", [*HOUSES, shapely.box(9000, 9000, 9020, 9020)])
    project = Project()
    project.add_files(contents(tmp_path))
    assert (project.area_is_proposed, len(project.site.buildings)) == (True, 3)
    with project.change() as draft:
        draft.area = (*lonlat(9000, 9000), 300, 300)
    assert (project.area_is_proposed, len(project.site.buildings)) == (False, 1)


@pytest.mark.parametrize("crs", [None, "EPSG:32635", "EPSG:3857"])
def test_the_area_is_set_in_true_metres(project, crs):
    project.set("site", "crs", crs)
    with project.change() as draft:
        draft.area = (*lonlat(150, 120), 200, 160)
    assert project.site.area.shape == pytest.approx((16, 20), abs=1.1)
    assert project.site.centre_lonlat == pytest.approx(lonlat(150, 120), abs=1e-4)


def test_a_job_gives_maps_and_a_change_outdates_only_those_that_it_affects(project):
    maps = ResultCache(project)
    maps.start()
    finish(maps)
    assert (maps.jobs.status.state, maps.due()) == ("done", [])
    names = zipfile.ZipFile(io.BytesIO(as_zip(maps.current()))).namelist()
    assert {"wind_speed.tif", "air_so2.tif", "noise_day.tif", "summary.json"} <= set(names)
    project.set("weather", "wind_from_deg", 10)
    assert maps.due() == ["wind", "air"]
    assert {name.split("_")[0] for name in maps.current().fields} == {"noise"}
    project.set("weather", "wind_from_deg", 270)
    assert maps.due() == []
    project.add_road([lonlat(0, 200), lonlat(200, 200)], {"vehicles_24h": 100})
    assert maps.due() == ["wind", "air", "noise"]


def test_a_job_can_be_cancelled_and_its_refusal_is_a_sentence(project):
    maps = ResultCache(project)
    maps.start()
    maps.cancel()
    assert (maps.jobs.status.state, maps.jobs.running, maps.computed) == ("cancelled", [], {})
    project.set("site", "cell_m", 0.5)
    with project.change() as draft:
        draft.area = (*lonlat(150, 120), 450, 450)
    maps.start()
    finish(maps)
    assert maps.jobs.status.state == "failed"
    assert "larger cell size" in maps.jobs.status.message


def test_jobs_take_turns_and_one_that_dies_harms_no_other(project, monkeypatch):
    monkeypatch.setattr("engine.service._workers.WORKERS.most", 1)
    first, second, third = (ResultCache(project) for _ in range(3))
    for maps in (first, second, third):
        maps.start_all(project.scenarios, ["noise"])
    while first.jobs._job._process is None:  # an earlier test's worker may still be ending
        time.sleep(0.05)
    third.poll()
    assert (third.jobs.status.stage, third.jobs.status.message) == ("queue", "2 jobs")
    second.cancel()
    first.jobs._job._process.kill()
    for maps in (first, third):
        finish(maps)
    assert [maps.jobs.status.state for maps in (first, second, third)] == ["failed", "cancelled", "done"]
    assert "stopped unexpectedly" in first.jobs.status.message


def test_a_coarse_picture_comes_first_and_gives_way_to_the_map(project):
    project.set("site", "cell_m", 2)
    maps, seen = ResultCache(project), None
    maps.start("noise")
    while not maps.is_current("noise"):
        maps.poll()
        seen = maps.sketch or seen
        assert maps.jobs.status.state == "running"
        time.sleep(0.02)
    maps.poll()
    assert maps.sketch is None
    maps.cancel()
    coarse, fine = seen.fields["noise_day"].values, maps.results("noise").fields["noise_day"].values
    assert coarse.size < fine.size / 8
    assert np.nanmedian(coarse) == pytest.approx(np.nanmedian(fine), abs=1)
