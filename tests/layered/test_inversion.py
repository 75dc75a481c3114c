import numpy as np
import pytest
import shapely
from scipy.special import k0e

from engine.air.layered import (
    Layer,
    MapLattice,
    Medium,
    PlaneSource,
    Schedule,
    _kronrod,
    regime_at_points,
    regime_on_map,
)
from engine.air.layered._points import at_point
from validation import cycles
from validation.cycles import THREE_LAYERS, free_plume, places

STEADY = Schedule(1, np.ones(1))
STACK = PlaneSource.of(shapely.Point(0, 0), 1, 10)
YARD = shapely.Polygon([(0, 0), (120, 20), (60, 50), (30, 110)], [[(30, 20), (50, 25), (35, 45)]])


def test_the_example_of_lapina(shared):
    assert cycles.lapina_error(shared) < 1e-3


def test_one_deep_layer_gives_the_exact_plume():
    assert max(cycles.exact_errors()) < 1e-3


def test_fft_and_quadrature_agree():
    assert cycles.inversions_apart() < 0.01


def test_three_layers_agree_with_the_grid_solver():
    assert cycles.grid_solver_apart(10, 5, 10) < 0.05


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
def test_quadrature_keeps_its_tolerance_upwind_overhead_and_far_away(tolerance):
    layer, omegas = Layer(40_000, 3, -1, 20, 4, 1e-4, 0.03, 0.05), np.array([0, 0.002])
    source = PlaneSource.of(shapely.Point(0, 0), 1, 20_000)
    for offset in np.array([(0.01, 0, 0), (-100, 30, 0), (0, 0, 30), (300, 200, -50), (6000, -2000, 0)]):
        found, converged = at_point(Medium((layer,)), source, offset + np.array([0, 0, 20_000]), omegas, tolerance)
        exact = np.array([free_plume(layer, offset, omega) for omega in omegas])
        assert converged and np.abs(found - exact).max() < tolerance * abs(exact[0])


def test_quadrature_says_when_it_gives_up(monkeypatch):
    monkeypatch.setattr(_kronrod, "_MOST_PANELS", 1)
    assert not regime_at_points(THREE_LAYERS, [STACK], STEADY, np.array([[5000.0, 0, 2]]), 1e-6).converged


@pytest.mark.parametrize("from_deg", [0, 63, 135, 250])
def test_a_plume_under_a_lid_neither_wraps_round_nor_rings(from_deg):
    layer = Layer(60, *-4 * np.array([np.sin(np.radians(from_deg)), np.cos(np.radians(from_deg))]), 5, 2)
    lattice = MapLattice((-296, -197), 10, (70, 50), 10)
    images = [sign * 10 + 120 * n for sign in (1, -1) for n in range(-5, 6)]
    exact = sum(free_plume(layer, places(lattice) - [0, 0, z]).real for z in images)
    found = regime_on_map(Medium((layer,)), [STACK], STEADY, lattice).responses[:, 0].real
    np.testing.assert_allclose(found, exact, rtol=1e-3, atol=1e-6 * exact.max())


def test_a_map_that_no_plume_reaches_is_clean():
    upwind = MapLattice((-3000, -900), 40, (60, 50), 2)
    assert not regime_on_map(Medium((Layer(100, 8, 0, 5, 2),)), [STACK], cycles.QUICK_CYCLE, upwind).responses.any()


def test_calm_air_over_absorbing_ground():
    layer, lattice = Layer(20_000, 0, 0, 5, 2), MapLattice((-95, -95), 10, (20, 20), 4)
    exact = free_plume(layer, places(lattice) - [0, 0, 10]) - free_plume(layer, places(lattice) + np.array([0, 0, 10]))
    found = regime_on_map(Medium((layer,), np.inf), [STACK], STEADY, lattice).responses[:, 0]
    np.testing.assert_allclose(found, exact, rtol=1e-3)


def test_air_that_comes_back_over_an_inversion_is_counted():
    breeze = Medium((Layer(100, 3, 0, 20, 2), Layer(150, 0, 0, 20, 0.02), Layer(400, -4, 0, 20, 2)))
    lattice, source = MapLattice((-300, -100), 100, (7, 3), 2), [PlaneSource.of(shapely.box(-20, -20, 20, 20), 1, 30)]
    found, rows = regime_on_map(breeze, source, STEADY, lattice).responses[:, 0].real, [7, 13]
    known = regime_at_points(breeze, source, STEADY, places(lattice)[rows]).responses[:, 0].real
    assert known[0] > 1e-3 * known[1]  # 300 m upwind, where nothing but returning air arrives
    np.testing.assert_allclose(found[rows], known, rtol=0.01)


