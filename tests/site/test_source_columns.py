"""One table describes the columns of sources, and all else follows it."""

import pytest
from streamlit.testing.v1 import AppTest

from engine.errors import InputError
from engine.project import Project, scenario_edits
from engine.site.read import template
from engine.study import OBJECT_KINDS, SOURCE_COLUMNS, Change, SourceColumn, source_columns

MOISTURE = SourceColumn(
    "moisture_pct",
    "Moisture",
    "%",
    "Of the gas, by volume.",
    high=100,
    subjects=("air",),
    spellings=("water_pct",),
    patterns={"влажность(_доля|)": r"moisture\1"},
    other_units={"moisture_доля": (100, 0)},
    typical=10,
    example=12,
)


@pytest.fixture(autouse=True)
def _with_moisture(monkeypatch):
    monkeypatch.setitem(SOURCE_COLUMNS, MOISTURE.key, MOISTURE)


def kiln(column="moisture_pct", value=8):
    project = Project()
    table = f"name,lon,lat,height_m,no2_g_s,lwa,{column}\nKiln,15,50,20,1,90,{value}\n"
    project.add_files({"sources.csv": table.encode()})
    return project


def page(project, part):
    import streamlit as st

    from pages.parts.assessment import what_if
    from pages.parts.site import editing, feature_tables
    from pages.parts.widgets.session import show_messages

    show_messages()
    if part == "stack":
        editing.stack_form(project, project.site)
    elif part == "table":
        feature_tables.show_tables(project)
    else:
        st.session_state.setdefault("what-if action", "change")
        st.session_state.setdefault("what-if kind", "source")
        what_if.change_form(project, project.site)
        what_if.list_changes(project)


def drawn(project, part):
    app = AppTest.from_function(page, args=(project, part), default_timeout=60).run()
    assert not app.exception
    return app


def labelled(widgets, label):
    (found,) = [widget for widget in widgets if widget.label == label]
    return found


@pytest.mark.parametrize(("column", "value"), [("moisture_pct", 8), ("Water (pct)", 8), ("Влажность (доля)", 0.08)])
def test_a_new_column_is_read(column, value):
    project = kiln(column, value)
    assert project.site.sources["moisture_pct"].tolist() == pytest.approx([8])
    assert not any("not understood" in notice for notice in project.notices)


def test_a_new_column_is_kept_in_its_range():
    assert "'120' in 'moisture_pct' is outside the range 0 to 100" in kiln(value=120).problem
    with pytest.raises(InputError, match="cannot be negative"):
        scenario_edits.alter(
            kiln(), {"kind": "source", "action": "change", "name": "Kiln", "values": {MOISTURE.key: -1}}
        )


def test_a_new_column_is_in_the_template():
    project = Project()
    project.add_files({"sources.csv": template("sources", (15, 50))})
    assert project.site.sources["moisture_pct"].tolist() == [12]


def test_a_new_column_can_be_edited(monkeypatch):
    from pages.parts.site import feature_tables

    project = kiln()
    edits = []
    monkeypatch.setattr(feature_tables, "used_once", lambda name, take: edits.append(take) or {"key": name})
    (table,) = drawn(project, "table").dataframe
    assert table.value["moisture_pct"].tolist() == [8]
    assert "Moisture (%)" in table.proto.columns
    edits[0]({"edited_rows": {0: {"moisture_pct": 30}}, "deleted_rows": []})
    assert project.site.sources["moisture_pct"].tolist() == [30]


def test_a_new_column_is_in_the_form_for_a_stack():
    project = kiln()
    app = drawn(project, "stack")
    assert labelled(app.number_input, "Moisture (%)").value == 10
    labelled(app.number_input, "Moisture (%)").set_value(15)
    labelled(app.button, "Add this stack").click().run()
    assert project.site.sources["moisture_pct"].tolist() == [8, 15]


def test_a_scenario_changes_a_new_column_and_undoes_that():
    project = kiln()
    app = drawn(project, "what if")
    labelled(app.number_input, "Moisture (%)").set_value(20)
    labelled(app.number_input, "NO₂ (g/s)").set_value(0.5)
    labelled(app.button, "Change it").click().run()
    assert project.site.sources["moisture_pct"].tolist() == [20]
    assert "moisture 20 %, NO₂ 0.5 g/s." in " ".join(element.proto.body for element in app.get("html"))
    assert "In this scenario: Changed source 'Kiln': moisture 20 %, NO₂ 0.5 g/s." in project.notices
    labelled(app.button, "Remove this").click().run()
    assert project.site.sources["moisture_pct"].tolist() == [8]
    project.undo()
    assert project.site.sources["moisture_pct"].tolist() == [20]


def test_a_scenario_may_not_change_a_fixed_column(monkeypatch):
    monkeypatch.setitem(SOURCE_COLUMNS, "permit", SourceColumn("permit", "Permit", changeable=False))
    with pytest.raises(ValueError, match="a source has no 'permit'"):
        Change(kind="source", action="change", name="Kiln", values={"permit": 1})


def test_each_subject_gets_its_own_columns_and_none_is_forgotten():
    sources = kiln().site.sources
    air = set(source_columns("air", sources.columns))
    noise = set(source_columns("noise", sources.columns))
    assert air - noise == {"diameter_m", "exit_velocity_m_s", "temperature_c", "group", "moisture_pct", "no2_g_s"}
    assert {"sound_power_dba", "lw_63", "facing_deg", "directivity_db"} < noise - air
    assert air | noise == set(sources.columns)


def test_every_kind_of_change_is_described():
    assert set(Change.model_fields["kind"].annotation.__args__) == set(OBJECT_KINDS)
