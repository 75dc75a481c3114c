"""A release over time: maps minute by minute, curves at receptors, arrival, dose, deposit and the mass budget."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.common import Array, Notice, pollutant_label
from engine.common.figures import significant
from engine.field import Quantity
from engine.site import Site
from engine.stages.air import NO_EMISSION, UNIT, pollutant_notices
from engine.stages.base import STREET_LEVEL_M, Stage, StageResult, Targets
from engine.stages.release._inputs import release_settings_of, select_release
from engine.stages.release._snapshots import Snapshot, Snapshots
from engine.stages.release._solve import ReleaseSolution, solve_release
from engine.stages.wind import barrier_notices
from engine.study import ReleaseSettings, Study

_GAINS = ["at_start", "emitted"]  # of the budget; its other columns say where the mass is now


def unaccounted_share(budget: pd.DataFrame) -> float:
    """Of all the mass, at the end of the table `release_budget`."""
    last = budget.iloc[-1]
    return abs(last["unaccounted_g"]) / max(last["at_start_g"] + last["emitted_g"], last["in_air_g"], 1e-30)


def minute_in_words(minute: float) -> str:
    """Of a snapshot, in its label and on the slider."""
    return f"{round(minute, 2):g}"


def _present(solution: ReleaseSolution, site: Site, study: Study) -> StageResult:
    result = StageResult.after(solution.log)
    targets = Targets(site, STREET_LEVEL_M)

    background = solution.background_ug_m3
    level = f"{background:,g}" if solution.background_left > 0.99 else f"up to {background:,g}"
    included = f" with a background of {level} {UNIT}" if background else ""
    left_out = " without the background" if background else ""

    def add(statistic: str, title: str, remark: str, values: Array, unit: str) -> None:
        label = f"{pollutant_label(solution.pollutant)} ({title.lower()}){remark}"
        quantity = Quantity("release", statistic, solution.pollutant, title=title)
        if unit == UNIT:
            quantity = replace(quantity, background=background, background_left=solution.background_left)
        result.add(targets, values, f"release_{statistic}", label, unit, quantity=quantity)

    add("peak", "Peak", included, solution.peak_ug_m3, UNIT)
    add("arrival", "Arrival time", "", solution.exposure.arrival_s / 60, "min")
    add("dose", "Dose", left_out, solution.exposure.dose / 60, "µg min/m³")
    if solution.deposit_g_m2 is not None:
        add("deposit", "Deposit", left_out, 1000 * solution.deposit_g_m2, "mg/m²")
    minutes = solution.times_s / 60
    peak = result.fields["release_peak"]
    frames = [
        Snapshot.under(peak, "release_frame", f"at minute {minute_in_words(minute)}", raster, included)
        for minute, raster in zip(minutes, solution.rasters_ug_m3, strict=True)
    ]
    result.detail = Snapshots(minutes, frames)
    result.tables["release_budget"] = _budget_table(minutes, solution.budget_g)
    if len(targets.receptor_names):
        result.tables["release_curves"] = _curves_table(minutes, targets.receptor_names, solution.at_receptors_ug_m3)
    result.notices += _notices(solution, site, study)
    return result


def _budget_table(minutes: Array, budget_g: pd.DataFrame) -> pd.DataFrame:
    unaccounted = budget_g[_GAINS].sum(axis=1) - budget_g.drop(columns=_GAINS).sum(axis=1)
    table = budget_g.assign(unaccounted=unaccounted).add_suffix("_g")
    table.insert(0, "minute", minutes)
    return table


def _curves_table(minutes: Array, names: Array, ug_m3: Array) -> pd.DataFrame:
    return pd.DataFrame(
        {"receptor": np.tile(names, len(minutes)), "minute": minutes.repeat(len(names)), "ug_m3": ug_m3.ravel()}
    )


def _notices(solution: ReleaseSolution, site: Site, study: Study) -> list[Notice]:
    settings = release_settings_of(study)
    late_winds = [
        Notice.warning(
            "the change of wind at minute {at_min:g} comes after the end, and has no effect.", at_min=shift.at_min
        )
        for shift in settings.winds
        if shift.at_min >= settings.duration_min
    ]
    meaning = Notice.info(
        "The cloud arrives where the release adds {arrival_ug_m3:g} µg/m³ of {pollutant}. It is the mean of many "
        "like releases: a single one is narrower, and has higher peaks. The gas is taken as no heavier than air.",
        pollutant=pollutant_label(solution.pollutant),
        arrival_ug_m3=settings.arrival_ug_m3,
    )
    on_pollutant = pollutant_notices(site, study.air, solution.substances)
    return [*late_winds, *barrier_notices(site), *on_pollutant, *_background_notices(solution, settings), meaning]


def _background_notices(solution: ReleaseSolution, settings: ReleaseSettings) -> list[Notice]:
    if not solution.background_ug_m3:
        return []
    notices = [
        Notice.info(
            "The release's peak, its moments and its curves include the background. Its dose, arrival, deposit and "
            "mass budget leave it out; over these {duration_min:g} min the background would add up to {dose} µg min/m³ "
            "to the dose.",
            duration_min=settings.duration_min,
            dose=significant(solution.background_ug_m3 * settings.duration_min),
        )
    ]
    if settings.start == "clean":
        notices.append(Notice.info("The air is clean at the start, and the background comes in with the wind."))
    return notices


RELEASE = Stage(
    name="release",
    select=select_release,
    solve=solve_release,
    present=_present,
    title="release",
    activity="Following the cloud",
    no_sources=NO_EMISSION,
    kernels="air",
    duration="It follows the cloud in steps of seconds: about a minute for a square kilometre.",
)
