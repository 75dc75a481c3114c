from pathlib import Path

from streamlit.testing.v1 import AppTest

from pages.parts.cycles.cycles_schedule import _KINDS


def test_every_schedule_and_both_kinds_of_layers_open_with_their_charts():
    app = AppTest.from_file(str(Path(__file__).parents[2] / "app.py"), default_timeout=120)
    app.switch_page("pages/cycles.py").run()

    def check():
        assert not app.exception and len(app.get("vega_lite_chart")) == 2

    for label in ("Add an inversion", "Type the layers in"):
        next(toggle for toggle in app.toggle if toggle.label == label).set_value(True).run()
        check()
    assert app.main.dataframe[0].value.query("top_m == 200")["kz_m2_s"].tolist() == [0.02]  # the inversion is kept
    for kind in _KINDS:
        app.selectbox[0].select(kind).run()
        check()
        assert app.selectbox[0].value == kind
