"""Symmetries, conservation and exact solutions that need no reference files."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate
from shapely import affinity

from engine.noise import level
from engine.noise.waves import (
    AnnexedHouse,
    Barrier,
    BemOptions,
    IncoherentSources,
    Screen,
    _solver,
    admittance_of,
    band_tones,
    mean_square_pressure,
    merge_footprints,
    scene_2d,
    scene_3d,
)
from engine.noise.waves._mesh_2d import ground_panels, screen_panels, solid_panels
from engine.noise.waves._mesh_3d import barrier_panels, block_panels
from engine.noise.waves._panels import Panels, Sizing
from engine.noise.waves._scenes import grass_admittance
from engine.noise.waves._solver import solve

K = 2 * np.pi * 63 / 343
WAVELENGTH = 343 / 63
L_SHAPE = shapely.Polygon([(-5, -4), (5, -4), (5, 0), (0, 0), (0, 5), (-5, 5)])
FIVE_SIDES = shapely.Polygon([(-6, -4), (4, -5), (7, 1), (1, 6), (-5, 3)])
POINTS = np.array([[-12, 3, 1], [11, -2, 1.5], [8, 9, 4], [0, -10, 2], [-2, 1, 8]])


def db(pressure):
    return 20 * np.log10(np.abs(pressure))


def house(plan, per_wavelength):
    return block_panels(merge_footprints([plan], [5]), Sizing.of(WAVELENGTH, per_wavelength), 0.026)


@pytest.mark.parametrize("plan", [L_SHAPE, FIVE_SIDES])
def test_a_house_converges_under_refinement(plan):
    *coarser, finest = (solve(house(plan, n), K, POINTS[:1]).at(POINTS[1:]) for n in (5, 10, 18))
    rough, fine = (np.linalg.norm(found - finest) / np.linalg.norm(finest) for found in coarser)
    assert fine < rough / 2
    assert np.abs(db(coarser[1]) - db(finest)).max() < 0.2


@pytest.mark.parametrize("dense", [True, False])
def test_source_and_receiver_may_swap_and_the_scene_may_turn(dense):
    def levels(degrees):
        def turned(shape):
            return affinity.rotate(shape, degrees, (1, 2))

        sizing = Sizing.of(WAVELENGTH, 9)
        fence = turned(shapely.LineString([(-9, -3), (-9, 5)]))
        blocks = merge_footprints([turned(FIVE_SIDES)], [5])
        panels = Panels.join([block_panels(blocks, sizing, 0.026), barrier_panels(fence.coords, 2, sizing, 0.2)], 3)
        points = shapely.get_coordinates(turned(shapely.multipoints(POINTS[:4])), include_z=True)
        found = db(solve(panels, K, points, dense=dense).at(points))
        return found[np.triu_indices(4, 1)], found.T[np.triu_indices(4, 1)]

    there, back = levels(0)
    assert np.abs(there - back).max() < 0.5
    assert np.abs(there - levels(37)[0]).max() < 0.5


def test_a_source_on_a_wall_is_reciprocal_to_a_receiver_there():
    points = np.array([[-5.03, 0.37, 2.1], [-14, 4, 1.5]])
    found = db(solve(house(L_SHAPE, 10), K, points).at(points))
    assert found[0, 1] == pytest.approx(found[1, 0], abs=0.5)


@given(
    st.lists(
        st.tuples(st.floats(-6, 6), st.floats(-6, 6), st.floats(2, 9), st.floats(2, 9), st.floats(0, 90))
        | st.tuples(*[st.integers(-2, 2).map(lambda n: 3.0 * n)] * 2, st.just(3.05), st.just(2.9), st.just(0.0)),
        min_size=1,
        max_size=5,
    )
)
def test_any_group_of_footprints_is_meshed_without_a_leak(boxes):
    """By Gauss's theorem the walls' normals cancel, and the roofs cover the plan and give the volume."""
    plans = [affinity.rotate(shapely.box(x, y, x + a, y + b), turn) for x, y, a, b, turn in boxes]
    blocks = merge_footprints(plans, 4 + 2 * (np.arange(len(plans)) % 3))
    shapes = block_panels(blocks, Sizing(1.0, 2), 0).shapes
    areas = shapes.areas[:, None] * shapes.normals
    volume = sum(plan.area * top for plan, top in blocks)
    np.testing.assert_allclose(areas.sum(axis=0)[:2], 0, atol=1e-6)
    np.testing.assert_allclose((areas * shapes.centres).sum(axis=0), volume, rtol=3e-3)
    assert areas[:, 2].sum() == pytest.approx(shapely.union_all(plans).area, rel=0.08)


def test_touching_houses_have_no_wall_between_them_and_a_yard_keeps_its_own():
    ring = shapely.box(0, 0, 20, 20) - shapely.box(5, 5, 15, 15)
    blocks = merge_footprints([ring, shapely.box(20.1, 0, 30, 20), shapely.box(1, 1, 3, 3)], [6, 9, 4])
    shapes = block_panels(blocks, Sizing(1.0, 2), 0).shapes
    walls = shapes.areas[shapes.normals[:, 2] < 0.5].sum()
    assert walls == pytest.approx((60 + 40) * 6 + 40 * 9 + 20 * 3, rel=0.01)


def test_a_thin_absorbing_screen_is_the_limit_of_a_thick_one():
    k = 4.0
    sizing = Sizing(0.02, 6)
    points = [[6, 1.5], [-3, 1], [2, 4]]
    thin = screen_panels([(0, 0), (0, 2)], sizing, 0.4, 0.4)
    thick = solid_panels(shapely.box(-0.001, 0, 0.001, 2), sizing, 0.4, ground=True)
    rigid = screen_panels([(0, 0), (0, 2)], sizing)
    thin, thick, rigid = (db(solve(panels, k, [[-4, 0.5]]).at(points)) for panels in (thin, thick, rigid))
    assert np.abs(thin - thick).max() < 0.1 < 1 < np.abs(thin - rigid).max()


def test_soft_ground_matches_the_sum_of_its_reflected_plane_waves():
    k = 2 * np.pi * 500 / 343
    beta = grass_admittance(500)
    x = 8.0
    heights = (0.5, 1.0)

    def reflected(rise, along):
        return (rise - beta) / (rise + beta) * np.exp(1j * k * rise * sum(heights)) * np.cos(k * x * along)

    travelling = integrate.quad(lambda a: reflected(np.cos(a), np.sin(a)), 0, np.pi / 2, complex_func=True, limit=400)
    fading = integrate.quad(lambda a: reflected(1j * np.sinh(a), np.cosh(a)), 0, 2, complex_func=True, limit=400)
    source = [[0, heights[0]]]
    receiver = [[x, heights[1]]]
    exact = solve(Panels.join([], 2), k, source, ground=False).at(receiver) + (1j * travelling[0] + fading[0]) / (
        2 * np.pi
    )
    found = solve(ground_panels(-6, 14, Sizing.of(343 / 500, 12), beta), k, source).at(receiver)
    assert abs(found / exact - 1) < 0.02


def test_a_road_in_section_is_a_row_of_incoherent_points():
    options = BemOptions(np.full(34, 250.0), 343, 10, road=True)
    points = np.array([[10, 1.5], [25, 4.0]])
    result = mean_square_pressure(
        scene_2d(shapely.Polygon(), 0), options, IncoherentSources(np.array([[0, 1.0]]), np.ones(1)), points
    )
    row = np.column_stack([np.zeros(4001), np.linspace(-2000, 2000, 4001), np.ones(4001)])
    each = solve(Panels.join([], 3), 2 * np.pi * 250 / 343, np.insert(points, 1, 0, axis=1)).at(row)
    np.testing.assert_allclose(
        level(result.at_points.sum(axis=0)), level(4 * np.pi * np.sum(np.abs(each) ** 2, 0)), atol=0.1
    )


def test_an_absorbing_barrier_in_section_gives_a_roads_level_as_in_3d():
    """The 3-D barrier has ends, so the receiver is on the road's side, where they matter least."""
    beta = admittance_of(0.9)
    options = BemOptions(np.full(34, 63.0), 343, 10, road=True)
    section = scene_2d(shapely.Polygon(), 0, [Screen(np.array([[0, 0], [0, 3.0]]), beta, beta)])
    flat = mean_square_pressure(
        section, options, IncoherentSources(np.array([[-2, 0.5]]), np.ones(1)), np.array([[-0.5, 1.5]])
    )
    panels = barrier_panels([(0, -14), (0, 14)], 3, Sizing.of(WAVELENGTH, 8), beta)
    row = np.column_stack([np.full(801, -2), np.linspace(-200, 200, 801), np.full(801, 0.5)])
    solid = 0.5 * 4 * np.pi * np.sum(np.abs(solve(panels, K, [[-0.5, 0, 1.5]]).at(row)) ** 2)
    assert level(flat.at_points.sum()) == pytest.approx(level(solid), abs=0.4)


