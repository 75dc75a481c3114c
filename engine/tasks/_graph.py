"""The independent pieces of a run, and doing them one after another in this process.

A piece gets all that it needs as arguments and reads no file, so it can as well be done on another machine.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from engine.common import Notice, Progress, digest, no_progress, part_of
from engine.tasks._store import Store


class Node:
    """What several tasks need: `function(*arguments, progress)`, made once and only if one of them has to be done.

    The key is a digest of the arguments, or else of `inputs`, which are then all that the value depends on.
    """

    def __init__(self, function: Callable[..., Any], *arguments: Any, inputs: object = None) -> None:
        self.function = function
        self.arguments = arguments
        plain = [argument.key if isinstance(argument, Node) else argument for argument in arguments]
        self.key: str = digest(function.__module__, function.__name__, plain if inputs is None else inputs)

    def needs(self) -> Iterator["Node"]:
        """All that it is made from, each after its own needs."""
        for argument in self.arguments:
            if isinstance(argument, Node):
                yield from argument.needs()
                yield argument


def constant(value: object, inputs: object = None) -> Node:
    """A large argument, which is then sent to a cluster only once."""
    return Node(_itself, value, inputs=inputs)


def _itself(value: object, progress: Progress) -> object:
    return value


@dataclass(frozen=True)
class Task:
    """`receive` gets the value of `work`, in the order of the tasks. One that is not worth it is not `kept`."""

    work: Node
    receive: Callable[[Any], None]
    progress: Progress = no_progress
    kept: bool = True


Batches = Iterable[list[Task]]  # the tasks of a batch share what is slow to make, such as a wind


class Runner:
    """Finished tasks go into `finished`, if there is such a store, and are not done again."""

    def __init__(self, finished: Store | None = None) -> None:
        self._finished = finished
        self._made = dict[str, Any]()
        self._own_keys = set[str]()  # of the tasks of this run
        self.reused = 0  # how many tasks an earlier run had done
        self.notices = list[Notice]()

    def run(self, batches: Batches) -> None:
        """What the last task shared is held for the next call."""
        for batch in batches:
            for task in batch:
                value = self._stored(task)
                if value is None:
                    value = self._do(task)
                    self._keep(task, value)
                task.receive(value)
                task.progress(1)

    def forget(self) -> None:
        self._made = {}

    def _do(self, task: Task) -> Any:
        needs = {need.key: need for need in task.work.needs()}
        self._made = {key: value for key, value in self._made.items() if key in needs}
        # A wind is the only need that takes long, and the task that asks for it first does little else.
        for key, need in needs.items():
            if key not in self._made:
                self._made[key] = self._make(need, task.progress)
        return self._make(task.work, task.progress)

    def _make(self, node: Node, progress: Progress) -> Any:
        arguments = (self._made[item.key] if isinstance(item, Node) else item for item in node.arguments)
        return node.function(*arguments, progress)

    def _stored(self, task: Task) -> Any:
        value = self._finished.get(task.work.key) if self._finished and task.kept else None
        if value is not None and task.work.key not in self._own_keys:
            self.reused += 1
        self._own_keys.add(task.work.key)
        return value

    def _keep(self, task: Task, value: object) -> None:
        if self._finished and task.kept:
            try:
                self._finished.put(task.work.key, value)
            except OSError as error:  # a full disk costs only time
                self.notices = [
                    Notice.info(
                        "Finished tasks could not be kept in {folder} ({cause}), so an interrupted run starts anew. "
                        "The results are not affected.",
                        folder=str(self._finished.folder.parent),
                        cause=error.strerror,
                    )
                ]


def steps(progress: Progress, count: int) -> Iterator[Progress]:
    """Equal parts of the whole; any beyond `count` stay at its end."""
    for done in range(count):
        yield part_of(progress, done / count, (done + 1) / count)
    while True:
        yield part_of(progress, 1, 1)
