import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.air.layered import Layer, Medium
from engine.air.layered._kronrod import kronrod_rule
from engine.air.layered._symbol import Symbol
from engine.errors import InputError

SEEDS = st.integers(0, 10**6)
WAVES = np.array([0, 1e-4, 0.003, -0.02]), np.array([0, -2e-4, 0.001, 0.03]), np.array([0, 0.01])


def random_air(random, count=4):
    tops = random.uniform(5, 60, count).cumsum()
    rest = random.uniform([-3, -3, 1, 1, 1e-5, -0.05, 0], [3, 3, 30, 10, 1e-3, 0.05, 0.05], (count, 7))
    return Medium(tuple(Layer(top, *row) for top, row in zip(tops, rest, strict=True)), *random.uniform(0, 0.05, 2))


def by_linear_system(medium, level, height, kx, ky, omega, jump):
    """As Lapina et al. (2022): two exponentials in each layer, all the conditions at once. The source is on an edge."""

    def basis(n, z):
        layer = medium.layers[n]
        drift, kz = layer.w_m_s - layer.settling_m_s, layer.kz_m2_s
        theta = layer.kh_m2_s * (kx**2 + ky**2) + 1j * (kx * layer.u_m_s + ky * layer.v_m_s + omega) + layer.decay_per_s
        roots, rows = np.roots([kz, -drift, -theta]), np.zeros((2, 2 * len(medium.layers)), complex)
        rows[:, 2 * n : 2 * n + 2] = np.exp(roots * (z - medium.edges_m[n])) * [[1, 1], drift - kz * roots]
        return rows  # the concentration, and the upward flux

    edges, last = medium.edges_m, len(medium.layers) - 1
    matrix = [[medium.losses_m_s[0], 1] @ basis(0, 0)]
    for n in range(1, last + 1):
        matrix += list(basis(n, edges[n]) - basis(n - 1, edges[n]))
    matrix.append([medium.losses_m_s[1], -1] @ basis(last, edges[-1]))
    rhs = np.zeros(len(matrix))
    if level in (0, last + 1):
        rhs[-bool(level)] = medium.losses_m_s[bool(level)] if jump else 1
    else:
        rhs[2 * level - jump] = 1
    return basis(edges.searchsorted(height) - 1, height)[0] @ np.linalg.solve(matrix, rhs)


@given(SEEDS, st.integers(0, 4), st.booleans())
def test_the_recursion_solves_the_equations_of_lapina(seed, level, jump):
    medium = random_air(random := np.random.default_rng(seed))
    height = random.uniform(0, medium.edges_m[-1])
    found = Symbol(medium, medium.edges_m[level], height, jump)(*WAVES)
    known = [
        [by_linear_system(medium, level, height, kx, ky, omega, jump) for omega in WAVES[2]]
        for kx, ky in zip(*WAVES[:2], strict=True)
    ]
    np.testing.assert_allclose(found, known, rtol=1e-7, atol=1e-12)


@given(SEEDS, st.booleans())
def test_splitting_a_layer_changes_nothing(seed, jump):
    whole = random_air(random := np.random.default_rng(seed))
    n, heights = random.integers(4), random.uniform(0, whole.edges_m[-1], 2)
    lower = Layer(**vars(whole.layers[n]) | {"top_m": random.uniform(*whole.edges_m[n : n + 2])})
    split = Medium((*whole.layers[:n], lower, *whole.layers[n:]), whole.ground_m_s, whole.top_m_s)
    np.testing.assert_allclose(*(Symbol(air, *heights, jump)(*WAVES) for air in (whole, split)), rtol=1e-9)


@given(SEEDS)
def test_what_is_emitted_decays_or_leaves_through_the_ground_and_the_top(seed):
    medium = random_air(random := np.random.default_rng(seed))
    source, (nodes, weights) = random.uniform(0, medium.edges_m[-1]), np.polynomial.legendre.leggauss(10)

    def in_plane(z):
        return Symbol(medium, source, z)(np.zeros(1), np.zeros(1), np.zeros(1))[0, 0].real

    lost, bottom = np.dot(medium.losses_m_s, [in_plane(0), in_plane(medium.edges_m[-1])]), 0
    for thickness, decay in medium.slabs(source)[0][:, [0, 5]]:
        lost += decay * thickness / 2 * weights @ [in_plane(bottom + thickness * (node + 1) / 2) for node in nodes]
        bottom += thickness
    assert lost == pytest.approx(1, rel=1e-8)


def test_fifty_thick_layers_and_the_shortest_waves_stay_finite_and_right():
    medium = Medium(tuple(Layer(2000 * n, n, -n, 10, 0.01 * n, 0, 0, 0.1) for n in range(1, 51)))
    k = np.geomspace(1e-9, 1e6, 31)
    for heights in ((0, 1e5), (1e5, 0), (49_000, 49_000)):
        found = Symbol(medium, *heights)(k, 0 * k, np.zeros(1))[:, 0]
        assert np.isfinite(found).all()
    boundless = 1 / np.sqrt(0.1**2 + 4 * 0.25 * (10 * k**2 + 25j * k))
    np.testing.assert_allclose(found[k > 0.01], boundless[k > 0.01], rtol=1e-9)


@pytest.mark.parametrize(
    "layers",
    [
        [Layer(100, 0, 0, 10, 1)],
        [Layer(100, 2, 0, 10, 1), Layer(200, -2, 0, 10, 1)],
        [Layer(100, 0, 0, 10, 1, 0, 0.1, 0.1)],
    ],
)
def test_air_that_nothing_leaves_is_refused(layers):
    with pytest.raises(InputError, match="no steady regime"):
        Medium(tuple(layers))
    assert len(Medium(tuple(layers), ground_m_s=1e-6).shifts)


def test_kronrods_rule_is_exact_to_degree_31():
    nodes, weights, gauss = kronrod_rule()
    assert (weights @ nodes**30, gauss @ nodes**18) == pytest.approx((2 / 31, 2 / 19), rel=1e-12)
