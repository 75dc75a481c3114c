from streamlit.testing.v1 import AppTest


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
