"""Run stages in a process of their own, so that the dashboard stays responsive and a run can be stopped at once.

The job's folder holds study.json, status.json, worker.log, and any remedy; finished stages go into the store.
"""

import json
import os
import subprocess
import sys
import time
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from engine.assess import Remedy, barrier_height, stack_height
from engine.common import count
from engine.errors import InputError
from engine.pipeline import site_of, sketch
from engine.service._warming import warm_solvers
from engine.service._workers import WORKERS
from engine.stages import run_stages
from engine.stages.base import StageResult
from engine.study import Study
from engine.tasks import SCHEDULER_VARIABLE, Store, open_runner, release, storing
from engine.weather import load_weather

_REMEDIES: dict[str, Callable[..., Remedy]] = {"stack": stack_height, "barrier": barrier_height}


@dataclass(frozen=True)
class Status:
    """`state` is 'running', 'done', 'cancelled' or 'failed'; `share` is of the current stage."""

    state: str = "running"
    stage: str = ""
    share: float = 0.0
    message: str = ""


@dataclass
class CachedResult:
    """`summed_for` are the [air] and [norms] under which the findings were added up."""

    findings: StageResult
    seconds: float
    summed_for: object


class Job:
    """`keys` has the stages, each with its key in the store. A `remedy` is a function's name and its arguments.

    With `sketched`, a coarse picture of the first stage comes before all else.
    """

    def __init__(
        self,
        study: Study,
        keys: dict[str, str],
        folder: Path,
        store: Store,
        remedy: tuple[str, dict[str, Any]] | None,
        sketched: bool = False,
    ) -> None:
        self.folder = folder
        self._store = store
        self._awaited = dict(keys)
        self._last = Status()
        self._cancelled = False
        request: dict[str, Any] = {
            "study": study.model_dump(mode="json", exclude_unset=True),
            "keys": keys,
            "remedy": remedy,
        }
        request["sketch"] = self._sketch = f"sketch of {next(iter(keys.values()))}" if sketched else None
        (folder / "study.json").write_text(
            json.dumps(request | {"store": str(store.folder), "release": release()}), encoding="utf-8"
        )
        self._process: subprocess.Popen[bytes] | None = None
        WORKERS.ask(self._begin)

    def _begin(self, process: subprocess.Popen[bytes]) -> None:
        weakref.finalize(self, process.kill)  # a worker does not outlive the dashboard
        assert process.stdin
        with suppress(OSError), process.stdin:  # if it has died, the status will say so
            process.stdin.write(os.fsencode(self.folder.absolute()))
        self._process = process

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

    def take_finished(self) -> dict[str, CachedResult | Remedy]:
        """What has been finished since the last call, by stage."""
        found = {stage: stored for stage, key in self._awaited.items() if (stored := self._store.get(key))}
        self._awaited = {stage: key for stage, key in self._awaited.items() if stage not in found}
        if self._last.state == "done" and (path := self.folder / "remedy.json").is_file():
            found["remedy"] = Remedy(**json.loads(path.read_text(encoding="utf-8")))
        return found

    def take_sketch(self) -> StageResult | None:
        """Once, as soon as it is there."""
        if found := self._sketch and self._store.get(self._sketch):
            self._sketch = None
        return found or None

    def cancel(self) -> None:
        self._cancelled = True
        WORKERS.withdraw(self._begin)
        if self._process:
            self._process.kill()
            self._process.wait()


def _main() -> None:
    """With everything imported and its solvers warm, it waits to be given a job's folder."""
    with ThreadPoolExecutor(1) as listener:
        told = listener.submit(sys.stdin.buffer.read)
        wait([told], 0.1)
        for _ in warm_solvers():
            if told.done():
                break
    if named := told.result():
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

    request = json.loads((folder / "study.json").read_text(encoding="utf-8"))
    store = Store(Path(request["store"]))
    keys = request["keys"]
    seconds = dict[str, float]()
    try:
        if request["release"] != release():
            raise InputError("Leeward has been updated since the dashboard was started. Start it again.")
        study = Study.from_dict(request["study"])
        site = site_of(study)
        weather = load_weather(study.weather)
        with storing(store), open_runner(os.environ.get(SCHEDULER_VARIABLE), store) as runner:
            if request["remedy"]:
                name, asked = request["remedy"]
                remedy = _REMEDIES[name](
                    site, study, **asked, progress=lambda share: publish(Status("running", "remedy", share))
                )
                (folder / "remedy.json").write_text(json.dumps(asdict(remedy)), encoding="utf-8")
            if request["sketch"] and (coarse := sketch(site, weather, study, next(iter(keys)))):
                store.put(request["sketch"], coarse)
            stages = run_stages(
                site, weather, study, list(keys), seconds, lambda *at: publish(Status("running", *at)), runner
            )
            for stage, findings in stages if keys else ():
                store.put(keys[stage], CachedResult(findings, seconds[stage], (study.air, study.norms)))
    except MemoryError:
        publish(Status("failed", message="There is not enough memory. Try larger cells or a smaller area."))
    except OSError as error:
        publish(Status("failed", message=f"The results could not be kept: {error.strerror}."))
    except InputError as error:
        publish(Status("failed", message=str(error)))
    else:
        publish(Status("done"))
