"""What of a site the wind depends on."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import geopandas as gpd
import numpy as np

from engine.common import Array, Notice
from engine.site import Domain, Site, Terrain, emissions, per_site
from engine.study import Study
from engine.tasks import Node, constant

_LEAST_TOP_M = 600.0  # of the grid; Leeward's own choice
_CROWN_COLUMNS = ["geometry", "base_m", "height_m", "drag_per_m"]


class Obstacles(NamedTuple):
    terrain: Terrain
    footprints: Array
    roofs_m: Array
    crowns: tuple[Array, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class WindDomain(Domain):
    """Roads, and the sources that emit a pollutant, only say how far the grid reaches: it also carries their plumes."""

    trees: gpd.GeoDataFrame
    road_lines: Array
    source_points: Array
    source_shapes: Array  # the point of a stack, or the outline of an area
    least_top_m: float

    @cached_property
    def obstacles(self) -> Node:
        crowns = tuple(self.trees[column].to_numpy() for column in _CROWN_COLUMNS)
        footprints = np.array(self.buildings.geometry)
        return constant(Obstacles(self.terrain, footprints, self.buildings["roof_m"].to_numpy(), crowns))

    @property
    def is_open_ground(self) -> bool:
        return not (len(self.buildings) or len(self.trees)) and np.ptp(self.terrain.altitude_m) < 0.5


@dataclass(frozen=True, eq=False)
class WindSetup:
    """All that any wind over a site depends on, but for the weather."""

    domain: WindDomain
    model: str
    tile_m: float | None


@per_site
def wind_domain(site: Site) -> WindDomain:
    sources = site.sources[emissions(site.sources).any(axis=1)]
    highest_m = np.nanmax([0, *sources["outlet_m"], *site.receptors["height_m"]])
    return WindDomain(
        **site.geometry_fields(),
        trees=site.trees[_CROWN_COLUMNS],
        road_lines=site.roads.open_lines,
        source_points=np.array(sources.geometry),
        source_shapes=np.where(sources["outline"].isna(), sources.geometry, sources["outline"]),
        least_top_m=max(_LEAST_TOP_M, 2 * float(highest_m)),
    )


def wind_setup(site: Site, study: Study) -> WindSetup:
    return WindSetup(wind_domain(site), study.wind.model, study.site.tile_m)


def barrier_notices(site: Site) -> list[Notice]:
    """For the `present` of every stage that solves a wind: a barrier is not among its inputs."""
    if len(site.barrier_tops):
        return [Notice.info("Barriers screen noise only; the wind passes through them.")]
    return []
