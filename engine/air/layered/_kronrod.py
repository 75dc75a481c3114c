"""Adaptive Gauss-Kronrod cubature over rectangles.

SciPy's takes one region at a time and halves every axis. These integrands have ridges, and want large batches.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from engine.common import Array

# Leeward's own numerical choices.
_ORDER = 10
_MOST_PANELS = 6000
_AT_ONCE = 20
_CANCELLED = 1e-6  # an integral this far below that of its modulus is as good as zero


@cache
def kronrod_rule() -> tuple[Array, Array, Array]:
    """The 21 nodes on −1 to 1, Kronrod's weights, and those of the Gauss rule on every second node."""
    x, weights = legendre.leggauss(2 * _ORDER)
    basis = legendre.legvander(x, _ORDER + 1)
    products = (basis[:, :-1].T * weights * basis[:, _ORDER]) @ basis
    stieltjes = np.append(np.linalg.solve(products[:, :-1], -products[:, -1]), 1)
    nodes, gauss = np.zeros((2, 2 * _ORDER + 1))
    nodes[::2] = legendre.legroots(stieltjes)
    nodes[1::2], gauss[1::2] = legendre.leggauss(_ORDER)
    return nodes, np.linalg.solve(legendre.legvander(nodes, 2 * _ORDER).T, 2 * np.eye(len(nodes))[0]), gauss


def integrate(
    function: Callable[[Array, Array], Array], x_edges: Array, y_edges: Array, tolerance: float, floor: float
) -> tuple[Array, bool]:
    """The integrals of a function that gives a row of values for each point, and whether they converged.

    Each is good to `tolerance` times the first, or to `floor` if that is more. The edges are of the first panels.
    """
    middles, halves = (
        np.stack(np.meshgrid(*(np.convolve(edges, pair, "valid") for edges in (x_edges, y_edges))), -1).reshape(-1, 2)
        for pair in ([0.5, 0.5], [0.5, -0.5])
    )
    values, errors, moduli = _estimates(function, middles, halves)
    while True:
        total = values.sum(axis=0)
        worst = errors.sum(axis=1)
        allowed = max(tolerance * max(abs(total[0]), _CANCELLED * moduli.sum()), floor)
        if not worst.sum() > allowed or len(middles) > _MOST_PANELS:
            return total, bool(worst.sum() <= allowed)
        order = worst.argsort()
        kept, split = np.split(order, [worst[order].cumsum().searchsorted(allowed / 2)])
        step = halves[split] / 2 * np.eye(2)[errors[split].argmax(axis=1)]
        new = np.vstack([middles[split] - step, middles[split] + step]), np.tile(halves[split] - step, (2, 1))
        middles, halves, values, errors, moduli = (
            np.concatenate([old[kept], more])
            for old, more in zip(
                (middles, halves, values, errors, moduli), (*new, *_estimates(function, *new)), strict=True
            )
        )


def _estimates(function: Callable[[Array, Array], Array], middles: Array, halves: Array) -> list[Array]:
    """For each panel: the integrals, their largest error along each axis, and the integral of the first's modulus."""
    nodes, weights, gauss = kronrod_rule()
    found = []
    for start in range(0, len(middles), _AT_ONCE):
        middle = middles[start : start + _AT_ONCE]
        half = halves[start : start + _AT_ONCE]
        x, y = (middle[:, axis, None] + half[:, axis, None] * nodes for axis in (0, 1))
        x, y = np.broadcast_arrays(x[:, :, None], y[:, None])
        samples = function(x.ravel(), y.ravel()).reshape(*x.shape, -1) * half.prod(axis=1)[:, None, None, None]
        along = weights @ samples, weights @ samples.swapaxes(1, 2)
        errors = np.column_stack([np.abs((weights - gauss) @ part).max(axis=1) for part in along])
        found.append((weights @ along[0], errors, np.abs(samples[..., 0]) @ weights @ weights))
    return [np.concatenate(parts) for parts in zip(*found, strict=True)]
