"""The section across a road that the barrier study is for."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from engine.common import Array, Notice
from engine.common.figures import format_length
from engine.errors import InputError
from engine.noise import ROAD_HEIGHT_M, a_weighted, air_absorption, level
from engine.noise.waves import RoadSection, Transect, town_traffic_power, unevenness_m
from engine.norms import NOISE_NORMS
from engine.site import Site, per_site
from engine.stages.noise import NoiseSources, noise_domain, traffic
from engine.stages.waves._idealised import Ambient
from engine.stages.waves._sources import in_period
from engine.study import BarrierSettings, NoiseSettings, Study
from engine.weather import Weather

_SHORTEST_M = 15
_LONGEST_M = 200
# Of a line that is chosen automatically, from its road.
_BEHIND_M = 12.0
_AHEAD_M = 35.0
_MOST_STRETCHES_TRIED = 200
EXAMPLE_NOTICE = Notice.warning(
    "this is an example and not the site: 1,000 vehicles an hour at 50 km/h, in open country."
)


@dataclass(frozen=True, eq=False)
class BarrierInputs:
    """`settings` have both their distances. `air_absorption` and `reflections` are for the path method."""

    section: RoadSection
    settings: BarrierSettings
    ambient: Ambient
    air_absorption: Array
    reflections: int
    notices: list[Notice]


class _SiteTraffic(NamedTuple):
    sources: NoiseSources | None
    crossing: Transect | None  # the automatic one
    notices: list[Notice]


def select_barrier(site: Site, study: Study, weather: Weather) -> BarrierInputs:
    settings = study.barrier or BarrierSettings()
    section, notices = _section(site, study, settings)
    barrier_m, receiver_m = section.usual_places()
    distances = {
        "at_m": round(barrier_m if settings.at_m is None else settings.at_m, 2),
        "receiver_m": round(receiver_m if settings.receiver_m is None else settings.receiver_m, 2),
    }
    air = air_absorption(study.weather.temperature_c, study.weather.humidity_pct)
    settings = settings.model_copy(update=distances)
    return BarrierInputs(section, settings, Ambient.of(study), air, study.noise.reflections, notices)


def barrier_line(site: Site, study: Study) -> Transect | None:
    """The study's, or else the automatic one; None if there is none on this site."""
    if not (study.barrier and study.barrier.line_lonlat):
        return _traffic(site, study.noise).crossing
    transect = Transect(site.from_lonlat(np.array(study.barrier.line_lonlat)))
    return transect if np.isfinite(transect.ends).all() and site.area.box.intersects(transect.line) else None


def _section(site: Site, study: Study, settings: BarrierSettings) -> tuple[RoadSection, list[Notice]]:
    transect = barrier_line(site, study)
    if settings.line_lonlat:
        if transect is None:
            raise InputError(
                "The section's line lies outside the study area. Draw it anew across a road. If you type it, each end "
                "is the longitude, then the latitude."
            )
        return _cut(site, study, transect, settings.period)
    if transect:
        with suppress(InputError):  # its road may have no traffic in this period
            return _cut(site, study, transect, settings.period)
    lines = np.array([[_BEHIND_M, ROAD_HEIGHT_M]])
    example = RoadSection(_BEHIND_M + _AHEAD_M, lines, town_traffic_power()[None], np.zeros((0, 3)), np.zeros((0, 3)))
    return example, [EXAMPLE_NOTICE]


