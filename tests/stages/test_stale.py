"""Maps that the dashboard once showed as current after their inputs had changed, or computed anew for nothing."""

import time

import numpy as np
import pytest

from engine.project import Project
from engine.project.scenario_edits import alter
from engine.run import run_study
from engine.service import ResultCache
from tests.sites import contents, lonlat, told, write_district

# The file has a roughness of its own, 0.5 m, which counts unless one is typed.
AERMET = "61.2N 149.8W UA_ID: 1 SF_ID: 2 OS_ID: VERSION: 24142\n" + "".join(
    f"99 1 1 1 {hour} -28. .26 -9. -9. -999. 1300. 900. .5 1.5 1. {3 + hour % 4}. {15 * hour}. 10. 280. 2.\n"
    for hour in range(1, 25)
)


@pytest.fixture
def project(tmp_path):
    project = Project()
    project.add_files(contents(write_district(tmp_path)))
    project.set("site", "cell_m", 10)
    project.set("wind", "model", "potential")
    return project


def source(name, x, y, **values):
    return dict(zip(("lon", "lat"), lonlat(x, y), strict=True)) | {"name": name, "height_m": 5} | values


@pytest.mark.parametrize("values", [{"height_m": 30}, {"hours": "8-17"}])
def test_long_range_follows_the_silent_source_that_it_names(project, values):
    project.add_source(source("Horn", 20, 20))
    project.set("long_range", "source", {"name": "Horn", "spectrum_db": {"500": 120}})
    before = project.scenario_named().key("long_range")
    alter(project, {"kind": "source", "action": "change", "name": "Horn", "values": values})
    assert project.scenario_named().key("long_range") != before


@pytest.mark.parametrize(
    ("stage", "key"),
    [("comfort", "station_roughness_m"), ("long_range", "station_roughness_m"), ("long_range", "roughness_m")],
)
def test_typing_the_default_roughness_overrules_that_of_the_file(project, stage, key):
    project.use_weather_file("year.sfc", AERMET.encode())
    before = project.scenario_named().key(stage)
    assert getattr(project.weather, "site_roughness_m" if key == "roughness_m" else key) == 0.5
    project.set("weather", key, getattr(project.study.weather, key))
    assert project.scenario_named().key(stage) != before


def test_a_source_of_noise_alone_leaves_the_wind_as_it_is(project):
    project.remove_files(["dem.tif", "roads.gpkg"])
    with project.change() as draft:
        draft.area = (*lonlat(250, 120), 600, 300)
    key = project.scenario_named().key("wind")
    before = run_study(project.study, ["wind"]).fields["wind_speed"].values
    project.add_source(source("Fan", 530, 250, sound_power_dba=90))
    assert project.scenario_named().key("wind") == key
    np.testing.assert_array_equal(run_study(project.study, ["wind"]).fields["wind_speed"].values, before)


def test_a_new_barrier_is_told_beside_the_wind_that_was_solved_without_it(project):
    maps = ResultCache(project)
    maps.start_all([project.scenario], ["wind"])
    while maps.jobs.running:
        time.sleep(0.1)
        maps.poll()
    assert not told(maps.results("wind").notices, "Barriers screen noise only")
    alter(project, {"kind": "barrier", "points": [lonlat(0, 40), lonlat(300, 40)], "values": {"height_m": 4}})
    assert maps.is_current("wind")
    assert told(maps.results("wind").notices, "Barriers screen noise only")


def test_the_year_and_the_worst_case_are_the_same_alone_and_together(project):
    """The dashboard runs them apart and the command line together. Their wind once had the deeper mixed layer."""
    project.remove_files(["stacks.csv"])
    with project.change() as draft:
        draft.area = (*lonlat(150, 30), 2000, 400)
        draft.settings |= {"site": {"cell_m": 200}, "air": {"directions": 8}}
    project.use_weather_file("year.sfc", AERMET.encode())
    together = run_study(project.study, ["year", "worst"])
    for stage, name in (("year", "air_nox_annual"), ("worst", "air_nox_worst")):
        alone = run_study(project.study, [stage]).fields[name]
        assert alone.max > 0
        np.testing.assert_array_equal(alone.values, together.fields[name].values)
