"""The stage `waves`: tones and bands round a few buildings in 3-D, joined with the path method above them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.common import PERIODS, Array, Notice, Progress
from engine.field import Limit, Quantity
from engine.noise import BANDS_HZ, Emitters, a_weighted, level
from engine.noise.waves import crossover_hz, mean_square_pressure, split_progress
from engine.norms import noise_limit
from engine.site import Site
from engine.stages.base import SolverLog, Stage, StageResult, Targets
from engine.stages.noise import NoiseModel, NoiseSources
from engine.stages.waves._courtyard_inputs import CourtyardInputs, mapped_site, select_courtyard
from engine.stages.waves._courtyard_notices import assumption_notices, sampling_notices
from engine.stages.waves._courtyard_plan import CourtyardPlan, ToneOrBand
from engine.stages.waves._limits import octave_limit
from engine.stages.waves._sources import PERIOD_WORDS, is_traffic
from engine.stages.waves._tables import floors_table, spectra_table
from engine.study import Study, WaveSettings
from engine.tasks import Runner

_PATHS_SECONDS = 5.0  # roughly, for the progress bar


class CourtyardDetail(NamedTuple):
    """`site` has the area that was mapped. `facades` holds each field's values for the rows of its `facades`."""

    site: Site
    facades: dict[str, Array]


@dataclass(frozen=True, eq=False)
class CourtyardSolution:
    """Energies at the targets that are `covered`. `by_paths` is by octave too, and None if there are only tones."""

    covered: Array
    energies: dict[ToneOrBand, Array]
    by_paths: Array | None
    with_traffic: set[ToneOrBand]
    log: SolverLog


def _solve(inputs: CourtyardInputs, progress: Progress, runner: Runner) -> CourtyardSolution:
    plan = CourtyardPlan(inputs)
    model = plan.model
    log = SolverLog(assumption_notices(plan))
    points = model.in_scene(plan.targets.points[plan.covered & ~plan.on_wall])
    facades = model.domain.facades[plan.covered[plan.on_wall]]
    walls = model.axes.wall_samples(
        facades[["x", "y", "height_m"]].to_numpy(dtype=float), facades[["along_x", "along_y"]].to_numpy()
    )
    has_bands = bool(inputs.settings.bands_hz)
    seconds = [_PATHS_SECONDS if has_bands else 0, *(problem.cost.seconds for problem in plan.problems)]
    first, *steps = split_progress(seconds, progress)
    by_paths = None
    beyond_zone = None
    if has_bands:
        log.notices += inputs.noise.notices
        by_paths, beyond_zone = _by_paths(plan, first)

    energies = {}
    for problem, step in zip(plan.problems, steps, strict=True):
        band = problem.band
        energies[band] = np.zeros(plan.covered.sum())
        if len(problem.options.tones_hz):
            solved = mean_square_pressure(model.scene, problem.options, problem.sources, points, walls, step)
            log.check(solved.worst, f"the {band.title}")
            log.notices += sampling_notices(problem, solved)
            energies[band] += np.concatenate([solved.at_points.sum(axis=0), solved.at_walls.sum(axis=0)])
        if beyond_zone is not None and not band.is_tone:
            energies[band] += band.part_of(beyond_zone)
    traffic_anywhere = any(is_traffic(sources) for sources, _ in model.emitters)
    with_traffic = {band for band in energies if (model.sources.has_traffic if band.is_tone else traffic_anywhere)}
    return CourtyardSolution(plan.covered, energies, by_paths, with_traffic, log)


def _by_paths(plan: CourtyardPlan, progress: Progress) -> tuple[Array, Array]:
    """Energies by point and octave: of all sources, and of those that are not in the wave solution."""
    model = plan.model
    paths = NoiseModel(model.noise)
    receivers = paths.at_altitude(plan.targets.points[plan.covered])
    period = PERIODS.index(model.settings.period)

    def propagate(parts: list[tuple[NoiseSources, Emitters]], step: Progress) -> Array:
        total = np.zeros((len(receivers), len(BANDS_HZ)))
        for sources, emitters in parts:
            conditions = paths.conditions(sources)
            conditions = replace(conditions, favourable_share=np.asarray(conditions.favourable_share)[[period]])
            received = paths.cnossos.propagate(emitters, conditions, receivers, plan.on_wall[plan.covered], step)
            total += received.bands[:, 0]
        return total

    beyond = [(sources, model.beyond_zone(emitters)) for sources, emitters in model.emitters]
    first, second = split_progress([1, 1], progress)
    return propagate(model.emitters, first), propagate([(sources, rest) for sources, rest in beyond if rest], second)


def _present(solution: CourtyardSolution, site: Site, study: Study) -> StageResult:
    settings = study.waves or WaveSettings()
    period = settings.period
    site = mapped_site(site, settings, [])
    targets = Targets(site, settings.height_m, facades=True)
    covered = solution.covered
    result = StageResult.after(solution.log)

    def add(energies: Array, name: str, label: str, unit: str, limit: Limit | None, quantity: Quantity) -> None:
        values = np.full(len(covered), np.nan)
        values[covered] = level(energies)
        result.add(targets, values, name, label, unit, limit, quantity=quantity)

    for band, energies in solution.energies.items():
        if not (energies.any() or band.is_tone or band.hz in settings.bands_hz):
            continue
        name = "waves_31hz" if band.hz == BANDS_HZ[0] else f"waves_{band.hz:g}hz"
        if not band.is_tone and band.hz in settings.frequencies_hz:
            name += "_band"
        # The octave limits are for steady noise, and for whole octaves.
        has_limit = band not in solution.with_traffic and band.width != "third"
        limit = octave_limit(study.norms, period, band.hz) if has_limit else None
        title = f"{band.title} {PERIOD_WORDS[period]}"
        quantity = Quantity("waves", "tone" if band.is_tone else "band", period=period, title=title)
        add(energies, name, title, "dB", limit, quantity)

    octaves = [energies for band, energies in solution.energies.items() if band.width == "octave"]
    if octaves and solution.by_paths is not None:
        joined = np.column_stack([*octaves, solution.by_paths[:, len(octaves) :]])
        crossover = crossover_hz(BANDS_HZ[len(octaves) - 1])
        quantity = Quantity("waves", "equivalent", period=period, title=f"All frequencies {PERIOD_WORDS[period]}")
        label = f"{quantity.title} (waves below {crossover:g} Hz, paths above)"
        add(a_weighted(joined), "waves_dba", label, "dBA", noise_limit(study.norms, period), quantity)
        result.tables["waves_spectra"] = spectra_table(targets, covered, joined, solution.by_paths, len(octaves))
        result.notices.append(
            Notice.info(
                "The crossover is at {crossover_hz:g} Hz: the octaves below it come from the wave solution, those "
                "above from the path method. Plant counts at full power if it runs at all in the period.",
                crossover_hz=crossover,
            )
        )
    # These are for the facades of the area mapped, which need not be the site's.
    at_facades = result.at_facades
    result.at_facades = {}
    result.detail = CourtyardDetail(site, at_facades)
    if covered[targets.facade_rows].any():
        result.tables["waves_facades"] = floors_table(site, at_facades, covered[targets.facade_rows])
    return result


WAVES = Stage(
    name="waves",
    select=select_courtyard,
    solve=_solve,
    present=_present,
    title="sound-wave",
    activity="Solving the wave equation",
    no_sources="no source has a sound power and no road has traffic",
    kernels="noise/waves",
)
