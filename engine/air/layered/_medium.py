"""A stack of uniform layers, and the exponential weights under which its plumes stay bounded."""

import math
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from engine.common import Array
from engine.errors import InputError

_PERFECT_SINK_M_S = 1e12
_LEAST_LOSS_M_S = 1e-12  # anything less is rounding


@dataclass(frozen=True)
class Layer:
    """A uniform layer of air, unbounded in plan, that reaches from the layer below up to `top_m`.

    Parameters
    ----------
    top_m : float
        Above the ground.
    u_m_s, v_m_s : float
        The wind towards x and towards y.
    kh_m2_s, kz_m2_s : float
        The horizontal and vertical diffusivities; positive.
    decay_per_s : float, optional
    w_m_s : float, optional
        The wind upwards.
    settling_m_s : float, optional
        Positive downwards.
    """

    top_m: float
    u_m_s: float
    v_m_s: float
    kh_m2_s: float
    kz_m2_s: float
    decay_per_s: float = 0.0
    w_m_s: float = 0.0
    settling_m_s: float = 0.0


@dataclass(frozen=True)
class Medium:
    """A stack of uniform layers over flat ground.

    Parameters
    ----------
    layers : tuple of Layer
        From the ground up.
    ground_m_s, top_m_s : float, optional
        Diffusion carries these times the concentration out through those boundaries: 0 reflects, and infinity absorbs.
        What drifts out is lost as well.
    clean_inflow : bool, optional
        Whether what drifts in is clean. If not, it has the concentration at the boundary, as in Lapina et al.

    Raises
    ------
    InputError
        If nothing carries the pollutant away, so that there is no steady regime.

    Notes
    -----
    In each layer, with the settling speed wg and the rate of decay σ::

        ∂c/∂t + u ∂c/∂x + v ∂c/∂y + (w − wg) ∂c/∂z + σ c = Kh (∂²c/∂x² + ∂²c/∂y²) + Kz ∂²c/∂z² + Q

    Between layers the concentration and the total flux are continuous. Lapina et al. match the diffusive flux alone,
    which loses mass where w − wg differs. There are no buildings or hills, and the weather does not change.

    References
    ----------
    Lapina et al. (2022), section 1, equation 1.1.
    """

    layers: tuple[Layer, ...]
    ground_m_s: float = 0.0
    top_m_s: float = 0.0
    clean_inflow: bool = True

    def __post_init__(self) -> None:
        if not (self.layers and np.isfinite(self._table).all() and np.diff(self.edges_m).min() > 0):
            raise ValueError("Expected finite layers, with tops that rise from the ground.")
        if self._table[:, 3:5].min() <= 0 or not min(self._table[:, [5, 7]].min(), self.ground_m_s, self.top_m_s) >= 0:
            raise ValueError("Diffusivities must be positive, and no rate of loss can be negative.")
        if not len(self.shifts):
            raise InputError(
                "With no net wind, no decay and no uptake, the pollution piles up for ever and has no steady regime. "
                "Give a layer a wind or a decay, or the ground an uptake."
            )

    @cached_property
    def edges_m(self) -> Array:
        """The heights of the ground and of each layer's top."""
        return np.append(0.0, self._table[:, 0])

    @cached_property
    def winds_m_s(self) -> Array:
        """u and v, shaped (layer, 2)."""
        return self._table[:, 1:3]

    @cached_property
    def kh_m2_s(self) -> Array:
        """The horizontal diffusivity of each layer."""
        return self._table[:, 3]

    @cached_property
    def losses_m_s(self) -> tuple[float, float]:
        """The whole flux out through the ground and the top, for a concentration of 1 there."""
        drift = self._table[:, 6] - self._table[:, 7]
        ground, top = (
            min(rate, _PERFECT_SINK_M_S) + float(max(outwards, 0) if self.clean_inflow else outwards)
            for rate, outwards in ((self.ground_m_s, -drift[0]), (self.top_m_s, drift[-1]))
        )
        return ground, top

    def slabs(self, *cuts_m: float) -> tuple[Array, list[int]]:
        """The layers cut at these heights, and the number of slabs under each height.

        The columns are thickness, u, v, kh, kz, decay and the upward drift.
        """
        if not all(0 <= cut <= self.edges_m[-1] for cut in cuts_m):
            raise ValueError("A height lies outside the layers.")
        edges = np.union1d(self.edges_m, cuts_m)
        rows = self._table[self.edges_m.searchsorted(edges[:-1], side="right") - 1]
        slabs = np.column_stack([np.diff(edges), rows[:, 1:6], rows[:, 6] - rows[:, 7]])
        return slabs, edges.searchsorted(cuts_m).tolist()

    @cached_property
    def shifts(self) -> Array:
        """Vectors g (1/m), from a polar grid, for which a plume times exp(−g·x) has a finite mass.

        They fill a convex set. The symbol has no pole at k − i g for any real k, so an inversion may run there.
        """
        angles = np.linspace(0, 2 * math.pi, 96, endpoint=False)
        rays = np.geomspace(1e-9, 1e3, 69)[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        shifts = np.vstack([[0.0, 0.0], rays.reshape(-1, 2)])
        # Sturm's test: the solution that meets the ground's condition must stay positive, and lose mass at the top.
        loss = np.full(len(shifts), self.losses_m_s[0])
        for thickness, u, v, kh, kz, decay, drift in self.slabs()[0]:
            square = drift**2 / 4 + kz * (decay + shifts @ (u, v) - kh * (shifts**2).sum(axis=1))
            phase = np.maximum(np.sqrt(np.abs(square)) * thickness / kz, 1e-30)
            even = np.where(square < 0, np.cos(phase), 1)
            odd = np.where(square < 0, np.sin(phase), np.tanh(phase)) / phase * thickness / kz
            slope = loss + drift / 2
            growth = even + slope * odd
            positive = (growth > 0) & ((square >= 0) | (phase < math.pi))
            shifts = shifts[positive]
            loss = (slope * even + square * odd)[positive] / growth[positive] - drift / 2
        return shifts[loss + self.losses_m_s[1] > _LEAST_LOSS_M_S]

    @cached_property
    def _table(self) -> Array:
        return np.array([astuple(layer) for layer in self.layers], dtype=float)
