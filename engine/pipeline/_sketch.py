"""A coarse picture of a map, to look at while the map itself is computed."""

import math
from dataclasses import replace

from engine.field import Field
from engine.site import Area, Site
from engine.stages import Scenario, run_stages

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
    coarse = replace(site, area=Area(area.west, area.north, factor * area.cell_m, (rows, columns)), with_facades=False)
    return coarse if coarse.outdoors.any() else None


def sketch(scenario: Scenario, stage: str) -> dict[str, Field]:
    """The fields of one of the usual stages; none if a sketch is not worth its time."""
    coarse = coarse_site(scenario.site)
    if coarse is None:
        return {}
    study = scenario.study
    whole = study.model_copy(update={"site": study.site.model_copy(update={"tile_m": None})})
    return run_stages(Scenario(coarse, whole, scenario.weather), [stage])[stage].fields
