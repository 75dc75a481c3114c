"""Sources of sound as the kernels take them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from scipy.fft import irfft2, rfft2

from engine.common import Array
from engine.noise._bands import A_WEIGHTING_DB, BANDS_HZ, a_weighted, energy
from engine.noise._horizon import new_horizon, tabulate_street_transmission
from engine.noise._profile import new_profile
from engine.noise._scene import Scene
from engine.noise._segment_index import SegmentIndex, index_by_midpoint, straight_pieces
from engine.site import Terrain

LONGEST_PIECE_M = 50.0
_STREET_SECTORS = 32
ALTITUDE_0 = 4
ALTITUDE_1 = 5
EMITTER = 6  # the columns of a line's piece after x0, y0, x1, y1
HEIGHT, RANGE, HARD, VEHICLE_LENGTH, AXIS_X, AXIS_Y, ON_AXIS, GROUP = range(8)  # the columns of `Emission.attributes`


@dataclass(frozen=True)
class Emitters:
    """Points and lines. Each other attribute is one value for all, or one for each.

    `power` (emitter, period, band) is in pW, for a line per metre. `vehicle_power` is shaped alike: the whole power of
    the loudest vehicle. `hard` marks what stands on a hard surface, whatever the ground round it. A directional source
    is `front_to_back_db` louder towards `facing_deg`, clockwise from the grid's north, than away from it. The sound of
    each `group`, numbered from 0, can be told apart.
    """

    shapes: Array
    power: Array
    height_m: Array | float
    range_m: Array | float
    hard: Array | bool = False
    vehicle_power: Array | None = None
    vehicle_length_m: Array | float = 0.0
    facing_deg: Array | float = 0.0
    front_to_back_db: Array | float = 0.0
    group: Array | int = 0


class Emission(NamedTuple):
    lines: SegmentIndex
    street_transmission: Array  # of each piece of line, by direction: the share of sound that may leave its street
    points: Array  # east, north, altitude, emitter
    attributes: Array
    power: Array
    ranking_power: Array  # by emitter and period, to choose paths by: about the A-weighted power
    vehicle_power: Array  # A-weighted in each band; it has no periods if nothing moves
    vehicle_total_power: Array
    relative_power: Array  # one figure for the loudness of each emitter, in which every period counts alike
    wall_exposure: Array  # how much of that falls on each wall, roughly: its sum over the lines, each over its distance
    farthest_m: float


def build_emission(emitters: Emitters, terrain: Terrain, scene: Scene) -> Emission:
    count = len(emitters.shapes)
    power = np.array(emitters.power, dtype=float, order="C")
    vehicles = power[:, :0] if emitters.vehicle_power is None else emitters.vehicle_power
    if power.shape[::2] != (count, len(BANDS_HZ)) or vehicles.shape not in (power.shape, power[:, :0].shape):
        raise ValueError(f"Expected a power for each source, period and {len(BANDS_HZ)} bands.")
    if not (np.isfinite(power).all() and (power >= 0).all()):
        raise ValueError("Powers must be finite, and not negative.")
    # The level falls evenly with the cosine of the angle from the axis, and the power stays what it was.
    concentration = np.maximum(np.log(energy(emitters.front_to_back_db)), 1e-12) / 2
    axis = (
        concentration * np.sin(np.radians(emitters.facing_deg)),
        concentration * np.cos(np.radians(emitters.facing_deg)),
    )
    columns = (
        emitters.height_m,
        emitters.range_m,
        emitters.hard,
        emitters.vehicle_length_m,
        *axis,
        concentration / np.sinh(concentration),
        emitters.group,
    )
    attributes = np.column_stack([np.broadcast_to(column, count) for column in columns]).astype(float)

    parts, owner = shapely.get_parts(emitters.shapes, return_index=True)
    audible = power[owner].any(axis=(1, 2))
    is_point = shapely.get_dimensions(parts) == 0
    pieces, line = straight_pieces(parts[audible & ~is_point], LONGEST_PIECE_M)
    emitter = owner[audible & ~is_point][line]
    at_point = owner[audible & is_point]
    pieces[:, ALTITUDE_0:] = terrain.at(pieces[:, :4].reshape(-1, 2)).reshape(-1, 2) + attributes[emitter, HEIGHT, None]
    points = shapely.get_coordinates(parts[audible & is_point])
    ranking_power = a_weighted(power)
    if emitters.vehicle_power is None:  # plant is judged by octave: a hum must not be passed over for its low dBA
        ranking_power = (power / np.maximum(power.sum(axis=0), 1e-300)).max(axis=2) * ranking_power.sum(axis=0)
    relative_power = (ranking_power / np.maximum(ranking_power.sum(axis=0), 1e-300)).sum(axis=1)
    lines = index_by_midpoint(np.column_stack([pieces, emitter]), 50)
    street_transmission = np.zeros((len(pieces), _STREET_SECTORS), np.float32)
    tabulate_street_transmission(
        scene, lines.segments, new_horizon(_STREET_SECTORS).directions, new_profile().crossings, street_transmission
    )
    return Emission(
        lines,
        street_transmission,
        np.ascontiguousarray(np.column_stack([points, terrain.at(points) + attributes[at_point, HEIGHT], at_point])),
        np.ascontiguousarray(attributes),
        power,
        ranking_power,
        np.ascontiguousarray(vehicles * energy(A_WEIGHTING_DB)),
        np.ascontiguousarray(a_weighted(vehicles)),
        relative_power,
        _wall_exposure(pieces, relative_power[emitter], scene.walls.segments),
        float(attributes[:, RANGE].max(initial=0)),
    )


def _wall_exposure(pieces: Array, relative_power: Array, walls: Array) -> Array:
    if not (len(pieces) and len(walls)):
        return np.zeros(len(walls))
    lines, places = ((rows[:, :2] + rows[:, 2:4]) / 2 for rows in (pieces, walls))
    low = np.vstack([lines, places]).min(axis=0)
    high = np.vstack([lines, places]).max(axis=0)
    cell = max(25, (high - low).max() / 400)
    density = np.zeros(((high - low) // cell + 1).astype(int))
    lengths = np.hypot(*(pieces[:, 2:4] - pieces[:, :2]).T)
    np.add.at(density, tuple(((lines - low) // cell).astype(int).T), relative_power * lengths)
    distance = np.maximum(np.hypot(*np.mgrid[-30:31, -30:31]), 1) * cell
    falloff = (np.exp(-distance / 100) + 0.05) / distance  # houses hide far lines
    size = np.add(density.shape, 60).tolist()
    # By hand, since importing scipy.signal would cost each job half a second.
    glow = irfft2(rfft2(density, size) * rfft2(falloff, size), size)[30:, 30:]
    return np.maximum(glow[tuple(((places - low) // cell).astype(int).T)], 0)
