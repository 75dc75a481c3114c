"""The Assessment page never sets an answer or a figure beside a question or maps that it does not belong to."""

import re

import pytest
from streamlit.testing.v1 import AppTest

from engine.assess import Remedy
from engine.common import app_folder
from engine.project import BASE
from engine.project.scenario_edits import add_scenario, alter
from engine.service import WORKERS, Workspace
from engine.service._jobs import _fulfil
from tests.sites import HOUSES, lonlat, told, write_layer
from tests.workspaces import with_new_project

RECORD = "time,wind_speed_m_s,wind_direction\n" + "".join(f"2024-03-01 {h:02}:00,3,270\n" for h in range(24))
CUT = {"kind": "source", "action": "change", "name": "Kiln", "values": {"emission_factor": 0.98}}


@pytest.fixture
def district(tmp_path, monkeypatch):
    """Its jobs are done at once, in this process."""
    workspace, maps = with_new_project(tmp_path / "work")
    houses = write_layer(tmp_path / "houses.geojson", HOUSES[:2], "EPSG:4326", height=[6, 6], residents=[40, 50])
    stacks = "name,lon,lat,height_m,no2_g_s,lwa\nKiln,{},{},4,0.3,80".format(*lonlat(20, 120))
    maps.project.add_files({houses.name: houses.read_bytes(), "stacks.csv": stacks.encode()})
    with maps.project.change() as draft:
        draft.settings |= {"site": {"cell_m": 25}, "wind": {"model": "potential"}, "air": {"directions": 8}}

    def at_once(requests, on_end):
        for request in requests:
            _fulfil(request, maps.store, lambda stage, share: None)

    monkeypatch.setattr(maps.jobs, "submit", at_once)
    monkeypatch.setattr(WORKERS, "warm_up", lambda: None)
    return workspace, maps


def opened(workspace, view, **state):
    app = AppTest.from_file(app_folder() / "app.py", default_timeout=120)
    for key, value in {"workspace": workspace, "assessment view": view, **state}.items():
        app.session_state[key] = value
    return app.run().switch_page("pages/assessment.py").run()


def words(app):
    assert not app.exception
    return " ".join(element.proto.body for element in app.get("html"))


def labelled(widgets, label):
    return next((widget for widget in widgets if widget.label == label), None)


def test_every_verdict_rests_on_the_year_once_one_does(district):
    workspace, maps = district
    maps.project.use_weather_file("hours.csv", RECORD.encode())
    maps.start()
    without_year = maps.for_verdict()._assessment.headline()
    maps.start("year")
    with_year = maps.for_verdict()._assessment.headline()
    assert with_year != without_year

    alter(maps.project, CUT)
    maps.start()
    assert told(maps.current().notices, "so left out: the annual map")
    restarted = Workspace(workspace.folder)
    assert restarted.open(restarted.last_shown).for_verdict() is None
    app = opened(workspace, "Compare")
    assert "There is no verdict" in words(app)
    assert not re.search(r"\d residents", words(app))

    labelled(app.button, "Leave out the annual map").click().run()
    assert maps.for_verdict(BASE)._assessment.headline() == without_year
    assert "Both rest on these maps: wind, air, noise." in words(app)
    labelled(app.button, "↶ Undo").click().run()
    labelled(app.button, "Update maps").click().run()
    assert "Both rest on these maps: wind, air, noise, annual." in words(app)

    add_scenario(maps.project, "Newer")
    assert labelled(app.run().selectbox, "To").value == "Newer"


def test_an_emission_cut_goes_with_its_question_and_brings_its_maps(district):
    workspace, maps = district
    maps.start()
    app = opened(workspace, "Remedies", remedy="cut")
    labelled(app.radio, "Meet the limits").set_value(True).run()
    labelled(app.button, "Work it out").click().run()
    labelled(app.radio, "Meet the limits").set_value(False)
    labelled(app.button, "Apply it in a scenario").click().run()  # with the new question, before the page has it
    assert "The question or the project has changed" in words(app)
    assert labelled(app.button, "Apply it in a scenario") is None
    labelled(app.radio, "Meet the limits").set_value(True).run()
    labelled(app.button, "Apply it in a scenario").click().run()
    assert maps.project.scenario != BASE
    assert maps.for_verdict().fields["air_no2"].area_above_limit_m2 == 0


def test_a_barriers_height_goes_with_its_line(district, monkeypatch):
    def search(site, study, barrier, progress, **protected):
        return Remedy(f"It is for {len(barrier['points'])} points.", (barrier,))

    monkeypatch.setattr("engine.service._queries.barrier_height", search)
    app = opened(district[0], "Remedies")
    line = [f"{lat}, {lon}" for lon, lat in (lonlat(40, 40), lonlat(40, 100), lonlat(40, 160))]
    labelled(app.text_area, "Points of the barrier").set_value("\n".join(line)).run()
    labelled(app.button, "Work it out").click().run()
    assert "It is for 3 points" in words(app)
    labelled(app.text_area, "Points of the barrier").set_value("\n".join(line[:2])).run()
    assert "It is for" not in words(app)
    assert labelled(app.button, "Apply it in a scenario") is None


def test_a_form_for_a_stack_does_not_outlast_its_site(district):
    workspace, maps = district
    app = opened(workspace, "Verdict").switch_page("pages/site.py").run()
    app.session_state["tool"] = "Add a stack"
    assert labelled(app.run().button, "Add this stack")
    maps.project.remove_files(maps.project.files)
    assert "has no files yet" in words(app.run())
    maps.project.undo()
    assert "2 buildings" in words(app.run())
    assert not labelled(app.button, "Add this stack")
