"""BiCGSTAB in float64 round the multigrid's V-cycle."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numba import prange

from engine.common import Array, Progress, no_progress, threaded_kernel
from engine.mesh._multigrid import Multigrid


@dataclass(frozen=True)
class Convergence:
    """How an iterative solve ended.

    Parameters
    ----------
    iterations : int
    residual : float
        For a linear solve, the sum of the cells' absolute imbalances over that of the right-hand side. For the momentum
        solver, the relative change of the wind in its last iterations.
    tolerance : float
        The solve has `converged` if the residual is no greater.
    """

    iterations: int
    residual: float
    tolerance: float

    @property
    def converged(self) -> bool:
        return self.residual <= self.tolerance


def share_done(residual: float, tolerance: float) -> float:
    """Progress from 0 to 1, for a residual that falls by a like factor in each iteration from 1 to the tolerance."""
    return min(1.0, max(0.0, math.log(max(residual, tolerance)) / math.log(tolerance)))


def solve(
    operator: Callable[[Array, Array], None],
    multigrid: Multigrid,
    rhs: Array,
    tolerance: float,
    progress: Progress = no_progress,
    max_iterations: int = 200,
    guess: Array | None = None,
) -> tuple[Array, Convergence]:
    """Solve the linear system `operator(x) = rhs` by BiCGSTAB, preconditioned with one V-cycle.

    Parameters
    ----------
    operator : callable
        `operator(values, out)` writes its result to `out`; both are padded. It need not be symmetric.
    multigrid : Multigrid
        An approximate inverse of the operator.
    rhs : ndarray
        Padded, float64.
    tolerance : float
        On the 1-norm of the residual over that of `rhs`; between 0 and 1.
    progress : callable, optional
    max_iterations : int, optional
        Each takes two V-cycles.
    guess : ndarray, optional
        A padded starting value, in place of zero.

    Returns
    -------
    x : ndarray
        Padded. It is returned even if the solve did not converge.
    convergence : Convergence

    References
    ----------
    van der Vorst (1992).
    """
    if rhs.shape != multigrid.rhs.shape or not 0 < tolerance < 1:
        raise ValueError("Expected a padded right-hand side on the multigrid's grid, and a tolerance below 1.")
    x = np.zeros(rhs.shape)
    scale = float(np.abs(rhs).sum())
    if scale == 0:
        return x, Convergence(0, 0.0, tolerance)
    p, v, t = (np.zeros(rhs.shape) for _ in range(3))
    r = rhs / scale
    if guess is not None:
        x = guess / scale
        operator(x, t)
        r -= t
    shadow = r.astype(np.float32)
    residual = float(np.abs(r).sum())
    rho = _dot(shadow, r)
    alpha = 1.0
    omega = 1.0
    last_rho = math.inf
    iterations = 0
    while residual > tolerance and iterations < max_iterations:
        iterations += 1
        _new_direction(r, v, rho / last_rho * alpha / omega, omega, p, multigrid.rhs)
        step = multigrid.cycle()
        operator(step, v)
        if iterations == 1:
            # A source that fills a few cells is a poor shadow vector: the plume soon leaves it behind.
            shadow += v
            rho = _dot(shadow, r)
        alpha = rho / _dot(shadow, v)
        residual, _ = _advance(alpha, step, v, shadow, x, r, multigrid.rhs)
        if residual <= tolerance:
            break
        step = multigrid.cycle()
        operator(step, t)
        omega = _least_squares_step(t, r)
        last_rho = rho
        residual, rho = _advance(omega, step, t, shadow, x, r, multigrid.rhs)
        if rho == 0 or omega == 0 or not math.isfinite(residual):
            break
        progress(share_done(residual, tolerance))
    # The running residual can drift from the true one, and it is the true one that is reported.
    x *= scale
    operator(x, t)
    t -= rhs
    return x, Convergence(iterations, float(np.abs(t, out=t).sum()) / scale, tolerance)


# Sums go slice by slice and are then added in order, so that the number of threads cannot change them.


@threaded_kernel
def _dot(a: Array, b: Array) -> float:
    sums = np.empty(len(a))
    for i in prange(len(a)):
        total = 0.0
        for k in range(a.shape[1]):
            for j in range(a.shape[2]):
                total += a[i, k, j] * b[i, k, j]
        sums[i] = total
    return np.cumsum(sums)[-1]


@threaded_kernel
def _least_squares_step(t: Array, r: Array) -> float:
    """The ω that makes r − ω t shortest."""
    along = np.empty(len(t))
    squares = np.empty(len(t))
    for i in prange(len(t)):
        tr = tt = 0.0
        for k in range(t.shape[1]):
            for j in range(t.shape[2]):
                tr += t[i, k, j] * r[i, k, j]
                tt += t[i, k, j] * t[i, k, j]
        along[i] = tr
        squares[i] = tt
    return np.cumsum(along)[-1] / np.cumsum(squares)[-1]


@threaded_kernel
def _new_direction(r: Array, v: Array, beta: float, omega: float, p: Array, copy: Array) -> None:
    """Update the search direction p, and copy it for the multigrid."""
    for i in prange(len(r)):
        for k in range(r.shape[1]):
            for j in range(r.shape[2]):
                p[i, k, j] = r[i, k, j] + beta * (p[i, k, j] - omega * v[i, k, j])
                copy[i, k, j] = p[i, k, j]


@threaded_kernel
def _advance(
    length: float, step: Array, image: Array, shadow: Array, x: Array, r: Array, copy: Array
) -> tuple[float, float]:
    """Move x and its residual; return the residual's 1-norm and its product with the shadow vector."""
    norms = np.empty(len(x))
    products = np.empty(len(x))
    for i in prange(len(x)):
        norm = product = 0.0
        for k in range(x.shape[1]):
            for j in range(x.shape[2]):
                x[i, k, j] += length * step[i, k, j]
            for j in range(x.shape[2]):
                left = r[i, k, j] - length * image[i, k, j]
                r[i, k, j] = copy[i, k, j] = left
                norm += abs(left)
                product += shadow[i, k, j] * left
        norms[i] = norm
        products[i] = product
    return np.cumsum(norms)[-1], np.cumsum(products)[-1]
