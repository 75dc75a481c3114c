import os
from pathlib import Path

import numba
import pytest
from hypothesis import settings

from tests.reference_data import ABSENT, SHARED, shared_or_skip

# Each process starts on solvers of its own, so that no kernel is compiled twice at once. It then takes the next group
# that is left. The long groups come first and the files not listed come last, so that both processes end together.
GROUPS = (
    ("mesh", "wind", "air", "layered", "run", "stages", "test_sample"),
    ("noise", "long_range", "waves", "browser/test_long_range", "browser/test_waves", "browser/test_haste", "browser"),
)
# Or the idle threads of one process would spin against the other.
os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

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
    place = {name: (group, turn) for group, names in enumerate(GROUPS) for turn, name in enumerate(names)}
    unlisted = (len(GROUPS), 0)

    def place_of(item):
        parts = item.path.relative_to(Path(__file__).parent).with_suffix("").parts
        return place.get("/".join(parts)) or place.get(parts[0], unlisted)

    items.sort(key=place_of)
    for item in items:
        group = item.path.stem if place_of(item) == unlisted else place_of(item)[0]
        item.add_marker(pytest.mark.xdist_group(str(group)))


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
