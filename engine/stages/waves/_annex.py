"""The stage `annex`: a source in the annex of a house, such as a club, and what each floor gets through its door."""

import numpy as np
import pandas as pd
import shapely

from engine.common import Array, Notice
from engine.noise import BANDS_HZ, energy, level
from engine.noise.waves import ANNEX_SIDES, AnnexedHouse, IncoherentSources, admittance_of, annex_wall_samples
from engine.site import STOREY_M, Site
from engine.stages.base import StageResult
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
from engine.stages.waves._limits import against_limit, level_in_words, octave_limits, worst_row
from engine.stages.waves._pictures import Drawing
from engine.study import AnnexSettings, Study
from engine.weather import Weather

_OCTAVES = (1, 2)  # of BANDS_HZ
_TONES = 6
# The idealised house and its annex. Both sizes are assumed: Anfinogenov gives none.
_HOUSE_DEPTH_M = 10.0
_ANNEX_HEIGHT_M = 3.0
_PLAN_HEIGHT_M = 1.5
_MARGIN_M = 8.0


def _select(site: Site, study: Study, weather: Weather) -> IdealisedInputs[AnnexSettings]:
    return IdealisedInputs.of(study.annex or AnnexSettings(), study)


def plan_annex(inputs: IdealisedInputs[AnnexSettings]) -> IdealisedPlan:
    """Raises InputError."""
    settings = inputs.settings
    house = AnnexedHouse(
        (settings.house_length_m, _HOUSE_DEPTH_M, settings.floors * STOREY_M),
        (settings.width_m, settings.depth_m, _ANNEX_HEIGHT_M),
        settings.door_m,
        settings.door == "front",
        admittance_of(settings.absorption),
        admittance_of(inputs.ambient.wall_absorption),
    )
    # Off the room's axes, so that all its modes sound.
    source = np.array([-0.275 * settings.width_m, -0.3 * settings.depth_m, 1.1])
    plan = _plan_drawing(house, source)
    section = _section_drawing(house, source, settings.floors)
    in_plan = np.insert(plan.air, 2, _PLAN_HEIGHT_M, axis=1)
    points = np.vstack([in_plan, np.insert(section.air, 0, source[0], axis=1)])
    walls = annex_wall_samples(house, settings.floors)
    floors = pd.DataFrame(
        [{"facade": side, "floor": floor + 1} for floor in range(settings.floors) for side in ANNEX_SIDES]
    )
    scene = house.scene()
    sources = IncoherentSources(source[None], energy([settings.power_db]))
    problems = [
        OctaveProblem(scene, octave_options(scene, octave, inputs.ambient, _TONES), sources, points, walls)
        for octave in _OCTAVES
    ]

    def tabulate(energies: list[Array]) -> tuple[pd.DataFrame, Pictures]:
        tables = []
        pictures = {}
        for octave, field in zip(_OCTAVES, energies, strict=True):
            hz = float(BANDS_HZ[octave])
            plan_db, section_db, walls_db = np.split(level(field), [len(in_plan), len(points)])
            pictures[f"Plan at {_PLAN_HEIGHT_M:g} m", hz] = plan.showing(plan_db)
            pictures["Section through the source", hz] = section.showing(section_db)
            tables.append(floors.assign(band_hz=hz, level_db=walls_db))
        return pd.concat(tables, ignore_index=True), pictures

    notices = [
        Notice.info(
            "Sound leaves by the open door only. What passes through walls or travels in the structure is left out."
        ),
        Notice.info(
            "Each octave is the mean of {tones} tones, and the annex resonates between them, so its level is "
            "uncertain by some 2 dB. Differences between floors are surer.",
            tones=_TONES,
        ),
        Notice.info(
            "Levels more than 35 dB under the loudest floor's are near the solver's own noise, and may be 5 dB high."
        ),
        Notice.info(
            "Facade levels are means along a floor, without the wall's own echo. Left and right are as in the plan."
        ),
    ]
    remedy = "Make the house lower or shorter, or the annex smaller."
    return IdealisedPlan(plan, problems, tabulate, notices).checked(remedy)


def _plan_drawing(house: AnnexedHouse, source: Array) -> Drawing:
    half_house = house.house_m[0] / 2
    half_annex = house.annex_m[0] / 2
    front = -house.annex_m[1]
    door = shapely.Point((0, front) if house.door_in_front else (half_annex, front / 2)).buffer(house.door_m / 2)
    walls = shapely.LineString([(-half_annex, 0), (-half_annex, front), (half_annex, front), (half_annex, 0)]) - door
    return Drawing(
        (-half_house - _MARGIN_M, front - _MARGIN_M, half_house + _MARGIN_M, _HOUSE_DEPTH_M + 4),
        ("Along the front (m)", "From the front (m)"),
        shapely.box(-half_house, 0, half_house, _HOUSE_DEPTH_M),
        [shapely.get_coordinates(part) for part in shapely.get_parts(walls)],
        [(source[0], source[1])],
        [(0, _HOUSE_DEPTH_M / 2, "House")],
    )


def _section_drawing(house: AnnexedHouse, source: Array, floors: int) -> Drawing:
    height_m = house.house_m[2]
    front = -house.annex_m[1]
    return Drawing(
        (front - _MARGIN_M, 0, _HOUSE_DEPTH_M + _MARGIN_M, height_m + 5),
        ("From the front (m)", "Height (m)"),
        shapely.box(0, 0, _HOUSE_DEPTH_M, height_m),
        [np.array([(front, 0), (front, _ANNEX_HEIGHT_M), (0, _ANNEX_HEIGHT_M)])],
        [(source[1], source[2])],
        [(_HOUSE_DEPTH_M / 2, (floor + 0.5) * STOREY_M, f"Floor {floor + 1}") for floor in range(floors)],
    )


def _present(solution: IdealisedSolution, site: Site, study: Study) -> StageResult:
    limits = octave_limits(study.norms, (study.annex or AnnexSettings()).period, solution.table["band_hz"].unique())
    result, table = idealised_result("annex", solution, limits)
    worst = worst_row(table)
    limit = limits.get(worst["band_hz"])
    result.headline = (
        f"Floor {worst['floor']} of the {worst['facade'].lower()} gets {level_in_words(worst['level_db'], limit)} at "
        f"{worst['band_hz']:g} Hz, {against_limit(worst['level_db'], limit)}."
    )
    return result


ANNEX = idealised_stage(
    name="annex",
    select=_select,
    plan=plan_annex,
    present=_present,
    title="annex",
    activity="Solving the wave equation round the annex",
)
