"""The stage `barrier`: what barriers of three shapes take off, in a section across a road."""

import math

import numpy as np
import pandas as pd
import shapely

from engine.common import Array, Notice
from engine.errors import InputError
from engine.noise import BANDS_HZ, PropagationConditions, level
from engine.noise.waves import (
    IncoherentSources,
    RoadSection,
    Screen,
    admittance_of,
    as_free_sources,
    barrier_shapes,
    crossover_hz,
    scene_2d,
    section_by_paths,
)
from engine.site import Site
from engine.stages.base import StageResult
from engine.stages.waves._barrier_inputs import EXAMPLE_NOTICE, BarrierInputs, select_barrier
from engine.stages.waves._idealised import (
    IdealisedPlan,
    IdealisedSolution,
    OctaveProblem,
    Pictures,
    idealised_result,
    idealised_stage,
    octave_options,
)
from engine.stages.waves._pictures import RECEIVER_MARK, Drawing
from engine.stages.waves._tables import band_columns, band_levels
from engine.study import BarrierSettings, Study

NO_BARRIER = "No barrier"
SHAPES = ("Straight", "T-top", "Bent")
_TONES = 21


def plan_barrier(inputs: BarrierInputs) -> IdealisedPlan:
    """Raises InputError."""
    section = inputs.section
    settings = inputs.settings
    ambient = inputs.ambient
    assert settings.at_m is not None
    receiver = np.array([settings.receiver_m, settings.receiver_height_m])
    to_road = np.sign(section.road_m - settings.at_m)
    trials = barrier_shapes(settings.at_m, settings.height_m, settings.top_m, settings.absorption, to_road)
    _check_places(section, settings.at_m, [screen for trial in trials for screen in trial], receiver)
    octaves = np.flatnonzero((settings.highest_band_hz >= BANDS_HZ) & section.power.any(axis=0))
    if not len(octaves):
        raise InputError(f"The traffic here has no sound at {settings.highest_band_hz} Hz or below.")

    shapes = dict(zip((NO_BARRIER, *SHAPES), ([], *trials), strict=True))
    grass = [section.grass_behind(settings.at_m)] if settings.grass else []
    top_m = max(settings.height_m + 6, receiver[1] + 3, section.houses[:, 2].max(initial=0) + 3, section.length_m / 4)
    bare = Drawing(
        (0, 0, section.length_m, top_m),
        ("Along the section (m)", "Height (m)"),
        section.solids(),
        sources=section.lines.tolist(),
        labels=[(receiver[0], receiver[1], RECEIVER_MARK)],
    )
    points = np.vstack([bare.air, receiver])
    power = as_free_sources(section.power, section.lines[:, 1], ambient.speed_m_s)
    drawings = {}
    problems = []
    for name, trial in shapes.items():
        screens = [*section.screens(), *trial]
        drawings[name] = bare._replace(screens=[screen.line for screen in screens])
        scene = scene_2d(bare.solids, admittance_of(ambient.wall_absorption), screens, grass, largest_m=0.3)
        for octave in octaves.tolist():
            options = octave_options(scene, octave, ambient, _TONES, road=True)
            problems.append(OctaveProblem(scene, options, IncoherentSources(section.lines, power[:, octave]), points))

    def tabulate(energies: list[Array]) -> tuple[pd.DataFrame, Pictures]:
        by_shape = np.reshape(energies, (len(shapes), len(octaves), len(points)))
        still_air = PropagationConditions(inputs.air_absorption, 0.0, inputs.reflections, "none")
        table = pd.DataFrame(band_columns(int((settings.highest_band_hz >= BANDS_HZ).sum())))
        pictures = {}
        for (name, trial), fields in zip(shapes.items(), by_shape, strict=True):
            spectrum = section_by_paths(
                section, trial, settings.absorption, ambient.wall_absorption, grass, receiver, still_air
            )
            spectrum[octaves] = fields[:, -1]
            table[name] = band_levels(spectrum)
            for octave, field in zip(octaves, fields, strict=True):
                pictures[name, float(BANDS_HZ[octave])] = drawings[name].showing(level(field[:-1]))
        for name in SHAPES:
            table[f"{name} loss_db"] = table[NO_BARRIER] - table[name]
        return table.dropna(subset=NO_BARRIER).reset_index(drop=True), pictures

    notices = [
        *inputs.notices,
        Notice.info(
            "The crossover is at {crossover_hz:g} Hz: the octaves below it come from the wave solution, those above "
            "from the path method, which knows a barrier only by its top edges.",
            crossover_hz=crossover_hz(settings.highest_band_hz),
        ),
        Notice.warning(
            "in a section the barrier has no ends and the air is still. A real barrier does less, often by several "
            "decibels, and least when the wind blows from the road."
        ),
    ]
    remedy = "Lower the highest octave, leave out the grass, or draw a section through fewer buildings."
    return IdealisedPlan(drawings["T-top"], problems, tabulate, notices).checked(remedy)


def _check_places(section: RoadSection, at_m: float, trial_screens: list[Screen], receiver: Array) -> None:
    if not (0 <= at_m <= section.length_m and 0 <= receiver[0] <= section.length_m):
        end_m = math.floor(10 * section.length_m) / 10  # downwards, so that the figure itself is accepted
        raise InputError(f"The barrier and the receiver must stand on the section, from 0 to {end_m:g} m.")
    standing = [shapely.LineString(screen.line) for screen in section.screens()]
    occupied = shapely.union_all([section.solids(), shapely.multipoints(section.lines), *standing])
    trial = shapely.union_all([shapely.LineString(screen.line) for screen in trial_screens])
    if trial.distance(occupied) < 0.3:
        raise InputError(
            "The barrier touches a building, a road or another barrier. Move it, or make its top narrower."
        )
    if shapely.Point(receiver).distance(shapely.union(trial, occupied)) < 0.05:
        raise InputError("The receiver is in a building, on a barrier or on a road. Move it.")


def _present(solution: IdealisedSolution, site: Site, study: Study) -> StageResult:
    result, table = idealised_result("barrier", solution, {})
    total = table.iloc[-1]
    straight, t_top, bent = (total[f"{shape} loss_db"] for shape in SHAPES)
    height_m = (study.barrier or BarrierSettings()).height_m
    receiver = "In an example, not on this site, the receiver" if EXAMPLE_NOTICE in result.notices else "The receiver"
    result.headline = (
        f"{receiver} has {total[NO_BARRIER]:.1f} dBA. A {height_m:g} m barrier takes off {straight:.1f} dB if "
        f"straight, {t_top:.1f} with a T-top and {bent:.1f} if bent."
    )
    return result


BARRIER = idealised_stage(
    name="barrier",
    select=select_barrier,
    plan=plan_barrier,
    present=_present,
    title="road-barrier",
    activity="Solving the wave equation across the road",
)
