"""What the store gives back, and what travels to a cluster of other systems."""

import pickle

import numpy as np
import pytest

from engine.stages import STAGES, solve_stages
from engine.tasks import Node, Runner, Store, Task
from engine.tasks._store import _source_digest
from tests.stages.changes import District, Edit


def ones(size, progress):
    return np.ones(size)


@pytest.mark.parametrize(
    "damage",
    [lambda kept: kept[:4000] + bytes([kept[4000] ^ 1]) + kept[4001:], lambda kept: kept[:4000], lambda kept: b""],
    ids=["flipped", "truncated", "empty"],
)
def test_a_damaged_task_is_done_again(tmp_path, damage):
    store, values = Store(tmp_path), []
    task = Task(Node(ones, 1000), values.append)
    assert store.get(task.work.key) is None
    Runner(store).run([[task]])
    path = store.path(task.work.key)
    path.write_bytes(damage(path.read_bytes()))
    runners = [Runner(store), Runner(store)]
    for runner in runners:
        runner.run([[task]])
    assert [runner.reused for runner in runners] == [0, 1]
    np.testing.assert_array_equal(values, np.ones((3, 1000)))


def test_a_release_is_the_same_with_any_line_endings_and_as_a_wheel(tmp_path):
    def release_of(name, sources):
        for path, content in sources.items():
            (tmp_path / name / path).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name / path).write_bytes(content)
        return _source_digest(tmp_path / name)

    sources = {"run.py": b"a = 1\n", "norms/_limits.toml": b"b = 2\n"}
    on_windows = {path: content.replace(b"\n", b"\r\n") for path, content in sources.items()}
    checkout = release_of("checkout", sources | {".ipynb_checkpoints/run.py": b"a = 0\n"})
    assert release_of("wheel", on_windows | {"_app/app.py": b"c = 3\n"}) == checkout
    assert release_of("next", sources | {"norms/_limits.toml": b"b = 3\n"}) != checkout


def holds_path(value):
    """A WindowsPath cannot be unpickled on Linux, nor a PosixPath on Windows."""
    return b"pathlib" in pickle.dumps(value)


def test_no_path_travels_to_a_worker_or_back(tmp_path):
    """A solve has only its inputs to make tasks of. The stages that make any are run too."""
    travelled = set()

    class Watching(Runner):
        def _make(self, node, progress):
            value = super()._make(node, progress)
            assert not holds_path((node.arguments, value)), node.function
            travelled.add(node.function.__name__)
            return value

    scenario = District(tmp_path).scenario(Edit("coarse", {"site.cell_m": 75}, {}))
    assert holds_path(scenario.site)
    assert [stage for stage in STAGES if holds_path(scenario.inputs(stage))] == []
    list(solve_stages(scenario, ["wind", "air", "noise", "year", "worst", "comfort"], runner=Watching()))
    assert {"_traffic", "_plant", "_at_facades", "_spectra", "solve_plumes", "read_wind"} <= travelled
