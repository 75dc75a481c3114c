"""Sound that comes in through openings: a flat in plan, and a ventilated facade in section. Both are 2-D."""

import math

import numpy as np
import pandas as pd
import shapely

from engine.common import Array, Notice, count, join_names
from engine.field import Limit
from engine.noise import BANDS_HZ, ROAD_HEIGHT_M, a_weighted, energy, level, plant_spectrum
from engine.noise.waves import IncoherentSources, Screen, admittance_of, plane
from engine.norms import VERIFY
from engine.stages.waves._cases import Case, Drawing, Outcome, Picture, Solve, against, octave_in
from engine.stages.waves._floor import FloorPlan, lay_out
from engine.stages.waves._limits import octave_limit
from engine.stages.waves._section import usual_traffic
from engine.study import FacadeSettings, FlatSettings, IndoorSettings, Study

_FLAT_OCTAVES = (3, 4)
_FACADE_OCTAVES = (1, 2, 3, 4, 5)
_OFF_WALLS_M = 0.3
# The facade's house in section, with the room on its first floor up.
_HOUSE_M = (5.0, 9.0)
_ROOM = (0.3, 3.2, 4.3, 5.9)
_SLOT_HEIGHT_M = 5.1
_ONLY_OPENINGS = "Only sound that comes through the openings counts; closed windows and walls let none through."
WITHOUT = "Without the screen"
WITH = "With the screen"


def flat_case(plan: FloorPlan, keys: FlatSettings, study: Study) -> Case:
    """Raises InputError."""
    layout = lay_out(plan, keys.wall_m)
    left, bottom, right, top = shapely.union(layout.outline, shapely.Point(layout.source).buffer(0.1)).bounds
    # A far source would leave the flat a speck in its picture.
    window = np.clip([left, bottom, right, top], *(np.add(layout.outline.bounds, reach) for reach in (-5, 5)))
    drawing = Drawing(
        tuple((window + np.array([-1, -1, 1, 1])).tolist()),
        ("x (m)", "y (m)"),
        layout.walls,
        sources=[layout.source],
        labels=[(x, y, name) for name, room in layout.rooms.items() for x, y in room.point_on_surface().coords],
    )
    inside = admittance_of(keys.absorption)
    outside = admittance_of(study.noise.wall_absorption)
    indoors = layout.outline.buffer(-keys.wall_m / 4)
    scene = plane(
        layout.walls,
        lambda points: np.where(shapely.intersects_xy(indoors, *points.T), inside, outside),
        ground=False,
        largest_m=keys.wall_m,
    )
    probes = {name: _probes(room) for name, room in layout.rooms.items() if name not in layout.closed}
    air = drawing.air
    points = np.vstack([air, *probes.values()])
    ends = np.cumsum([len(air), *map(len, probes.values())])
    power = _outdoors(keys) * 4 * math.dist(layout.source, layout.entrance)
    source = np.array([layout.source])
    solves = [
        Solve(scene, octave_in(scene, band, study), IncoherentSources(source, power[[band]]), points)
        for band in _FLAT_OCTAVES
    ]

    def finish(energies: list[Array]) -> Outcome:
        rows = []
        pictures = {}
        shut = shapely.union_all([layout.rooms[name] for name in layout.closed])
        share = np.where(shapely.intersects_xy(indoors, *points.T), keys.open_share, 1)
        share[shapely.intersects_xy(shut, *points.T)] = 0
        for band, heard in zip(_FLAT_OCTAVES, energies * share, strict=True):
            hz = float(BANDS_HZ[band])
            limit = _limit(study, keys, band)
            pictures["Plan", hz] = drawing.showing(level(heard[: len(air)]), limit)
            for name, values in zip(probes, np.split(heard, ends)[1:-1], strict=True):
                rows.append({"room": name, "band_hz": hz, "level_db": float(level(values.mean()))} | _limit_cell(limit))
        table = _with_excess(pd.DataFrame(rows))
        worst = table.loc[table["excess_db" if "excess_db" in table else "level_db"].idxmax()]
        limit = _limit(study, keys, int(np.searchsorted(BANDS_HZ, worst["band_hz"])))
        over = table.loc[table["excess_db"] > 0, "room"].nunique() if limit else 0
        headline = f"{over or 'None'} of {count(len(probes), 'room')} above the indoor norm. " if limit else ""
        headline += f"'{worst['room']}' has {worst['level_db']:.0f} dB at {worst['band_hz']:g} Hz, "
        notices = [*plan.notices, *layout.notices, _ONLY_OPENINGS]
        notices += [
            Notice.info("No opening leads to {names}, so there is no value.", names=join_names(layout.closed))
        ] * bool(layout.closed)
        notices.append(
            Notice.info(
                "The plan is 2-D, and the flat stands alone. Its walls' absorption stands for floor, ceiling and "
                "furniture too, and the levels indoors are scaled by the share of the height that is open. Means "
                "keep {off_walls_m} m from the walls.",
                off_walls_m=_OFF_WALLS_M,
            )
        )
        return Outcome(f"{headline}{against(worst['level_db'], limit)}.", table, pictures, notices + _limit_note(limit))

    return Case(drawing, solves, finish).checked("Leave out some of the rooms.")


