"""Which skips fail CI, on a scratch suite under the real conftest.py."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SUITE = {
    "test_plain.py": "def test_plain(): pass",
    "test_fixture.py": "def test_fixture(shared): assert shared.is_dir()",
    "test_module.py": "from tests.reference_data import shared_or_skip\nshared_or_skip()\ndef test_module(): pass",
}
NO_BROWSER = "import pytest\ndef test_browser(): pytest.skip('no Chromium is installed')"
CLAIMS_NO_DATA = "import pytest\nfrom tests.reference_data import ABSENT\npytest.skip(ABSENT, allow_module_level=True)"


@pytest.mark.parametrize(
    ("has_data", "other_module", "status", "summary"),
    [
        (False, "", 0, "1 passed, 2 skipped"),
        (False, NO_BROWSER, 1, "1 passed, 3 skipped"),
        (True, CLAIMS_NO_DATA, 1, "3 passed, 1 skipped"),
    ],
    ids=["no data", "no data and no browser", "data and a skip"],
)
def test_ci_allows_a_skip_only_for_absent_reference_data(tmp_path, has_data, other_module, status, summary):
    tests = tmp_path / "checkout/tests"
    tests.mkdir(parents=True)
    for name in ("conftest.py", "reference_data.py"):
        shutil.copy(Path(__file__).with_name(name), tests)
    for name, text in (SUITE | {"test_other.py": other_module}).items():
        (tests / name).write_text(text)
    if has_data:
        (tmp_path / "shared").mkdir()
    environment = os.environ | {"CI": "true", "PYTHONPATH": str(tests.parent), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "--import-mode=importlib"]
    run = subprocess.run(command, cwd=tests.parent, env=environment, capture_output=True, text=True)
    assert summary in run.stdout
    assert run.returncode == status
    assert ("fails CI" in run.stdout) == bool(status)
