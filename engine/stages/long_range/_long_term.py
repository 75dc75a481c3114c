"""Long-range sound over a weather record: the long-term level, and the share of nights or days above the limit."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from engine.common import Array, Notice, Progress, count, part_of
from engine.errors import InputError
from engine.noise import energy, level
from engine.noise.long_range import Air, Climate, LoudSource, TooWindyError, interpolation_matrix
from engine.norms import noise_limit
from engine.stages.base import StageResult
from engine.stages.long_range._ground import Ground, by_height, path_for, shared_heights
from engine.stages.long_range._sources import keys_of, period_hours
from engine.study import Study
from engine.weather import Hours

_SPELLS_AT_ONCE = 64
_NAMES = {
    "night": ("long_range_long_term", "long_range_nights_above"),
    "day": ("long_range_long_term_day", "long_range_days_above"),
}


def listening_heights(ground: Ground) -> Array:
    """Of the points. Over many weathers a level changes slowly with height, so near heights may share a solve."""
    heights = ground.points[:, 2].copy()
    other = ground.points[:, 2] != ground.height_m
    heights[other] = shared_heights(heights[other], 4, 1.5)
    return heights


def add_long_term(
    findings: StageResult,
    ground: Ground,
    sources: list[LoudSource],
    study: Study,
    weather: tuple[Hours, Air],
    period: str,
    progress: Progress,
) -> None:
    """The air gives the humidity and the pressure."""
    hours, air = weather
    counted = period_hours(study, period)
    sources = [source for source in sources if source.hours[counted].any()]
    used = counted[hours.time.hour]
    if not (sources and used.any()):
        cause = "the weather record has no hour" if sources else "no source runs"
        findings.notices.append(
            Notice.info("There is no long-term level for the {period}: {cause} then.", period=period, cause=cause)
        )
        return
    used, spell = _spells(hours, used)
    weathers = {name: value[used] for name, value in vars(hours.conditions).items() if np.ndim(value)}
    try:
        climate = Climate(replace(hours.conditions, **weathers), hours.from_deg[used], *air.absorbing[1:])
    except TooWindyError as error:
        raise InputError(f"In some hours of the weather record {error}. Check its units.") from None

    heights = listening_heights(ground)
    tables = []
    pairs = [(group, height) for group in by_height(sources).items() for height in np.unique(heights)]
    for number, ((source_m, group), height) in enumerate(pairs):
        rows = np.flatnonzero(heights == height)
        path = replace(path_for(group, source_m, ground.points[rows], air, keys_of(study)), receiver_m=height)
        solved = climate.levels(
            path, group, part_of(progress, 0.9 * number / len(pairs), 0.9 * (number + 1) / len(pairs))
        )
        for source, levels in zip(group, solved, strict=True):
            matrix = interpolation_matrix(source, ground.points[rows], ground.north_deg, len(path.ranges_m))
            tables.append((rows, matrix, source, levels, _weights(source, hours.time.hour[used], spell, counted)))

    limit = noise_limit(study.norms, period)
    spells = spell.max() + 1
    mean, above = np.zeros((2, len(ground.points)))
    for first in range(0, spells, _SPELLS_AT_ONCE):
        heard = np.zeros((len(ground.points), min(_SPELLS_AT_ONCE, spells - first)), np.float32)
        for rows, matrix, source, levels, weights in tables:
            heard[rows] += matrix @ climate.mixed(source, levels, weights[first : first + _SPELLS_AT_ONCE])
        mean += heard.sum(axis=1) / spells
        above += (heard > energy(limit.value if limit else np.inf)).sum(axis=1)
        progress(0.9 + 0.1 * first / spells)
    findings.add(ground, level(np.maximum(mean, 1e-10)), _NAMES[period][0], f"Long-term {period} level", "dBA", limit)
    if limit:
        label = f"{period.capitalize()}s above {limit.value:g} dBA"
        findings.add(ground, 100 * above / spells, _NAMES[period][1], label, "%")
    span = count(spells, period) if hours.in_order else f"the typed rose, with one steady wind in each {period}"
    findings.notices.append(
        Notice.info(
            "The long-term level is the mean energy over {span}, with each hour's wind, stability and temperature, a "
            "humidity of {humidity_pct:g} % and the sources' working hours.",
            span=span,
            humidity_pct=air.humidity_pct,
        )
    )
    if (heights != ground.points[:, 2]).any():
        findings.notices.append(
            Notice.info("For the long term, receptors at heights within a factor of 1.5 share one solve.")
        )


def _spells(hours: Hours, used: Array) -> tuple[Array, Array]:
    """The hours to use, and the number of the night or day of each. One with under half its reports is left out."""
    used = np.flatnonzero(used)
    if not hours.in_order:
        return used, np.arange(len(used))
    date = (hours.time[used] + pd.Timedelta(hours=1)).normalize()
    _, spell, reports = np.unique(date, return_inverse=True, return_counts=True)
    whole = reports[spell] >= np.median(reports) / 2
    return used[whole], np.unique(spell[whole], return_inverse=True)[1]


def _weights(source: LoudSource, clock: Array, spell: Array, counted: Array) -> csr_array:
    """By spell and hour. The source's working time is shared among the reports from when it runs, or else among all."""
    shares = source.hours[clock] + 1e-6
    shares *= source.hours[counted].mean() / np.bincount(spell, shares)[spell]
    return csr_array((shares, (spell, np.arange(len(spell)))))
