"""The district: terrain, buildings, roads and sources in one metric CRS."""

from engine.site._area import MAX_MAP_CELLS, MAX_SIDE_M, Area
from engine.site._buildings import STOREY_M, roof_above
from engine.site._domain import Domain
from engine.site._hours import working_shares
from engine.site._roads import TRAINS, Roads
from engine.site._site import Site, per_site, with_only
from engine.site._sources import BAND_COLUMNS, emissions, group_names, is_noisy, working_hours
from engine.site._terrain import Terrain

__all__ = [
    "BAND_COLUMNS",
    "MAX_MAP_CELLS",
    "MAX_SIDE_M",
    "STOREY_M",
    "TRAINS",
    "Area",
    "Domain",
    "Roads",
    "Site",
    "Terrain",
    "emissions",
    "group_names",
    "is_noisy",
    "per_site",
    "roof_above",
    "with_only",
    "working_hours",
    "working_shares",
]
