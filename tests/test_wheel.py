import os
import subprocess
import sys
import zipfile
from pathlib import Path

from engine.tasks import release
from engine.tasks._store import _source_digest

CHECK = """
import engine, pathlib
from streamlit.testing.v1 import AppTest
from engine.common._files import app_folder
assert pathlib.Path(engine.__file__).is_relative_to(pathlib.Path.cwd())
app = AppTest.from_file(str(app_folder() / "app.py"), default_timeout=60).run()
assert not app.exception, app.exception
assert app.get("deck_gl_json_chart")
assert "127.0.0.1" in (app_folder() / ".streamlit/config.toml").read_text()
"""


def test_the_wheel_holds_a_dashboard_that_opens_away_from_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=Path(__file__).parents[1], check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path)
    assert "leeward = engine.cli:main" in next(tmp_path.glob("*.dist-info/entry_points.txt")).read_text()
    assert _source_digest(tmp_path / "engine") == release()
    subprocess.run([sys.executable, "-c", CHECK], cwd=tmp_path, env=os.environ | {"PYTHONPATH": ""}, check=True)
