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

# A line follows the terrain at least this closely. This and the next are Leeward's own numerical choices.
LONGEST_PIECE_M = 50.0
_STREET_SECTORS = 32
# The columns of a line's piece after x0, y0, x1, y1.
ALTITUDE_0 = 4
ALTITUDE_1 = 5
EMITTER = 6
HEIGHT, RANGE, HARD, VEHICLE_LENGTH, AXIS_X, AXIS_Y, ON_AXIS, GROUP = range(8)  # the columns of `Emission.attributes`


@dataclass(frozen=True)
class Emitters:
    """Point sources and incoherent line sources. From `height_m` on, a scalar serves for all.

    Attributes
    ----------
    shapes : ndarray of shapely geometries
        Points and lines in plan, in m.
    power : ndarray, shape (emitter, period, 9)
        pW; for a line, pW/m.
    height_m : float or ndarray
        Above the terrain.
    range_m : float or ndarray
        A source, or its image in a wall, that is farther in plan does not count.
    hard : bool or ndarray
        Whether the source stands on a hard surface (Gs = 0), whatever the ground round it.
    vehicle_power : ndarray, optional
        Shaped as `power`: the pW of the loudest passing vehicle, for the maximum level.
    vehicle_length_m : float or ndarray
        Of that vehicle, which counts as a line.
    facing_deg, front_to_back_db : float or ndarray
        A directional source is this much louder towards `facing_deg`, clockwise from the grid's north, than away from
        it.
    group : int or ndarray
        From 0. `CnossosModel.propagate` can give each group's contribution.

    Notes
    -----
    The directivity factor at an angle θ from the axis is κ exp(κ cos θ) / sinh κ, where exp(2κ) is the front-to-back
    ratio of intensities. It keeps the total power. This pattern is Leeward's own.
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
    """`Emitters` as flat arrays for the kernels, tied to one scene. `CnossosModel.prepare` makes it.

    `street_transmission`, `ranking_power`, `relative_power` and `wall_exposure` only steer the sampling of paths.
    """

    lines: SegmentIndex
    street_transmission: Array  # of each piece of line, by direction: the share of sound that may leave its street
    points: Array  # east, north, altitude, emitter
    attributes: Array
    power: Array
    ranking_power: Array  # by emitter and period, to choose paths by: about the A-weighted power
    vehicle_power: Array  # A-weighted in each band; it has no periods if nothing moves
    vehicle_total_power: Array
    relative_power: Array  # one figure for each emitter, in which every period counts alike
    wall_exposure: Array  # roughly how much of that falls on each wall
    farthest_m: float


def build_emission(emitters: Emitters, terrain: Terrain, scene: Scene) -> Emission:
    """Cut the lines into straight pieces on the terrain, index them, and work out what steers the sampling."""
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
    if emitters.vehicle_power is None:  # plant is judged by octave: a low tone must not be left out for its low dBA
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
    """Roughly how much sound of the lines falls on each wall: Σ power / distance, as a convolution on a raster.

    The fall-off is Leeward's own heuristic. It only ranks reflectors.
    """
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
    falloff = (np.exp(-distance / 100) + 0.05) / distance  # houses screen far lines
    size = np.add(density.shape, 60).tolist()
    # By hand, since importing scipy.signal would cost each job half a second.
    glow = irfft2(rfft2(density, size) * rfft2(falloff, size), size)[30:, 30:]
    return np.maximum(glow[tuple(((places - low) // cell).astype(int).T)], 0)
