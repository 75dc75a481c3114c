"""A coarse picture of a map, to look at while the map itself is computed."""

import math
from dataclasses import replace

from engine.site import Area, Site
from engine.stages import run_stages
from engine.stages.base import StageResult
from engine.study import Study
from engine.weather import Weather

_CELLS = 1700
_WIDEST_M = 30.0
_LEAST_FACTOR = 3  # a map that is hardly finer than its sketch comes soon enough


def coarse_site(site: Site) -> Site | None:
    """With no facades; None if a sketch would not be worth its time, or would show nothing of the streets."""
    area = site.area
    factor = math.ceil(math.sqrt(math.prod(area.shape) / _CELLS))
    rows, columns = (math.ceil(size / factor) for size in area.shape)
    if factor < _LEAST_FACTOR or factor * area.cell_m > _WIDEST_M or min(rows, columns) < 2:
        return None
    coarse = replace(site, area=Area(area.west, area.north, factor * area.cell_m, (rows, columns)))
    vars(coarse)["facades"] = site.facades[:0]
    return coarse if coarse.outdoors.any() else None


def sketch(site: Site, weather: Weather, study: Study, stage: str) -> StageResult | None:
    """Of one of the usual stages: its fields alone."""
    if (coarse := coarse_site(site)) is None:
        return None
    whole = study.model_copy(update={"site": study.site.model_copy(update={"tile_m": None})})
    return StageResult(fields=next(run_stages(coarse, weather, whole, [stage], {}, None))[1].fields)
