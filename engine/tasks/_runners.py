"""Where a run's tasks are done, and where the command line keeps the finished ones until the run is whole."""

import shutil
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from engine.common import digest, work_folder
from engine.errors import InputError
from engine.tasks._graph import Runner
from engine.tasks._store import Store

SCHEDULER_VARIABLE = "LEEWARD_SCHEDULER"
_UNFINISHED_DAYS = 30


@contextmanager
def open_runner(scheduler: str | None, finished: Store | None) -> Iterator[Runner]:
    """Raises InputError."""
    if not scheduler:
        yield Runner(finished)
        return
    try:
        from engine.tasks._cluster import Cluster
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'dask[distributed]'") from None
    with closing(Cluster(scheduler, finished)) as cluster:
        yield cluster


@contextmanager
def resuming(out: Path) -> Iterator[Store]:
    """The finished tasks of the run that writes to `out`; they are dropped once it has ended well.

    They are not kept in `out` itself: such a folder is passed on, and a stranger's pickles must never be read.
    """
    runs = work_folder() / "runs"
    with suppress(OSError):
        runs.mkdir(mode=0o700, parents=True, exist_ok=True)
        for folder in runs.iterdir():
            if time.time() - folder.stat().st_mtime > _UNFINISHED_DAYS * 86400:
                shutil.rmtree(folder)
    store = Store(runs / digest(str(out.absolute())), quota_bytes=None)
    yield store
    shutil.rmtree(store.folder, ignore_errors=True)
