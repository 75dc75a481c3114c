"""Periodic sources in a flat, layered atmosphere, by Fourier transform (Lapina et al. 2022).

A field is the inverse transform, with exp(i k·x + i Ω t), of the Green's symbol times the source's transform.
"""

from engine.air.layered._maps import MapLattice
from engine.air.layered._medium import Layer, Medium
from engine.air.layered._profiles import Inversion, layers_of
from engine.air.layered._regime import Regime, regime_at_points, regime_on_map
from engine.air.layered._schedule import Schedule
from engine.air.layered._sources import PlaneSource

__all__ = [
    "Inversion",
    "Layer",
    "MapLattice",
    "Medium",
    "PlaneSource",
    "Regime",
    "Schedule",
    "layers_of",
    "regime_at_points",
    "regime_on_map",
]
