"""The Noise page on districts where much is missing."""

import pytest
import shapely
from streamlit.testing.v1 import AppTest

from engine.common import app_folder
from engine.stages import solve_stages
from tests.sites import HEIGHTS, HOUSES, write_layer
from tests.workspaces import with_new_project

FAN = [shapely.Point(40, 140)], {"height_m": [4], "sound_power_dba": [100], "hours": ["8-17"]}
ROAD = [shapely.LineString([(0, 30), (300, 30)])], {"tv_d": [900], "tv_e": [0], "tv_n": [0]}
BUILDINGS = HOUSES, {"height": HEIGHTS}


def noise_page(folder, layers, norm):
    space, maps = with_new_project(folder / "work")
    project = maps.project
    files = [write_layer(folder / f"{role}.gpkg", shapes, **rest) for role, (shapes, rest) in layers.items()]
    project.add_files({path.name: path.read_bytes() for path in files})
    project.set("site", "cell_m", 25)
    project.set("norms", "noise", norm)
    scenario = project.scenario_named()
    maps.store.put(scenario.key("noise"), dict(solve_stages(scenario, ["noise"]))["noise"])
    app = AppTest.from_file(app_folder() / "app.py", default_timeout=300)
    app.session_state["workspace"] = space
    return app.switch_page("pages/noise.py").run()


def words(app):
    assert not app.exception
    return " ".join(element.proto.body for element in app.get("html"))


def test_a_lone_fan_that_rests_at_night(tmp_path):
    app = noise_page(tmp_path, {"sources": FAN}, "RU_SanPiN_1.2.3685-21")
    assert "Day noise (07–23) is above" in words(app)
    assert "Worst octave by day" in words(app.radio[0].set_value("octaves").run())
    app.session_state["shown noise"] = "noise_octaves_night"
    assert "No source is in range in the period of this map" in words(app.run())


@pytest.mark.parametrize("view", ["excess", "open"])
def test_a_road_under_a_norm_with_no_limits_on_octaves_or_rooms(tmp_path, view):
    app = noise_page(tmp_path, {"roads": ROAD, "buildings": BUILDINGS}, "WHO_2018")
    assert "Lden is above the WHO 2018 guideline" in words(app)
    assert "Octaves of steady sources" not in app.radio[0].options
    assert "This norm has no limits on octaves" in words(app.radio[0].set_value(view).run())
