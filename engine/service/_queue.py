"""The jobs of one project: one runs, and the rest follow it."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from engine.service._jobs import SKETCH, Job, Request, Status
from engine.stages import STAGES
from engine.tasks import Store


class JobQueue:
    """`status` is that of the last job. `running` has the names of its stages and its query until it ends."""

    def __init__(self, scratch: Path, store: Store) -> None:
        self.status = Status("done")
        self._scratch = scratch
        self._store = store
        self._job: Job | None = None
        self._following: Iterator[Request] = iter(())

    @property
    def request(self) -> Request | None:
        return self._job.request if self._job else None

    @property
    def running(self) -> list[str]:
        request = self.request
        return [name for name in request.keys if name != SKETCH] if request else []

    @property
    def activity(self) -> str:
        """What is being done, in words."""
        query = self.request and self.request.query
        if query and self.status.stage == query.name:
            return query.activity
        return STAGES[self.status.stage].activity if self.status.stage in STAGES else "Starting"

    def submit(self, requests: Iterator[Request]) -> None:
        """To an idle queue. A request is drawn only when its turn comes, so it can leave out what is done by then."""
        self._following = requests
        self.advance()

    def take_finished(self) -> dict[str, Any]:
        """Of the running job, whose `status` is read first."""
        if self._job is None:
            return {}
        self.status = self._job.status()
        return self._job.take_finished()

    def advance(self) -> None:
        """Once a job has ended and its results are taken: start the next."""
        if self._job and self.status.state != "done":
            self._following = iter(())
        self._job = None
        if request := next(self._following, None):
            try:
                self._job = Job(request, Path(tempfile.mkdtemp(dir=self._scratch)), self._store)
                self.status = Status()
            except OSError as error:
                self.status = Status("failed", message=f"The computation could not be started: {error.strerror}.")

    def stop(self) -> None:
        self._following = iter(())
        if self._job:
            self._job.cancel()
