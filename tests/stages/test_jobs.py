"""The solves that are no stage run as jobs too, and never in the server."""

import io
import json
import time
import zipfile

import numpy as np
import pandas as pd
import pytest

from engine.export import as_zip
from engine.project import Project
from engine.run import run_study
from engine.service import ResultCache, noise_section_query
from engine.service._jobs import Request
from engine.stages.noise import level_section, section_ends
from tests.sites import ORIGIN, contents, told, write_district


@pytest.fixture
def maps(tmp_path):
    project = Project()
    project.add_files(contents(write_district(tmp_path)))
    project.set("site", "cell_m", 20)
    return ResultCache(project)


def finish(maps):
    while maps.jobs.running:
        time.sleep(0.05)
        maps.poll()
    assert maps.jobs.status.state == "done", maps.jobs.status


def summary(maps):
    return json.loads(zipfile.ZipFile(io.BytesIO(as_zip(maps.current()))).read("summary.json"))


def test_the_zone_follows_the_maps_in_their_job_and_is_left_out_once_it_is_stale(maps, monkeypatch):
    project = maps.project
    project.set("zone", "plant_class", "V")
    expected = run_study(project.study, ["noise"])._zone.sentence()
    monkeypatch.setattr("engine.assess._assessed.protection_zone", None)
    maps.start_all([project.scenario], ["noise"])
    assert maps.jobs.running == ["noise", "zone"]
    finish(maps)
    assert summary(maps)["zone"]["verdict"] == expected

    project.set("norms", "own", [{"of": "noise", "period": "night", "value": 35}])
    assert maps.is_current("noise")
    stale = summary(maps)
    assert "zone" not in stale and told(stale["notices"], "protection zone is left out")
    maps.ask(maps.zone_query())
    finish(maps)
    assert summary(maps)["zone"]["verdict"] != expected


def test_a_noise_section_can_be_cancelled_and_is_for_its_own_inputs_only(maps):
    ends = section_ends(ORIGIN + np.array([150, 100]), np.array([0, 1.0]))
    query = noise_section_query(maps.project.scenario_named(), ends)
    maps.ask(query)
    maps.cancel()
    assert (maps.jobs.status.state, maps.answer(query)) == ("cancelled", None)
    maps.ask(query)
    finish(maps)
    pd.testing.assert_frame_equal(
        maps.answer(query), level_section(maps.project.scenario_named().inputs("noise"), ends)
    )
    maps.project.set("noise", "ground_g", 1)
    assert maps.answer(noise_section_query(maps.project.scenario_named(), ends)) is None


def test_a_zone_that_would_be_refused_and_a_study_with_no_map_bring_no_zone(maps):
    project = maps.project
    project.set("zone", "groups", ["Kiln"])
    key = maps.zone_query().key
    project.set("facade", "gap_m", 0.3)
    assert maps.zone_query().key == key
    maps.start("facade")
    assert maps.jobs.running == ["facade"]
    maps.cancel()
    project.set("zone", "groups", ["Not there"])
    maps.start_all([project.scenario], ["noise"])
    assert maps.jobs.running == ["noise"]
    maps.cancel()


def test_a_coarse_picture_is_not_kept_across_a_change_of_norm(maps):
    before = Request(maps.project.scenario_named(), ["noise"], sketched=True).keys
    maps.project.set("norms", "place", "hospital")
    after = Request(maps.project.scenario_named(), ["noise"], sketched=True).keys
    assert before["noise"] == after["noise"]
    assert before["sketch"] != after["sketch"]
