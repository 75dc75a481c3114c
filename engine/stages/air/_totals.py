"""What is applied to the sum of the sources: chemistry, summation groups, and the short-term limit."""

import numpy as np

from engine.air import no2_from_nox
from engine.common import Array, Notice, join_names, pollutant_label
from engine.field import Limit
from engine.norms import NORMS, Sum, air_limit, air_periods
from engine.stages.air._background import background_notices
from engine.stages.air._sources import averaging_min
from engine.study import AIR_PERIOD_WORDS, AirSettings, Study

UNIT = "µg/m³"
SUM_UNIT = "× MPC"
UG_PER_G = 1e6
Series = dict[str, Array]  # µg/m³ by pollutant, each shaped (row, hour)


def short_limit(study: Study, pollutant: str, notices: list[Notice]) -> Limit | None:
    limit = air_limit(study.norms, pollutant, averaging_min(study))
    if limit is None and pollutant != "nox":
        periods = ", ".join(AIR_PERIOD_WORDS[period] for period in air_periods(study.norms, pollutant))
        reason = f"limits it only for other averaging times ({periods})" if periods else "has no limit for it"
        norm = "the study" if study.norms.air == "own" else NORMS["air"][study.norms.air]["title"]
        notices.append(
            Notice.info(
                "{pollutant} is not compared with a limit: {norm} {reason}.",
                pollutant=pollutant_label(pollutant),
                norm=norm,
                reason=reason,
            )
        )
    return limit


def add_no2(totals: Series, air: AirSettings) -> Series:
    """From the sources' own concentrations to those after NOx has turned into NO2."""
    if "nox" not in totals:
        return totals
    background = air.background_ug_m3
    made = no2_from_nox(totals["nox"], air.no2_method, background.get("no2", 0), background.get("nox"))
    return totals | {"no2": made + totals.get("no2", 0)}


def with_sums(values: Series, sums: dict[str, Sum], others: dict[str, float]) -> Series:
    """`others` stand in for the members that `values` lack."""
    return values | {
        key: np.asarray(sum(weight * values.get(member, others.get(member, 0)) for member, weight in weights.items()))
        for key, (weights, _) in sums.items()
        if set(weights) & set(values)
    }


def sum_notices(pollutants: list[str], groups: set[str], air: AirSettings) -> list[Notice]:
    notices = []
    if "nox" in pollutants:
        notices.append(
            Notice.info("80% of the emitted NOx is counted as NO₂.")
            if air.no2_method == "fixed"
            else Notice.info(
                "NO₂ is 90% to 50% of the total NOx, background included, falling as that rises (the US EPA's ARM2)."
            )
        )
    notices += background_notices(air, pollutants)
    if scaled := [f"'{group}' × {factor:g}" for group, factor in air.scale.items() if group in groups and factor != 1]:
        notices.append(Notice.warning("emissions are scaled: {names}.", names=", ".join(scaled)))
    if unknown := [group for group in air.scale if group not in groups]:
        notices.append(
            Notice.warning(
                "there is no source group {names} to scale. The groups are {groups}.",
                names=join_names(unknown),
                groups=join_names(sorted(groups), 20),
            )
        )
    return notices
