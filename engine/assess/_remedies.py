"""The least that meets a limit: a cut in emission, a taller stack, or a barrier."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from engine.assess._exceedance import format_value
from engine.assess._exposure import occupants
from engine.common import Array, Progress, count, members_of, no_progress, part_of, pollutant_label
from engine.common.figures import figure
from engine.errors import InputError
from engine.norms import PLACES, noise_limit
from engine.site import Site, emissions, group_names
from engine.site.load import anchor, apply_changes
from engine.stages import Scenario, solve_stages
from engine.stages.air import SourceReceptorMatrix, air_targets
from engine.stages.noise import noise_at
from engine.study import Change, Study, study_of_choices
from engine.weather import load_weather

TALLEST_STACK_M = 150
TALLEST_BARRIER_M = 10
_BASES = {"mean": "this one weather", "worst": "the worst case", "annual": "the year"}
_NOISES = {"day": "day noise", "night": "night noise", "lden": "Lden"}


@dataclass(frozen=True)
class Remedy:
    """`changes` apply it. There are none if nothing is needed, or nothing helps."""

    sentence: str
    changes: tuple[dict[str, Any], ...] = ()


class _AirGoal:
    """A pollutant's limits, those of its summation groups too, at the buildings and receptors or everywhere."""

    def __init__(self, site: Site, study: Study, pollutant: str, everywhere: bool) -> None:
        self.study = study
        self.pollutant = pollutant
        homes = occupants(site, study.assessment.floor_area_per_person_m2, [])
        targets = air_targets(site)
        receptors = site.receptors["use"][site.receptor_points(targets.height_m)[1]].replace("", study.norms.place)
        ground = np.full(targets.cell_count, study.norms.place if everywhere else "other")
        self.uses = np.concatenate([ground, receptors, homes["use"].reindex(site.facades["building"])])
        self.rows = np.flatnonzero(self.uses != "other")
        self.where = "on the whole map" if everywhere else "at every home and receptor"
        if not len(self.rows):
            raise InputError("There is no home and no receptor to protect. Ask for the whole map instead.")

    def excess(
        self, stages: Sequence[SourceReceptorMatrix], rows: Array, scale: dict[str, float] | None = None
    ) -> Array:
        """The highest share of a limit at each row, with these further factors on groups."""
        air = self.study.air
        worst = np.full(len(rows), np.nan)
        scale = air.scale | {group: factor * air.scale.get(group, 1) for group, factor in (scale or {}).items()}
        study = self.study.model_copy(update={"air": air.model_copy(update={"scale": scale})})
        for matrix in stages:
            values = matrix.statistics(rows, study)
            for place in set(self.uses[rows]):
                here = self.uses[rows] == place
                there = study.model_copy(update={"norms": study.norms.at(place)})
                for name, legend in matrix.legends(there, []).items():
                    if legend.limit and self.pollutant in members_of(legend.quantity.pollutant):
                        worst[here] = np.fmax(worst[here], values[name][here] / legend.limit.value)
        if np.isnan(worst).all():
            raise InputError(f"{pollutant_label(self.pollutant)} has no limit on the maps that have been computed.")
        return worst

    def words(self, stages: Sequence[SourceReceptorMatrix]) -> str:
        bases = " and ".join(_BASES[matrix.statistic] for matrix in stages)
        return f"the limits on {pollutant_label(self.pollutant)} {self.where}, in {bases}"

    def settled(self, stages: Sequence[SourceReceptorMatrix], group: str) -> tuple[Remedy | None, Array]:
        """The answer if no change to this group is needed or can help; and the rows that are above a limit."""
        rows = self.rows[self.excess(stages, self.rows) > 1]
        if not len(rows):
            return Remedy(f"Nothing is needed to meet {self.words(stages)}."), rows
        if (left := self.excess(stages, rows, {group: 0}).max()) > 1:
            rest = f"without it, the other sources and the background still reach {figure(left, 2, 1)} times a limit"
            return Remedy(f"No change to '{group}' alone meets {self.words(stages)}: {rest}."), rows
        return None, rows


def emission_cut(
    site: Site, study: Study, stages: Sequence[SourceReceptorMatrix], group: str, pollutant: str, everywhere: bool
) -> Remedy:
    """In whole per cent, of all that the group's sources emit. It takes no solve."""
    goal = _AirGoal(site, study, pollutant, everywhere)
    members = np.flatnonzero(group_names(site.sources) == group)
    answer, rows = goal.settled(stages, group)
    if answer:
        return answer

    def meets(cut_pct: float) -> bool:
        nonlocal rows
        above = goal.excess(stages, rows, {group: 1 - cut_pct / 100}) > 1 - 1e-5  # room for a new run's rounding
        rows = rows[above] if above.any() else rows  # a deeper cut leaves the others within their limits
        return not above.any()

    cut = _least(meets, range(1, 101))
    changes = [_source_change(site, row, emission_factor=(100 - cut) / 100) for row in members.tolist()]
    return Remedy(f"Cutting the emissions of '{group}' by {cut:g} % meets {goal.words(stages)}.", tuple(changes))


