"""Noise emission and propagation by CNOSSOS-EU.

Sound powers are in pW. An "energy" is 10^(L/10): a power over 1 pW, or a mean square pressure over (20 µPa)². A last
axis of bands follows BANDS_HZ. Positions are east, north and altitude, in m.

"Annex II" is that of Directive 2002/49/EC, as given by Directive 2015/996 and amended by 2021/1226. The numbers of its
section 2.5 and of ISO/TR 17534-4 are as open implementations quote them. The works are listed in docs/references.md.
"""

from engine.noise._bands import BANDS_HZ, a_weighted, air_absorption, energy, indicators, level, plant_spectrum
from engine.noise._emitters import LONGEST_PIECE_M, Emission, Emitters
from engine.noise._propagation import (
    EXHAUSTIVE_SAMPLING,
    FINE_SAMPLING,
    USUAL_SAMPLING,
    CnossosModel,
    MainPath,
    MeanSquarePressure,
    PropagationConditions,
)
from engine.noise._rail_power import RAIL_HEIGHTS_M, train_power
from engine.noise._refraction import favourable_shares
from engine.noise._road_power import (
    REFERENCE_SURFACE,
    ROAD_HEIGHT_M,
    SURFACES,
    DrivingConditions,
    road_power,
    vehicle_power,
)
from engine.noise._scene import Surroundings
from engine.noise._segment_index import straight_pieces

__all__ = [
    "BANDS_HZ",
    "EXHAUSTIVE_SAMPLING",
    "FINE_SAMPLING",
    "LONGEST_PIECE_M",
    "RAIL_HEIGHTS_M",
    "REFERENCE_SURFACE",
    "ROAD_HEIGHT_M",
    "SURFACES",
    "USUAL_SAMPLING",
    "CnossosModel",
    "DrivingConditions",
    "Emission",
    "Emitters",
    "MainPath",
    "MeanSquarePressure",
    "PropagationConditions",
    "Surroundings",
    "a_weighted",
    "air_absorption",
    "energy",
    "favourable_shares",
    "indicators",
    "level",
    "plant_spectrum",
    "road_power",
    "straight_pieces",
    "train_power",
    "vehicle_power",
]
