"""A vertical section across a road, and barriers of three shapes in it."""

from typing import NamedTuple

import numpy as np
import shapely

from engine.common import Array
from engine.noise import CnossosModel, Emitters, PropagationConditions, Surroundings, a_weighted
from engine.noise.waves._panels import admittance_of
from engine.noise.waves._scenes import Screen

# Leeward's own choices.
_HALF_LENGTH_M = 1000.0  # of the road and all beside it, for the path method
_JOINT_M = 0.1  # houses closer than twice this are one solid
_HARD_VERGE_M = 3.0  # beside a road, where no grass grows
_GRASS_OVERRUN_M = 5.0  # past an end of the section


class RoadSection(NamedTuple):
    """What a line cuts, by the distance along it in m. The ground is level, and all of it runs on without end.

    Attributes
    ----------
    length_m : float
    lines : ndarray, shape (n, 2)
        The distance and height of each line of traffic.
    power : ndarray, shape (n, 9)
        pW/m, by line and octave.
    houses : ndarray, shape (m, 3)
        Start, end and height.
    barriers : ndarray, shape (k, 3)
        Distance, height and absorption of those that stand already.
    """

    length_m: float
    lines: Array
    power: Array
    houses: Array
    barriers: Array

    @property
    def road_m(self) -> float:
        """Where the loudest road or track is."""
        return float(self.lines[a_weighted(self.power).argmax(), 0])

    def usual_places(self) -> tuple[float, float]:
        """For a barrier and a receiver: 7 and 25 m from the road towards the far end, or less if there is no room."""
        road = self.road_m
        side = 1 if road <= self.length_m / 2 else -1
        stops = side * (np.append(self.houses[:, :2], [0, self.length_m]) - road)
        room = stops[stops > 0].min(initial=self.length_m)
        return road + side * min(7, room / 3), road + side * min(25, room - 2)

    def solids(self) -> shapely.Geometry:
        """The houses. They are widened so that neighbours join, and then narrowed again."""
        start, end, height = self.houses.T
        joined = shapely.union_all(shapely.box(start - _JOINT_M, 0, end + _JOINT_M, height))
        shift = np.array([_JOINT_M, 0])
        return shapely.intersection(
            shapely.transform(joined, lambda points: points + shift),
            shapely.transform(joined, lambda points: points - shift),
        )

    def screens(self) -> list[Screen]:
        """The barriers that stand already."""
        return [
            Screen(np.array([[x, 0], [x, top]]), admittance_of(absorption), admittance_of(absorption))
            for x, top, absorption in self.barriers
        ]

    def grass_behind(self, barrier_m: float) -> tuple[float, float]:
        """The ends of a strip from a barrier away from the road, to the first house, barrier or verge."""
        verges = self.lines[:, 0] - _HARD_VERGE_M * np.sign(barrier_m - self.road_m)
        stops = np.concatenate([self.houses[:, :2].ravel(), self.barriers[:, 0], verges])
        if barrier_m > self.road_m:
            return barrier_m, stops[stops > barrier_m].min(initial=self.length_m + _GRASS_OVERRUN_M)
        return stops[stops < barrier_m].max(initial=-_GRASS_OVERRUN_M), barrier_m


def barrier_shapes(at_m: float, height_m: float, top_m: float, absorption: float, to_road: float) -> list[list[Screen]]:
    """A straight, a T-topped and a bent barrier, all equally high.

    Parameters
    ----------
    at_m, height_m : float
    top_m : float
        The width of the T's cap, and the length of the part that leans to the road at 45°.
    absorption : float
        At normal incidence, of the face to the road and of the top of the cap. The other faces are rigid.
    to_road : float
        1 if the road is at a larger distance, and -1 otherwise.

    Returns
    -------
    list of list of Screen
    """
    lining = admittance_of(absorption)
    sides = (lining, 0) if to_road > 0 else (0, lining)
    lean = min(top_m / np.sqrt(2), height_m / 2)
    stem = Screen(np.array([[at_m, 0], [at_m, height_m]]), *sides)
    cap = Screen(np.array([[at_m + top_m / 2, height_m], [at_m, height_m], [at_m - top_m / 2, height_m]]), lining, 0)
    bent = Screen(np.array([[at_m, 0], [at_m, height_m - lean], [at_m + to_road * lean, height_m]]), *sides)
    return [[stem], [stem, cap], [bent]]


def section_by_paths(
    section: RoadSection,
    barrier: list[Screen],
    absorption: float,
    wall_absorption: float,
    grass: list[tuple[float, float]],
    receiver: Array,
    conditions: PropagationConditions,
) -> Array:
    """The sound at a receiver by the path method, with the section drawn out into a street 2 km long.

    Parameters
    ----------
    section : RoadSection
    barrier : list of Screen
        One of `barrier_shapes`, or none. Only its top edges count: a T has two, as a house has.
    absorption, wall_absorption : float
        Of that barrier, and of the houses.
    grass : list of (float, float)
        Strips with G = 1. The rest of the ground is hard.
    receiver : ndarray, shape (2,)
        Distance and height, in m.
    conditions : PropagationConditions

    Returns
    -------
    ndarray, shape (9,)
        Mean square pressure over (20 µPa)², by octave.

    References
    ----------
    See `CnossosModel.propagate`.
    """
    half = _HALF_LENGTH_M
    houses = [(*house, wall_absorption) for house in section.houses.tolist()]
    barriers = section.barriers.tolist()
    if len(barrier) == 2:
        cap = barrier[1].line
        houses.append((cap[-1, 0], cap[0, 0], cap[0, 1], absorption))
    elif barrier:
        barriers.append([*barrier[0].line[-1], absorption])
    tops = [shapely.LineString([(x, -half, z), (x, half, z)]) for x, z, _ in barriers]
    surroundings = Surroundings(
        footprints=np.array([shapely.box(start, -half, end, half) for start, end, *_ in houses], dtype=object),
        roofs_m=np.array([height for _, _, height, _ in houses]),
        barrier_tops=np.array(tops, dtype=object),
        absorption=np.array([row[-1] for row in (*houses, *barriers)]).reshape(-1, 1),
        ground_polygons=np.array([shapely.box(start, -half, end, half) for start, end in grass], dtype=object),
        ground_g=np.ones(len(grass)),
    )
    roads = np.array([shapely.LineString([(x, -half), (x, half)]) for x in section.lines[:, 0]])
    emitters = Emitters(roads, section.power[:, None], section.lines[:, 1], half, hard=True)
    receivers = np.array([[receiver[0], 0, receiver[1]]])
    return CnossosModel(surroundings).propagate(emitters, conditions, receivers).bands[0, 0]
