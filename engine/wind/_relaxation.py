"""The potential as Ravshanov and Nasrullaev (2024) find it: pseudo-time steps by the alternating-triangular scheme.

The operator A is split into A₁, the links to cells earlier in the grid, and its transpose A₂. A step is implicit in A₁
for its first half and in A₂ for its second, so each half is one march through the grid, and any step is stable.
"""

from collections.abc import Callable

import numpy as np

from engine.common import Array, Progress, kernel, no_progress
from engine.mesh import Convergence, Stencil, share_done

_STEPS_IN_CYCLE = 10  # Leeward's own numerical choice, as are the lengths of these steps


def advance(stencil: Stencil, volume: Array, imbalance: Array, step: float, weight: float = 0.5) -> Array:
    """The change of P in one step of V ∂P/∂τ = f − A P.

    It solves (V + σ Δτ A₁) V⁻¹ (V + σ Δτ A₂) ΔP = Δτ (f − A P).

    Parameters
    ----------
    stencil : Stencil
        A, which must be symmetric.
    volume : ndarray
        V of each cell.
    imbalance : ndarray
        f − A P now; padded.
    step : float
        Δτ.
    weight : float, optional
        The implicit share σ. One half is the published scheme, and of second order in time.

    Returns
    -------
    ndarray
        ΔP; padded.

    References
    ----------
    Ravshanov and Nasrullaev (2024), equations 18 to 20, after Samarskii (1983). The signs and indices printed in
    equations 19 and 20 are corrected here.
    """
    if volume.shape != stencil.shape or imbalance.shape != tuple(size + 2 for size in volume.shape) or step <= 0:
        raise ValueError("Expected a volume for each cell, a padded imbalance and a positive step.")
    change = np.zeros(imbalance.shape)
    _march(*stencil[::2], volume, imbalance, weight * step, change)
    return np.multiply(change, step, out=change)


def relax(
    operator: Callable[[Array, Array], None],
    stencil: Stencil,
    rhs: Array,
    tolerance: float,
    progress: Progress = no_progress,
    max_steps: int = 20_000,
) -> tuple[Array, Convergence]:
    """Step until `operator(P) = rhs`. `stencil` is the operator without the terrain's cross terms."""
    x, y, z = stencil[::2]
    # Only the end matters, so each cell keeps a time of its own, and short steps alternate with long ones.
    volume = x[:-1] + x[1:] + y[..., :-1] + y[..., 1:] + z[:, :-1] + z[:, 1:]
    steps = np.geomspace(2, 4 * max(stencil.shape), _STEPS_IN_CYCLE)
    potential = np.zeros(rhs.shape)
    imbalance = rhs.copy()
    scale = float(np.abs(rhs).sum())
    residual = float(scale > 0)
    taken = 0
    while residual > tolerance and taken < max_steps:
        for step in steps:
            # The cross terms are explicit and can double the operator, which the full weight makes up for.
            potential += advance(stencil, volume, imbalance, step, weight=1.0)
            operator(potential, imbalance)
            np.subtract(rhs, imbalance, out=imbalance)
        residual = float(np.abs(imbalance).sum()) / scale
        taken += len(steps)
        progress(share_done(residual, tolerance))
    return potential, Convergence(taken, residual, tolerance)


@kernel
def _march(cx: Array, cy: Array, cz: Array, volume: Array, imbalance: Array, implicit: float, out: Array) -> None:
    """Solve (V + t A₁) V⁻¹ (V + t A₂) out = imbalance, where A₁ and A₂ each hold half of the diagonal."""
    nx, nz, ny = volume.shape
    for way in (1, -1):
        ahead = int(way < 0)
        for i in range(ahead * (nx - 1), nx - ahead * (nx + 1), way):
            for k in range(ahead * (nz - 1), nz - ahead * (nz + 1), way):
                for j in range(ahead * (ny - 1), ny - ahead * (ny + 1), way):
                    links = (
                        cx[i, k, j] + cx[i + 1, k, j] + cy[i, k, j] + cy[i, k, j + 1] + cz[i, k, j] + cz[i, k + 1, j]
                    )
                    per_diagonal = 1 / (volume[i, k, j] + implicit * links / 2 + 1e-30)
                    known = volume[i, k, j] * out[i + 1, k + 1, j + 1] if ahead else imbalance[i + 1, k + 1, j + 1]
                    known += implicit * cx[i + ahead, k, j] * out[i + 1 - way, k + 1, j + 1]
                    known += implicit * cz[i, k + ahead, j] * out[i + 1, k + 1 - way, j + 1]
                    known += implicit * cy[i, k, j + ahead] * out[i + 1, k + 1, j + 1 - way]
                    out[i + 1, k + 1, j + 1] = known * per_diagonal
