from dataclasses import replace

import numba
import numpy as np
import pytest
import shapely
from shapely.affinity import rotate

from engine.mesh import Frame, Probe, build_grid, lay_axes
from engine.weather import BoundaryLayer, Profile
from engine.wind import foliage_drag, momentum_flow
from engine.wind._potential import first_guess
from engine.wind._sweep import _ROW
from tests.grids import divergence, flat, hilly_town, make_grid

NEUTRAL = BoundaryLayer.from_wind(4, 10, 0.1)
JET = Profile(np.array([2.0, 10, 40, 120]), np.array([2.0, 3, 6, 5]), np.array([0.5, 0.6, np.nan, 0.2]))


def town(shapes, roofs, wind_from=270, cell=4.0, half=70, altitude=flat):
    core = shapely.get_coordinates(shapely.Point(0, 0).buffer(half))
    shapes = np.array(shapes, dtype=object)
    roofs = np.array(roofs, dtype=float)
    site = altitude, shapes, roofs
    return build_grid(lay_axes(Frame((0, 0), wind_from), cell, core, np.zeros((0, 2)), 200, *site), *site)


def solved(grid, layer=NEUTRAL, foliage=None):
    flow = momentum_flow(grid, layer, foliage)
    assert flow.convergence.converged
    return flow.at_centres()


def velocity(wind, x, y, z, roughness=0.1):
    return wind.velocity(Probe(wind.grid, np.column_stack(np.broadcast_arrays(np.atleast_1d(x), y, z)), roughness))


def top_speed(wind, below_m):
    return np.hypot(wind.along, wind.across)[:, wind.grid.z < below_m].max()


@pytest.mark.parametrize(
    "layer",
    [
        *(BoundaryLayer.from_wind(4, 10, roughness) for roughness in (0.001, 0.1, 2)),
        *(BoundaryLayer.from_wind(2, 10, 0.3, inverse_length) for inverse_length in (-0.1, 0.06)),
        replace(NEUTRAL, profile=JET),
    ],
)
def test_the_approach_profile_survives_a_kilometre(layer):
    wind = solved(make_grid(cell=10, half=(500, 30)), layer)
    heights = np.array([2.0, 10, 50, 150])
    np.testing.assert_allclose(
        velocity(wind, 500, 0, heights, layer.roughness_m)[:, 0], layer.speed(heights), rtol=0.05
    )
    np.testing.assert_allclose(wind.tke[-5, :15, 5], layer.tke(wind.grid.z)[:15], rtol=0.1)