def _cut(site: Site, study: Study, transect: Transect, period: str) -> tuple[RoadSection, list[Notice]]:
    """Raises InputError."""
    length_m = transect.line.length
    if not _SHORTEST_M <= length_m <= _LONGEST_M:
        length = format_length(length_m, _SHORTEST_M, _LONGEST_M)
        raise InputError(f"The section is {length} long; draw one of {_SHORTEST_M} to {_LONGEST_M} m.")
    site_traffic = _traffic(site, study.noise)
    notices = list(site_traffic.notices)
    day_hours = NOISE_NORMS[study.norms.noise]["day_hours"]
    lines, power = _traffic_lines(site_traffic.sources, transect, period, day_hours, notices)

    spans, middles, building = transect.spans(np.array(site.buildings.geometry))
    houses = np.column_stack([spans, site.buildings["roof_m"].to_numpy()[building] - site.terrain.at(middles)])
    if any(((houses[:, 0] <= x) & (x <= houses[:, 1])).any() for x in lines[:, 0]):
        raise InputError("The section meets a road under a building. Draw it elsewhere.")

    points, barrier = transect.crossings(site.barrier_tops)
    tops = site.barrier_tops[barrier]
    crests = shapely.line_interpolate_point(tops, shapely.line_locate_point(tops, shapely.points(points)))
    absorption = np.nan_to_num(site.barrier_absorption[barrier], nan=study.noise.wall_absorption)
    barriers = np.column_stack(
        [transect.distances(points), shapely.get_z(crests) - site.terrain.at(points), absorption]
    )

    relief_m = unevenness_m(site.terrain.at(transect.points(50)))
    if relief_m > 0.5:
        notices.append(
            Notice.warning(
                "the ground departs from an even slope by {relief_m:.1f} m, but is taken as level here.",
                relief_m=relief_m,
            )
        )
    return RoadSection(length_m, lines, power, houses, barriers), notices


def _traffic_lines(
    sources: NoiseSources | None, transect: Transect, period: str, day_hours: int, notices: list[Notice]
) -> tuple[Array, Array]:
    """The `lines` and the `power` of a RoadSection. Raises InputError."""
    no_traffic = "The section crosses no road or railway that has traffic in this period. Draw it across one."
    if sources is None:
        raise InputError(no_traffic)
    emitters = in_period(sources, period, day_hours)
    points, owner = transect.crossings(emitters.shapes)
    distances = transect.distances(points)
    heights = np.broadcast_to(emitters.height_m, len(emitters.shapes))[owner]
    # Through a joint of two pieces, the road would count twice.
    crossed = pd.DataFrame({"distance": distances.round(2), "height": heights, "name": sources.names[owner]})
    kept = ~crossed.duplicated().to_numpy() & emitters.power[owner].any(axis=(1, 2))
    if not kept.any():
        raise InputError(no_traffic)
    if not transect.is_square_to(emitters.shapes[owner[kept]]):
        notices.append(
            Notice.warning("the section is not square to a road, so its distances are too long and its levels too low.")
        )
    return np.column_stack([distances, heights])[kept], emitters.power[owner[kept], 0]


@per_site
def _last_traffic(site: Site) -> dict[NoiseSettings, _SiteTraffic]:
    return {}


def _traffic(site: Site, settings: NoiseSettings) -> _SiteTraffic:
    """It is kept for the last settings, since a city's takes too long to work out after each edit."""
    known = _last_traffic(site)
    found = known.get(settings)
    if found is None:
        notices: list[Notice] = []
        sources = traffic(noise_domain(site), settings, notices)
        found = _SiteTraffic(sources, _loud_crossing(site, sources) if sources else None, notices)
        known.clear()
        known[settings] = found
    return found


def _loud_crossing(site: Site, sources: NoiseSources) -> Transect | None:
    """Square to a loud road near the middle of the site, with room for a barrier on its far side."""
    parts, owner = shapely.get_parts(sources.emitters.shapes, return_index=True)
    power_dba = level(a_weighted(sources.emitters.power[owner, 0])).round()
    order = np.lexsort([shapely.distance(parts, shapely.Point(site.area.centre)), -np.nan_to_num(power_dba)])
    for part in parts[order[shapely.length(parts[order]) > 1][:_MOST_STRETCHES_TRIED]]:
        start, end = shapely.get_coordinates(part)[:2]
        for side in (1, -1):
            transect = Transect.across(start, end, side * _BEHIND_M, side * _AHEAD_M)
            line = transect.line
            if site.area.box.contains(line) and not len(site.buildings.sindex.query(line, predicate="intersects")):
                return transect
    return None
