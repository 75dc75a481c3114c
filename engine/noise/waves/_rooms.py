"""The rooms that the walls and openings of a floor plan make."""

from typing import NamedTuple

import numpy as np
import shapely

from engine.common import Array, Notice, count, join_names
from engine.common.figures import format_length
from engine.errors import InputError

# Leeward's own choices.
OFF_WALLS_M = 0.3
_WIDEST_M = 60
_FARTHEST_SOURCE_M = 500
_SOURCE_OFF_M = 4.0
_SMALLEST_ROOM_M2 = 0.3


class RoomLayout(NamedTuple):
    """A flat in plan, in m.

    Attributes
    ----------
    walls : shapely geometry
        Less the openings.
    outline : shapely geometry
        Of the flat with its walls.
    rooms : dict of Polygon
        By name.
    closed : list of str
        The rooms that no opening leads to.
    source, entrance : tuple of float
        The source, and the middle of the outer opening that is nearest to it.
    notices : list of Notice
    """

    walls: shapely.Geometry
    outline: shapely.Geometry
    rooms: dict[str, shapely.Polygon]
    closed: list[str]
    source: tuple[float, float]
    entrance: tuple[float, float]
    notices: list[Notice]


def lay_out_rooms(
    walls: Array,
    openings: Array,
    names: list[tuple[str, float, float]],
    source: tuple[float, float] | None,
    wall_m: float,
) -> RoomLayout:
    """Give the walls a thickness, and find the rooms between them.

    Parameters
    ----------
    walls, openings : ndarray, shape (line, end, axis)
        Their centre lines, in m. An opening may lie in a wall, or in a gap between two.
    names : list of (str, float, float)
        Each with a point in its room.
    source : tuple of float, or None
        Outdoors. By default it is 4 m before the widest outer opening.
    wall_m : float
        The thickness of all walls.

    Returns
    -------
    RoomLayout

    Raises
    ------
    InputError
        If the plan is too large, or no sound can get into a room.
    """
    if not len(walls):
        raise InputError("The plan has no walls.")
    lines = np.vstack([walls, openings])
    notices: list[Notice] = []
    width_m = np.ptp(lines.reshape(-1, 2), axis=0).max()
    if width_m > _WIDEST_M:
        raise InputError(
            f"The plan is {format_length(width_m, _WIDEST_M)} wide; the limit is {_WIDEST_M} m. Lengths are metres."
        )
    if np.abs(lines).max() > 10_000:
        raise InputError("The plan lies far from 0, 0. Count its coordinates from one of its corners.")
    shut = shapely.union_all(shapely.buffer(shapely.linestrings(lines), wall_m / 2, cap_style="square"), grid_size=1e-3)
    outline = shapely.union_all([shapely.Polygon(part.exterior) for part in shapely.get_parts(shut)])
    spaces = [space for space in shapely.get_parts(outline - shut) if space.area > _SMALLEST_ROOM_M2]
    if not spaces:
        raise InputError("The walls enclose no room. Close the outline, and give its gaps as openings.")
    opening_lines = shapely.linestrings(openings) if len(openings) else np.array([], dtype=object)
    gaps = shapely.buffer(opening_lines, wall_m / 2 + 0.02, cap_style="flat")
    solids = (outline - shapely.union_all([*spaces, *gaps])).simplify(0.005)
    outer = opening_lines[shapely.intersects(gaps, outline.boundary)]
    if not len(outer):
        raise InputError("No opening leads outdoors, so no sound comes in. Add an open window to an outer wall.")
    if source is None:
        source = _point_before(outer[shapely.length(outer).argmax()], outline)
        notices.append(
            Notice.info(
                "The plan has no source, so one was put {distance_m:g} m before its widest outer opening.",
                distance_m=_SOURCE_OFF_M,
            )
        )
    point = shapely.Point(source)
    if not 0.3 <= outline.distance(point) <= _FARTHEST_SOURCE_M:
        raise InputError(f"The source must stand outdoors, 0.3 to {_FARTHEST_SOURCE_M} m from the flat.")
    rooms = _named_rooms(spaces, names, notices)
    airs = shapely.get_parts(outline.buffer(2 * _FARTHEST_SOURCE_M) - solids)
    air = next(part for part in airs if part.intersects(point))
    closed = [name for name, room in rooms.items() if not air.intersects(room.point_on_surface())]
    if len(closed) == len(rooms):
        raise InputError("No opening leads from outdoors into a room. Put it on the line of an outer wall.")
    entrance = outer[shapely.distance(outer, point).argmin()].centroid
    return RoomLayout(solids, outline, rooms, closed, source, (entrance.x, entrance.y), notices)


def room_samples(room: shapely.Polygon) -> Array:
    """Points, shape (n, 2), for the mean over a room. They keep OFF_WALLS_M from the walls, if it is large enough."""
    core = room.buffer(-OFF_WALLS_M)
    if core.area < 0.1:
        core = room.buffer(-0.01)
    left, bottom, right, top = core.bounds
    # The steps are unequal and not round, so that the points do not all fall on nodes of a standing wave.
    lattice = np.mgrid[left:right:0.137, bottom:top:0.113].reshape(2, -1).T
    return np.vstack([lattice[shapely.intersects_xy(core, *lattice.T)], core.point_on_surface().coords])


def _named_rooms(
    spaces: list[shapely.Polygon], names: list[tuple[str, float, float]], notices: list[Notice]
) -> dict[str, shapely.Polygon]:
    rooms: dict[str, shapely.Polygon] = {}
    used = set()
    for number, space in enumerate(sorted(spaces, key=lambda space: space.bounds[1::-1]), 1):
        within = [row for row in names if shapely.intersects_xy(space, *row[1:])]
        name = " + ".join(sorted({name for name, *_ in within if name})) or f"Room {number}"
        rooms[f"{name} {number}" if name in rooms else name] = space
        used.update(within)
    if unused := [row[0] for row in names if row not in used]:
        notices.append(
            Notice.warning(
                "{number} in no closed room: {names}. A wall may be missing.",
                number=count(len(unused), "name"),
                names=join_names(unused),
            )
        )
    return rooms


def _point_before(opening: shapely.LineString, outline: shapely.Geometry) -> tuple[float, float]:
    start, end = shapely.get_coordinates(opening)
    across = _SOURCE_OFF_M * (end - start)[::-1] * [1, -1] / opening.length
    on_each_side = [(start + end) / 2 + side * across for side in (1, -1)]
    x, y = max(on_each_side, key=lambda point: outline.distance(shapely.Point(point)))
    return float(x), float(y)
