"""Edits to a project's scenarios. Each can be undone, and one that is refused raises InputError and alters nothing."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

from engine.errors import InputError
from engine.project._project import BASE, Choices, Project

_MOST_SCENARIOS = 20


def add_scenario(project: Project, name: str) -> None:
    """It starts as a copy of the one that is shown."""
    with _undoable(project) as draft:
        name = _free(project, name)
        draft.scenarios[name] = list(draft.scenarios.get(draft.scenario, ()))
        draft.scenario = name


def rename_scenario(project: Project, name: str) -> None:
    with _undoable(project) as draft:
        old = draft.scenario
        draft.scenario = _free(project, name)
        draft.scenarios = {draft.scenario if key == old else key: made for key, made in draft.scenarios.items()}


def remove_scenario(project: Project) -> None:
    with _undoable(project) as draft:
        draft.scenarios.pop(draft.scenario, None)
        draft.scenario = BASE


def alter(project: Project, *changes: dict[str, Any]) -> None:
    """In the scenario that is shown; but the district as it is stays so, and the changes start a new scenario."""
    with _undoable(project) as draft:
        if draft.scenario == BASE:
            draft.scenario = _free(
                project, next(f"Scenario {n}" for n in count(1) if f"Scenario {n}" not in project.scenarios)
            )
        draft.scenarios.setdefault(draft.scenario, []).extend(changes)


def remove_change(project: Project, number: int) -> None:
    """One of the changes of the scenario that is shown."""
    with _undoable(project) as draft:
        del draft.scenarios[draft.scenario][number]


def undo(project: Project) -> None:
    if project.history:
        with project.change() as draft:
            draft.scenarios, draft.scenario = project.history[-1]
        project.history.pop()


@contextmanager
def _undoable(project: Project) -> Iterator[Choices]:
    before = copy.deepcopy(project.choices.scenarios), project.scenario
    with project.change() as draft:
        yield draft
    project.history = [*project.history[-99:], before]


def _free(project: Project, name: str) -> str:
    if not (name := name.strip()[:80]) or name in project.scenarios:
        raise InputError("A scenario needs a name that no other has.")
    if len(project.scenarios) > _MOST_SCENARIOS:
        raise InputError(f"A project may have {_MOST_SCENARIOS} scenarios. Remove one first.")
    return name
