"""Stacks, areas and roads as sources in horizontal planes."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from engine.air import EXHAUST_HEIGHT_M, AreaSource, LineSources, PlumeRise, Stack
from engine.air.layered._medium import Layer
from engine.air.layered._profiles import Inversion
from engine.air.layered._sources import PlaneSource
from engine.weather import BoundaryLayer, Profile

_ROAD_SPREAD_M = 3.0  # the standard deviation across a carriageway that is assumed to be 10 m wide
_LEAST_WIND_M_S = 0.5  # assumed, since the rise by buoyancy has no bound in a calm


def rise_in_layers(stack: Stack, air: BoundaryLayer, layers: Sequence[Layer]) -> PlumeRise:
    """A plume's rise in given layers.

    Parameters
    ----------
    stack : Stack
        No higher than the top layer.
    air : BoundaryLayer
        It gives the temperature and the stability.
    layers : sequence of Layer
        The plume rises in the wind of the layer that holds the stack's top, or in 0.5 m/s if that is more.

    Returns
    -------
    PlumeRise
        By `Stack.plume_rise`, with the top of the layers as the mixing height. No part of the plume passes that top.

    References
    ----------
    Briggs (1975), as in `plume_rise`. The least wind and the cap at the top are Leeward's own assumptions.
    """
    top_m = layers[-1].top_m
    layer = next(layer for layer in layers if layer.top_m >= stack.height_m)
    speed_m_s = max(math.hypot(layer.u_m_s, layer.v_m_s), _LEAST_WIND_M_S)
    uniform = Profile(np.array([0.5, 1e5]), np.full(2, speed_m_s), np.full(2, np.nan))
    rise = stack.plume_rise(replace(air, profile=uniform, mixing_height_m=top_m))
    return PlumeRise(min(rise.height_m, top_m), rise.spread_m)


def rise_under_inversion(stack: Stack, air: BoundaryLayer, inversion: Inversion | None) -> PlumeRise:
    """As `Stack.plume_rise`; an inversion between the stack's top and the mixing height takes the latter's place."""
    if inversion and stack.height_m < inversion.base_m < air.mixing_height_m:
        air = replace(air, mixing_height_m=inversion.base_m)
    return stack.plume_rise(air)


def stack_sources(stack: Stack, rise: PlumeRise) -> list[PlaneSource]:
    """Point sources of 1 g/s in all, where the plume levels off.

    The share that penetrates the inversion is a second source. It is assumed to lie two standard deviations of the
    plume above the inversion's base.
    """
    place = shapely.Point(stack.place)
    sources = []
    if rise.penetration < 1:
        sources.append(PlaneSource.of(place, 1 - rise.penetration, rise.height_m))
    if rise.penetration > 0:
        sources.append(PlaneSource.of(place, rise.penetration, rise.mixing_height_m + 2 * rise.spread_m))
    return sources


def flat_source(emitter: LineSources | AreaSource) -> PlaneSource:
    """Roads at the height of the exhaust with their own emission, or an area that emits 1 g/s. Neither rises."""
    if isinstance(emitter, LineSources):
        return PlaneSource(emitter.lines, emitter.rate_g_m_s, EXHAUST_HEIGHT_M, spread_m=_ROAD_SPREAD_M)
    return PlaneSource.of(emitter.outline, 1 / emitter.outline.area, emitter.height_m)
