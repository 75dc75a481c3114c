"""The jobs of one project: one runs, and the rest follow it."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

from engine.project import Project
from engine.service._jobs import SKETCH, Job, Request, Status
from engine.stages import STAGES
from engine.tasks import Store

_UNFINISHED = (
    "A computation that was started in another run of Leeward has not finished; that run may have been stopped. "
    "The maps that it did finish are kept."
)


class JobQueue:
    """`status` is that of the last job. `running` has the names of its stages and its query until it ends.

    A job that failed or never ended is noted on disk, so that its owner hears of it after any restart.
    """

    def __init__(self, project: Project, store: Store) -> None:
        self.status = Status("done")
        self._project = project
        self._note = project.folder / "job.txt"
        with suppress(OSError):
            self.status = Status("failed", message=self._note.read_text("utf-8", "replace") or _UNFINISHED)
        self._store = store
        self._job: Job | None = None
        self._following: Iterator[Request] = iter(())

    @property
    def request(self) -> Request | None:
        job = self._job
        return job.request if job else None

    @property
    def running(self) -> list[str]:
        request = self.request
        return [name for name in request.keys if name != SKETCH] if request else []

    @property
    def activity(self) -> str:
        """What is being done, in words."""
        request = self.request
        query = request and request.query
        if query and self.status.stage == query.name:
            return query.activity
        return STAGES[self.status.stage].activity if self.status.stage in STAGES else "Starting"

    def submit(self, requests: Iterator[Request], on_end: Callable[[], None]) -> None:
        """A request is drawn only when its turn comes, so it can leave out what is done by then.

        `on_end` is called when a job's process has ended, and should lead to `advance`.
        """
        self._following = chain(self._following, requests)
        if self._job is None:
            self.advance(on_end)

    def take_finished(self) -> dict[str, Any]:
        """Of the running job, whose `status` is read first."""
        if self._job is None:
            return {}
        self.status = self._job.status()
        return self._job.take_finished()

    def advance(self, on_end: Callable[[], None]) -> None:
        """Once a job has ended and its results are taken: start the next."""
        if self._job and self.status.state != "done":
            self._following = iter(())
        job = None
        if request := next(self._following, None):
            try:
                job = Job(request, Path(tempfile.mkdtemp(dir=self._project.scratch)), self._store, on_end)
                self.status = Status()
            except OSError as error:
                self.status = Status("failed", message=f"The computation could not be started: {error.strerror}.")
        with suppress(OSError):
            if self.status.state in ("running", "failed"):
                self._note.write_text(self.status.message or _UNFINISHED, "utf-8")
            else:
                self._note.unlink(missing_ok=True)
        self._job = job  # last, so that no page sees the queue idle between two jobs

    def stop(self) -> None:
        self._following = iter(())
        if self._job:
            self._job.cancel()
