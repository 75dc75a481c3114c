"""The Helmholtz equation by boundary elements (Anfinogenov's discrete singularities), in 2-D and 3-D.

The time factor is exp(-iωt). A unit source gives exp(ikr)/(4πr) in 3-D and (i/4) H0(kr) in 2-D. Normals point into the
air, where walls obey ∂p/∂n + ikβp = 0, with the admittance β = ρc/Z. The ground is the plane where the last coordinate
is zero. Lengths are in m. The works cited are listed in docs/references.md.
"""

from engine.noise.waves._annex import AnnexedHouse
from engine.noise.waves._annex_facades import ANNEX_SIDES, annex_wall_samples
from engine.noise.waves._incident import incident_spectrum, line_power_for, town_traffic_power
from engine.noise.waves._levels import crossover_hz, phase_sampling_error_db, tone_sampling_error_db
from engine.noise.waves._mesh_3d import merge_footprints
from engine.noise.waves._panels import admittance_of
from engine.noise.waves._placing import SceneAxes, as_point_sources, clear_of_blocks
from engine.noise.waves._pressure import (
    BemOptions,
    BemResult,
    IncoherentSources,
    as_free_sources,
    band_tones,
    mean_square_pressure,
    sound_speed,
    split_progress,
)
from engine.noise.waves._road_section import RoadSection, barrier_shapes, section_by_paths
from engine.noise.waves._rooms import OFF_WALLS_M, RoomLayout, lay_out_rooms, room_samples
from engine.noise.waves._scenes import Barrier, BemCost, BemScene, Screen, scene_2d, scene_3d
from engine.noise.waves._transect import Transect, unevenness_m

__all__ = [
    "ANNEX_SIDES",
    "OFF_WALLS_M",
    "AnnexedHouse",
    "Barrier",
    "BemCost",
    "BemOptions",
    "BemResult",
    "BemScene",
    "IncoherentSources",
    "RoadSection",
    "RoomLayout",
    "SceneAxes",
    "Screen",
    "Transect",
    "admittance_of",
    "annex_wall_samples",
    "as_free_sources",
    "as_point_sources",
    "band_tones",
    "barrier_shapes",
    "clear_of_blocks",
    "crossover_hz",
    "incident_spectrum",
    "lay_out_rooms",
    "line_power_for",
    "mean_square_pressure",
    "merge_footprints",
    "phase_sampling_error_db",
    "room_samples",
    "scene_2d",
    "scene_3d",
    "section_by_paths",
    "sound_speed",
    "split_progress",
    "tone_sampling_error_db",
    "town_traffic_power",
    "unevenness_m",
]
