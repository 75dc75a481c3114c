import numpy as np
import pytest

from engine.mesh import Probe
from engine.weather import BoundaryLayer
from engine.wind import potential_flow
from engine.wind._potential import first_guess
from tests.grids import divergence, hilly_town, make_grid

LAYER = BoundaryLayer.from_wind(4, 10, 0.3)


class Ridge:
    """The map z = s - m/(s + ib) turns uniform flow over flat ground into flow over a ridge m/b high."""

    b = 100.0
    m = 5560.0

    def profile(self, x):
        s = np.linspace(-20_000, 20_000, 200_001)
        z = s - self.m / (s + 1j * self.b)
        return np.interp(x, z.real, z.imag)

    def across(self, x, height):
        """Horizontal speed across the crest line, for a unit wind."""
        z = x + 1j * (self.profile(x) + height)
        s = z.copy()
        for _ in range(200):
            s = z + self.m / (s + 1j * self.b)
        return (1 / (1 + self.m / (s + 1j * self.b) ** 2)).real


@pytest.mark.parametrize("skew_deg", [0, 40])
def test_ridge_with_slopes_of_one_half_matches_the_conformal_map(skew_deg):
    ridge = Ridge()
    x = np.linspace(-400, 400, 801)
    assert np.abs(np.gradient(ridge.profile(x), x)).max() >= 0.5
    grid = make_grid(
        270 + skew_deg,
        cell=4,  # the crest is sharp, with a radius of 18 m
        half=(250, 20),
        altitude=lambda points: ridge.profile(points[..., 0]),
        reach=[(-2500, -2500), (2500, 2500), (-2500, 2500), (2500, -2500)],
        top=2500,
    )
    flow = potential_flow(grid, np.ones(len(grid.z)))
    assert flow.convergence.converged
    x = np.linspace(-250, 250, 101)
    for height in (2, 10, 50):
        velocity = flow.at_centres().velocity(Probe(grid, np.column_stack([x, 0 * x, np.full(len(x), height)])))
        np.testing.assert_allclose(velocity[:, 0], np.cos(np.radians(skew_deg)) * ridge.across(x, height), rtol=0.03)
        # Wind along the crest is not disturbed.
        np.testing.assert_allclose(velocity[:, 1], -np.sin(np.radians(skew_deg)), atol=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_divergence_is_cut_to_a_ten_thousandth_and_no_air_crosses_a_wall(seed):
    grid = hilly_town(seed)
    inflow = LAYER.speed(grid.z)
    flow = potential_flow(grid, inflow)
    fluxes = (flow.flux_x, flow.flux_y, flow.flux_z)
    before = divergence(*first_guess(grid, inflow)).ravel()
    after = divergence(*fluxes).ravel()
    for order in (1, 2, np.inf):
        assert np.linalg.norm(after, order) <= 1e-4 * np.linalg.norm(before, order)
    assert not grid.open_cells.all()
    for flux, area in zip(fluxes, grid.face_areas, strict=True):
        assert not flux[area == 0].any()


@pytest.mark.parametrize(("wind_from", "towards"), [(0, (0, -1)), (90, (-1, 0)), (225, (0.5**0.5, 0.5**0.5))])
def test_open_ground_keeps_the_log_law_and_the_direction(wind_from, towards):
    grid = make_grid(wind_from, half=(30, 30))
    heights = np.array([0.5, 2, 10, 60])
    probe = Probe(grid, np.column_stack([0 * heights, 0 * heights, heights]), LAYER.roughness_m)
    expected = 4 * np.log(1 + heights / 0.3) / np.log(1 + 10 / 0.3)
    velocity = potential_flow(grid, LAYER.speed(grid.z)).at_centres().velocity(probe)
    np.testing.assert_allclose(velocity, np.outer(expected, towards), atol=1e-4)


def test_a_constant_added_to_the_terrain_changes_nothing():
    def speeds(offset):
        grid = make_grid(
            300, altitude=lambda p: offset + 20 * np.exp(-(p**2).sum(-1) / 3600), boxes=[(30, 0, 60, 30, offset + 25)]
        )
        return (
            potential_flow(grid, LAYER.speed(grid.z))
            .at_centres()
            .velocity(Probe(grid, np.array([[0, 0, 2], [45, 40, 2]])))
        )

    np.testing.assert_allclose(speeds(-50), speeds(3000), rtol=1e-3)


def test_a_cliff_converges():
    grid = make_grid(250, altitude=lambda points: 30 * np.tanh(points[..., 0] / 8))
    assert np.abs(np.gradient(grid.ground, grid.x, axis=0)).max() > 3
    assert potential_flow(grid, LAYER.speed(grid.z)).convergence.converged
