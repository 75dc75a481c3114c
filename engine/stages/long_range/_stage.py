"""The long_range stage: loud sources over kilometres of flat ground, in one weather and over a record.

Its statistics are 'equivalent', 'maximum' and 'audibility' in the one weather, and 'long_term' and 'share_above_limit'
over the record.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_erosion, binary_fill_holes

from engine.common import Notice, Progress, part_of
from engine.field import Field, Limit, Quantity
from engine.noise.long_range import FARTHEST_M, LoudSource
from engine.norms import noise_limit
from engine.site import Area, Site
from engine.stages.base import SolverLog, Stage, StageResult, Targets
from engine.stages.long_range._grid import LongRangeGrid, LongRangeTargets, lay_long_range_grid
from engine.stages.long_range._inputs import LongRangeInputs, select_long_range
from engine.stages.long_range._long_term import LongTermLevels, solve_long_term
from engine.stages.long_range._one_weather import OneWeatherLevels, PolarDiagram, solve_one_weather
from engine.stages.long_range._paths import share_of_one_weather, sources_by_height
from engine.stages.long_range._sources import long_range_section
from engine.study import Study
from engine.tasks import Runner

FLAT_GROUND = Notice.warning(
    "the ground is taken as flat, open and of one kind: hills, buildings, barriers and woods do not screen the sound."
)
_NAME = "long_range"
_LEVEL_NAMES = {"night": "long_range_long_term", "day": "long_range_long_term_day"}
_SHARE_NAMES = {"night": "long_range_nights_above", "day": "long_range_days_above"}


@dataclass(frozen=True, eq=False)
class LongRangeSolution:
    """`one_weather` is of the sources that run in the `period`; `long_term` is by period."""

    grid: LongRangeGrid
    period: str
    one_weather: OneWeatherLevels
    long_term: dict[str, LongTermLevels]
    log: SolverLog


@dataclass(frozen=True, eq=False)
class LongRangeDetail:
    """The area of the maps, and the diagram round each source that sounds in the one weather."""

    area: Area
    diagrams: list[PolarDiagram]


def _solve(inputs: LongRangeInputs, progress: Progress, runner: Runner) -> LongRangeSolution:
    log = SolverLog([FLAT_GROUND, *inputs.notices])
    grid = lay_long_range_grid(inputs, log.notices)
    targets = LongRangeTargets(inputs.domain, grid)
    share = share_of_one_weather(inputs, targets)
    one_weather = solve_one_weather(inputs, targets, part_of(progress, 0, share))
    if any(source.pulse for source in inputs.running):
        log.notices.append(
            Notice.info(
                "The mean level takes in the pauses between pulses. The peak is an upper bound, since echoes stretch "
                "a short pulse. A norm may be stricter for pulsed or tonal noise than the limits shown."
            )
        )
    long_term = solve_long_term(inputs, targets, log, part_of(progress, share, 1))
    temperature_c, humidity_pct, pressure_kpa = inputs.air.absorption_conditions
    log.notices.append(
        Notice.info(
            "Long-range sound is absorbed as at {temperature_c:.0f} °C, {humidity_pct:g} % humidity and "
            "{pressure_kpa:.1f} kPa. Each level is a mean over a tenth of the distance either way, and over a wind "
            "that swings by some 7°. The model was not tested against field data.",
            temperature_c=temperature_c,
            humidity_pct=humidity_pct,
            pressure_kpa=pressure_kpa,
        )
    )
    return LongRangeSolution(grid, inputs.period, one_weather, long_term, log)


def _present(solution: LongRangeSolution, site: Site, study: Study) -> StageResult:
    levels = solution.one_weather
    period = solution.period
    sources = [diagram.source for diagram in levels.diagrams]
    targets = LongRangeTargets(site, solution.grid)
    result = StageResult.after(solution.log, LongRangeDetail(solution.grid.area, levels.diagrams))

    quantity = Quantity(_NAME, "equivalent", period=period, title="Sound in this weather")
    limit = noise_limit(study.norms, period)
    result.add(targets, levels.mean_dba, "long_range", f"{quantity.title} ({period})", "dBA", limit, quantity=quantity)
    if any(source.pulse for source in sources):
        quantity = Quantity(_NAME, "maximum", period=period, title="Peak of a pulse")
        limit = noise_limit(study.norms, f"max_{period}")
        result.add(targets, levels.peak_dba, "long_range_peak", quantity.title, "dBA", limit, quantity=quantity)
    quantity = Quantity(_NAME, "audibility", period=period, title="Audibility")
    label = f"Audibility (best band over a background of {long_range_section(study).background_dba:g} dBA)"
    result.add(targets, levels.audibility_db, "long_range_audibility", label, "dB", quantity=quantity)
    for name, long_term in solution.long_term.items():
        _add_long_term(result, targets, long_term, name, noise_limit(study.norms, name))

    result.notices += _source_notices(site, sources)
    result.notices += _edge_notices(result.fields)
    return result


def _add_long_term(
    result: StageResult, targets: Targets, levels: LongTermLevels, period: str, limit: Limit | None
) -> None:
    quantity = Quantity(_NAME, "long_term", period=period, title=f"Long-term {period} level")
    result.add(targets, levels.level_dba, _LEVEL_NAMES[period], quantity.title, "dBA", limit, quantity=quantity)
    if limit:
        title = f"{period.capitalize()}s above {limit.value:g} dBA"
        quantity = Quantity(_NAME, "share_above_limit", period=period, title=title)
        result.add(targets, levels.above_limit_pct, _SHARE_NAMES[period], title, "%", quantity=quantity)


def _source_notices(site: Site, sources: list[LoudSource]) -> Iterator[Notice]:
    if len(site.roads.lines) or len(site.railways):
        yield Notice.info("Roads and railways are not on the long-range maps; the noise map has them.")
    if any(len(source.points) > 1 for source in sources):
        yield Notice.info(
            "An area source counts as twelve points, so the long-range maps are rough on it and beside it."
        )
    if len(sources_by_height(sources)) < len({source.height_m for source in sources}):
        yield Notice.info("For long-range sound, sources at heights within a factor of 1.3 share one solve.")


def _edge_notices(fields: dict[str, Field]) -> Iterator[Notice]:
    audibility_db = fields["long_range_audibility"].values
    edge = ~binary_erosion(binary_fill_holes(np.isfinite(audibility_db)))
    if any(field.above_limit[edge].any() for field in fields.values()):
        yield Notice.warning(
            "the long-range sound is still above the limit at the edge of the map. Set a longer reach, up to the "
            "model's {farthest_km:g} km.",
            farthest_km=FARTHEST_M / 1000,
        )
    elif (audibility_db[edge] > 0).any():
        yield Notice.info(
            "The long-range sound can still be heard at the edge of the map. Set a longer reach, up to the model's "
            "{farthest_km:g} km.",
            farthest_km=FARTHEST_M / 1000,
        )


LONG_RANGE = Stage(
    name=_NAME,
    select=select_long_range,
    solve=_solve,
    present=_present,
    title="long-range sound",
    activity="Following the sound in each direction",
    no_sources="no point source has a sound power",
    duration="It takes about half a minute, and a minute more with a weather record.",
    kernels="noise/long_range",
)
