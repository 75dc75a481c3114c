"""The interface of a stage: select its inputs, solve them, present the solution."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from engine.common import Progress
from engine.site import MAX_MAP_CELLS, Site
from engine.stages.base._result import StageResult
from engine.study import Study
from engine.tasks import Batches, Runner
from engine.weather import Weather

Inputs = TypeVar("Inputs")
Solution = TypeVar("Solution")
Solution_co = TypeVar("Solution_co", covariant=True)


class TaskPlan(Protocol[Solution_co]):
    """A solve as batches of tasks. Plans with one `shared_key` need the same winds, batch by batch."""

    @property
    def shared_key(self) -> str | None: ...

    def batches(self, progress: Progress) -> Batches: ...

    def solution(self) -> Solution_co:
        """Once the batches have run."""


@dataclass(frozen=True, kw_only=True)
class Stage(Generic[Inputs, Solution]):
    """A solution is stored under the digest of its inputs. `solve` gets nothing else, so it cannot go stale.

    Attributes
    ----------
    name
        As in `--only`. A stage that is not `usual` runs by default if the study has a section of this name.
    select
        The resolved values that the solve needs, with no site, study, weather or path among them; None if there is
        nothing to compute. It reads files and raises InputError. A page calls it after each edit, so it is quick.
    solve
        It raises InputError for a problem that is too large.
    present
        Norms, scales, labels, and the notices that need no new solve. It is quick, and its result is not stored.
    plan
        The solve as tasks, for a stage that can share its winds with another; `solve` is then `solve_plan(plan)`.
    prepare
        The slow part of `present`, done ahead and with progress; the solution keeps its outcome.
    title, activity, no_sources, duration
        Words for "the ... map", for a progress bar, for why `select` gave None, and for how long it takes.
    kernels
        The package whose kernels it compiles on the first run, such as 'noise/waves'.
    usual
        It is quick, and is computed without being asked for.
    max_cells
        Of the site's map; None for no limit of its own.
    has_map
        If not, it gives a `headline` and tables, and neither the verdict nor the zone depends on it.
    uses_record
        The notices on the weather record belong beside its maps.
    """

    name: str
    select: Callable[[Site, Study, Weather], Inputs | None]
    solve: Callable[[Inputs, Progress, Runner], Solution]
    present: Callable[[Solution, Site, Study], StageResult]
    plan: Callable[[Inputs], TaskPlan[Solution]] | None = None
    prepare: Callable[[Solution, Site, Study, Progress], object] | None = None
    title: str
    activity: str
    no_sources: str = ""
    duration: str = ""
    kernels: str = ""
    usual: bool = False
    max_cells: int | None = MAX_MAP_CELLS
    has_map: bool = True
    uses_record: bool = False


def solve_plan(plan: Callable[[Inputs], TaskPlan[Solution]]) -> Callable[[Inputs, Progress, Runner], Solution]:
    def solve(inputs: Inputs, progress: Progress, runner: Runner) -> Solution:
        tasks = plan(inputs)
        runner.run(tasks.batches(progress))
        return tasks.solution()

    return solve
