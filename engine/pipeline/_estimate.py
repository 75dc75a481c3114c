"""How long the usual maps will take, and how much memory, before anything is solved."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from engine.common.figures import figure, millions
from engine.mesh import MAX_CELLS, Frame, layer_edges
from engine.site import Site, emissions, is_noisy
from engine.stages.air import mapped_pollutants
from engine.stages.noise import has_noise_sources
from engine.stages.wind import tile_side
from engine.study import Study
from engine.weather import Weather

# Seconds of one core, and bytes, for each cell of the wind grid. `python -m validation districts` checks them.
_WIND_S = {"momentum": 9e-6, "potential": 1.2e-6, "relaxation": 2e-5}
_WIND_BYTES = {"momentum": 420, "potential": 220, "relaxation": 220}
_PLUME_S = 1.5e-6
_AIR_BYTES = 450
_LINES_S = 3.5e-4
_CORNER_S = 2e-5  # for a point of the noise map: all roads; and each corner in a hectare round it
_IDLE_BYTES = 400e6
_MAP_BYTES = 300
_TILE_RIM = 120  # cells of overlap and of the coarse surroundings


@dataclass(frozen=True)
class Estimate:
    grid_cells: int
    seconds: dict[str, float]  # by stage
    memory_gb: float
    tiles: int = 1

    @property
    def is_too_large(self) -> bool:
        return self.grid_cells > MAX_CELLS and self.tiles == 1

    def facts(self) -> dict[str, Any]:
        seconds = {stage: round(value, 1) for stage, value in self.seconds.items()}
        return {
            "grid_cells": self.grid_cells,
            "seconds": seconds,
            "memory_gb": round(self.memory_gb, 1),
            "tiles": self.tiles,
        }

    def __str__(self) -> str:
        cells = f"{millions(self.grid_cells)} cells"
        total = sum(self.seconds.values())
        if self.is_too_large:
            return (
                f"The wind grid would have about {millions(self.grid_cells, MAX_CELLS)} cells, and the limit is "
                f"{MAX_CELLS / 1e6:g} million. Choose a larger cell size or a smaller area."
            )
        time = f"{max(10, round(total, -1)):.0f} s" if total < 85 else f"{total / 60:.0f} min"
        time = f"{total / 3600:.1f} h" if total > 5400 else time
        if self.tiles > 1:
            cells += f" in about {self.tiles} tiles"
        return f"Computing will take roughly {time} and {figure(self.memory_gb, 1)} GB of memory, on a grid of {cells}."


def estimate(site: Site, study: Study, weather: Weather) -> Estimate:
    *sides, layers = _grid_shape(site, study, weather)
    model = study.wind.model
    whole = cells = at_once = int(np.prod(sides) * layers)
    if side := tile_side(whole, site.area.cell_m, study.site.tile_m):
        at_once = int(np.prod(np.minimum(sides, side + _TILE_RIM)) * layers)
        cells = at_once * int(np.prod(np.ceil(np.divide(site.area.shape, side))))
    seconds = {"wind": cells * _WIND_S[model]}
    size = _WIND_BYTES[model]
    if mapped_pollutants(site, study.air):
        plumes = emissions(site.sources).any(axis=1).sum() + site.roads.flow_per_h.any()
        seconds["air"] = float(cells * _PLUME_S * plumes)
        size = max(size, _AIR_BYTES)
    if has_noise_sources(site):
        seconds["noise"] = _noise_s(site, study)
    return Estimate(
        whole, seconds, (_IDLE_BYTES + at_once * size + site.outdoors.size * _MAP_BYTES) / 1e9, cells // at_once
    )


def _grid_shape(site: Site, study: Study, weather: Weather) -> list[float]:
    """The area turned to face the wind, a margin of widening cells, and layers up to above the hills."""
    area = site.area
    frame = Frame(area.centre, study.weather.wind_from_deg + site.true_north_deg)
    sides = np.ptp(frame.from_site(shapely.get_coordinates(area.box)), axis=0)
    relief = float(np.ptp(site.terrain.at(area.cell_centres()[::4, ::4])))
    tallest = float(site.buildings["height_m"][site.buildings.intersects(area.box)].to_numpy().max(initial=0))
    margin = max(250, 5 * tallest, 4 * relief)
    if len(site.roads):
        margin += 400
    widening = 8 + 2 * (min(12, np.log1p(0.22 * margin / area.cell_m) / 0.2) + max(margin / area.cell_m - 60, 0) / 12)
    top_m = max(600, 1.3 * weather.layer.mixing_height_m, 6 * tallest, 8 * relief)
    return [*(sides / area.cell_m + widening), len(layer_edges(min(2.0, area.cell_m), top_m)) - 1]


def _noise_s(site: Site, study: Study) -> float:
    """Paths are sampled, so the time follows the walls round a point, and hardly the length of the roads."""
    area = site.area
    around = site.area.box.buffer(300)
    houses = site.buildings[site.buildings.intersects(area.box)]
    points = np.prod(area.shape) + (houses.length / 5 * np.ceil(houses["height_m"] / 3)).sum()
    corners_per_ha = site.buildings[site.buildings.intersects(around)].count_coordinates().sum() / around.area * 1e4
    has_lines = bool(len(site.roads) or len(site.railways))
    searches = has_lines + np.sqrt(is_noisy(site.sources).sum())
    return float(
        points * (_LINES_S * has_lines + _CORNER_S * corners_per_ha * searches) * (1 + study.noise.reflections) / 2
    )
