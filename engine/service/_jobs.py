"""Run stages in a process of their own, so that the dashboard stays responsive and a run can be stopped at once.

The job's folder holds the request, status.json and worker.log; all that is finished goes into the store.
"""

import json
import os
import pickle
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from engine.common import count, digest
from engine.errors import InputError
from engine.pipeline import sketch
from engine.project import BASE
from engine.service._latest import note_latest
from engine.service._queries import Query
from engine.service._warming import warm_solvers
from engine.service._workers import WORKERS
from engine.stages import Scenario, StageProgress, solve_stages
from engine.tasks import SCHEDULER_VARIABLE, Store, open_runner, release, storing

SKETCH = "sketch"


@dataclass(frozen=True)
class Status:
    """`state` is 'running', 'done', 'cancelled' or 'failed'; `share` is of the current stage."""

    state: str = "running"
    stage: str = ""
    share: float = 0.0
    message: str = ""


@dataclass(frozen=True, eq=False)
class Request:
    """The `stages` in turn, and then the `query`. With `sketched`, a coarse picture of the first comes before all.

    `name` is that of the scenario.
    """

    scenario: Scenario
    stages: list[str]
    query: Query | None = None
    sketched: bool = False
    name: str = BASE

    @property
    def keys(self) -> dict[str, str]:
        """Under which each part is stored, by its name, in the order of the work."""
        keys = {SKETCH: digest(SKETCH, self.stages[0], self.scenario.whole_key)} if self.sketched else {}
        keys |= {stage: self.scenario.key(stage) for stage in self.stages}
        if self.query:
            keys[self.query.name] = self.query.key
        return keys


class Job:
    """The worker gets the very inputs whose key it stores under, so a file that changes meanwhile cannot reach it.

    `on_end` is called from another thread when the worker has ended. Until then it is held, and with it its owner.
    """

    def __init__(self, request: Request, folder: Path, store: Store, on_end: Callable[[], None]) -> None:
        self._on_end = on_end
        self.request = request
        self.folder = folder
        self._store = store
        self._awaited = request.keys
        self._last = Status()
        self._cancelled = False
        self._process: subprocess.Popen[bytes] | None = None
        with (folder / "request.pickle").open("wb") as file:
            # The release comes first, since another could not read the rest.
            pickle.dump((release(), store.folder), file)
            pickle.dump(request, file, pickle.HIGHEST_PROTOCOL)
        WORKERS.ask(self._begin)

    def _begin(self, process: subprocess.Popen[bytes]) -> None:
        weakref.finalize(self, process.kill)  # a worker does not outlive the dashboard
        assert process.stdin
        with suppress(OSError), process.stdin:  # if it has died, the status will say so
            process.stdin.write(os.fsencode(self.folder.absolute()))
        self._process = process
        threading.Thread(target=self._await_end, args=(process,), daemon=True).start()

    def _await_end(self, process: subprocess.Popen[bytes]) -> None:
        process.wait()
        self._on_end()

    def status(self) -> Status:
        ahead = WORKERS.ahead_of(self._begin)
        if self._process is None:
            return Status("cancelled") if self._cancelled else Status("running", "queue", message=count(ahead, "job"))
        code = self._process.poll()  # before the file is read, so that a worker's last word is not missed
        with suppress(OSError):
            self._last = Status(**json.loads((self.folder / "status.json").read_text(encoding="utf-8")))
        if code is None or self._last.state != "running":
            return self._last
        if self._cancelled:
            return Status("cancelled")
        cause = "It may have run out of memory: try larger cells or a smaller area."
        return Status(
            "failed", message=f"The computation stopped unexpectedly. {cause} Log: {self.folder / 'worker.log'}"
        )

    def take_finished(self) -> dict[str, Any]:
        """What has been finished since the last call, by its name in `Request.keys`."""
        stored = {name: self._store.get(key) for name, key in self._awaited.items()}
        self._awaited = {name: key for name, key in self._awaited.items() if stored[name] is None}
        return {name: value for name, value in stored.items() if value is not None}

    def cancel(self) -> None:
        self._cancelled = True
        WORKERS.withdraw(self._begin)
        if self._process:
            self._process.kill()
            self._process.wait()


def _main() -> None:
    """With everything imported and its solvers warm, it waits to be given a job's folder."""
    with ThreadPoolExecutor(1) as listener:
        listening = listener.submit(sys.stdin.buffer.read)
        wait([listening], 0.1)
        for _ in warm_solvers():
            if listening.done():
                break
    if named := listening.result():
        folder = Path(os.fsdecode(named))
        with (folder / "worker.log").open("wb") as log:
            os.dup2(log.fileno(), 2)
            _work(folder)


def _work(folder: Path) -> None:
    def publish(status: Status) -> None:
        draft = folder / "status.draft"
        draft.write_text(json.dumps(asdict(status)), encoding="utf-8")
        for _ in range(20):  # Windows refuses while the dashboard is reading
            with suppress(PermissionError):
                draft.replace(folder / "status.json")
                return
            time.sleep(0.05)

    try:
        with (folder / "request.pickle").open("rb") as file:
            asked_by, store_folder = pickle.load(file)
            if asked_by != release():
                raise InputError("Leeward has been updated since the dashboard was started. Start it again.")
            request = pickle.load(file)
        (folder / "request.pickle").unlink()
        _fulfil(request, Store(store_folder), lambda name, share: publish(Status("running", name, share)))
    except MemoryError:
        publish(Status("failed", message="There is not enough memory. Try larger cells or a smaller area."))
    except OSError as error:
        publish(Status("failed", message=f"The results could not be kept: {error.strerror}."))
    except InputError as error:
        publish(Status("failed", message=str(error)))
    else:
        publish(Status("done"))


def _fulfil(request: Request, store: Store, progress: StageProgress) -> None:
    keys = request.keys
    with storing(store), open_runner(os.environ.get(SCHEDULER_VARIABLE), store) as runner:
        if request.sketched:
            store.put(keys[SKETCH], sketch(request.scenario, request.stages[0]))
        if request.stages:
            for stage, found in solve_stages(request.scenario, request.stages, progress, runner):
                store.put(keys[stage], found)
                note_latest(store, stage, request.name, request.scenario)
        if query := request.query:
            progress(query.name, 0)
            store.put(query.key, query.compute(progress=partial(progress, query.name)))