def test_a_long_road_gives_the_exact_field_of_a_line():
    layer, lattice = Layer(5000, 2, 0, 10, 1), MapLattice((-40, 0), 4, (70, 2), 2)
    road = PlaneSource(np.array([shapely.LineString([(0, -3000), (0, 7), (0, 3000)])]), np.ones(1), 0, spread_m=0.7)
    x = places(lattice)[:, 0]
    reach = np.sqrt(x**2 / 10 + 2**2) / np.sqrt(10)
    exact, away = k0e(reach) * np.exp(x / 10 - reach) / (np.pi * np.sqrt(10)), np.abs(x) > 10
    found = regime_on_map(Medium((layer,)), [road], STEADY, lattice).responses[:, 0].real
    np.testing.assert_allclose(found[away], exact[away], rtol=0.015)
    at_one = regime_at_points(Medium((layer,)), [road], STEADY, places(lattice)[[45]]).responses[0, 0]
    assert at_one == pytest.approx(exact[45], rel=1e-3)


@pytest.mark.parametrize("jump", [False, True])
def test_a_polygon_with_a_hole_by_both_methods_inside_it_and_out(jump):
    source, lattice = [PlaneSource.of(YARD, 1, 20, jump)], MapLattice((-22, 30), 5, (45, 5), 24)
    rows = [8, 192, 196, 224]
    on_map = regime_on_map(THREE_LAYERS, source, STEADY, lattice).responses[rows, 0]
    at_points = regime_at_points(THREE_LAYERS, source, STEADY, places(lattice)[rows])
    assert at_points.converged
    np.testing.assert_allclose(on_map, at_points.responses[:, 0], rtol=0.005)


def test_a_jump_is_the_step_across_its_polygon():
    def at(x, y, z):
        return at_point(THREE_LAYERS, PlaneSource.of(YARD, 7, 40, jump=True), np.array([x, y, z]), np.zeros(1))[0][
            0
        ].real

    assert at(70, 28, 40) - at(70, 28, 39.999) == pytest.approx(7, rel=2e-3)
    assert at(200, 90, 40) - at(200, 90, 39.999) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("height_m", [0, 140])
def test_a_jump_on_an_absorbing_boundary_is_the_concentration_there(height_m):
    medium, source = Medium(THREE_LAYERS.layers, np.inf, np.inf), PlaneSource.of(YARD, 7, height_m, jump=True)
    found, converged = at_point(medium, source, np.array([70, 28, height_m]), np.zeros(1))
    assert converged and found[0] == pytest.approx(7, rel=1e-3)


def test_the_wind_carries_all_that_is_emitted_through_a_cross_section():
    medium, (nodes, weights) = (
        Medium((Layer(30, 2, 0, 1, 2), Layer(60, 5, 0.5, 2, 1))),
        np.polynomial.legendre.leggauss(3),
    )
    carried = 0
    for middle, speed in ((15, 2), (45, 5)):
        for node, weight in zip(nodes, weights, strict=True):
            line = MapLattice((1500, -400), 10, (1, 100), middle + 15 * node)
            carried += speed * 15 * weight * 10 * regime_on_map(medium, [STACK], STEADY, line).responses.real.sum()
    assert carried == pytest.approx(1, rel=2e-3)


def test_a_spline_through_some_harmonics_gives_the_cycle_of_all():
    layer, point = Layer(40_000, 1, 0, 20, 4), np.array([700, 0, 20_000])
    schedule = Schedule.of_steps(np.full(24, 3600.0), np.repeat([0, 1, 0], 8)).within(1e-3)
    found = regime_at_points(Medium((layer,)), [PlaneSource.of(shapely.Point(0, 0), 1, 20_000)], schedule, point[None])
    times = np.linspace(0, 86400, 500)
    exact = schedule.at(times, free_plume(layer, np.array([700, 0, 0]), schedule.omegas)).real
    assert found.responses.shape[1] < schedule.harmonics / 3
    np.testing.assert_allclose(found.at(times)[0], exact, atol=1e-3 * exact.mean())
