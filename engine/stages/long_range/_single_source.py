"""One source alone in the study's weather, and the receivers that can be chosen round it. Nothing here solves."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.noise import level
from engine.noise.long_range import (
    A_WEIGHTS,
    FARTHEST_M,
    HEIGHTS_M,
    HIGHEST_M,
    LOWEST_M,
    Air,
    LoudSource,
    polar_coordinates,
)
from engine.site import Site
from engine.stages.long_range._air import air_of
from engine.stages.long_range._one_weather import PolarDiagram
from engine.stages.long_range._receiver import Bearing
from engine.stages.long_range._sources import long_range_section, sources_of
from engine.stages.long_range._stage import LongRangeDetail
from engine.study import Study
from engine.weather import Weather

MAX_RANGE_M = FARTHEST_M
_LOUD_DBA = 110  # at 1 m


@dataclass(frozen=True, eq=False)
class SingleSource:
    """An area source counts as a point at its middle."""

    source: LoudSource
    air: Air
    resistivity_kpa_s_m2: float

    def receptor_places(self, site: Site, height_m: float) -> pd.DataFrame:
        """The name, true bearing, range and height of each receptor within the model's range, by its row."""
        points = site.receptor_points(height_m)[0]
        middle = replace(self.source, points=self.source.points.mean(axis=0)[None])
        bearing_deg, range_m, _ = polar_coordinates(middle, points, site.true_north_deg)
        places = pd.DataFrame(
            {
                "name": site.receptors["name"].to_numpy(),
                "bearing_deg": bearing_deg[0],
                "range_m": range_m[0].clip(1),
                "height_m": points[:, 2],
            }
        )
        return places[places["range_m"] <= MAX_RANGE_M]

    def usual_place(self) -> tuple[int, int]:
        """A bearing and a range worth a first look: along the beam or else downwind, and farther if it is loud."""
        source = self.source
        bearing_deg = source.facing_deg
        if not (source.aperture_m or np.ptp(source.pattern_db) > 0):
            east_m_s = np.interp(10, HEIGHTS_M, self.air.east_m_s)
            north_m_s = np.interp(10, HEIGHTS_M, self.air.north_m_s)
            bearing_deg = np.degrees(np.arctan2(east_m_s, north_m_s))
        range_m = 3000 if level(source.spectrum @ A_WEIGHTS) > _LOUD_DBA else 1000
        return round(bearing_deg) % 360, range_m

    def towards(self, bearing_deg: float, height_m: float) -> Bearing:
        # Its name, place and working hours change nothing along a bearing, so they must not change the digest.
        source = replace(self.source, name="", points=np.zeros((1, 2)), hours=np.ones(24), patch_m=1.0)
        receiver_m = float(np.clip(height_m, LOWEST_M, HIGHEST_M))
        return Bearing(source, self.air, self.resistivity_kpa_s_m2, float(bearing_deg), receiver_m)

    def diagram_in(self, detail: LongRangeDetail) -> PolarDiagram | None:
        """None if it does not run in the period of the maps."""
        for diagram in detail.diagrams:
            if diagram.source.name == self.source.name and np.array_equal(diagram.source.points, self.source.points):
                return diagram
        return None


def single_sources(site: Site, study: Study, weather: Weather) -> list[SingleSource]:
    """The section's own source first, and then from the loudest down. Raises InputError."""
    settings = long_range_section(study)
    own_name = settings.source.name if settings.source else None
    sources = sorted(sources_of(site, settings, []), key=lambda one: (one.name != own_name, -one.spectrum.sum()))
    air = air_of(site, settings, weather, [])
    return [SingleSource(source, air, settings.flow_resistivity_kpa_s_m2) for source in sources]
