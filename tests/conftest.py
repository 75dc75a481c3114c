import os
from pathlib import Path

import numba
import pytest
from hypothesis import settings

from tests.reference_data import ABSENT, SHARED, shared_or_skip

LANES = (
    (
        "mesh",
        "wind",
        "air",
        "layered",
        "run",
        "stages",
        "test_sample",
        "browser/test_air",
        "browser/test_cycles",
        "browser/test_uploads",
    ),
    ("noise", "long_range", "waves", "site", "weather", "assess", "pages", "browser"),
)
os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")  # or the two would spin against each other

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    return shared_or_skip()


@pytest.fixture(scope="session", autouse=True)
def _work_folder(tmp_path_factory):
    """No test touches the work of whoever runs it."""
    os.environ["LEEWARD_WORK_DIR"] = str(tmp_path_factory.mktemp("work"))


@pytest.fixture(autouse=True)
def _one_thread():
    """Two test processes fill two cores, and a kernel's threads would only wait for each other."""
    numba.set_num_threads(1)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Two processes that each start on solvers of their own, so that no kernel is compiled twice at once."""
    place = {name: (lane, turn) for lane, names in enumerate(LANES) for turn, name in enumerate(names)}

    def place_of(item):
        parts = item.path.relative_to(Path(__file__).parent).with_suffix("").parts
        return place.get("/".join(parts)) or place.get(parts[0], (0, 99))

    items.sort(key=place_of)
    for item in items:
        item.add_marker(pytest.mark.xdist_group(str(place_of(item)[0])))


def pytest_sessionfinish(session):
    """In CI a skip is a failure, unless the reference data are absent and that is its reason."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if not os.environ.get("CI") or reporter is None:
        return
    reasons = {report.longrepr[2].removeprefix("Skipped: ") for report in reporter.stats.get("skipped", [])}
    if not SHARED.is_dir():
        reasons.discard(ABSENT)
    if reasons:
        reporter.write_line(f"\nA skipped test fails CI: {'; '.join(sorted(reasons))}.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture
def coarse(monkeypatch):
    """For the wave studies that have no map: few octaves and tones, the coarsest panels, tiny pictures."""
    monkeypatch.setattr("engine.stages.waves._pictures._PIXELS", 100)
    monkeypatch.setattr("engine.stages.waves._idealised._FINE_SECONDS", 0)
    monkeypatch.setattr("engine.stages.waves._facade._OCTAVES", (2,))
    monkeypatch.setattr("engine.stages.waves._annex._OCTAVES", (1,))
    monkeypatch.setattr("engine.stages.waves._annex._TONES", 2)
