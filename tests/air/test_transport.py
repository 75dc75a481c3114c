import numpy as np
import pytest
import shapely

from engine.air import Canopy, Diffusivity, PlumeRise, RoadCells, Transport
from engine.air._placement import stack_cells
from engine.mesh import Probe, solve
from engine.weather import BoundaryLayer
from engine.wind import momentum_flow, potential_flow
from tests.grids import hilly_town, make_grid

WIND = 3.0
K = 4.0
HEIGHT = 15.0
STACK = np.array([11.3, -7.9])


def exact_plume(x, y, z):
    """A unit point source and its image in the ground, in uniform wind with constant diffusivity."""
    distances = [np.sqrt(x**2 + y**2 + (z - h) ** 2) for h in (HEIGHT, -HEIGHT)]
    return sum(np.exp(-WIND * (r - x) / (2 * K)) / (4 * np.pi * K * r) for r in distances)


def uniform_plume(wind_from):
    """A reader of the concentration at (downwind, left, height), whose directions are worked out here afresh."""
    grid = make_grid(wind_from, half=(320, 320))
    transport = Transport(potential_flow(grid, np.full(len(grid.z), WIND)), K, K)
    plume = transport.solve(stack_cells(grid, *STACK, PlumeRise(HEIGHT, 0)))
    towards = np.radians(wind_from + 180)
    downwind = np.array([np.sin(towards), np.cos(towards)])
    left = np.array([-np.cos(towards), np.sin(towards)])

    def read(x, y, z):
        x, y, z = np.broadcast_arrays(x, y, z)
        points = np.column_stack([STACK + np.outer(x, downwind) + np.outer(y, left), z])
        return Probe(grid, points).read(plume.concentration)

    return read


@pytest.fixture(scope="module")
def plumes():
    return {angle: uniform_plume(angle) for angle in (0, 22.5, 45)}


@pytest.mark.parametrize("wind_from", [0, 22.5, 45])
def test_plume_in_uniform_wind_matches_the_exact_solution(plumes, wind_from):
    x = np.linspace(60, 300, 25)
    sigma = np.sqrt(2 * K * x / WIND)
    for y, z in ((0, 2), (0, HEIGHT), (sigma, 2), (-sigma, HEIGHT)):
        np.testing.assert_allclose(plumes[wind_from](x, y, z), exact_plume(x, y, z), rtol=0.05)
    assert plumes[wind_from](-x, 0, HEIGHT).max() < 1e-4 * exact_plume(x, 0, HEIGHT).min()


def test_the_peak_at_street_level_is_the_same_in_any_direction(plumes):
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(5.0, 300), np.arange(-10.0, 10, 0.5)))
    peaks = np.array([read(x, y, 2).max() for read in plumes.values()])
    assert peaks.max() / peaks.min() < 1.05
    np.testing.assert_allclose(peaks, exact_plume(x, y, 2).max(), rtol=0.05)


@pytest.mark.parametrize(("seed", "inverse_length"), [(0, 0), (1, 0.04), (2, -0.05), (3, 0)])
def test_mass_is_conserved_and_nothing_is_negative_in_a_hilly_town(seed, inverse_length):
    grid = hilly_town(seed)
    layer = BoundaryLayer.from_wind(1 + seed, 10, 0.3, inverse_length)
    flow = momentum_flow(grid, layer) if seed < 3 else potential_flow(grid, layer.speed(grid.z))
    transport = Transport(flow, *Diffusivity(grid, layer, 20, Canopy.of(grid)).for_stack(-20, 10, 12))
    roads = RoadCells(grid, np.array([shapely.LineString([(-100, -30), (100, -30), (100, 70)])]))
    emission = 2 * stack_cells(grid, -20, 10, PlumeRise(12, 3)) + roads.emission(np.array([0.01]))

    plume = transport.solve(emission)
    assert plume.convergence.converged
    assert plume.outflow_g_s == pytest.approx(2 + 300 * 0.01, rel=1e-3)

    # The product cuts off negative leftovers, so the scheme itself is checked on the raw solution.
    raw, _ = solve(transport.net_loss, transport._multigrid, np.pad(emission, 1), 1e-9)
    assert raw.min() > -1e-9 * raw.max()
    np.testing.assert_allclose(plume.concentration, raw[1:-1, 1:-1, 1:-1], rtol=0.005, atol=1e-5 * raw.max())


def test_an_elevated_plume_has_draxlers_width():
    layer = BoundaryLayer.from_wind(5, 10, 0.1)
    grid = make_grid(half=(400, 150))
    speed = float(layer.speed(60))
    transport = Transport(
        potential_flow(grid, np.full(len(grid.z), speed)),
        *Diffusivity(grid, layer, 60, Canopy.of(grid)).for_stack(-390, 0, 60),
    )
    plume = transport.solve(stack_cells(grid, -390, 0, PlumeRise(60, 0)))
    i = np.searchsorted(grid.x, 110)
    across = (plume.concentration[i] * grid.dz[:, None] * grid.dy).sum(axis=0)
    age = (grid.x[i] + 390) / speed
    expected = 3.6**0.5 * layer.friction_velocity_m_s * age / (1 + 0.9 * (age / 1000) ** 0.5)
    assert np.sqrt(np.average(grid.y**2, weights=across)) == pytest.approx(expected, rel=0.05)


def test_a_stack_that_the_grid_buries_is_released_above_the_roof():
    grid = make_grid(boxes=[(-30, -30, 30, 30, 40)])
    shares = stack_cells(grid, 0, 0, PlumeRise(5, 0))
    assert shares.sum() == pytest.approx(1)
    assert 36 < (shares.sum(axis=(0, 2)) * grid.z).sum() < 48
