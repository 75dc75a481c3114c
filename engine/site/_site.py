"""The district, with all that was read of it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import wraps
from pathlib import Path
from typing import TypeVar
from weakref import WeakKeyDictionary

import geopandas as gpd
import numpy as np

from engine.common import Array, Notice
from engine.site._domain import Domain
from engine.site._roads import Roads

T = TypeVar("T")


@dataclass(frozen=True, eq=False, kw_only=True)
class Site(Domain):
    roads: Roads
    railways: gpd.GeoDataFrame
    sources: gpd.GeoDataFrame
    barrier_tops: Array
    barrier_absorption: Array  # NaN where it was not given
    ground: gpd.GeoDataFrame
    trees: gpd.GeoDataFrame
    columns: dict[tuple[str, str | None], list[str]]  # of each building layer, by its file and layer name
    notices: tuple[Notice, ...]
    columns_read: dict[tuple[Path, str | None, str | None], set[str]] = field(default_factory=dict)  # by entry


def with_only(site: Site, sources: Array | bool = False, roads: bool = False, railways: bool = False) -> Site:
    """The same place with only some of what emits. `sources` may mark single rows."""
    return replace(
        site,
        sources=site.sources[np.broadcast_to(sources, len(site.sources))].reset_index(drop=True),
        roads=site.roads if roads else site.roads[:0],
        railways=site.railways if railways else site.railways[:0],
    )


def per_site(function: Callable[[Site], T]) -> Callable[[Site], T]:
    """Keep a function's value for as long as its site lasts. The value must not refer to the site."""
    values: WeakKeyDictionary[Site, T] = WeakKeyDictionary()

    @wraps(function)
    def remembering(site: Site) -> T:
        if site not in values:
            values[site] = function(site)
        return values[site]

    return remembering
