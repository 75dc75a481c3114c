"""A 256 × 256 map of a daily cycle in ten layers, solved directly and by stepping the grid solver through the day.

The grid solver gets no margin round the map, and the longest step with which it stays near the direct answer.
"""

import time
from itertools import pairwise

import numpy as np
import shapely

from engine.air.layered import Layer, MapLattice, Medium, PlaneSource, Schedule, regime_on_map
from engine.common import Array
from engine.stages.cycles import DAY_S, PRESETS
from validation.cycles import Stepper, apart

TOPS_M = (12, 24, 36, 52, 72, 100, 140, 200, 280, 400)
MEDIUM = Medium(tuple(Layer(top, 2 + 0.4 * n, 0.15 * n, 15 + n, 2 + 0.5 * n, 1e-5) for n, top in enumerate(TOPS_M)))
SCHEDULE = Schedule.through(DAY_S, PRESETS["rush_hours"][1])
LATTICE = MapLattice((-150, -550), 5, (256, 256), 2)
SOURCE_M = 18
FRAMES = 24
STEPS_S = (600, 300, 150, 100, 75, 60, 40, 30, 20, 10)
LEAD_S = 3600
ALLOWED = 0.05


def _direct() -> Array:
    regime = regime_on_map(MEDIUM, [PlaneSource.of(shapely.Point(0, 0), 1, SOURCE_M)], SCHEDULE, LATTICE)
    return regime.at(np.arange(FRAMES) / FRAMES * DAY_S)


def main() -> None:
    runs = []
    for _ in range(3):  # the first may compile
        start = time.process_time()
        direct = _direct()
        runs.append(time.process_time() - start)
    print(f"Direct, {SCHEDULE.harmonics} harmonics: {min(runs):.2f} s CPU")
    peak = direct.max(axis=1)
    z_edges = np.unique([np.linspace(low, high, 4) for low, high in pairwise((0, *TOPS_M))])
    stepper = Stepper(MEDIUM, LATTICE, z_edges, (0, 0, SOURCE_M))
    next(stepper.maps(SCHEDULE, LEAD_S, LEAD_S, FRAMES))  # compiles
    for step_s in STEPS_S:
        start = time.process_time()
        error = 0.0
        for frame, stepped in enumerate(stepper.maps(SCHEDULE, step_s, LEAD_S, FRAMES)):
            error = max(error, apart(stepped[:, None], direct[:, [frame]], peak, LATTICE, 100, 12))
            if error > ALLOWED:
                print(f"Steps of {step_s} s: {error:.0%} apart at {frame} h", flush=True)
                break
        else:
            seconds = time.process_time() - start
            print(f"Steps of {step_s} s: {error:.1%} apart at most, {seconds:.0f} s CPU")
            print(f"{seconds / min(runs):.0f} times as fast as stepping on a grid")
            return
    print(f"No step brings the grid solver within {ALLOWED:.0%}")


if __name__ == "__main__":
    main()
