"""The noise stage: equivalent, maximum and octave levels on the map, at the receptors and on the facades."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.common import Array, Notice, Progress, part_of
from engine.common.figures import percent
from engine.field import Quantity
from engine.noise import BANDS_HZ, level
from engine.norms import PLACES, noise_limit, rule_in_force
from engine.site import Site
from engine.stages.base import SolverLog, Stage, StageResult, Targets
from engine.stages.noise._facades import building_sides, indoor_levels, most_exposed_points
from engine.stages.noise._inputs import NoiseInputs, has_noise_sources
from engine.stages.noise._model import NoiseModel
from engine.stages.noise._quantities import LEVELS, indicator_of, level_label
from engine.stages.noise._tiles import EFFECT_INDICATORS, Columns, NoiseLevels
from engine.study import NormSettings, Study
from engine.tasks import Node, Runner, Task, constant, steps
from engine.weather import Weather

MAP_HEIGHT_M = 4.0  # above the ground; assumed, as is customary for a noise map
_ROWS_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False)
class TrafficNoise:
    """The stage's detail: dBA of each kind of traffic alone, by indicator, at some `rows` of the site's facades.

    They are the most exposed point of each side and floor of each building.
    """

    rows: Array
    levels: dict[str, Columns]


@dataclass(frozen=True, eq=False)
class NoiseSolution:
    """`levels`, `steady` and `spectra` are as in NoiseLevels."""

    levels: Columns
    steady: Array | None
    spectra: Columns
    traffic: TrafficNoise
    day_hours: int
    log: SolverLog


def _select(site: Site, study: Study, weather: Weather) -> NoiseInputs | None:
    return NoiseInputs.of(site, study, weather) if has_noise_sources(site) else None


def _solve(inputs: NoiseInputs, progress: Progress, runner: Runner) -> NoiseSolution:
    targets = Targets(inputs.domain, MAP_HEIGHT_M, facades=True)
    model = NoiseModel(inputs)
    levels = NoiseLevels(model, inputs, targets)
    kinds = _kinds_of_traffic(inputs)
    split = 0.9 if len(kinds) > 1 else 1
    runner.run(levels.batches(part_of(progress, 0, split)))

    facades = inputs.domain.facades
    rows = most_exposed_points(facades, levels.columns["lden"][targets.facade_rows])
    together = {key: levels.columns.pop(f"traffic_{key}")[targets.facade_rows][rows] for key in EFFECT_INDICATORS}
    by_kind = {kind: dict(together) for kind in kinds}
    if len(kinds) > 1 and len(rows):
        points = targets.points[targets.facade_rows][rows]
        parts = zip(kinds.items(), steps(part_of(progress, split, 1), len(kinds)), strict=False)
        runner.run(
            [Task(Node(_at_facades, constant(alone), points), by_kind[kind].update, step)]
            for (kind, alone), step in parts
        )
    traffic = TrafficNoise(rows, by_kind)
    return NoiseSolution(
        levels.columns, levels.steady, levels.spectra, traffic, inputs.day_hours, SolverLog(model.notices)
    )


def _kinds_of_traffic(inputs: NoiseInputs) -> dict[str, NoiseInputs]:
    domain = replace(inputs.domain, sources=inputs.domain.sources[:0])
    alone = {"road": replace(domain, railways=domain.railways[:0]), "rail": replace(domain, roads=domain.roads[:0])}
    return {kind: replace(inputs, domain=own) for kind, own in alone.items() if own.has_traffic}


def _at_facades(inputs: NoiseInputs, points: Array, progress: Progress) -> Columns:
    model = NoiseModel(inputs)
    levels = model.levels(model.propagate(points, True, progress))
    return {key: levels[key] for key in EFFECT_INDICATORS}


def _present(solution: NoiseSolution, site: Site, study: Study) -> StageResult:
    result = StageResult.after(solution.log, solution.traffic)
    targets = Targets(site, MAP_HEIGHT_M, facades=True)
    for quantity in LEVELS:
        key = indicator_of(quantity)
        label = level_label(quantity, solution.day_hours)
        limit = noise_limit(study.norms, key)
        result.add(targets, solution.levels[key], f"noise_{key}", label, "dBA", limit, quantity=quantity)
    if solution.steady is not None:
        _add_octaves(result, targets, solution.steady, _uses(site, targets, study.norms.place), study.norms)
    if len(site.receptors):
        result.tables["noise_spectra"] = _receptor_spectra(targets, solution.spectra)
    if result.at_facades:
        result.at_facades |= indoor_levels(result.at_facades, study.noise)
        result.tables["noise_buildings"] = building_sides(site, result.at_facades)
        result.notices.append(
            Notice.info(
                "Facade levels leave out the echo of the wall itself. A meter 2 m from the wall reads up to 3 dB more."
            )
        )
    out_of_range = np.isnan(solution.levels["day"] + solution.levels["night"])
    if out_of_range.any():
        result.notices.append(
            Notice.info(
                "{share} of the points have no source in range in some period. They have no value; that does "
                "not mean that they are silent.",
                share=percent(out_of_range.mean(), 1),
            )
        )
    if not study.noise.reflections and (len(site.buildings) or len(site.barrier_tops)):
        result.notices.append(
            Notice.warning(
                "reflections are switched off, so the real level in streets and yards can be a few decibels higher."
            )
        )
    return result


def _uses(site: Site, targets: Targets, place: str) -> Array:
    """Of each target after the cells. A receptor with no use is of this `place`; such a building is housing."""
    receptors = site.receptors["use"][targets.in_open].replace("", place)
    facades = site.buildings["use"].replace("", "housing").to_numpy()[site.facades["building"]]
    return np.concatenate([receptors, facades]).astype(object)


def _add_octaves(result: StageResult, targets: Targets, steady: Array, uses: Array, norms: NormSettings) -> None:
    for index, (period, words) in enumerate((("day", "by day"), ("night", "at night"))):
        quantity = Quantity("noise", "octaves", period=period, title=f"Worst octave {words}")
        key = indicator_of(quantity)
        if excess := _excess_over_curves(steady[:, index], uses, norms, key):
            label = f"{quantity.title} (steady sources, over the curve)"
            result.add(
                targets, np.concatenate(excess), f"noise_{key}", label, "dB", noise_limit(norms, key), quantity=quantity
            )
    for band, hz in enumerate(BANDS_HZ):
        quantity = Quantity("noise", "band", title=f"{hz:g} Hz")
        levels = level(steady[:, :, band].max(axis=1)).astype(np.float32)
        result.add(targets, levels, f"noise_{int(hz)}hz", f"{quantity.title} (steady sources)", "dB", quantity=quantity)


def _excess_over_curves(steady: Array, uses: Array, norms: NormSettings, key: str) -> list[Array]:
    """The largest in any octave, in pieces; none if the norm has no curve. Receptors and facades go by their `uses`."""
    usual = rule_in_force(norms, key)
    if usual is None:
        return []
    own = np.tile(usual.level_db, (len(uses), 1))
    for place in set(PLACES).intersection(uses):
        own[uses == place] = (rule_in_force(norms.at(place), key) or usual).level_db
    cells, rest = np.split(steady, [len(steady) - len(uses)])
    pieces = [(piece, usual.level_db) for piece in np.array_split(cells, 1 + len(cells) // _ROWS_AT_ONCE)]
    return [np.fmax.reduce(level(piece) - curve, axis=1).astype(np.float32) for piece, curve in [*pieces, (rest, own)]]


def _receptor_spectra(targets: Targets, spectra: Columns) -> pd.DataFrame:
    names = targets.domain.receptors["name"]
    tables = []
    for period, values in spectra.items():
        bands = pd.DataFrame(values.round(2), names.index[targets.in_open], [f"l_{int(hz)}" for hz in BANDS_HZ])
        tables.append(pd.DataFrame({"name": names, "period": period}).join(bands))
    return pd.concat(tables).sort_index(kind="stable")


NOISE = Stage(
    name="noise",
    select=_select,
    solve=_solve,
    present=_present,
    title="noise",
    activity="Computing noise",
    no_sources="no source has a sound power and no road has traffic",
    kernels="noise",
    usual=True,
    max_cells=None,
    uses_record=True,
)
