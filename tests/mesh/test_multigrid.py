import numba
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from engine.mesh import INSIDE, Multigrid, Stencil, solve


def random_problem(seed, shape=(13, 6, 9)):
    random = np.random.default_rng(seed)
    nx, nz, ny = shape
    faces = [(nx + 1, nz, ny), (nx, nz, ny + 1), (nx, nz + 1, ny)]
    x, y, z = (random.uniform(0.1, 2, size).astype(np.float32) for size in faces)
    stencil = Stencil(x + np.float32(seed), x, y, y, 5 * z, 5 * z)
    return stencil, Multigrid(stencil, np.ones(nx), np.ones(ny)), np.pad(random.uniform(0, 1, shape), 1)


def assembled(stencil):
    """Face by face, from the stencil's definition."""
    index = np.pad(np.arange(np.prod(stencil.shape)).reshape(stencil.shape), 1, constant_values=-1)
    matrix = sparse.lil_array((index.max() + 2,) * 2)
    for axis, forward, back in zip((0, 2, 1), stencil[::2], stencil[1::2], strict=True):
        for face in np.ndindex(forward.shape):
            after = np.add(face, 1)
            a = index[tuple(after - np.eye(3, dtype=int)[axis])]
            b = index[tuple(after)]
            matrix[a, a] += forward[face]
            matrix[b, a] -= forward[face]
            matrix[b, b] += back[face]
            matrix[a, b] -= back[face]
    return matrix.tocsc()[:-1, :-1]


# The long grids are swept in two and in four slabs.
@pytest.mark.parametrize(("seed", "shape"), [(0, (13, 6, 9)), (4, (13, 6, 9)), (2, (65, 4, 5)), (2, (131, 4, 5))])
def test_the_solution_is_that_of_a_direct_solver(seed, shape):
    stencil, multigrid, rhs = random_problem(seed, shape)
    solution, convergence = solve(stencil.net_outflow, multigrid, rhs, 1e-9)
    assert convergence.converged
    np.testing.assert_allclose(solution[INSIDE].ravel(), spsolve(assembled(stencil), rhs[INSIDE].ravel()), rtol=1e-5)


def test_a_solve_that_is_cut_short_says_so():
    stencil, multigrid, rhs = random_problem(0)
    assert not solve(stencil.net_outflow, multigrid, rhs, 1e-9, max_iterations=1)[1].converged


def test_the_number_of_threads_does_not_change_the_solution():
    stencil, multigrid, rhs = random_problem(1, (131, 5, 20))
    alone = solve(stencil.net_outflow, multigrid, rhs, 1e-4)[0]
    numba.set_num_threads(numba.config.NUMBA_NUM_THREADS)
    np.testing.assert_allclose(solve(stencil.net_outflow, multigrid, rhs, 1e-4)[0], alone, rtol=1e-5)
