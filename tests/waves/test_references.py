"""The solver against exact series and much finer solutions."""

import numpy as np
import pytest
from scipy import linalg, optimize, special

from engine.noise.waves._panels import in_space
from engine.noise.waves._solver import BoundaryEquations, solve
from validation import waves


def cases(shared, name, count, wanted):
    data = waves.reference(shared, name)
    found = [(data, case) for case in data["cases"] if wanted(case)]
    assert len(found) == count
    return found


def within(error, percent, db):
    return error.percent < percent and error.db < db


def test_cylinders(shared):
    for case in cases(shared, "cylinder_rigid", 2, lambda case: case["k"] in (5, 20)):
        assert within(waves.cylinder(*case, 10), 1, 0.3)
    for case in cases(shared, "cylinder_impedance", 3, lambda case: case["k"] == 5):
        assert within(waves.cylinder(*case, 10), 1.5, 0.4)
    for name, count in (("cylinder_rigid", 4), ("cylinder_impedance", 6)):
        for case in cases(shared, name, count, lambda case: case["interior_resonance"]):
            assert waves.cylinder(*case, 20).percent < 0.5


def test_barrier_room_and_building(shared):
    for case in cases(shared, "barrier_2d", 6, lambda case: 125 <= case["f_hz"] <= 500):
        assert waves.barrier(*case).db < 0.1
    for case in cases(shared, "room_2d", 6, lambda case: 125 <= case["f_hz"] <= 500):
        assert within(waves.room(*case), 1.5, 0.3)
    assert waves.building(waves.reference(shared, "building_2d")).db < 0.2


def test_third_octaves_behind_the_barrier(shared):
    for case in cases(shared, "barrier_2d", 6, lambda case: "third_octave_insertion_loss_db" in case):
        assert waves.barrier_band(*case) < 0.1


def test_sphere(shared):
    for case in cases(shared, "sphere", 8, lambda case: case["k"] <= 5):
        assert within(waves.sphere(*case), 1.5, 0.3)


@pytest.mark.parametrize(("per_wavelength", "dense", "db"), [(10, True, 0.1), (11, False, 0.5)])
def test_box(shared, per_wavelength, dense, db):
    assert waves.box(waves.reference(shared, "box_building_3d"), per_wavelength, dense).db < db


def test_courtyard(shared):
    data = waves.reference(shared, "courtyard_3d")
    finest = data["runs"][2]
    mean, levels = waves.courtyard(data, finest, 5.4)
    assert mean == pytest.approx(finest["mean_level_re_no_building_db"], abs=0.5)
    assert np.percentile(np.abs(levels - finest["level_db_re_unit_pressure"]), 90) < 1


def test_no_false_resonance_where_anfinogenovs_equation_has_one():
    """The mesh shifts the resonance, so it is searched for: the plain equation's smallest singular value."""
    panels = waves.circle(40)
    source = np.array([[3.0, 0]])

    def smallest(k, weight):
        return linalg.svdvals(BoundaryEquations(panels, k, False, weight).matrix().astype(complex))[-1]

    worst = optimize.minimize_scalar(smallest, bounds=(1.8, 1.9), args=(0,), options={"xatol": 1e-9}).x
    angles = np.linspace(0, np.pi, 13)
    points = 2 * np.column_stack([np.cos(angles), np.sin(angles)])
    n = np.arange(-25, 26)[:, None]

    def exact(k):
        waves_out = special.hankel1(n, 3 * k) * special.hankel1(n, 2 * k) * np.exp(1j * n * angles)
        direct = special.hankel1(0, k * np.hypot(*(points - source).T))
        return 0.25j * (direct - np.sum(special.jvp(n, k) / special.h1vp(n, k) * waves_out, axis=0))

    plain = BoundaryEquations(panels, worst, False, 0)
    ours = solve(panels, worst, source, ground=False)
    density = linalg.solve(plain.matrix().astype(complex), plain.right_sides(in_space(source), np.eye(1)))
    assert np.abs(density).max() > 10 * np.abs(ours.density).max()
    assert np.abs(ours.density).max() < 0.25  # twice the incident 0.1, at most
    for k in [worst, *np.linspace(1.82, 1.87, 26)]:
        assert waves.error(solve(panels, k, source, ground=False).at(points), exact(k)).percent < 0.5