def facade_case(keys: FacadeSettings, study: Study) -> Case:
    """A room with a slot for air in its outer wall, and a screen before the slot that is open above and below."""
    room = shapely.box(*_ROOM)
    low = _SLOT_HEIGHT_M
    high = _SLOT_HEIGHT_M + keys.slot_m
    house = shapely.box(0, 0, *_HOUSE_M) - room - shapely.box(-1, low, 1, high)
    screen = Screen(
        np.array([[-keys.gap_m, low - keys.overlap_m], [-keys.gap_m, high + keys.overlap_m]]),
        admittance_of(keys.lining),
    )
    inside = admittance_of(keys.absorption)
    outside = admittance_of(study.noise.wall_absorption)

    def walls(points: Array) -> Array:
        return np.where(shapely.dwithin(room, shapely.points(points), 1e-3), inside, outside)

    source = np.array([[-keys.road_m, ROAD_HEIGHT_M]])
    labels = [(-4.0, 1.5, f"← road, {keys.road_m:g} m"), (2.3, 4.5, "Room")]
    bare = Drawing(
        (-6, 0, _HOUSE_M[0] + 0.5, _HOUSE_M[1] + 0.5), ("From the wall (m)", "Height (m)"), house, labels=labels
    )
    drawings = {WITHOUT: bare, WITH: bare._replace(screens=[screen.line])}
    air = bare.air
    points = np.vstack([air, _probes(room)])
    # Hard ground doubles the pressure of a source that lies on it.
    power = _outdoors(keys) * math.hypot(keys.road_m, low)
    scenes = [plane(house, walls, screens, largest_m=min(keys.gap_m, 0.15)) for screens in ([], [screen])]
    solves = [
        Solve(scene, octave_in(scene, band, study, 12), IncoherentSources(source, power[[band]]), points)
        for scene in scenes
        for band in _FACADE_OCTAVES
    ]

    def finish(energies: list[Array]) -> Outcome:
        share = np.where(shapely.intersects_xy(room, *points.T), keys.open_share, 1)
        heard = np.reshape(energies * share, (2, len(_FACADE_OCTAVES), -1))
        bands = list(_FACADE_OCTAVES)
        limits = [_limit(study, keys, band) for band in bands]
        pictures = dict[tuple[str, float], Picture]()
        for name, fields in zip(drawings, heard, strict=True):
            for band, field, limit in zip(bands, fields, limits, strict=True):
                pictures[name, float(BANDS_HZ[band])] = drawings[name].showing(level(field[: len(air)]), limit)
        means = np.zeros((2, len(BANDS_HZ)))
        means[:, bands] = heard[..., len(air) :].mean(axis=2)
        before, after = level(means[:, bands])
        totals = level(a_weighted(means))
        columns = {"band_hz": BANDS_HZ[bands], "outdoors_db": level(_outdoors(keys))[bands], "without_db": before}
        table = pd.DataFrame(columns | {"level_db": after, "loss_db": before - after})
        table = _with_excess(table.join(pd.DataFrame([_limit_cell(limit) for limit in limits])))
        headline = f"The screen brings the room from {totals[0]:.0f} to {totals[1]:.0f} dBA, counting 63 to 1000 Hz."
        if "excess_db" in table:
            over = ", ".join(f"{hz:g}" for hz in table.loc[table["excess_db"] > 0, "band_hz"])
            headline += (
                f" It stays above the indoor norm at {over} Hz."
                if over
                else " Each of these octaves then meets the indoor norm."
            )
        notices = [
            _ONLY_OPENINGS,
            Notice.info("Higher octaves are not computed, so the room's whole dBA figure is higher."),
        ]
        notices.append(
            Notice.info(
                "The section is 2-D. The levels indoors are scaled by the share of the wall's width that the slot "
                "takes."
            )
        )
        if (table["loss_db"] < -1).any():
            louder = ", ".join(f"{hz:g}" for hz in table.loc[table["loss_db"] < -1, "band_hz"])
            notices.append(
                Notice.warning(
                    "the screen makes the room louder at {louder} Hz, where the gap behind it resonates.", louder=louder
                )
            )
        return Outcome(headline, table, pictures, notices + _limit_note(limits[0]))

    return Case(drawings[WITH], solves, finish).checked("Make the screen smaller or its gap wider.")


def _outdoors(keys: IndoorSettings) -> Array:
    """The energy in each octave of the sound that arrives at the wall."""
    shape = usual_traffic() if keys.spectrum == "traffic" else plant_spectrum(0)
    return shape * energy(keys.outdoor_dba) / a_weighted(shape)


def _probes(room: shapely.Polygon) -> Array:
    core = room.buffer(-_OFF_WALLS_M)
    core = room.buffer(-0.01) if core.area < 0.1 else core
    left, bottom, right, top = core.bounds
    # Unequal steps that no half wavelength keeps time with.
    lattice = np.mgrid[left:right:0.137, bottom:top:0.113].reshape(2, -1).T
    return np.vstack([lattice[shapely.intersects_xy(core, *lattice.T)], core.point_on_surface().coords])


def _limit(study: Study, keys: IndoorSettings, band: int) -> Limit | None:
    return octave_limit(study.norms, keys.period, BANDS_HZ[band], indoors=True)


def _limit_cell(limit: Limit | None) -> dict[str, float]:
    return {"limit_db": limit.value} if limit else {}


def _with_excess(table: pd.DataFrame) -> pd.DataFrame:
    return (table.assign(excess_db=table["level_db"] - table["limit_db"]) if "limit_db" in table else table).round(1)


def _limit_note(limit: Limit | None) -> list[str]:
    if limit is None:
        return ["This norm sets no octave limits indoors."]
    doubts = [] if limit.checked else [Notice.warning("no source was read for these limits: {verify}.", verify=VERIFY)]
    return [f"The limits are from {limit.source}. {limit.note}", *doubts]
