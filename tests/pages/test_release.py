"""The settings of a release whose study file gives several emissions."""

import pytest
from streamlit.testing.v1 import AppTest

from engine.project import Project

EMISSIONS = [
    {"groups": ["Works furnace"], "stop_min": 5},
    {"groups": ["Roads"], "start_min": 2, "schedule": [[3, 0.5]]},
]


def sidebar(project):
    from pages.parts.release import release_settings

    release_settings.emission(project, project.site)


@pytest.fixture
def project():
    project = Project.sample()
    with project.change() as draft:
        draft.settings["release"] = {"pollutant": "no2", "emissions": EMISSIONS}
    return project


@pytest.fixture
def app(project):
    return AppTest.from_function(sidebar, args=(project,), default_timeout=60).run()


def labelled(widgets, start):
    (widget,) = (widget for widget in widgets if widget.label.startswith(start))
    return widget


def test_editing_one_emission_keeps_the_others(project, app):
    first, second = project.study.release.emissions
    labelled(app.number_input, "Emission stops").set_value(7.0).run()
    first = first.model_copy(update={"stop_min": 7})
    assert project.study.release.emissions == (first, second)

    labelled(app.selectbox, "Emission").select(1).run()
    assert labelled(app.number_input, "Emission starts").value == 2
    labelled(app.number_input, "Emission stops").set_value(9.0).run()
    assert project.study.release.emissions == (first, second.model_copy(update={"stop_min": 9}))


def test_another_pollutant_keeps_the_emissions_and_one_that_lacks_it_can_be_removed(project, app):
    first, second = project.study.release.emissions
    labelled(app.selectbox, "Pollutant").select("so2").run()
    assert project.study.release.emissions == (first, second)
    assert any("no SO₂ from" in html.proto.body and "Roads" in html.proto.body for html in app.get("html"))

    labelled(app.selectbox, "Emission").select(1).run()
    labelled(app.button, "Remove").click().run()
    assert not app.exception
    assert project.study.release.emissions == (first,)
    assert project.scenario_named().inputs("release").pollutant == "so2"
