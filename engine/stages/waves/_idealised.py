"""What the studies of an idealised scene share: barrier, annex, flat and facade. Each gives a table and pictures."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from engine.common import Array, Notice, Progress, Section
from engine.errors import InputError
from engine.field import Limit
from engine.noise import BANDS_HZ
from engine.noise.waves import (
    BemCost,
    BemOptions,
    BemScene,
    IncoherentSources,
    band_tones,
    mean_square_pressure,
    sound_speed,
    split_progress,
)
from engine.site import Site
from engine.stages.base import SolverLog, Stage, StageResult
from engine.stages.waves._costs import cost_in_words, total_cost
from engine.stages.waves._pictures import Drawing, Picture
from engine.study import Study
from engine.weather import Weather

_MOST_SECONDS = 600
_MOST_GB = 2.0
_FINE_SECONDS = 1.5  # a band gets finer panels while its estimate is no longer

Pictures = dict[tuple[str, float], Picture]  # by view, and octave in Hz
Inputs = TypeVar("Inputs")
Settings = TypeVar("Settings", bound=Section)


class Ambient(NamedTuple):
    """What an idealised scene takes from the rest of the study. `wall_absorption` is that of outer walls."""

    speed_m_s: float
    wall_absorption: float

    @classmethod
    def of(cls, study: Study) -> "Ambient":
        return cls(sound_speed(study.weather.temperature_c), study.noise.wall_absorption)


@dataclass(frozen=True, eq=False)
class IdealisedInputs(Generic[Settings]):
    """Of a scene that its settings alone describe. They are without their period, which only sets the limit."""

    settings: Settings
    ambient: Ambient

    @classmethod
    def of(cls, settings: Settings, study: Study) -> "IdealisedInputs[Settings]":
        return cls(type(settings)(**settings.model_dump(exclude={"period"})), Ambient.of(study))


class OctaveProblem(NamedTuple):
    """One octave in one scene."""

    scene: BemScene
    options: BemOptions
    sources: IncoherentSources
    points: Array
    walls: Array | None = None


@dataclass(frozen=True, eq=False)
class IdealisedSolution:
    """With no limits. `drawing` is that of its plan."""

    drawing: Drawing
    table: pd.DataFrame
    pictures: Pictures
    log: SolverLog


@dataclass(frozen=True, eq=False)
class IdealisedDetail:
    """The detail of each of the four stages. `drawing` is that of the plan that was solved."""

    drawing: Drawing
    table: pd.DataFrame
    pictures: Pictures


@dataclass(frozen=True, eq=False)
class IdealisedPlan:
    """Ready to solve. `tabulate` gets each problem's mean squares, at its points and then its walls."""

    drawing: Drawing
    problems: list[OctaveProblem]
    tabulate: Callable[[list[Array]], tuple[pd.DataFrame, Pictures]]
    notices: list[Notice]

    @property
    def cost(self) -> BemCost:
        return total_cost(self._costs())

    def checked(self, remedy: str) -> "IdealisedPlan":
        """Raises InputError if it is too large."""
        cost = self.cost
        if cost.seconds > _MOST_SECONDS or cost.gigabytes > _MOST_GB:
            raise InputError(
                f"This is too large: {cost_in_words(cost, _MOST_SECONDS, _MOST_GB)}, against {_MOST_SECONDS // 60} "
                f"minutes and {_MOST_GB:g} GB allowed. {remedy}"
            )
        return self

    def solve(self, progress: Progress) -> IdealisedSolution:
        steps = split_progress([cost.seconds for cost in self._costs()], progress)
        solved = [mean_square_pressure(*problem, step) for problem, step in zip(self.problems, steps, strict=True)]
        table, pictures = self.tabulate([np.hstack([one.at_points, one.at_walls]).sum(axis=0) for one in solved])
        log = SolverLog(list(self.notices), all(one.worst.converged for one in solved))
        if not log.converged:
            log.notices.append(Notice.warning("the solver did not converge. Do not rely on these figures."))
        return IdealisedSolution(self.drawing, table, pictures, log)

    def _costs(self) -> list[BemCost]:
        return [total_cost(problem.options.costs(problem.scene, len(problem.points))) for problem in self.problems]


def idealised_stage(
    *,
    name: str,
    select: Callable[[Site, Study, Weather], Inputs],
    plan: Callable[[Inputs], IdealisedPlan],
    present: Callable[[IdealisedSolution, Site, Study], StageResult],
    title: str,
    activity: str,
) -> Stage[Inputs, IdealisedSolution]:
    """A stage with no map, which solves the scene that `plan` lays out."""
    return Stage(
        name=name,
        select=select,
        solve=lambda inputs, progress, runner: plan(inputs).solve(progress),
        present=present,
        title=title,
        activity=activity,
        kernels="noise/waves",
        has_map=False,
    )


def octave_options(scene: BemScene, octave: int, ambient: Ambient, tones: int, road: bool = False) -> BemOptions:
    options = BemOptions(band_tones(BANDS_HZ[octave], tones), ambient.speed_m_s, 0, road=road)
    return options.finest_within(scene, _FINE_SECONDS)


def idealised_result(
    stage: str, solution: IdealisedSolution, limits: Mapping[float, Limit]
) -> tuple[StageResult, pd.DataFrame]:
    """The result, still with no headline, and its table. `limits` are by octave in Hz: for all, or for none."""
    table = solution.table
    if limits:
        limit_db = table["band_hz"].map({hz: limit.value for hz, limit in limits.items()})
        table = table.assign(limit_db=limit_db, excess_db=table["level_db"] - limit_db)
    table = table.round(1)
    pictures = {(view, hz): picture._replace(limit=limits.get(hz)) for (view, hz), picture in solution.pictures.items()}
    result = StageResult.after(solution.log, IdealisedDetail(solution.drawing, table, pictures))
    result.tables[levels_table_name(stage)] = table
    for (view, hz), picture in pictures.items():
        result.tables[field_table_name(stage, view, hz)] = picture.table()
    return result, table


def levels_table_name(stage: str) -> str:
    return f"{stage}_levels"


def field_table_name(stage: str, view: str, hz: float) -> str:
    """Such as 'barrier_field_t_top_250hz'."""
    return f"{stage}_field_{re.sub('[^a-z0-9]+', '_', view.lower())}_{int(hz)}hz"
