"""Edits to a project's scenarios. One that is refused raises InputError and alters nothing."""

from itertools import count
from typing import Any

from engine.errors import InputError
from engine.project._choices import BASE
from engine.project._differences import CHANGED_ELSEWHERE
from engine.project._project import Project

_MOST_SCENARIOS = 20


def add_scenario(project: Project, name: str) -> None:
    """It starts as a copy of the one that is shown."""
    with project.change() as draft:
        _refuse_too_many(project)
        name = _free(project, name)
        draft.scenarios[name] = list(draft.scenarios.get(draft.scenario, ()))
        draft.scenario = name


def rename_scenario(project: Project, name: str) -> None:
    with project.change() as draft:
        old = draft.scenario
        if old == BASE:
            raise InputError(CHANGED_ELSEWHERE)
        draft.scenario = _free(project, name)
        draft.scenarios = {draft.scenario if key == old else key: made for key, made in draft.scenarios.items()}


def remove_scenario(project: Project) -> None:
    with project.change() as draft:
        draft.scenarios.pop(draft.scenario, None)
        draft.scenario = BASE


def alter(project: Project, *changes: dict[str, Any]) -> None:
    """In the scenario that is shown; but the district as it is stays so, and the changes start a new scenario."""
    with project.change() as draft:
        if draft.scenario == BASE:
            _refuse_too_many(project)
            draft.scenario = next(f"Scenario {n}" for n in count(1) if f"Scenario {n}" not in project.scenarios)
        draft.scenarios.setdefault(draft.scenario, []).extend(changes)


def remove_change(project: Project, number: int) -> None:
    """One of the changes of the scenario that is shown."""
    with project.change() as draft:
        changes = draft.scenarios.get(draft.scenario, [])
        if number >= len(changes):
            raise InputError(CHANGED_ELSEWHERE)
        del changes[number]


def _free(project: Project, name: str) -> str:
    if not (name := name.strip()[:80]) or name in project.scenarios:
        raise InputError("A scenario needs a name that no other has.")
    return name


def _refuse_too_many(project: Project) -> None:
    if len(project.scenarios) > _MOST_SCENARIOS:
        raise InputError(f"A project may have {_MOST_SCENARIOS} scenarios. Remove one first.")
