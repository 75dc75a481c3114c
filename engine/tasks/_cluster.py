"""Tasks on a dask.distributed cluster. Workers share no disk with the client, and any of them may be lost.

Values travel as pickles of our own. Dask would hand arrays over read-only, for which kernels are compiled anew.
"""

import pickle
import threading
from collections import deque
from contextlib import suppress
from typing import Any

import distributed

from engine.errors import InputError
from engine.tasks._graph import Batches, Node, Runner, Task
from engine.tasks._store import Store, release

_CONNECT_S = 10
_WORKER_S = 60
_BATCHES_AHEAD = 2  # for each worker: enough that none waits, and few enough that no memory fills with winds
_SUBMITTED = tuple[Task, Any, dict[str, distributed.Future]]  # with its value, or a future and those of its needs


class Cluster(Runner):
    """Raises InputError if no scheduler answers. Close it after use."""

    def __init__(self, address: str, finished: Store | None = None) -> None:
        super().__init__(finished)
        self._address = address
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"No Dask scheduler answers at {address}: {error}") from None

    def close(self) -> None:
        self._client.close()

    def run(self, batches: Batches) -> None:
        waiting: deque[list[_SUBMITTED]] = deque()
        try:
            for batch in batches:
                waiting.append([self._submit(task) for task in batch])
                while len(waiting) > _BATCHES_AHEAD * max(len(self._client.nthreads()), 1):
                    self._collect(waiting.popleft())
            while waiting:
                self._collect(waiting.popleft())
        except distributed.KilledWorker:
            raise InputError(
                "Several workers died on one task, probably for lack of memory. Give each 4 GB, or use smaller tiles."
            ) from None
        except (distributed.CancelledError, distributed.client.ClosedClientError, OSError):
            raise InputError(f"The scheduler at {self._address} was lost. Run again to go on from here.") from None
        except ModuleNotFoundError as error:
            raise InputError(f"A worker lacks '{error.name}'. Install Leeward on each, and on the scheduler.") from None

    def _submit(self, task: Task) -> _SUBMITTED:
        if (value := self._stored(task)) is not None:
            return task, value, {}
        held = self._made
        self._made = {}
        for need in task.work.needs():
            self._made[need.key] = self._made.get(need.key) or held.get(need.key) or self._future(need)
        return task, self._future(task.work), self._made

    def _future(self, node: Node) -> distributed.Future:
        needs = {need.key: self._made[need.key] for need in node.arguments if isinstance(need, Node)}
        call = (node.function, [_Need(item.key) if isinstance(item, Node) else item for item in node.arguments])
        # With the client's id, so that no other run can cancel the task or be given its value.
        name = f"{node.function.__name__.strip('_')}-{node.key}{self._client.id[-12:]}"
        return self._client.submit(_on_worker, release(), pickle.dumps(call), list(needs), *needs.values(), key=name)

    def _collect(self, batch: list[_SUBMITTED]) -> None:
        while batch:
            task, value, _ = batch.pop(0)
            if isinstance(value, distributed.Future):
                value = pickle.loads(self._awaited(task, value))
                self._keep(task, value)
            task.receive(value)
            task.progress(1)

    def _awaited(self, task: Task, future: distributed.Future) -> bytes:
        idle_s = 0
        while idle_s < _WORKER_S:
            task.progress(0)  # which may cancel
            with suppress(TimeoutError):
                future.exception(timeout=1)  # only to wait: a timeout on the result would cut off a large one
                return future.result()
            idle_s = 0 if self._client.nthreads() else idle_s + 1
        raise InputError(
            f"The scheduler at {self._address} has had no worker for {_WORKER_S} s. Start one, and run again."
        )


class _Need(str):
    """The key of a shared value, in the place of an argument."""


_one_at_a_time = threading.Lock()  # each task uses all of a process's cores, and numba's threads may not be shared
_opened: dict[str, Any] = {}


def _on_worker(client_release: str, call: bytes, keys: list[str], *needs: bytes) -> bytes:
    if client_release != release():
        raise InputError("A worker has another release of Leeward. Install the same one on all machines.")
    worker = distributed.get_worker()
    state = worker.state.tasks[worker.get_current_task()]

    def progress(share: float) -> None:
        # Dask cannot stop a task that has begun; it only marks it.
        if state.state == "cancelled":
            raise distributed.CancelledError

    with _one_at_a_time:
        progress(0)
        for key in set(_opened) - set(keys):
            del _opened[key]
        _opened.update({key: pickle.loads(need) for key, need in zip(keys, needs, strict=True) if key not in _opened})
        function, arguments = pickle.loads(call)
        return pickle.dumps(function(*(_opened[a] if isinstance(a, _Need) else a for a in arguments), progress))
