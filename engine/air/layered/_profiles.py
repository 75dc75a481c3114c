"""Uniform layers that stand for a boundary layer."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.air import Canopy, Diffusivity
from engine.air.layered._medium import Layer
from engine.mesh import Frame, Grid
from engine.weather import BoundaryLayer

# Leeward's own numerical choices.
_LOWEST_M = 4.0
_HEADROOM_M = 200.0
_SAMPLES = 8
_OLDEST_S = 3600.0  # an older plume has left any map


class Inversion(NamedTuple):
    """An elevated inversion: from `base_m` above the ground and `depth_m` deep, with this vertical diffusivity."""

    base_m: float
    depth_m: float
    kz_m2_s: float


def layers_of(
    air: BoundaryLayer, from_deg: float, averaging_min: float, highest_m: float, inversion: Inversion | None = None
) -> tuple[Layer, ...]:
    """Uniform layers that stand for a boundary layer.

    They double in height up to the mixing height, with weakly mixed air above. Each has the mean wind of `air` and the
    mean `Diffusivity` of open ground.

    Parameters
    ----------
    air : BoundaryLayer
    from_deg : float
        Where the wind comes from, clockwise from the y axis.
    averaging_min : float
        As for `Diffusivity`.
    highest_m : float
        A height that the layers must hold, such as that of the highest source.
    inversion : Inversion, optional

    Returns
    -------
    tuple of Layer
        From the ground up, with no decay or settling.

    Notes
    -----
    A real plume's horizontal diffusivity grows with its age, which a layer cannot follow. But an older plume is also
    deeper, so each height takes the diffusivity of the age at which a plume from the ground has risen to it,
    ∫ z / Kz dz. This is Leeward's own approximation. Near a source it gives too little; see docs/cycles.md.

    References
    ----------
    Leeward's own method; see docs/cycles.md. Troen and Mahrt (1986) and Draxler (1976), for the diffusivities.
    """
    inversion_m = [inversion.base_m, inversion.base_m + inversion.depth_m] if inversion else []
    fixed = np.array(
        [0, air.mixing_height_m, *inversion_m, max(air.mixing_height_m, highest_m, *inversion_m) + _HEADROOM_M]
    )
    doubling = _LOWEST_M * 2.0 ** np.arange(12)
    apart = (np.abs(doubling[:, None] - fixed) > doubling[:, None] / 4).all(axis=1)
    edges = np.union1d(fixed.round(1), doubling[apart & (doubling < air.mixing_height_m)])
    fine = np.unique([np.linspace(low, high, _SAMPLES + 1) for low, high in pairwise(edges)])
    plan = np.array([0.0, 1.0])
    column = Grid(Frame((0, 0), from_deg), plan, plan, fine, np.zeros((1, 1)), np.empty(0))
    mixing = Diffusivity(column, air, averaging_min, Canopy.of(column))
    vertical = mixing.vertical_m2_s(column.z)
    rises_s = column.z / vertical * np.diff(fine)  # exact for the mean height where Kz grows as z
    horizontal = mixing.lateral_m2_s(np.minimum(rises_s.cumsum() - rises_s / 2, _OLDEST_S))
    speeds, kh, kz = (part.reshape(-1, _SAMPLES).mean(axis=1) for part in (air.speed(column.z), horizontal, vertical))
    if inversion:
        middles = (edges[:-1] + edges[1:]) / 2
        kz[(inversion_m[0] < middles) & (middles < inversion_m[1])] = inversion.kz_m2_s
    winds = column.frame.to_site(np.outer(speeds, [1, 0]))
    rows = np.column_stack([edges[1:], winds, kh, kz])
    return tuple(Layer(*row) for row in rows.tolist())
