"""Long-range sound over a weather record: the long-term level, and the share of nights or days above the limit."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from engine.common import Array, Notice, Progress, count, part_of
from engine.errors import InputError
from engine.noise import energy, level
from engine.noise.long_range import Air, Climate, TooWindyError, hour_weights, interpolation_matrix, period_dates
from engine.stages.base import SolverLog, Targets
from engine.stages.long_range._inputs import LongRangeInputs, LongTermPeriod
from engine.stages.long_range._one_weather import LEAST_ENERGY
from engine.stages.long_range._paths import long_term_heights_m, path_between, sources_by_height
from engine.stages.long_range._sources import running_in
from engine.weather import Hours

_DATES_AT_ONCE = 64
_SOLVING_SHARE = 0.9  # of the work; the rest goes to adding up the dates


@dataclass(frozen=True, eq=False)
class LongTermLevels:
    """At each target: the mean energy of all nights or days, and the share of them that is above the limit."""

    level_dba: Array
    above_limit_pct: Array


def solve_long_term(
    inputs: LongRangeInputs, targets: Targets, log: SolverLog, progress: Progress
) -> dict[str, LongTermLevels]:
    """By period. The air of the one weather gives the humidity and the pressure. Raises InputError."""
    if inputs.long_term is None:
        return {}
    hours = inputs.long_term.hours
    periods = inputs.long_term.periods
    log.notices += inputs.long_term.notices
    levels = {}
    for number, period in enumerate(periods):
        if not running_in(period.hours, inputs.sources):
            log.notices.append(
                Notice.info("There is no long-term level for the {period}: no source runs then.", period=period.name)
            )
        elif not period.hours[hours.time.hour].any():
            log.notices.append(
                Notice.info(
                    "There is no long-term level for the {period}: the weather record has no hour then.",
                    period=period.name,
                )
            )
        else:
            step = part_of(progress, number / len(periods), (number + 1) / len(periods))
            levels[period.name] = _solve_period(inputs, targets, hours, period, log, step)
    return levels


def _solve_period(
    inputs: LongRangeInputs, targets: Targets, hours: Hours, period: LongTermPeriod, log: SolverLog, progress: Progress
) -> LongTermLevels:
    used, dates = period_dates(hours, period.hours)
    climate = _climate(hours, used, inputs.air)
    heights_m = long_term_heights_m(targets)
    groups = sources_by_height(running_in(period.hours, inputs.sources))
    pairs = list(product(groups.items(), np.unique(heights_m)))
    solving = part_of(progress, 0, _SOLVING_SHARE)
    tables = []
    for number, ((source_m, group), receiver_m) in enumerate(pairs):
        rows = np.flatnonzero(heights_m == receiver_m)
        points = targets.points[rows]
        path = path_between(inputs, group, source_m, points, receiver_m)
        solved = climate.levels(path, group, part_of(solving, number / len(pairs), (number + 1) / len(pairs)))
        for source, by_state in zip(group, solved, strict=True):
            matrix = interpolation_matrix(source, points, inputs.domain.true_north_deg, len(path.ranges_m))
            weights = hour_weights(source.hours, period.hours, hours.time.hour[used], dates)
            tables.append((rows, matrix, source, by_state, weights))

    adding = part_of(progress, _SOLVING_SHARE, 1)
    limit = np.inf if period.limit_dba is None else energy(period.limit_dba)
    date_count = int(dates.max()) + 1
    mean = np.zeros(len(heights_m))
    dates_above = np.zeros(len(heights_m))
    for first in range(0, date_count, _DATES_AT_ONCE):
        by_date = np.zeros((len(heights_m), min(_DATES_AT_ONCE, date_count - first)), np.float32)
        for rows, matrix, source, by_state, weights in tables:
            by_date[rows] += matrix @ climate.period_means(source, by_state, weights[first : first + _DATES_AT_ONCE])
        mean += by_date.sum(axis=1) / date_count
        dates_above += (by_date > limit).sum(axis=1)
        adding(first / date_count)

    log.notices.append(_method_notice(period.name, date_count, hours.in_order, inputs.air.humidity_pct))
    if (heights_m != targets.points[:, 2]).any():
        log.notices.append(
            Notice.info("For the long term, receptors at heights within a factor of 1.5 share one solve.")
        )
    return LongTermLevels(level(np.maximum(mean, LEAST_ENERGY)), 100 * dates_above / date_count)


def _climate(hours: Hours, used: Array, air: Air) -> Climate:
    hourly = {name: values[used] for name, values in vars(hours.conditions).items() if np.ndim(values)}
    try:
        return Climate(replace(hours.conditions, **hourly), hours.from_deg[used], air.humidity_pct, air.pressure_kpa)
    except TooWindyError as error:
        raise InputError(f"In some hours of the weather record {error}. Check its units.") from None


def _method_notice(period: str, date_count: int, from_record: bool, humidity_pct: float) -> Notice:
    if from_record:
        return Notice.info(
            "The long-term level is the mean energy over {dates}, with each hour's wind, stability and temperature, a "
            "humidity of {humidity_pct:g} % and the sources' working hours.",
            dates=count(date_count, period),
            humidity_pct=humidity_pct,
        )
    return Notice.info(
        "The long-term level is the mean energy over the typed rose, with one steady wind in each {period}, with each "
        "hour's wind, stability and temperature, a humidity of {humidity_pct:g} % and the sources' working hours.",
        period=period,
        humidity_pct=humidity_pct,
    )
