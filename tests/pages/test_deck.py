import json

from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.testing.v1 import AppTest

from engine.common import app_folder


def test_the_previous_map_is_still_served_while_the_next_is_drawn(monkeypatch):
    served, add = [], MediaFileManager.add

    def recording(*arguments, **options):
        served.append(add(*arguments, **options))
        return served[-1]

    def ground_url():
        return "/" + json.loads(app.get("deck_gl_json_chart")[0].proto.json)["layers"][0]["scenegraph"]

    monkeypatch.setattr(MediaFileManager, "add", recording)
    app = AppTest.from_file(str(app_folder() / "app.py"), default_timeout=60).run()
    before = ground_url()
    served.clear()
    next(field for field in app.number_input if field.label == "Cell size (m)").set_value(20.0).run()
    assert ground_url() != before
    assert before in served
