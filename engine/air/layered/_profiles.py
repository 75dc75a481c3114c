"""Uniform layers that stand for a boundary layer."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.air import Canopy, Diffusivity
from engine.air.layered._medium import Layer
from engine.mesh import Frame, Grid
from engine.weather import BoundaryLayer

_LOWEST_M = 4.0
_HEADROOM_M = 200.0
_SAMPLES = 8
_OLDEST_S = 3600.0  # an older plume has left any map


class Inversion(NamedTuple):
    base_m: float
    depth_m: float
    kz_m2_s: float


def layers_of(
    air: BoundaryLayer, from_deg: float, averaging_min: float, highest_m: float, inversion: Inversion | None = None
) -> tuple[Layer, ...]:
    """Doubling in height up to the mixing height, with calmer air above that holds `highest_m`.

    Each has the mean wind and diffusivities of Leeward's model of open ground. `from_deg` is clockwise from the y axis.
    A real plume's horizontal diffusivity grows with its age, which a layer cannot follow. But an older plume is also
    deeper, so each height takes the diffusivity of the age at which a plume from the ground has risen to it.
    """
    lid = [inversion.base_m, inversion.base_m + inversion.depth_m] if inversion else []
    fixed = np.array([0, air.mixing_height_m, *lid, max(air.mixing_height_m, highest_m, *lid) + _HEADROOM_M])
    doubling = _LOWEST_M * 2.0 ** np.arange(12)
    apart = (np.abs(doubling[:, None] - fixed) > doubling[:, None] / 4).all(axis=1)
    edges = np.union1d(fixed.round(1), doubling[apart & (doubling < air.mixing_height_m)])
    fine = np.unique([np.linspace(low, high, _SAMPLES + 1) for low, high in pairwise(edges)])
    plan = np.array([0.0, 1.0])
    column = Grid(Frame((0, 0), from_deg), plan, plan, fine, np.zeros((1, 1)), np.empty(0))
    mixing = Diffusivity(column, air, averaging_min, Canopy.of(column))
    vertical = mixing._vertical(column.z)
    rises_s = column.z / vertical * np.diff(fine)  # exact for the mean height where Kz grows as z
    horizontal = mixing._lateral(np.minimum(rises_s.cumsum() - rises_s / 2, _OLDEST_S))
    speeds, kh, kz = (part.reshape(-1, _SAMPLES).mean(axis=1) for part in (air.speed(column.z), horizontal, vertical))
    if inversion:
        middles = (edges[:-1] + edges[1:]) / 2
        kz[(lid[0] < middles) & (middles < lid[1])] = inversion.kz_m2_s
    winds = column.frame.to_site(np.outer(speeds, [1, 0]))
    rows = np.column_stack([edges[1:], winds, kh, kz])
    return tuple(Layer(*row) for row in rows.tolist())
