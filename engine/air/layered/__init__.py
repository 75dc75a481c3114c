"""Periodic sources in a flat, layered atmosphere, by Fourier transform (Lapina et al. 2022).

A field is the inverse transform, with exp(i k·x + i Ω t), of the Green's symbol times the source's transform.
"""

from engine.air.layered._emitters import flat_source, rise_in_layers, rise_under_inversion, stack_sources
from engine.air.layered._lapina import LAPINA_LENGTH_M, lapina_medium, lapina_schedule, lapina_source
from engine.air.layered._maps import MapLattice
from engine.air.layered._medium import Layer, Medium
from engine.air.layered._profiles import Inversion, layers_of
from engine.air.layered._regime import Regime, regime_at_points, regime_on_map
from engine.air.layered._schedule import Schedule
from engine.air.layered._sources import PlaneSource
from engine.air.layered._statistics import CycleStatistics, cycle_statistics, sample_times

__all__ = [
    "LAPINA_LENGTH_M",
    "CycleStatistics",
    "Inversion",
    "Layer",
    "MapLattice",
    "Medium",
    "PlaneSource",
    "Regime",
    "Schedule",
    "cycle_statistics",
    "flat_source",
    "lapina_medium",
    "lapina_schedule",
    "lapina_source",
    "layers_of",
    "regime_at_points",
    "regime_on_map",
    "rise_in_layers",
    "rise_under_inversion",
    "sample_times",
    "stack_sources",
]
