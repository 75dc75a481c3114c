"""Solve stages, one after another."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, zip_longest
from typing import Any

from engine.common import Progress, has_compiled, no_progress, part_of
from engine.errors import InputError
from engine.stages._registry import STAGES
from engine.stages._scenario import Scenario
from engine.stages.base import StageResult, TaskPlan
from engine.tasks import Runner, recall

# Called with a stage's name and the share of it that is done. It cancels the run by raising.
StageProgress = Callable[[str, float], None]

_SOLVING_SHARE = 0.9  # of the work of a stage that also has a `prepare`


@dataclass(frozen=True, eq=False)
class CachedResult:
    """What is stored under a stage's key."""

    solution: Any
    seconds: float


def check_stages(scenario: Scenario, names: list[str]) -> None:
    """Raises InputError for all that can be known before a solve."""
    site = scenario.site
    for name in names or [""]:
        if name not in STAGES:
            raise InputError(f"'{name}' is not a stage of this release; choose from {', '.join(STAGES)}.")
        stage = STAGES[name]
        if stage.has_map and stage.max_cells and site.outdoors.size > stage.max_cells:
            raise InputError(
                f"The {stage.title} map would have {site.outdoors.size:,} cells; its limit is {stage.max_cells:,}. "
                "Choose a larger cell size or a smaller area."
            )
        scenario.inputs(name)
    if not site.outdoors.any():
        raise InputError("Buildings cover the whole study area. Check that their layer holds footprints, not parcels.")


def is_compiled(names: list[str]) -> bool:
    packages = {STAGES[name].kernels for name in names if name in STAGES}
    return all(has_compiled(package) for package in packages if package)


def run_stages(
    scenario: Scenario, names: list[str], progress: StageProgress | None = None, runner: Runner | None = None
) -> dict[str, StageResult]:
    """Solve and present. Raises InputError."""
    solved = solve_stages(scenario, names, progress, runner)
    return {name: STAGES[name].present(found.solution, scenario.site, scenario.study) for name, found in solved}


def solve_stages(
    scenario: Scenario, names: list[str], progress: StageProgress | None = None, runner: Runner | None = None
) -> Iterator[tuple[str, CachedResult]]:
    """Each solution as soon as it is ready. One that the store in use has is not solved again. Raises InputError."""
    check_stages(scenario, names)
    solver = _Solver(scenario, list(dict.fromkeys(names)), runner or Runner())
    for name in dict.fromkeys(names):
        start = time.perf_counter()
        report = partial(progress, name) if progress else no_progress
        report(0)
        prepare = STAGES[name].prepare
        split = _SOLVING_SHARE if prepare else 1
        solution = solver.solve(name, part_of(report, 0, split))
        if prepare:
            prepare(solution, scenario.site, scenario.study, part_of(report, split, 1))
        report(1)
        yield name, CachedResult(solution, time.perf_counter() - start)


class _Solver:
    """Stages whose plans share their winds are solved together, when the first of them is asked for."""

    def __init__(self, scenario: Scenario, names: list[str], runner: Runner) -> None:
        self._scenario = scenario
        self._runner = runner
        stored = {name: recall(scenario.key(name)) for name in names}
        self._solutions = {name: found.solution for name, found in stored.items() if found}
        self._waiting = [name for name in names if name not in self._solutions]
        self._plans: dict[str, TaskPlan[Any]] = {}

    def solve(self, name: str, progress: Progress) -> Any:
        if name in self._solutions:
            return self._solutions.pop(name)
        lead = self._plan(name)
        self._waiting.remove(name)
        if lead is None:
            self._runner.forget()
            return STAGES[name].solve(self._scenario.inputs(name), progress, self._runner)
        followers = [other for other in self._waiting if self._shares_with(lead, other)]
        plans = {member: self._plans.pop(member) for member in (name, *followers)}
        _run_together(list(plans.values()), progress, self._runner)
        self._waiting = [other for other in self._waiting if other not in followers]
        self._solutions |= {member: plan.solution() for member, plan in plans.items()}
        return self._solutions.pop(name)

    def _plan(self, name: str) -> TaskPlan[Any] | None:
        make = STAGES[name].plan
        if make and name not in self._plans:
            self._plans[name] = make(self._scenario.inputs(name))
        return self._plans.get(name)

    def _shares_with(self, lead: TaskPlan[Any], name: str) -> bool:
        plan = self._plan(name) if lead.shared_key else None
        return plan is not None and plan.shared_key == lead.shared_key


def _run_together(plans: list[TaskPlan[Any]], progress: Progress, runner: Runner) -> None:
    """Batch by batch, so that each wind is held only once. The first plan's progress stands for all."""
    done = 0.0

    def lead(share: float) -> None:
        nonlocal done
        done = share
        progress(share)

    streams = [plans[0].batches(lead), *(plan.batches(lambda share: progress(done)) for plan in plans[1:])]
    runner.run(list(chain(*batches)) for batches in zip_longest(*streams, fillvalue=[]))
