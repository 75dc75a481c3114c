"""Removal and transport in time, against exact solutions and the balance of mass."""

import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.special import erfcx

from engine.air import Canopy, Diffusivity, PlumeRise, ReleaseTiming, Removal, Transport
from engine.air._placement import stack_cells
from engine.air._unsteady import Cloud
from engine.mesh import SUBCELLS, Convergence, Frame, Grid
from engine.weather import BoundaryLayer
from engine.wind import Flow, momentum_flow
from tests.grids import hilly_town

WIND = 1.0
K = 5.0
EVERY_LOSS = Removal(settling_m_s=0.05, decay_per_s=2e-3, washout_per_s=1e-3, uptake_m_s=0.02)
EXCHANGE = (0.1, 0.2, 0.3, 0.4, 0.05)


def even_flow(cell, x=(-80, 208), half_width=96, top=112):
    edges = [np.arange(low, high + cell / 2, cell) for low, high in (x, (-half_width, half_width), (0, top))]
    ground = np.zeros((len(edges[0]) - 1, len(edges[1]) - 1))
    grid = Grid(Frame((0, 0), 270), *edges, ground, ground.repeat(SUBCELLS, 0).repeat(SUBCELLS, 1))
    along, across, up = grid.face_areas
    return Flow(grid, WIND * along, 0 * across, 0 * up, Convergence(0, 0.0, 1.0))


def spread(offset, seconds):
    return np.exp(-(offset**2) / (4 * K * seconds)) / np.sqrt(4 * np.pi * K * seconds)


def orders(errors):
    return np.log2(np.divide(errors[:-1], errors[1:]))


def test_a_decaying_puff_converges_on_the_exact_one_at_second_order():
    decay = 0.01
    height = 24
    born = 20
    errors = []

    def puff(grid, seconds):
        x, z, y = np.meshgrid(grid.x, grid.z, grid.y, indexing="ij")
        upwards = spread(z - height, seconds) + spread(z + height, seconds)
        return spread(x - WIND * seconds, seconds) * spread(y, seconds) * upwards * np.exp(-decay * seconds)

    for cell in (8.0, 4.0, 2.0):
        flow = even_flow(cell, x=(-48, 144), half_width=88, top=104)
        cloud = Cloud(Transport(flow, K, K, Removal(decay_per_s=decay)), cell / WIND, puff(flow.grid, born))
        for _ in range(round(32 * WIND / cell)):
            cloud.step(np.array([], int), np.array([]))
        exact = puff(flow.grid, born + 32)
        errors.append(np.abs(cloud.concentration - exact).max() / exact.max())
    assert errors[-1] < 0.005
    np.testing.assert_allclose(orders(errors), 2, atol=0.2)


def test_a_settling_plume_converges_on_ermaks_solution_at_second_order():
    settling = 0.2
    uptake = 0.1
    height = 16
    errors = []

    def puff(seconds, x, z, y):
        """Ermak's (1977) profile, in time in place of distance, so that diffusion along the wind is kept."""
        rate = uptake + settling / 2
        root = np.sqrt(K * seconds)
        image = spread(z + height, seconds)
        taken = 2 * np.sqrt(np.pi) * root * rate / K * erfcx(rate * root / K + (z + height) / (2 * root))
        drift = np.exp(-settling * (z - height) / (2 * K) - settling**2 * seconds / (4 * K))
        upwards = drift * (spread(z - height, seconds) + image * (1 - taken))
        return spread(x - WIND * seconds, seconds) * spread(y, seconds) * upwards

    for cell in (8.0, 4.0, 2.0):
        flow = even_flow(cell, x=(-48, 128), half_width=80, top=96)
        grid = flow.grid
        x, z, y = np.meshgrid(grid.x, grid.z, grid.y, indexing="ij")
        source = (np.abs(x) < cell) & (np.abs(y) < cell) & (np.abs(z - height) < cell)
        plume = Transport(flow, K, K, Removal(settling, uptake_m_s=uptake)).solve(source / 8, 1e-8).concentration
        read = (x > 40) & (x < 80) & (y > 0) & (y < cell) & (z < 40)
        exact = quad_vec(puff, 1e-3, 1500, args=(x[read], z[read], y[read]))[0]
        errors.append(np.abs(plume[read] - exact).max() / exact.max())
    assert errors[-1] < 0.005
    assert orders(errors).min() > 1.7


@pytest.fixture(scope="module")
def town():
    grid = hilly_town(5, cell=8.0)
    layer = BoundaryLayer.from_wind(3, 10, 0.3)
    mixing = Diffusivity(grid, layer, 20, Canopy.of(grid)).for_stack(-20, 10, 12)
    transport = Transport(momentum_flow(grid, layer), *mixing, EVERY_LOSS, EXCHANGE)
    return transport, stack_cells(grid, -20, 10, PlumeRise(12, 3))


def run(cloud, emission, factors):
    padded = np.pad(emission, 1).ravel()
    cells = np.flatnonzero(padded)
    for n, factor in enumerate(factors):
        cloud.step(cells, factor * padded[cells], damped=n == 0)


def test_the_budget_closes_with_every_term_on(town):
    transport, emission = town
    cloud = Cloud(transport, 2.0, initial=2e-7, background_g_m3=1e-7)
    run(cloud, 3 * emission, ReleaseTiming(0, 100, ramp_per_s=0.05).means(np.arange(0, 201, 2.0)))
    budget = cloud.budget
    assert budget.emitted == pytest.approx(3 * (100 - (1 - np.exp(-5)) / 0.05))
    losses = [budget.left, budget.decayed, budget.deposited, budget.washed_out]
    assert min(losses) > 0.01 * budget.emitted
    assert budget.at_start + budget.emitted - sum(losses) - cloud.mass_g == pytest.approx(0, abs=1e-4 * budget.emitted)
    assert budget.decayed == pytest.approx(2 * budget.washed_out)


def test_the_steady_budget_closes_with_every_term_on(town):
    transport, emission = town
    plume = transport.solve(emission)
    decayed = EVERY_LOSS.decay_per_s * (transport.volumes * plume.concentration).sum()
    assert plume.outflow_g_s + decayed + np.sum(transport.deposition(plume.concentration)) == pytest.approx(1, rel=1e-3)


def test_a_constant_source_settles_to_the_steady_plume_and_background(town):
    transport, emission = town
    cloud = Cloud(transport, 4.0, background_g_m3=1e-4)
    run(cloud, emission, np.ones(500))
    steady = transport.solve(emission).concentration + 1e-4 * transport.background().concentration
    street = transport.grid.open_cells & (transport.grid.z < 50)[:, None]
    np.testing.assert_allclose(cloud.concentration[street], steady[street], rtol=0.01)


def test_a_background_that_decays_falls_off_along_the_wind_as_it_should():
    flow = even_flow(4.0, x=(0, 200), half_width=8, top=16)
    decay = 0.01
    left = Transport(flow, K, K, Removal(decay_per_s=decay), (1e9, 0, 0, 0, 0)).background().concentration
    rate = (np.sqrt(WIND**2 + 4 * K * decay) - WIND) / (2 * K)
    assert left[30, 1, 1] / left[5, 1, 1] == pytest.approx(np.exp(-100 * rate), rel=0.005)
