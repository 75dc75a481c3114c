"""A release over time: maps minute by minute, curves at receptors, arrival, dose, deposit and the mass budget."""

import numpy as np
import pandas as pd

from engine.common import Array, Notice, pollutant_label
from engine.field import Quantity
from engine.site import Site
from engine.stages.air import NO_EMISSION, UNIT, pollutant_notices
from engine.stages.base import STREET_LEVEL_M, Stage, StageResult, Targets
from engine.stages.release._inputs import release_settings_of, select_release
from engine.stages.release._snapshots import Snapshot, Snapshots
from engine.stages.release._solve import ReleaseSolution, solve_release
from engine.stages.wind import barrier_notices
from engine.study import Study

_GAINS = ["at_start", "emitted"]  # of the budget; its other columns say where the mass is now


def unaccounted_share(budget: pd.DataFrame) -> float:
    """Of all the mass, at the end of the table `release_budget`."""
    last = budget.iloc[-1]
    return abs(last["unaccounted_g"]) / max(last["at_start_g"] + last["emitted_g"], last["in_air_g"], 1e-30)


def _present(solution: ReleaseSolution, site: Site, study: Study) -> StageResult:
    result = StageResult.after(solution.log)
    targets = Targets(site, STREET_LEVEL_M)

    def add(statistic: str, title: str, values: Array, unit: str) -> None:
        label = f"{pollutant_label(solution.pollutant)} ({title.lower()})"
        quantity = Quantity("release", statistic, solution.pollutant, title=title)
        result.add(targets, values, f"release_{statistic}", label, unit, quantity=quantity)

    add("peak", "Peak", solution.exposure.peak, UNIT)
    add("arrival", "Arrival time", solution.exposure.arrival_s / 60, "min")
    add("dose", "Dose", solution.exposure.dose / 60, "µg min/m³")
    if solution.deposit_g_m2 is not None:
        add("deposit", "Deposit", 1000 * solution.deposit_g_m2, "mg/m²")
    minutes = solution.times_s / 60
    frames = [
        Snapshot.under(result.fields["release_peak"], "release_frame", f"at minute {minute:.3g}", raster)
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
        "The cloud arrives where {pollutant} is {arrival_ug_m3:g} µg/m³ above the background. It is the mean of many "
        "like releases: a single one is narrower, and has higher peaks. The gas is taken as no heavier than air.",
        pollutant=pollutant_label(solution.pollutant),
        arrival_ug_m3=settings.arrival_ug_m3,
    )
    return [*late_winds, *barrier_notices(site), *pollutant_notices(site, study.air, solution.substances), meaning]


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
