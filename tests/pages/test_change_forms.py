"""The forms that add, change and remove each kind of object."""

import pytest
from streamlit.testing.v1 import AppTest

from engine.project import Project
from engine.site.load import features_of, values_of
from engine.study import OBJECT_KINDS, changeable_attributes
from tests.sites import lonlat, write_district

CORNERS = [(20, 200), (50, 200), (50, 230)]


def what_if_page(project):
    from pages.parts.assessment import what_if
    from pages.parts.widgets.session import show_messages

    show_messages()
    what_if.change_form(project, project.site)
    what_if.list_changes(project)


def road_page(project):
    from pages.parts.site import editing

    editing.road_form(project)


@pytest.fixture
def project(tmp_path):
    project = Project()
    project.add_files({path.name: path.read_bytes() for path in write_district(tmp_path / "district").iterdir()})
    return project


def widget(app, kind, label):
    assert not app.exception
    (found,) = [element for element in app.get(kind) if element.label.startswith(label)]
    return found


def type_points(app, number):
    text = "\n".join("{1:.7f}, {0:.7f}".format(*lonlat(*corner)) for corner in CORNERS[:number])
    (field,) = [field for field in (*app.text_area, *app.text_input) if (field.key or "").endswith("points")]
    field.set_value(text)


@pytest.mark.parametrize("kind", OBJECT_KINDS)
def test_an_object_is_added_changed_and_removed(project, kind):
    before = len(features_of(project.site, kind))
    required = changeable_attributes(kind)[OBJECT_KINDS[kind].required]
    app = AppTest.from_function(what_if_page, args=(project,), default_timeout=60).run()
    widget(app, "selectbox", "Object").set_value(kind).run()
    type_points(app, OBJECT_KINDS[kind].fewest_points)
    widget(app, "button", "Add it").click().run()
    assert values_of(project.site, kind, before)[required.key] == pytest.approx(required.typical)

    widget(app, "selectbox", "Action").set_value("change").run()
    widget(app, "selectbox", "Which").set_value(before).run()
    widget(app, "number_input", required.label).set_value(20)
    widget(app, "button", "Change it").click().run()
    assert project.study.changes[-1].values == {required.key: 20}
    assert values_of(project.site, kind, before)[required.key] == pytest.approx(20)

    widget(app, "selectbox", "Action").set_value("remove").run()
    widget(app, "selectbox", "Which").set_value(before).run()
    widget(app, "button", "Remove it").click().run()
    assert not app.exception
    assert len(features_of(project.site, kind)) == before


def test_a_road_is_added_to_the_district(project):
    app = AppTest.from_function(road_page, args=(project,), default_timeout=60).run()
    type_points(app, 2)
    widget(app, "number_input", "Heavy vehicles (%)").set_value(12)
    widget(app, "button", "Add this road").click().run()
    assert values_of(project.site, "road", 1) == {"vehicles_24h": 5000, "heavy_pct": 12, "speed_kmh": 50}