def test_a_block_has_a_symmetric_wake_that_turns_back_and_recovers():
    wind = solved(town([shapely.box(-10, -20, 10, 20)], [20]))
    ratio = velocity(wind, [-14, 22, 200], 0, 3)[:, 0] / NEUTRAL.speed(3)
    assert ratio[0] < 0.1
    assert ratio[1] < -0.1
    assert 0.4 < ratio[2] < 1
    x = np.linspace(-60, 60, 13)
    np.testing.assert_allclose(velocity(wind, x, 26, 3), velocity(wind, x, -26, 3) * [1, -1], atol=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_air_is_conserved_in_a_hilly_town(seed):
    grid = hilly_town(seed)
    flow = momentum_flow(grid, NEUTRAL)
    fluxes = (flow.flux_x, flow.flux_y, flow.flux_z)
    assert flow.convergence.converged
    assert (
        np.abs(divergence(*fluxes)).sum() < 1e-3 * np.abs(divergence(*first_guess(grid, NEUTRAL.speed(grid.z)))).sum()
    )
    for flux, area in zip(fluxes, grid.face_areas, strict=True):
        assert not flux[area == 0].any()


BLOCKS = [shapely.box(-40, -30, -15, 5), shapely.box(-20, -5, 10, 15), rotate(shapely.box(15, -35, 35, -5), 25)]
ROOFS = np.array([12, 25, 18])
SPOTS = np.array([(x, y) for x in np.arange(-60, 61, 10.0) for y in (-45, 25, 45)])


def on_a_hill(order=(0, 1, 2), offset=0, turn=0, layer=NEUTRAL):
    """Speeds round three blocks, with the site and the wind turned together."""

    def turned(points):
        return shapely.get_coordinates(rotate(shapely.MultiPoint(points), -turn, origin=(0, 0)))

    def altitude(points):
        return offset + 8 * np.exp(-((points - turned([(30, 30)])[0]) ** 2).sum(-1) / 2500)

    shapes = [rotate(BLOCKS[index], -turn, origin=(0, 0)) for index in order]
    wind = solved(town(shapes, ROOFS[list(order)] + offset, 250 + turn, altitude=altitude), layer)
    return np.hypot(*velocity(wind, *turned(SPOTS).T, 2).T)


@pytest.fixture(scope="module")
def plain():
    return on_a_hill()


@pytest.mark.parametrize(
    ("change", "tolerance"), [({"order": (2, 1, 0)}, 1e-5), ({"offset": 2500}, 1e-3), ({"turn": 142}, 0.15)]
)
def test_order_altitude_and_orientation_do_not_matter(plain, change, tolerance):
    np.testing.assert_allclose(on_a_hill(**change), plain, atol=tolerance)


def test_a_neutral_wind_scales_with_its_speed(plain):
    np.testing.assert_allclose(on_a_hill(layer=BoundaryLayer.from_wind(20, 10, 0.1)) / 5, plain, atol=2e-3)


def test_the_number_of_threads_does_not_matter():
    alone = on_a_hill()
    numba.set_num_threads(numba.config.NUMBA_NUM_THREADS)
    np.testing.assert_allclose(on_a_hill(), alone, atol=1e-3)


@pytest.mark.parametrize("slabs", [1, 4])
def test_the_slabs_that_threads_take_leave_no_seam(plain, monkeypatch, slabs):
    monkeypatch.setattr("engine.wind._state.slab_cuts", lambda cells: np.arange(slabs + 1) * cells // slabs)
    np.testing.assert_allclose(on_a_hill(), plain, atol=0.05)


def test_rows_too_wide_for_one_strip_give_twin_blocks_mirrored_wakes():
    twins = np.array([shapely.box(-20, y - 20, 20, y + 20) for y in (-2600, 2600)])
    site = (flat, twins, np.full(2, 20.0))
    core = np.array([[-40, -2700], [40, 2700]])
    wind = solved(build_grid(lay_axes(Frame((0, 0), 270), 10, core, np.zeros((0, 2)), 200, *site), *site))
    assert wind.grid.shape[2] > _ROW
    right, left = (velocity(wind, [35, 60, 100], y, 3)[:, 0] for y in (-2600, 2600))
    np.testing.assert_allclose(right, left, atol=0.02)
    assert right[0] < 0.3 * NEUTRAL.speed(3)


@pytest.mark.parametrize("angle", [0, 1, 4, 45])
def test_a_closed_yard_holds_a_vortex_and_a_wall_along_the_wind_makes_no_jet(angle):
    yard = shapely.box(-50, 5, 50, 55).difference(shapely.box(-40, 15, 40, 45))
    shapes = [rotate(shape, angle, origin=(0, 0)) for shape in (yard, shapely.box(-60, -14, 60, -4))]
    wind = solved(town(shapes, [18, 18]))
    assert top_speed(wind, 18) < 1.35 * NEUTRAL.speed(18)
    middle = shapely.get_coordinates(shapes[0].centroid)[0]
    floor = velocity(wind, *middle, 2)[0]
    assert floor[0] < 0  # the wind over a cavity drives a vortex, which returns along the floor
    assert np.hypot(*floor) < 0.5 * NEUTRAL.speed(18)


@pytest.mark.parametrize("offset", [0, 1.3, 2.1])
def test_an_alley_narrower_than_a_cell_carries_air_and_a_thin_wall_stops_it(offset):
    halves = [shapely.box(-15, offset + 1.25, 15, 50), shapely.box(-15, -50, 15, offset - 1.25)]
    through = velocity(solved(town(halves, [15, 15])), 0, offset, 3)[0, 0] / NEUTRAL.speed(15)
    assert 0.3 < through < 1.3
    wall = solved(town([shapely.box(offset + 0.4, -50, offset + 1.6, 50), shapely.box(-68, 60, -40, 68)], [10, 3]))
    assert velocity(wall, 15, 0, 3)[0, 0] < 0


def test_stable_air_goes_round_a_hill_more_than_over_it():
    grid = make_grid(cell=20, half=(400, 400), altitude=lambda p: 100 * np.exp(-(p**2).sum(-1) / 200**2), top=800)

    def swerve_m(inverse_length):
        """How far aside the hill has pushed air that set out low, a little left of its axis."""
        wind = solved(grid, BoundaryLayer.from_wind(1.5, 10, 0.1, inverse_length))
        y = 60.0
        for x in range(-600, 0, 10):
            east, north = velocity(wind, x, y, 20)[0]
            y += 10 * north / east
        return y - 60

    assert swerve_m(0.06) > 1.3 * swerve_m(0) > 0


def test_the_wind_settles_over_a_cliff():
    for wind_from in (250, 90):
        wind = solved(make_grid(wind_from, altitude=lambda points: 30 * np.tanh(points[..., 0] / 8)))
        assert top_speed(wind, 10) < 1.6 * NEUTRAL.speed(60)


@pytest.mark.parametrize("wind_from", [270, 233])
def test_a_belt_thinner_than_a_cell_keeps_its_drag_and_shelters_far_behind(wind_from):
    grid = town([], [], wind_from)
    drag = foliage_drag(grid, np.array([shapely.box(0, -50, 2, 50)]), np.array([0.5]), np.array([9.0]), np.array([1.0]))
    assert (drag * grid.dx[:, None, None] * grid.dz[:, None] * grid.dy).sum() == pytest.approx(200 * 8.5, rel=1e-4)
    assert 0.1 < np.hypot(*velocity(solved(grid, foliage=drag), 30, 0, 3)[0]) / NEUTRAL.speed(3) < 0.8


def test_crowns_anywhere_keep_the_drag_of_their_part_on_the_grid():
    grid = town([], [], 233)
    random = np.random.default_rng(0)
    corners = np.array([(grid.x_edges[i], grid.y_edges[j]) for i, j in ((0, 0), (0, -1), (-1, -1), (-1, 0))])
    corners = grid.frame.to_site(corners)
    whole = shapely.Polygon(corners)
    for centre in [*corners, *random.uniform(-90, 90, (12, 2)), (9000, 0)]:
        crown = shapely.Point(centre).buffer(random.uniform(0.3, 30))
        drag = foliage_drag(grid, np.array([crown]), np.array([2.0]), np.array([12.0]), np.array([1.0]))
        total = (drag * grid.dx[:, None, None] * grid.dz[:, None] * grid.dy).sum()
        assert total == pytest.approx(10 * crown.intersection(whole).area, rel=1e-4)


def test_a_solve_that_is_cut_short_says_so():
    assert not momentum_flow(town(BLOCKS, ROOFS), NEUTRAL, max_iterations=5).convergence.converged


@pytest.mark.parametrize(("height", "speed", "inverse_length"), [(100, 4, 0.06), (200, 2, 0.015)])
def test_the_lee_of_a_steep_hill_settles_on_a_stable_night(height, speed, inverse_length):
    grid = make_grid(cell=20, half=(400, 400), altitude=lambda p: height * np.exp(-(p**2).sum(-1) / 200**2), top=800)
    assert momentum_flow(grid, BoundaryLayer.from_wind(speed, 10, 0.1, inverse_length)).convergence.converged
