"""The page Sound waves, without a browser."""

import copy
import html

import pytest
from streamlit.testing.v1 import AppTest

from engine.common import app_folder
from engine.service import WORKERS, Workspace
from engine.site.read import EXAMPLE_PLAN
from engine.stages import solve_stages
from tests.sites import contents, lonlat, write_district
from tests.workspaces import shown, with_new_project

STUDIES = ("Courtyard", "Road barriers", "Annex", "Flat", "Ventilated facade")


@pytest.fixture
def workspace(tmp_path, monkeypatch, coarse):
    """It solves in this process, where the solves are coarse. The browser's test has real jobs."""
    workspace, maps = with_new_project(tmp_path / "work")

    def solve_here(stage):
        scenario = maps.project.scenario_named()
        for name, solved in solve_stages(scenario, [stage]):
            maps.store.put(scenario.key(name), solved)

    monkeypatch.setattr(maps, "start", solve_here)
    monkeypatch.setattr(WORKERS, "warm_up", lambda: None)
    shown(workspace).project.add_files(contents(write_district(tmp_path / "district")))
    return workspace


def opened(workspace, study):
    app = AppTest.from_file(app_folder() / "app.py", default_timeout=120)
    app.session_state["workspace"] = workspace
    app.session_state["waves study"] = study
    app.switch_page("pages/waves.py").run()
    assert not app.exception
    assert app.sidebar.subheader[0].value == study
    return app


def test_opening_a_study_changes_no_project(workspace):
    project = shown(workspace).project
    before = copy.deepcopy(project.choices)
    app = opened(workspace, STUDIES[0])
    for study in STUDIES:
        app.session_state["waves study"] = study
        app.run()
        assert not app.exception
        assert app.sidebar.subheader[0].value == study
        assert project.choices == before, study


def labelled(widgets, label):
    (widget,) = (widget for widget in widgets if widget.label == label)
    return widget


def words_of(app):
    assert not app.exception
    return html.unescape(" ".join(element.proto.body for element in app.get("html")))


def test_the_proposed_yard_is_stored_with_the_first_change(workspace):
    app = opened(workspace, "Courtyard")
    labelled(app.number_input, "Its sound power (dBA)").set_value(70).run()
    stored = shown(workspace).project.study.waves
    assert (stored.trial_source.sound_power_dba, stored.period, stored.radius_m) == (70, "night", 20)
    assert stored.trial_source.lonlat == stored.centre_lonlat


def test_the_proposed_yard_is_stored_before_it_is_computed(workspace, monkeypatch):
    project = shown(workspace).project
    started = []
    monkeypatch.setattr(
        shown(workspace), "start", lambda stage: started.append((stage, project.study.waves.frequencies_hz))
    )
    labelled(opened(workspace, "Courtyard").button, "Compute maps").click().run()
    assert started == [("waves", (63, 125))]


def test_a_result_outlasts_a_reload_follows_the_limit_and_goes_out_of_date(workspace):
    labelled(opened(workspace, "Ventilated facade").button, "Compute").click().run()
    assert shown(workspace).project.study.facade
    app = opened(workspace, "Ventilated facade")
    assert ">The screen brings the room from" in words_of(app)
    by_day = app.dataframe[0].value
    labelled(app.selectbox, "Period").select("night").run()
    assert "Out of date" not in words_of(app)
    assert app.dataframe[0].value["limit_db"].item() < by_day["limit_db"].item()
    labelled(app.number_input, "Absorption of its lining").set_value(0.1).run()
    assert ">Out of date. The screen brings the room from" in words_of(app)
    assert app.dataframe[0].value["level_db"].item() == by_day["level_db"].item()


def test_the_barrier_study_outlasts_a_restart(workspace):
    app = opened(workspace, "Road barriers")
    app.number_input[0].set_value(4.5).run()
    labelled(app.button, "Compute").click().run()
    losses = app.dataframe[0].value
    app = opened(Workspace(workspace.folder), "Road barriers")
    assert app.number_input[0].value == 4.5
    assert app.dataframe[0].value.equals(losses)
    assert "Out of date" not in words_of(app)


def test_a_line_that_no_longer_fits_can_be_replaced(workspace):
    shown(workspace).project.set("barrier", "line_lonlat", (lonlat(5000, 0), lonlat(5000, 50)))
    app = opened(workspace, "Road barriers")
    assert "lies outside the study area. Draw it anew" in words_of(app)
    labelled(app.toggle, "Draw the section on the map").set_value(True).run()
    assert "Click one end of the section" in words_of(app)
    labelled(app.toggle, "Draw the section on the map").set_value(False).run()
    labelled(app.button, "Choose the line for me").click().run()
    assert "It takes about" in words_of(app)


def test_an_example_section_says_so_before_it_is_computed(workspace):
    assert "an example and not the site" not in words_of(opened(workspace, "Road barriers"))
    shown(workspace).project.remove_files(["roads.gpkg"])
    assert "an example and not the site" in words_of(opened(workspace, "Road barriers"))


def test_one_typed_line_is_a_table_and_never_a_path(workspace, tmp_path):
    (tmp_path / "plan.csv").write_text(EXAMPLE_PLAN)
    app = opened(workspace, "Flat")
    app.text_area[0].set_value(str(tmp_path / "plan.csv")).run()
    assert "The plan: " in words_of(app)
    assert isinstance(shown(workspace).project.study.flat.plan, str)
    app.text_area[0].set_value("").run()
    assert app.text_area[0].value == EXAMPLE_PLAN
