import pytest
from streamlit.testing.v1 import AppTest

from engine.errors import InputError
from engine.project import Project
from pages.parts.site import editing


def page_with_a_second_click():
    import streamlit as st
    from streamlit.runtime.scriptrunner import RerunData, get_script_run_ctx

    from pages.parts.widgets.callbacks import finish_callbacks
    from pages.parts.widgets.settings import bound

    def apply(value):
        get_script_run_ctx().script_requests.request_rerun(RerunData())  # as the server does on a click
        st.session_state.applied = value

    finish_callbacks()
    st.number_input("Speed", **bound("speed", st.session_state.get("applied", 1.0), apply))


def test_a_change_is_made_though_the_next_click_comes_first():
    app = AppTest.from_function(page_with_a_second_click, default_timeout=60).run()
    app.number_input[0].set_value(7.0).run()
    assert not app.exception
    assert app.number_input[0].value == app.session_state["applied"] == 7


def test_an_edit_in_a_tab_that_is_out_of_date_is_refused(monkeypatch):
    project, takes = Project.sample(), []
    monkeypatch.setattr(editing, "used_once", lambda name, take: takes.append(take) or {"key": f"tab {len(takes)}"})
    for _ in range(2):
        editing.source_editor(project, project.site)
    names = project.site.sources["name"].tolist()
    takes[0]({"edited_rows": {}, "deleted_rows": [0]})
    with pytest.raises(InputError, match="another tab"):
        takes[1]({"edited_rows": {1: {"height_m": 30}}, "deleted_rows": []})
    assert project.site.sources["name"].tolist() == names[1:]
