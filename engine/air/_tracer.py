"""One source's cloud through a release: its time steps, its initial field, and its emission in each step."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.air._emitters import Emitter, Stack
from engine.air._timing import ReleaseTiming
from engine.air._transport import Transport
from engine.air._unsteady import Cloud
from engine.common import Array
from engine.mesh import Grid
from engine.site import Area
from engine.weather import BoundaryLayer

# Leeward's own numerical choices.
_COURANT = 1.5
_LEAST_PLUME_HEIGHT_M = 20.0  # a plume from the ground soon mixes up into the wind at this height
_SUDDEN_CHANGE = 0.2  # of the emission within one step, as a share of its highest
_MOST_UNDERSHOOT = 0.1  # below zero, as a share of the cloud's highest value so far


class Tracer:
    """A `Cloud` whose emission follows timings, through one wind after another.

    Parameters
    ----------
    transport : Transport
        In the first wind.
    emission_g_s : ndarray
        In each cell of its grid, for a factor of 1.
    times_s : ndarray
        The equally spaced edges of the steps in this wind.
    timings : sequence of ReleaseTiming
        Their factors add up. With none, nothing is emitted.
    initial_g_m3, background_g_m3
        As for `Cloud`.

    Notes
    -----
    Each step emits the exact mean of the factor over that step. The first step in a wind, and one in which the factor
    changes by more than a fifth of its highest, is damped.

    Concentrations are in g/m³. The cloud is the mean of many like releases: a single one is narrower, with higher
    peaks.

    References
    ----------
    Ravshanov and Nasrullaev (2024), equations 1 to 5, as `Transport` states them. The choice of damped steps is
    Leeward's own; docs/release.md describes the release.
    """

    def __init__(
        self,
        transport: Transport,
        emission_g_s: Array,
        times_s: Array,
        timings: Sequence[ReleaseTiming],
        initial_g_m3: Array | float = 0.0,
        background_g_m3: float = 0.0,
    ) -> None:
        self.cloud = Cloud(transport, times_s[1] - times_s[0], initial_g_m3, background_g_m3)
        self._timings = timings
        self._highest_g_m3 = 0.0
        self._set_emission(emission_g_s, times_s)

    def change_wind(self, transport: Transport, emission_g_s: Array, times_s: Array) -> None:
        """Go on in another wind, perhaps on another grid."""
        self.cloud.carry_to(transport, times_s[1] - times_s[0])
        self._set_emission(emission_g_s, times_s)

    def step(self, number: int) -> None:
        """Make this step of the present wind; they count from zero."""
        factor = self._factors[number]
        sudden_change = _SUDDEN_CHANGE * self._factors.max()
        damped = number == 0 or not math.isclose(factor, self._factors[number - 1], abs_tol=sudden_change)
        self.cloud.step(self._cells, factor * self._emission_g_s, damped)

    def check_resolved(self) -> bool:
        """False if the cloud undershoots zero by over a tenth of the highest value at any check, or is not finite."""
        concentration = self.cloud.concentration
        self._highest_g_m3 = max(self._highest_g_m3, concentration.max())
        return bool(concentration.min() >= -_MOST_UNDERSHOOT * self._highest_g_m3 - 1e-20)

    def _set_emission(self, emission_g_s: Array, times_s: Array) -> None:
        padded = np.pad(emission_g_s, 1).ravel()
        self._cells = np.flatnonzero(padded)
        self._emission_g_s = padded[self._cells]
        self._factors = sum((timing.means(times_s) for timing in self._timings), np.zeros(len(times_s) - 1))


def longest_step_s(layer: BoundaryLayer, emitters: Sequence[Emitter], cell_m: float) -> float:
    """The time step in which the highest plume moves a cell and a half: Δt = 1.5 Δx / u(h).

    Parameters
    ----------
    layer : BoundaryLayer
        It gives the approach wind u.
    emitters : sequence of Emitter
        h is the highest level at which a stack's plume levels off, and at least 20 m.
    cell_m : float
        Δx.

    Notes
    -----
    The steps are implicit, so this Courant number limits the error, and is not needed for stability.

    References
    ----------
    Leeward's own rule; see docs/release.md.
    """
    heights_m = [emitter.plume_rise(layer).height_m for emitter in emitters if isinstance(emitter, Stack)]
    return _COURANT * cell_m / float(layer.speed(max([_LEAST_PLUME_HEIGHT_M, *heights_m])))


def with_scaled_wind(layer: BoundaryLayer, ratio: float) -> BoundaryLayer:
    """The boundary layer with `ratio` times the wind at every height.

    The friction velocity scales with the ratio, and a measured turbulent kinetic energy with its square. The Obukhov
    length and the mixing height stay, which is an assumption for changes that last minutes.
    """
    profile = layer.profile
    if profile:
        profile = profile._replace(speed_m_s=ratio * profile.speed_m_s, tke_m2_s2=ratio**2 * profile.tke_m2_s2)
    return replace(layer, friction_velocity_m_s=ratio * layer.friction_velocity_m_s, profile=profile)


def extrude_map(values: Array, area: Area, depth_m: float, grid: Grid, elsewhere: Array | float) -> Array:
    """A field on a grid that holds a map's values from the ground up to a depth.

    Parameters
    ----------
    values : ndarray
        North-up, on `area`; NaN in its gaps. Each column of the grid takes the value under its middle.
    area : Area
    depth_m : float
        A cell that this height cuts takes each value in proportion.
    grid : Grid
    elsewhere : ndarray or float
        The field above the depth, beyond the map and in its gaps.

    Returns
    -------
    ndarray
        In the shape of the grid and the unit of `values`.
    """
    places = grid.frame.to_site(np.stack(np.meshgrid(grid.x, grid.y, indexing="ij"), axis=-1))
    column, row = np.floor(np.array(~area.transform * (places[..., 0], places[..., 1]))).astype(int)
    bordered = np.pad(values, 1, constant_values=np.nan)
    in_plan = bordered[np.clip(row + 1, 0, values.shape[0] + 1), np.clip(column + 1, 0, values.shape[1] + 1)]
    share = np.clip((depth_m - grid.z_edges[:-1]) / grid.dz, 0, 1)[:, None] * np.isfinite(in_plan)[:, None]
    return share * np.nan_to_num(in_plan)[:, None] + (1 - share) * elsewhere