def stack_height(
    site: Site, study: Study, stages: list[str], row: int, pollutant: str, everywhere: bool, progress: Progress
) -> Remedy:
    """In whole metres. `stages` are of 'air', 'worst' and 'year'; each height that is tried is solved."""
    source = site.sources.iloc[row]
    weather = load_weather(study.weather)
    if source["outline"] is not None or not emissions(site.sources).iloc[row].any():
        raise InputError(f"'{source['name']}' is not a stack that emits.")
    heights = range(math.floor(source["outlet_m"]) + 1, max(TALLEST_STACK_M, math.ceil(2 * source["outlet_m"])) + 1)
    goal = _AirGoal(site, study, pollutant, everywhere)
    steps = _steps(progress, len(heights))

    def solved_at(changed: Site) -> list[SourceReceptorMatrix]:
        step = next(steps)
        found = solve_stages(Scenario(changed, study, weather), stages, lambda stage, share: step(share))
        matrices = [cached.solution for _, cached in found]
        if not all(matrix.log.converged for matrix in matrices):
            raise InputError("A solver did not converge on the way, so no height can be vouched for.")
        return matrices

    def worst(height_m: float) -> float:
        changed = apply_changes(site, [Change(**_source_change(site, row, height_m=height_m))])
        return float(goal.excess(solved_at(changed), goal.rows).max())

    now = solved_at(site)
    if answer := goal.settled(now, group_names(site.sources).iloc[row])[0]:
        return answer
    if (left := worst(heights[-1])) > 1:
        return Remedy(
            f"No height of '{source['name']}' up to {heights[-1]} m meets {goal.words(now)}: "
            f"{figure(left, 2, 1)} times a limit is left."
        )
    height = _least(lambda height_m: worst(height_m) <= 1, heights)
    now_m = figure(source["outlet_m"], 1, height).removesuffix(".0")
    words = f"Raising '{source['name']}' from {now_m} m to {height:g} m meets {goal.words(now)}."
    return Remedy(words, (_source_change(site, row, height_m=height),))


def barrier_height(
    site: Site,
    study: Study,
    barrier: dict[str, Any],
    buildings: list[int],
    top_floor: int | None = None,
    progress: Progress = no_progress,
) -> Remedy:
    """In half metres, for the mean levels on the facades of these buildings. `barrier` is a change that adds one."""
    chosen = site.facades[site.facades["building"].isin(buildings) & (site.facades["floor"] <= (top_floor or 1000))]
    if chosen.empty:
        raise InputError("Choose the buildings to protect.")
    uses = occupants(site, 30, [])["use"].reindex(chosen["building"]).replace("other", "housing")
    limits = pd.DataFrame(
        {
            key: uses.map({use: limit.value for use in PLACES if (limit := noise_limit(study.norms.at(use), key))})
            for key in _NOISES
        }
    ).dropna(axis=1, how="all")
    if limits.empty:
        raise InputError("The chosen norm has no limit on noise outdoors.")
    heights = np.arange(1, TALLEST_BARRIER_M + 0.1, 0.5).tolist()
    points = chosen[["x", "y", "height_m"]].to_numpy(float)
    steps = _steps(progress, len(heights))

    def of_height(height_m: float) -> dict[str, Any]:
        return barrier | {"values": barrier.get("values", {}) | {"height_m": height_m}}

    def excess(height_m: float) -> pd.Series:
        next(steps)(0)
        changed = apply_changes(site, study_of_choices({"changes": [of_height(height_m)] if height_m else []}).changes)
        levels = noise_at(changed, study, points, True)
        return pd.Series({key: np.nan_to_num(levels[key] - limits[key].to_numpy(), nan=-99).max() for key in limits})

    floors = f", up to floor {top_floor}" if top_floor else ""
    protected = count(chosen["building"].nunique(), "building")
    goal = f"the limits on {' and '.join(_NOISES[key] for key in limits)} at {protected}{floors}"
    if (before := excess(0)).max() <= 0:
        return Remedy(f"No barrier is needed to meet {goal}.")
    if (left := excess(heights[-1])).max() > 0:
        key = str(left.idxmax())
        return Remedy(
            f"No barrier on this line up to {TALLEST_BARRIER_M} m meets {goal}. At that height {_NOISES[key]} is still "
            f"{format_value(left[key], 'dB')} too high, against {format_value(before[key], 'dB')} with no barrier. "
            "Try a longer line, one nearer the source, or fewer floors."
        )
    height = _least(lambda height_m: excess(height_m).max() <= 0, heights)
    return Remedy(f"A barrier {height:g} m high on this line meets {goal}.", (of_height(height),))


def _least(meets: Callable[[float], bool], values: Sequence[float]) -> float:
    """By bisection; the last value is known to meet it. The answer is always one that was seen to."""
    low = -1
    high = len(values) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if meets(values[middle]) else (middle, high)
    return values[high]


def _steps(progress: Progress, values: int) -> Iterator[Progress]:
    tries = 2 + math.ceil(math.log2(values + 1))
    return (part_of(progress, done / tries, (done + 1) / tries) for done in range(tries))


def _source_change(site: Site, row: int, **values: float) -> dict[str, Any]:
    name = site.sources["name"].iloc[row]
    at = anchor(site, "source", row)
    return {"kind": "source", "action": "change", "name": name, "at": at, "values": values}
