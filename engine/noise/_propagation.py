"""Sound from points and lines at many receivers, by CNOSSOS-EU."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numba
import numpy as np
import shapely

from engine.common import Array, Progress, no_progress
from engine.errors import InputError
from engine.noise import _path_search as column
from engine.noise._attenuation import BATCH, new_batch
from engine.noise._bands import BANDS_HZ
from engine.noise._emitters import GROUP, HEIGHT, Emission, Emitters, build_emission
from engine.noise._horizon import new_horizon
from engine.noise._lateral_diffraction import MOST_BLOCKS
from engine.noise._path_search import new_search
from engine.noise._profile import MOST_CROSSINGS, new_profile
from engine.noise._scene import Surroundings, build_scene
from engine.noise._tracing import (
    FULL,
    TOO_MANY_WALLS,
    WITHHELD,
    TraceBuffers,
    TraceOptions,
    diffraction_edges,
    reflected_route,
    trace_receivers,
)
from engine.noise._vertical_diffraction import ray_curvature, sag

_LATERAL_CHOICES = ("none", "points", "all")
_CHUNK = 64
# Keeps a receiver off the outlines, where "inside" would be a matter of rounding.
_RECEIVER_OFFSET_M = np.array([0.7e-4, 0.41e-4, 0.0])


class PathSampling(NamedTuple):
    """How finely paths are searched for, and how many of them are traced.

    Attributes
    ----------
    sectors : int
        Lines are cut into pieces as wide as one of this many sectors round the receiver.
    paths : int
        About how many a receiver gets at a range of 250 m. With 0, all are traced and the search takes no shortcut.
    terrain_tolerance_m : float
        How far the terrain may stray from the straight steps of a profile.
    """

    sectors: int
    paths: int
    terrain_tolerance_m: float

    def adapted(self, range_m: float, reflections: int, at_facade: bool) -> "PathSampling":
        """The sampling for a range in m, an order of reflection and a kind of receiver.

        More sources need more paths. Most facades see the roads only through gaps, which take finer sectors.
        """
        finer = 2 if at_facade else 1
        more = np.clip(np.sqrt(range_m / 250), finer, 3) * max(reflections, 1)
        return self._replace(sectors=min(self.sectors * finer, 1024), paths=round(self.paths * more))


# Leeward's own numerical choices. docs/noise.md gives the errors of the first two against the last.
USUAL_SAMPLING = PathSampling(256, 200, 0.1)
FINE_SAMPLING = PathSampling(512, 1000, 0.03)
EXHAUSTIVE_SAMPLING = PathSampling(1024, 0, 0.0)


@dataclass(frozen=True)
class PropagationConditions:
    """The atmosphere, and the kinds of path that count.

    Attributes
    ----------
    absorption_db_m : ndarray, shape (9,)
        As `air_absorption` gives it.
    favourable_share : float or ndarray, shape (period, direction)
        The occurrence p of favourable conditions, from 0 to 1. Directions are those from the receiver to the source, in
        equal steps clockwise from the grid's north.
    reflections : {0, 1, 2}
        The highest order.
    around : {'none', 'points', 'all'}
        The sources that have lateral diffraction.
    """

    absorption_db_m: Array
    favourable_share: Array | float = 0.5
    reflections: int = 1
    around: str = "points"


class MeanSquarePressure(NamedTuple):
    """Mean square pressures over (20 µPa)²; zero where no source is in range.

    Attributes
    ----------
    bands : ndarray, shape (receiver, period, 9)
        Long-term and unweighted.
    peaks : ndarray, shape (receiver, period)
        A-weighted, of the loudest passing vehicle. There are no periods without `Emitters.vehicle_power`.
    groups : ndarray, shape (receiver, group, period)
        Long-term and A-weighted. There are no groups unless they were asked for.
    """

    bands: Array
    peaks: Array
    groups: Array


class MainPath(NamedTuple):
    """The path in the vertical plane that brings the most energy for each metre of line, or from a point.

    Attributes
    ----------
    route : ndarray, shape (n, 2)
        East and north of the source, of each reflection and of the receiver.
    rays : tuple of two ndarray, shape (m, 2)
        In homogeneous and in favourable conditions: the distance from the source along the route, and the altitude.
    edges : int
        The diffracting edges in homogeneous conditions.
    shares : dict
        Of the A-weighted energy of all paths: 'direct', 'reflected' and 'around' (lateral).
    """

    route: Array
    rays: tuple[Array, Array]
    edges: int
    shares: dict[str, float]


class CnossosModel:
    """Outdoor propagation by CNOSSOS-EU over one site, for any sources and receivers.

    Parameters
    ----------
    surroundings : Surroundings
    sampling : PathSampling

    Notes
    -----
    Each path, direct, lateral or reflected, is worked out in homogeneous (H) and in favourable (F) conditions::

        L_H or L_F = L_W - Adiv - Aatm - Aboundary,   Adiv = 20 lg d + 11
        L = 10 lg(p 10^(L_F/10) + (1 - p) 10^(L_H/10))

    Aboundary is the ground effect or the diffraction: see `attenuate`. A reflection adds 10 lg(1 - α) to L_W, less the
    retro-diffraction. Paths and sources add as energies. Distances d under 1 m count as 1 m.

    The method is meant for up to 800 m, and for receivers above 2 m. Walls are upright and roofs flat.

    References
    ----------
    Annex II, section 2.5: equations 2.5.9 and 2.5.10 (the sums), 2.5.12 (divergence) and 2.5.35 (reflections). ISO/TR
    17534-4:2020, whose 28 cases are reproduced within 0.1 dB.
    """

    def __init__(self, surroundings: Surroundings, sampling: PathSampling = USUAL_SAMPLING) -> None:
        self.terrain = surroundings.terrain
        self.sampling = sampling
        self.scene, self._outlines = build_scene(surroundings, sampling.terrain_tolerance_m)

    def prepare(self, emitters: Emitters) -> Emission:
        """Index sources that will be propagated more than once.

        Parameters
        ----------
        emitters : Emitters

        Returns
        -------
        Emission
            For `propagate` of this model only.
        """
        return build_emission(emitters, self.terrain, self.scene)

    def propagate(
        self,
        emitters: Emitters | Emission,
        conditions: PropagationConditions,
        receivers: Array,
        at_facade: Array | bool = False,
        progress: Progress = no_progress,
        by_group: bool = False,
    ) -> MeanSquarePressure:
        """The mean square pressure at receivers, by the equations of this class.

        Parameters
        ----------
        emitters : Emitters or Emission
        conditions : PropagationConditions
        receivers : ndarray, shape (n, 3)
            East, north and altitude, in m.
        at_facade : bool or ndarray, shape (n,)
            Such a receiver gets no reflection from the wall behind it, which is any whose plane is within 0.6 m.
        progress : callable
            Gets the share that is done.
        by_group : bool
            Whether to keep each group's contribution.

        Returns
        -------
        MeanSquarePressure

        Raises
        ------
        InputError
            If a path crosses, or a receiver lies in, thousands of outlines.

        Notes
        -----
        CNOSSOS-EU has no maximum level; `peaks` is Leeward's own. It is one vehicle on the strongest path, in whichever
        condition is louder and occurs. Reflections add what they add to the mean level, up to 3 dB.
        """
        emission = self.prepare(emitters) if isinstance(emitters, Emitters) else emitters
        placed = self._place(receivers, at_facade)
        per_thread = threading.local()
        groups = int(emission.attributes[:, GROUP].max(initial=0)) + 1 if by_group else 0
        pressure = _zero_pressure(emission, len(placed[0]), groups)
        options = [self._trace_options(conditions, emission, on_wall) for on_wall in (False, True)]

        def trace_chunk(start: int) -> None:
            rows = np.arange(start, min(start + _CHUNK, len(placed[0])))
            by_kind = vars(per_thread).setdefault("buffers", {})
            kinds = placed[0][rows, 3].astype(int)  # 1 at a facade, which has finer sectors and so its own buffers
            for kind in np.unique(kinds):
                by_kind[kind] = self._trace_rows(
                    emission, options[kind], by_kind.get(kind), placed, pressure, rows[kinds == kind]
                )

        starts = range(0, len(placed[0]), _CHUNK)
        pool = ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS)
        try:
            for done, _ in enumerate(pool.map(trace_chunk, starts), 1):
                progress(done / len(starts))
        finally:
            pool.shutdown(cancel_futures=True)
        return pressure

    def main_path(
        self, emitters: Emitters, conditions: PropagationConditions, receiver: Array, at_facade: bool = False
    ) -> MainPath | None:
        """The strongest path to one receiver in the first period, for drawing. All paths are traced to find it.

        Parameters
        ----------
        emitters : Emitters
        conditions : PropagationConditions
        receiver : ndarray, shape (3,)
            East, north and altitude, in m.
        at_facade : bool
            As in `propagate`.

        Returns
        -------
        MainPath or None
            None if no sound arrives.
        """
        emission = self.prepare(emitters)
        placed = self._place(np.array([receiver]), at_facade)
        options = self._trace_options(conditions, emission, at_facade)._replace(paths=0.0)
        buffers = self._trace_rows(emission, options, None, placed, _zero_pressure(emission, 1, 0), np.arange(1))
        rows = buffers.search.candidates[: buffers.search.found[0]]
        profile = buffers.profile
        vertical = rows[:, column.VERTICAL_ENERGY]
        lateral = rows[:, column.LATERAL_ENERGY]
        reflected = rows[:, column.WALL] >= 0
        if not vertical.any():
            return None
        best = rows[np.argmax(vertical / rows[:, column.SIZE])]
        source_z = float(self.terrain.at(best[None, :2])[0] + emission.attributes[int(best[column.SOURCE]), HEIGHT])
        ends = tuple(placed[0][0, :3]), (*best[:2], source_z)
        legs, _ = reflected_route(
            self.scene.walls.segments, int(best[column.WALL]), int(best[column.WALL_2]), *ends, profile.route
        )
        route = profile.route[legs::-1, :2].copy()
        rays = []
        edges = []
        direct = np.hypot(np.hypot(*np.diff(route, axis=0).T).sum(), source_z - receiver[2])
        for curvature in (ray_curvature.py_func(direct, favourable) for favourable in (False, True)):
            edges.append(
                diffraction_edges(self.scene, profile, legs, placed[2], float(receiver[2]), source_z, curvature)
            )
            rays.append(_ray_points(profile.edges[profile.hull[: edges[-1] + 2], :2], curvature))
        parts = {"direct": vertical[~reflected].sum(), "reflected": vertical[reflected].sum(), "around": lateral.sum()}
        shares = {kind: float(part / sum(parts.values())) for kind, part in parts.items()}
        return MainPath(route, (rays[0], rays[1]), edges[0], shares)

    def _trace_options(self, conditions: PropagationConditions, emission: Emission, at_facade: bool) -> TraceOptions:
        sampling = self.sampling.adapted(emission.farthest_m, conditions.reflections, at_facade)
        shares = np.atleast_2d(conditions.favourable_share)
        if conditions.reflections not in (0, 1, 2) or not np.all((shares >= 0) & (shares <= 1)):
            raise ValueError("Expected 0, 1 or 2 reflections, and favourable shares from 0 to 1.")
        bearings = np.arctan2(*new_horizon(sampling.sectors).directions[:-1, 2:].T)
        given = np.linspace(0, 2 * np.pi, shares.shape[1], endpoint=False)
        shares = np.broadcast_to(shares, (emission.power.shape[1], len(given)))
        return TraceOptions(
            np.array(conditions.absorption_db_m, dtype=float).reshape(len(BANDS_HZ)),
            np.array([np.interp(bearings, given, period, period=2 * np.pi) for period in shares]),
            int(conditions.reflections),
            _LATERAL_CHOICES.index(conditions.around),
            float(sampling.paths),
        )

    def _place(self, receivers: Array, at_facade: Array | bool) -> tuple[Array, Array, Array]:
        """The receivers' rows, and the outlines that each is in."""
        receivers = np.asarray(receivers, dtype=float)
        if receivers.shape[1:] != (3,) or not np.isfinite(receivers).all():
            raise ValueError("Receivers need three finite columns: east, north, altitude.")
        rows = np.column_stack([receivers + _RECEIVER_OFFSET_M, np.broadcast_to(at_facade, len(receivers))])
        receiver, outline = self._outlines.query(shapely.points(rows[:, :2]), predicate="within")
        area = (outline < len(self.scene.roofs)) | (outline >= len(self.scene.block))
        starts = np.searchsorted(receiver[area], np.arange(len(rows) + 1))
        if np.diff(starts).max(initial=0) > MOST_CROSSINGS:
            raise InputError("Thousands of outlines lie on top of each other. Remove the copies.")
        return np.ascontiguousarray(rows), starts.astype(np.int64), outline[area].astype(np.int64)

    def _trace_rows(
        self,
        emission: Emission,
        options: TraceOptions,
        buffers: TraceBuffers | None,
        placed: tuple[Array, ...],
        pressure: MeanSquarePressure,
        rows: Array,
    ) -> TraceBuffers:
        """Fill these rows of `pressure`. Returns the working arrays, which may have had to grow."""
        sectors = options.favourable.shape[1]
        buffers = buffers or self._new_buffers(emission, sectors, 64 * sectors)
        while True:
            state = trace_receivers(self.scene, emission, options, buffers, rows, *placed, *pressure)
            if state != FULL:
                break
            buffers = self._new_buffers(emission, sectors, 2 * int(buffers.search.found[0]))
        if state == TOO_MANY_WALLS:
            raise InputError("A sound path crosses more than 8,000 walls. Simplify the outlines or shorten the range.")
        return buffers

    def _new_buffers(self, emission: Emission, sectors: int, capacity: int) -> TraceBuffers:
        profile = new_profile()
        return TraceBuffers(
            profile,
            new_horizon(sectors),
            new_search(self.scene, emission, sectors, capacity, profile.crossings),
            new_batch(),
            np.zeros((BATCH, 3)),
            np.zeros((2, MOST_BLOCKS), np.int64),
            np.zeros((2 * len(self.scene.walls.segments), 2)),
            np.zeros((WITHHELD + 1, emission.power.shape[1])),
        )


def _zero_pressure(emission: Emission, receivers: int, groups: int) -> MeanSquarePressure:
    shapes = emission.power.shape[1:], emission.vehicle_total_power.shape[1:], (groups, emission.power.shape[1])
    return MeanSquarePressure(*(np.zeros((receivers, *shape)) for shape in shapes))


def _ray_points(hull: Array, curvature: float) -> Array:
    """Points along the arcs between the corners of a hull, which starts at the receiver; from the source on."""
    share = np.linspace(0, 1, 20)[:, None]
    legs = []
    for start, stop in pairwise(hull):
        points = start + share * (stop - start)
        run = stop[0] - start[0]
        points[:, 1] += sag.py_func(points[:, 0] - start[0], run, curvature)
        legs.append(points)
    return np.vstack(legs)[::-1] * [-1, 1] + [hull[-1, 0], 0]
