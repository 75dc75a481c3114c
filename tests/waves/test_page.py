"""The page Sound waves, without a browser."""

import copy

import pytest
from streamlit.testing.v1 import AppTest

from engine.common import app_folder
from engine.service import Workspace
from tests.sites import contents, write_district

STUDIES = ("Courtyard", "Road barriers", "Annex", "Flat", "Ventilated facade")


@pytest.fixture
def workspace(tmp_path):
    workspace = Workspace(tmp_path / "work")
    workspace.own.project.add_files(contents(write_district(tmp_path / "district")))
    workspace.shows_own = True
    return workspace


def opened(workspace, study):
    app = AppTest.from_file(app_folder() / "app.py", default_timeout=120)
    app.session_state["workspace"] = workspace
    app.session_state["waves use"] = study
    app.switch_page("pages/waves.py").run()
    assert not app.exception
    assert app.sidebar.subheader[0].value == study
    return app


def test_opening_a_study_changes_no_project(workspace):
    project = workspace.own.project
    before = copy.deepcopy(project.choices)
    for study in STUDIES:
        opened(workspace, study)
        assert project.choices == before, study
