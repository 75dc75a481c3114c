"""The stage `facade`: a room with a slot for air, and a screen before it that is open above and below. It is 2-D."""

import math

import numpy as np
import pandas as pd
import shapely

from engine.common import Array, Notice
from engine.noise import BANDS_HZ, ROAD_HEIGHT_M, a_weighted, energy, level
from engine.noise.waves import (
    IncoherentSources,
    Screen,
    admittance_of,
    incident_spectrum,
    line_power_for,
    room_samples,
    scene_2d,
)
from engine.site import Site
from engine.stages.base import StageResult
from engine.stages.waves._flat import ONLY_OPENINGS
from engine.stages.waves._idealised import (
    IdealisedInputs,
    IdealisedPlan,
    IdealisedSolution,
    OctaveProblem,
    Pictures,
    idealised_result,
    idealised_stage,
    octave_options,
)
from engine.stages.waves._limits import indoor_limit_notices, octave_limits
from engine.stages.waves._pictures import Drawing
from engine.study import FacadeSettings, Study
from engine.weather import Weather

_WITHOUT = "Without the screen"
WITH_SCREEN = "With the screen"
_OCTAVES = (1, 2, 3, 4, 5)  # of BANDS_HZ
_TONES = 12
# The house in section, from its outer wall, with the room on its first floor up. All sizes are assumed.
_HOUSE_DEPTH_M = 5.0
_HOUSE_HEIGHT_M = 9.0
_ROOM_BOUNDS_M = (0.3, 3.2, 4.3, 5.9)
_SLOT_BOTTOM_M = 5.1


def _select(site: Site, study: Study, weather: Weather) -> IdealisedInputs[FacadeSettings]:
    return IdealisedInputs.of(study.facade or FacadeSettings(), study)


def plan_facade(inputs: IdealisedInputs[FacadeSettings]) -> IdealisedPlan:
    """Raises InputError."""
    settings = inputs.settings
    room = shapely.box(*_ROOM_BOUNDS_M)
    slot_top_m = _SLOT_BOTTOM_M + settings.slot_m
    slot = shapely.box(-1, _SLOT_BOTTOM_M, 1, slot_top_m)
    house = shapely.box(0, 0, _HOUSE_DEPTH_M, _HOUSE_HEIGHT_M) - room - slot
    screen_ends_m = (_SLOT_BOTTOM_M - settings.overlap_m, slot_top_m + settings.overlap_m)
    screen = Screen(np.array([(-settings.gap_m, z) for z in screen_ends_m]), admittance_of(settings.lining))
    inside = admittance_of(settings.absorption)
    outside = admittance_of(inputs.ambient.wall_absorption)

    def admittance(points: Array) -> Array:
        return np.where(shapely.dwithin(room, shapely.points(points), 1e-3), inside, outside)

    bare = Drawing(
        (-6, 0, _HOUSE_DEPTH_M + 0.5, _HOUSE_HEIGHT_M + 0.5),
        ("From the wall (m)", "Height (m)"),
        house,
        labels=[(-4.0, 1.5, f"← road, {settings.road_m:g} m"), (2.3, 4.5, "Room")],
    )
    drawings = {_WITHOUT: bare, WITH_SCREEN: bare._replace(screens=[screen.line])}
    pixels = bare.air
    points = np.vstack([pixels, room_samples(room)])
    octaves = list(_OCTAVES)
    incident = incident_spectrum(settings.outdoor_dba, settings.spectrum == "traffic")
    power = line_power_for(incident, math.hypot(settings.road_m, _SLOT_BOTTOM_M), on_ground=True)
    problems = []
    for screens in ([], [screen]):
        scene = scene_2d(house, admittance, screens, largest_m=min(settings.gap_m, 0.15))
        for octave in octaves:
            sources = IncoherentSources(np.array([[-settings.road_m, ROAD_HEIGHT_M]]), power[[octave]])
            problems.append(
                OctaveProblem(scene, octave_options(scene, octave, inputs.ambient, _TONES), sources, points)
            )

    def tabulate(energies: list[Array]) -> tuple[pd.DataFrame, Pictures]:
        share = np.where(shapely.intersects_xy(room, *points.T), settings.open_share, 1)
        by_view = np.reshape(energies * share, (len(drawings), len(octaves), -1))
        pictures = {}
        for (view, drawing), fields in zip(drawings.items(), by_view, strict=True):
            for octave, field in zip(octaves, fields, strict=True):
                pictures[view, float(BANDS_HZ[octave])] = drawing.showing(level(field[: len(pixels)]))
        without_db, with_db = level(by_view[..., len(pixels) :].mean(axis=2))
        columns = {
            "band_hz": BANDS_HZ[octaves],
            "outdoors_db": level(incident)[octaves],
            "without_db": without_db,
            "level_db": with_db,
            "loss_db": without_db - with_db,
        }
        return pd.DataFrame(columns), pictures

    notices = [
        ONLY_OPENINGS,
        Notice.info("Higher octaves are not computed, so the room's whole dBA figure is higher."),
        Notice.info(
            "The section is 2-D. The levels indoors are scaled by the share of the wall's width that the slot takes."
        ),
    ]
    remedy = "Make the screen smaller or its gap wider."
    return IdealisedPlan(drawings[WITH_SCREEN], problems, tabulate, notices).checked(remedy)


def _present(solution: IdealisedSolution, site: Site, study: Study) -> StageResult:
    period = (study.facade or FacadeSettings()).period
    limits = octave_limits(study.norms, period, solution.table["band_hz"], indoors=True)
    result, table = idealised_result("facade", solution, limits)
    without_dba = _total_dba(solution.table, "without_db")
    with_dba = _total_dba(solution.table, "level_db")
    change = f"brings the room from {without_dba:.0f} to {with_dba:.0f} dBA"
    if round(without_dba) == round(with_dba):
        change = f"leaves the room at {with_dba:.0f} dBA"
    result.headline = f"The screen {change}, counting 63 to 1000 Hz."
    if limits:
        if above := _octaves_listed(table[table["excess_db"] > 0]):
            result.headline += f" It stays above the indoor norm at {above} Hz."
        else:
            result.headline += " Each of these octaves then meets the indoor norm."
    if louder := _octaves_listed(table[table["loss_db"] < -1]):
        result.notices.append(
            Notice.warning(
                "the screen makes the room louder at {octaves} Hz, where the gap behind it resonates.", octaves=louder
            )
        )
    result.notices += indoor_limit_notices(limits)
    return result


def _total_dba(table: pd.DataFrame, column: str) -> float:
    spectrum = np.zeros(len(BANDS_HZ))
    spectrum[np.isin(BANDS_HZ, table["band_hz"])] = energy(table[column].to_numpy())
    return float(level(a_weighted(spectrum)))


def _octaves_listed(rows: pd.DataFrame) -> str:
    return ", ".join(f"{hz:g}" for hz in rows["band_hz"])


FACADE = idealised_stage(
    name="facade",
    select=_select,
    plan=plan_facade,
    present=_present,
    title="ventilated-facade",
    activity="Solving the wave equation at the facade",
)
