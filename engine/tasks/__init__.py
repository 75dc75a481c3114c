"""The task graph, the store of finished work, and Dask."""

from engine.tasks._graph import Batches, Node, Runner, Task, constant, steps
from engine.tasks._runners import SCHEDULER_VARIABLE, open_runner, resuming
from engine.tasks._store import Store, cached, recall, release, storing, trim

__all__ = [
    "SCHEDULER_VARIABLE",
    "Batches",
    "Node",
    "Runner",
    "Store",
    "Task",
    "cached",
    "constant",
    "open_runner",
    "recall",
    "release",
    "resuming",
    "steps",
    "storing",
    "trim",
]
