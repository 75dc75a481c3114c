"""The stage `flat`: sound that comes in through the openings of a floor plan, in 2-D."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from engine.common import Array, Notice, count, join_names
from engine.noise import BANDS_HZ, level
from engine.noise.waves import (
    OFF_WALLS_M,
    IncoherentSources,
    RoomLayout,
    admittance_of,
    incident_spectrum,
    lay_out_rooms,
    line_power_for,
    room_samples,
    scene_2d,
)
from engine.site import Site
from engine.site.read import EXAMPLE_PLAN, FloorPlan, read_floor_plan
from engine.stages.base import StageResult
from engine.stages.waves._idealised import (
    Ambient,
    IdealisedPlan,
    IdealisedSolution,
    OctaveProblem,
    Pictures,
    idealised_result,
    idealised_stage,
    octave_options,
)
from engine.stages.waves._limits import against_limit, indoor_limit_notices, level_in_words, octave_limits, worst_row
from engine.stages.waves._pictures import Drawing
from engine.study import FlatSettings, Study
from engine.weather import Weather

ONLY_OPENINGS = Notice.info(
    "Only sound that comes through the openings counts; closed windows and walls let none through."
)
_OCTAVES = (3, 4)  # of BANDS_HZ
_TONES = 16
_FARTHEST_DRAWN_M = 5  # a far source would leave the flat too small in its picture


@dataclass(frozen=True, eq=False)
class FlatInputs:
    """`settings` are without the plan, and without their period, which only sets the limit."""

    floor_plan: FloorPlan
    settings: FlatSettings
    ambient: Ambient
    notices: list[Notice]


def _select(site: Site, study: Study, weather: Weather) -> FlatInputs:
    settings = study.flat or FlatSettings()
    notices: list[Notice] = []
    floor_plan = read_floor_plan(settings.plan or EXAMPLE_PLAN, notices)
    settings = FlatSettings(**settings.model_dump(exclude={"plan", "period"}))
    return FlatInputs(floor_plan, settings, Ambient.of(study), notices)


def plan_flat(inputs: FlatInputs) -> IdealisedPlan:
    """Raises InputError."""
    settings = inputs.settings
    layout = lay_out_rooms(*inputs.floor_plan, settings.wall_m)
    drawing = _drawing(layout)
    indoors = layout.outline.buffer(-settings.wall_m / 4)
    inside = admittance_of(settings.absorption)
    outside = admittance_of(inputs.ambient.wall_absorption)
    scene = scene_2d(
        layout.walls,
        lambda points: np.where(shapely.intersects_xy(indoors, *points.T), inside, outside),
        ground=False,
        largest_m=settings.wall_m,
    )
    samples = {name: room_samples(room) for name, room in layout.rooms.items() if name not in layout.closed}
    pixels = drawing.air
    points = np.vstack([pixels, *samples.values()])
    incident = incident_spectrum(settings.outdoor_dba, settings.spectrum == "traffic")
    power = line_power_for(incident, math.dist(layout.source, layout.entrance), on_ground=False)
    problems = []
    for octave in _OCTAVES:
        sources = IncoherentSources(np.array([layout.source]), power[[octave]])
        problems.append(OctaveProblem(scene, octave_options(scene, octave, inputs.ambient, _TONES), sources, points))

    def tabulate(energies: list[Array]) -> tuple[pd.DataFrame, Pictures]:
        closed = shapely.union_all([layout.rooms[name] for name in layout.closed])
        share = np.where(shapely.intersects_xy(indoors, *points.T), settings.open_share, 1)
        share[shapely.intersects_xy(closed, *points.T)] = 0
        ends = np.cumsum([len(pixels), *map(len, samples.values())])
        rows = []
        pictures = {}
        for octave, field in zip(_OCTAVES, energies * share, strict=True):
            hz = float(BANDS_HZ[octave])
            at_pixels, *in_rooms = np.split(field, ends[:-1])
            pictures["Plan", hz] = drawing.showing(level(at_pixels))
            for name, values in zip(samples, in_rooms, strict=True):
                rows.append({"room": name, "band_hz": hz, "level_db": float(level(values.mean()))})
        return pd.DataFrame(rows), pictures

    notices = [*inputs.notices, *layout.notices, ONLY_OPENINGS]
    if layout.closed:
        notices.append(
            Notice.info("No opening leads to {names}, so there is no value.", names=join_names(layout.closed))
        )
    notices.append(
        Notice.info(
            "The plan is 2-D, and the flat stands alone. Its walls' absorption stands for floor, ceiling and "
            "furniture too, and the levels indoors are scaled by the share of the height that is open. Means "
            "keep {distance_m} m from the walls.",
            distance_m=OFF_WALLS_M,
        )
    )
    return IdealisedPlan(drawing, problems, tabulate, notices).checked("Leave out some of the rooms.")


def _drawing(layout: RoomLayout) -> Drawing:
    with_source = shapely.union(layout.outline, shapely.Point(layout.source).buffer(0.1)).bounds
    flat = np.array(layout.outline.bounds)
    left, bottom, right, top = np.clip(with_source, flat - _FARTHEST_DRAWN_M, flat + _FARTHEST_DRAWN_M).tolist()
    return Drawing(
        (left - 1, bottom - 1, right + 1, top + 1),
        ("x (m)", "y (m)"),
        layout.walls,
        sources=[layout.source],
        labels=[(x, y, name) for name, room in layout.rooms.items() for x, y in room.point_on_surface().coords],
    )


def _present(solution: IdealisedSolution, site: Site, study: Study) -> StageResult:
    period = (study.flat or FlatSettings()).period
    limits = octave_limits(study.norms, period, solution.table["band_hz"].unique(), indoors=True)
    result, table = idealised_result("flat", solution, limits)
    worst = worst_row(table)
    limit = limits.get(worst["band_hz"])
    result.headline = (
        f"'{worst['room']}' has {level_in_words(worst['level_db'], limit)} at {worst['band_hz']:g} Hz, "
        f"{against_limit(worst['level_db'], limit)}."
    )
    if limits:
        above = table.loc[table["excess_db"] > 0, "room"].nunique()
        rooms = count(table["room"].nunique(), "room")
        result.headline = f"{above or 'None'} of {rooms} above the indoor norm. {result.headline}"
    result.notices += indoor_limit_notices(limits)
    return result


FLAT = idealised_stage(
    name="flat",
    select=_select,
    plan=plan_flat,
    present=_present,
    title="flat",
    activity="Solving the wave equation in the flat",
)
