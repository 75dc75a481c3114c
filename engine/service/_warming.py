"""What a worker does while it waits for a job: load the usual solvers, or on the very first start compile them."""

from collections.abc import Iterator

import numpy as np
import shapely

from engine.air import Transport
from engine.mesh import Frame, build_grid, lay_axes
from engine.noise import BANDS_HZ, CnossosModel, Emitters, PropagationConditions, Surroundings
from engine.site import Terrain
from engine.weather import BoundaryLayer
from engine.wind import momentum_flow


def warm_solvers() -> Iterator[None]:
    """Step by step, so that a job need not wait for solvers that it does not use."""
    house = np.array([shapely.box(0, 0, 50, 50)])
    roof = np.array([10.0])
    bands = len(BANDS_HZ)
    road = Emitters(np.array([shapely.LineString([(0, -9), (50, -9)])]), np.ones((1, 3, bands)), 0.05, 100.0)
    yield
    CnossosModel(Surroundings(footprints=house, roofs_m=roof)).propagate(
        road, PropagationConditions(np.zeros(bands)), np.array([[0, -20, 4]])
    )
    yield
    obstacles = Terrain.flat().at, house, roof
    grid = build_grid(
        lay_axes(Frame((0, 0), 270), 50, np.array([[0, 0], [50, 50]]), np.zeros((0, 2)), 50, *obstacles), *obstacles
    )
    flow = momentum_flow(grid, BoundaryLayer.from_wind(4, 10, 0.1), max_iterations=5)
    yield
    Transport(flow, 1.0, 1.0).solve(grid.open_cells.astype(float), 0.1)
