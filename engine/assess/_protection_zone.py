"""A plant's protection zone: where it alone, with the background, breaks a limit for homes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from engine.assess._exceedance import exceeded_area
from engine.assess._exposure import occupants
from engine.assess._zone import CLASS_WIDTHS_M, Zone, envelope, widths_m
from engine.common import Array, Notice, Progress, join_names, members_of
from engine.errors import InputError
from engine.field import Field
from engine.site import Site, emissions, group_names, is_noisy, with_only
from engine.stages.air import SourceReceptorMatrix, source_groups
from engine.stages.base import MapSet, details_of
from engine.stages.noise import NOISE, NoiseInputs
from engine.study import Study, ZoneSettings, setting_place
from engine.tasks import Runner, cached
from engine.weather import load_weather

_FENCE_M = 5.0


def plant_rows(site: Site, settings: ZoneSettings) -> Array:
    """Which sources are the plant's. Raises InputError."""
    groups = group_names(site.sources)
    if not len(groups):
        raise InputError("A protection zone is that of a plant, and this study has no point or area source.")
    if unknown := [group for group in settings.groups if group not in set(groups)]:
        raise InputError(
            f"{setting_place('zone.groups')}: there is no source group {join_names(unknown)}. "
            f"Choose from {join_names(groups.unique(), 20)}."
        )
    if settings.plot and not site.area.box.intersects(
        shapely.Polygon(site.from_lonlat(np.array(settings.plot)).clip(-1e9, 1e9))
    ):
        raise InputError(
            "The plant's plot lies outside the study area. Are latitude and longitude the right way round?"
        )
    return (groups.isin(settings.groups) | (not settings.groups)).to_numpy()


def protection_zone(site: Site, results: MapSet, progress: Progress) -> Zone:
    study = results.study.model_copy(update={"norms": results.study.norms.at("housing")})
    settings = study.zone or ZoneSettings()
    notices = list[Notice]()
    rows = plant_rows(site, settings)
    plant = with_only(site, sources=rows)
    plot = _plot(plant, settings, notices)
    fields = list(_air_alone(site, plant, study, results, notices))
    if is_noisy(plant.sources).any():
        fields += _noise_alone(plant, study, progress)
    over = [field for field in fields if field.area_above_limit_m2]
    is_open = any(f.above_limit[[0, -1]].any() or f.above_limit[:, [0, -1]].any() for f in over)
    if is_open or not site.area.box.covers(plot):
        is_open = True
        notices.append(
            Notice.warning("the zone runs to the edge of the map, and may be larger. Choose a larger study area.")
        )
    long_term = [field for field in results.fields.values() if field.quantity.statistic == "long_term"]
    if far := [field for field in long_term if field.above_limit.any()]:
        over += far
        notices.append(
            Notice.info("The long-range study's long-term level counts too: of all its sources, and with no screening.")
        )
    outlines = {"plot": plot, "calculated": envelope(plot, shapely.union_all([exceeded_area(field) for field in over]))}
    if settings.plant_class:
        outlines["class"] = plot.buffer(CLASS_WIDTHS_M[settings.plant_class])
        if not site.area.box.covers(outlines["class"]):
            notices.append(
                Notice.warning("the class distance reaches beyond the study area; homes out there are not listed.")
            )
    zones = {name: shape for name, shape in outlines.items() if name != "plot"}
    widths = pd.DataFrame({f"{name}_m": widths_m(plot, shape, site.true_north_deg) for name, shape in zones.items()})
    homes = occupants(site, study.assessment.floor_area_per_person_m2, []).query("use != 'other'")
    footprints = site.buildings.geometry[homes.index]
    inside = pd.DataFrame({f"in_{name}_zone": footprints.intersects(shape) for name, shape in zones.items()})
    homes = homes.join(inside)[inside.any(axis=1)]
    homes.insert(0, "building", homes.index + 1)
    notices.append(
        Notice.info(
            "Both zones are indicative. Other sources, such as roads, count only as far as the background has them."
        )
    )
    return Zone(outlines, widths.reset_index(), homes, [field.label for field in over], is_open, notices)


def _noise_alone(plant: Site, study: Study, progress: Progress) -> list[Field]:
    inputs = NoiseInputs.of(plant, study, load_weather(study.weather))
    solution = cached(lambda: NOISE.solve(inputs, progress, Runner()), "the plant's noise", inputs)
    return list(NOISE.present(solution, plant, study).fields.values())


def _plot(plant: Site, settings: ZoneSettings, notices: list[Notice]) -> shapely.Geometry:
    if settings.plot:
        return shapely.Polygon(plant.from_lonlat(np.array(settings.plot)))
    sources = plant.sources
    shapes = np.where(sources["outline"].isna(), sources.geometry, sources["outline"])
    hosts = plant.buildings.geometry.iloc[plant.buildings.sindex.query(sources.geometry, predicate="intersects")[1]]
    notices.append(
        Notice.warning(
            "no plot was drawn, so it is taken to run {fence_m:g} m round the sources and their buildings.",
            fence_m=_FENCE_M,
        )
    )
    return shapely.union_all([*shapes, *hosts]).convex_hull.buffer(_FENCE_M, join_style="mitre")


def _air_alone(site: Site, plant: Site, study: Study, results: MapSet, notices: list[Notice]) -> Iterator[Field]:
    if not emissions(plant.sources).any(axis=None):
        return
    groups = source_groups(site, study.air)
    own = set(group_names(plant.sources))
    emitted = set().union(*(pollutants for group, pollutants in groups.items() if group in own))
    scale = study.air.scale | dict.fromkeys(set(groups) - own, 0.0)
    alone = study.model_copy(update={"air": study.air.model_copy(update={"scale": scale})})
    matrices = details_of(results, SourceReceptorMatrix)
    for matrix in matrices:
        legends = matrix.legends(study, [])
        limits = {
            name: of.limit for name, of in legends.items() if of.limit and emitted & members_of(of.quantity.pollutant)
        }
        # The plant alone can be above a limit only where all the sources together are.
        above = [results.fields[name].values[site.outdoors] > limit.value for name, limit in limits.items()]
        rows = np.flatnonzero(np.any(above, axis=0))
        for name, found in matrix.statistics(rows, alone).items() if len(rows) else ():
            if name in limits:
                values = np.zeros(site.area.shape, np.float32)
                values.flat[np.flatnonzero(site.outdoors)[rows]] = found
                yield replace(results.fields[name], values=values, limit=limits[name])
    for statistic, words in (("worst", "worst case"), ("annual", "year")):
        if statistic not in {matrix.statistic for matrix in matrices}:
            notices.append(
                Notice.warning(
                    "the {words} of air pollution has not been computed, so the zone may be too small.", words=words
                )
            )