def test_what_leaves_a_rigid_annex_is_what_its_source_gives():
    """The flux through a far hemisphere against the work at the source, which is Im p there."""
    scene = AnnexedHouse((7, 3, 5), (4, 3, 3), 1.5, False, 0, 1e-9).scene()
    source = np.array([[-1, -1.2, 1.1]])
    found = solve(scene.mesh(Sizing.of(WAVELENGTH, 12), 63), K, source)
    up, azimuth = (grid.ravel() for grid in np.meshgrid((np.arange(24) + 0.5) / 24, np.arange(48) * np.pi / 24))
    flat = np.sqrt(1 - up**2)
    far = 200 * np.column_stack([flat * np.cos(azimuth), flat * np.sin(azimuth), up])
    flux = K * 2 * np.pi * 200**2 * np.mean(np.abs(found.at(far)) ** 2)
    assert flux == pytest.approx(found.at(source + 1e-4).imag.item(), rel=0.08)


def test_sources_that_share_solves_add_by_energy_on_average(monkeypatch):
    monkeypatch.setattr("engine.noise.waves._pressure._DENSE_SOLVES", 3)
    random = np.random.default_rng(1)
    options = BemOptions(band_tones(125, 8), 343, 6)
    sources = IncoherentSources(random.uniform(0, 30, (40, 3)), random.uniform(1, 2, 40))
    points = random.uniform(40, 90, (200, 3))
    result = mean_square_pressure(scene_3d([], [], 0), options, sources, points)
    apart = sum(
        mean_square_pressure(
            scene_3d([], [], 0), options, IncoherentSources(*(a[[i]] for a in sources)), points
        ).at_points
        for i in range(40)
    )
    assert result.shares_solves
    assert level(result.at_points.sum()) == pytest.approx(level(apart.sum()), abs=0.3)


def test_the_estimate_knows_the_number_of_panels():
    blocks = merge_footprints([FIVE_SIDES, shapely.box(20, 0, 50, 12)], [9, 15])
    scene = scene_3d(blocks, [Barrier(np.array([[0, 20], [30, 20.0]]), 3, 0.1)], 0)
    for per_wavelength in (6, 12):
        count = len(scene.mesh(scene.sizing(WAVELENGTH, per_wavelength), 63))
        assert scene.cost(WAVELENGTH, per_wavelength).panels == pytest.approx(count, rel=0.15)


def test_a_solve_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(_solver, "RESTART", 1)
    assert not solve(house(L_SHAPE, 5), K, POINTS[:1], dense=False).convergence.converged
