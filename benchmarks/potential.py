"""The potential solve beside pyamg's classical multigrid: the same matrix and tolerance, in the same run."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pyamg
from scipy import sparse

from engine.common import Array
from engine.mesh import SUBCELLS, Frame, Grid
from engine.wind import potential_flow
from engine.wind._potential import _Laplacian, first_guess

TOLERANCE = 1e-4


def _town() -> Grid:
    """200 × 200 × 40 cells, 5 m wide, round 225 blocks of 10 to 40 m."""
    edges = 5.0 * np.arange(201)
    z_edges = np.concatenate([[0], np.cumsum(2 * 1.06 ** np.arange(40))])
    heights = np.zeros((200, 200))
    random = np.random.default_rng(1)
    for i in range(25, 175, 10):
        for j in range(25, 175, 10):
            along, across = random.integers(3, 8, size=2)
            heights[i : i + along, j : j + across] = random.uniform(10, 40)
    return Grid(
        Frame((0, 0), 270), edges, edges, z_edges, np.zeros((200, 200)), heights.repeat(SUBCELLS, 0).repeat(SUBCELLS, 1)
    )


def _system(grid: Grid, inflow: Array) -> tuple[sparse.csr_array, Array]:
    x, y, z = (faces.astype(float) for faces in _Laplacian(grid).stencil[::2])
    _, nz, ny = grid.shape
    diagonal = x[:-1] + x[1:] + y[..., :-1] + y[..., 1:] + z[:, :-1] + z[:, 1:]
    bands = [-x[1:].ravel()[: -nz * ny], -y[..., :-1].ravel()[1:], -z[:, :-1].ravel()[ny:]]
    upper = sparse.diags_array(bands, offsets=[nz * ny, 1, ny], shape=(diagonal.size,) * 2)
    fx, fy, fz = first_guess(grid, inflow)
    rhs = np.diff(fx, axis=0) + np.diff(fy, axis=2) + np.diff(fz, axis=1)
    keep = grid.open_cells.ravel()
    return (upper + upper.T + sparse.diags_array(diagonal.ravel())).tocsr()[keep][:, keep], rhs.ravel()[keep]


def _pyamg(matrix: sparse.csr_array, rhs: Array) -> float:
    solution = pyamg.ruge_stuben_solver(matrix).solve(rhs, tol=TOLERANCE, accel="cg")
    return float(np.abs(rhs - matrix @ solution).sum() / np.abs(rhs).sum())


def _leeward(inflow: Array) -> float:
    return potential_flow(_town(), inflow, TOLERANCE).convergence.residual


def _best_of_three(work: Callable[[], float]) -> tuple[float, float, float]:
    runs = []
    for _ in range(3):
        wall = time.perf_counter()
        cpu = time.process_time()
        residual = work()
        runs.append((time.perf_counter() - wall, time.process_time() - cpu, residual))
    return min(runs)


def main() -> None:
    grid = _town()
    inflow = np.log1p(grid.z / 0.3)
    _leeward(inflow)  # compiles
    ours = _best_of_three(partial(_leeward, inflow))
    theirs = _best_of_three(partial(_pyamg, *_system(grid, inflow)))
    for name, (wall, cpu, residual) in (("Leeward", ours), (f"pyamg {pyamg.__version__}", theirs)):
        print(f"{name:12} {wall:6.2f} s wall {cpu:6.2f} s CPU   divergence left {residual:.1e}")
    print(
        f"{theirs[0] / ours[0]:.0f} times as fast as pyamg {pyamg.__version__}; {theirs[1] / ours[1]:.0f} by CPU time"
    )


if __name__ == "__main__":
    main()
