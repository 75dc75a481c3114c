"""Emission, plume rise and transport of pollutants."""

from engine.air._canopy import Canopy
from engine.air._chemistry import no2_from_nox
from engine.air._diffusivity import Diffusivity
from engine.air._emitters import AreaSource, Emitter, LineSources, Stack, is_compact
from engine.air._exposure import ExposureAccumulator
from engine.air._ond86 import ond86_peak
from engine.air._placement import EXHAUST_HEIGHT_M, RoadCells
from engine.air._plume_flow import Reprofiler, faces_round, merged_flow, open_flow, open_grid
from engine.air._removal import INERT, Removal, settling_velocity, washout_rate
from engine.air._responses import HourlySequence, PolarResponse, SectorResponse
from engine.air._rise import PlumeRise
from engine.air._road_emission import ROAD_POLLUTANTS, road_emission, traffic_turbulence
from engine.air._timing import ReleaseTiming
from engine.air._tracer import Tracer, extrude_map, longest_step_s, with_scaled_wind
from engine.air._transport import FREE_SIDES, Exchange, Plume, Transport

__all__ = [
    "EXHAUST_HEIGHT_M",
    "FREE_SIDES",
    "INERT",
    "ROAD_POLLUTANTS",
    "AreaSource",
    "Canopy",
    "Diffusivity",
    "Emitter",
    "Exchange",
    "ExposureAccumulator",
    "HourlySequence",
    "LineSources",
    "Plume",
    "PlumeRise",
    "PolarResponse",
    "ReleaseTiming",
    "Removal",
    "Reprofiler",
    "RoadCells",
    "SectorResponse",
    "Stack",
    "Tracer",
    "Transport",
    "extrude_map",
    "faces_round",
    "is_compact",
    "longest_step_s",
    "merged_flow",
    "no2_from_nox",
    "ond86_peak",
    "open_flow",
    "open_grid",
    "road_emission",
    "settling_velocity",
    "traffic_turbulence",
    "washout_rate",
    "with_scaled_wind",
]
