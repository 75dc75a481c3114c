"""Every page of the dashboard, on each real district uploaded whole."""

import copy
import json
import re

import numpy as np
import pytest
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.testing.v1 import AppTest

from engine.common import app_folder
from tests.workspaces import with_new_project

APP = app_folder() / "app.py"
PAGES = re.findall(r'"(pages/\w+\.py)"', APP.read_text())
DISTRICTS = ("gothenburg", "monaco", "st_petersburg", "zug")
# Until a source has a sound power, this page says so and draws no map.
NEED_A_SOURCE = {"pages/long_range.py"}


@pytest.fixture
def served(monkeypatch):
    """The files that the browser would fetch, by their URL."""
    files = {}
    add = MediaFileManager.add

    def record(self, content, *arguments, **options):
        url = add(self, content, *arguments, **options)
        files[url.lstrip("/")] = content
        return url

    monkeypatch.setattr(MediaFileManager, "add", record)
    return files


def drawn_buildings(app, served):
    layers = [layer for chart in app.get("deck_gl_json_chart") for layer in json.loads(chart.proto.json)["layers"]]
    return [row for layer in layers if layer["id"].startswith("buildings") for row in json.loads(served[layer["data"]])]


def test_every_page_and_district_is_covered(shared):
    files = {f"pages/{path.name}" for path in (app_folder() / "pages").glob("[!_]*.py")}
    assert set(PAGES) == files > NEED_A_SOURCE
    assert {path.name for path in (shared / "inputs/districts").iterdir() if path.is_dir()} == set(DISTRICTS)


@pytest.mark.parametrize("district", DISTRICTS)
def test_every_page_draws_the_district(shared, tmp_path, served, district):
    workspace, maps = with_new_project(tmp_path / "work")
    project = maps.project
    project.add_files({path.name: path.read_bytes() for path in (shared / "inputs/districts" / district).iterdir()})
    assert project.problem is None
    site = project.site
    in_area = site.buildings.intersects(site.area.box).sum()
    assert in_area > 10
    app = AppTest.from_file(APP, default_timeout=120)
    app.session_state["workspace"] = workspace
    choices = copy.deepcopy(project.choices)
    app.run()
    crashed = []
    for page in PAGES:
        app.switch_page(page).run()
        assert project.choices == choices, f"Opening {page} changed the project."
        if app.exception:
            crashed.append(page)
            continue
        buildings = drawn_buildings(app, served)
        if page == "pages/projects.py" or (page in NEED_A_SOURCE and not buildings):
            continue
        assert len(buildings) >= in_area, page
        corners = site.from_lonlat(np.array([row["p"][0][0][:2] for row in buildings]))
        west, south, east, north = site.area.bounds
        assert (np.abs(corners - site.area.centre) < max(east - west, north - south)).all(), page
    assert not crashed, "the tracebacks are in the captured output"
    assert not maps.jobs.running
