"""A site's roads, railways and plant as emitters of sound.

Traffic has three periods: day, evening and night. Plant has two more: all that runs at some time of the norm's day,
and of the night, at full power.
"""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from engine.common import PERIOD_HOURS, PERIOD_OF_HOUR, Array, Notice, count, hours_of, join_names
from engine.noise import (
    LONGEST_PIECE_M,
    RAIL_HEIGHTS_M,
    REFERENCE_SURFACE,
    ROAD_HEIGHT_M,
    SURFACES,
    DrivingConditions,
    Emitters,
    a_weighted,
    energy,
    level,
    plant_spectrum,
    road_power,
    straight_pieces,
    train_power,
    vehicle_power,
)
from engine.site import BAND_COLUMNS, TRAINS, working_hours
from engine.stages.noise._inputs import NoiseDomain
from engine.study import NoiseSettings

RUNNING_DAY = 3
RUNNING_NIGHT = 4
_PLANT_RANGE_M = 2000.0  # a point costs few paths, and a loud plant can break a night limit far away
_LOWEST_SOURCE_M = 0.05  # assumed: no plant is lower than a road's source
_SLOPE_BASE_M = 50.0  # assumed: the length of road over which the terrain gives its gradient
_STEEPEST_ROAD_PCT = 20  # assumed: a steeper gradient gets a notice


class NoiseSources(NamedTuple):
    """Each emitter has a name, and a kind: 'road', 'railway', 'point' or 'area'."""

    emitters: Emitters
    names: Array
    kinds: Array


def traffic(domain: NoiseDomain, settings: NoiseSettings, notices: list[Notice]) -> NoiseSources | None:
    parts = [part for part in (_roads(domain, settings, notices), *_railways(domain)) if part.emitters.power.any()]
    if not parts:
        return None
    joined: dict[str, Any] = {
        item.name: np.concatenate([_for_each(getattr(part.emitters, item.name), len(part.names)) for part in parts])
        for item in fields(Emitters)
    }
    joined["range_m"] = settings.range_m or audible_range_m(joined["power"])
    return NoiseSources(
        Emitters(**joined),
        np.concatenate([part.names for part in parts]),
        np.concatenate([part.kinds for part in parts]),
    )


def audible_range_m(power: Array) -> Array:
    """How far each line counts, 500 to 2000 m: until, were it endless and unscreened, it would fall to 35 dBA."""
    distances = np.linspace(500, 2000, 31)
    loss_db = 10 * np.log10(2 * distances) + 0.004 * distances
    return np.interp(np.nan_to_num(level(a_weighted(power).max(axis=1))) - 35, loss_db, distances)


def _for_each(value: Array | float, number: int) -> Array:
    return np.full(number, value) if np.ndim(value) == 0 else np.asarray(value)


def _roads(domain: NoiseDomain, settings: NoiseSettings, notices: list[Notice]) -> NoiseSources:
    """An emitter for each straight stretch, since each has its own gradient."""
    roads = domain.roads
    if unknown := sorted(set(roads.surface) - set(SURFACES) - {""}):
        notices.append(
            Notice.warning(
                "unknown road surfaces were taken as the reference asphalt: {names}.", names=join_names(unknown)
            )
        )
    flows = np.concatenate([roads.flow_per_h, roads.two_wheelers_per_h], axis=2)
    given = np.isfinite(roads.power_db)
    audible = np.flatnonzero(flows.any(axis=(1, 2)) | given.any(axis=1))
    lines, owner = shapely.get_parts(shapely.simplify(roads.open_lines[audible], 0.2), return_index=True)
    pieces, line = straight_pieces(lines, LONGEST_PIECE_M)
    ends = pieces[:, :4].reshape(-1, 2, 2)
    road = audible[owner[line]]
    slope = np.zeros(len(road))
    if settings.road_gradients:
        slope = np.where(np.isnan(roads.slope_pct[road]), _slopes_pct(domain, lines[line], ends), roads.slope_pct[road])
        if domain.has_dem and len(road):
            notices.append(Notice.info("Road gradients follow the terrain, where no slope_pct is given."))
        if steep := len(np.unique(road[np.abs(slope) > _STEEPEST_ROAD_PCT])):
            notices.append(
                Notice.warning(
                    "the terrain makes {roads} steeper than {steepest_road_pct} %. A bridge or a cutting may be "
                    "missing from it.",
                    roads=count(steep, "road"),
                    steepest_road_pct=_STEEPEST_ROAD_PCT,
                )
            )

    flow = flows[road]
    speed = roads.speed_kmh[road][..., [0, 1, 2, 0, 0]]
    forward = roads.forward_share[road, None, None]
    onwards = DrivingConditions(
        np.where(np.isin(roads.surface, SURFACES), roads.surface, REFERENCE_SURFACE)[road],
        slope,
        roads.junction[road, 0].astype(int),
        roads.junction[road, 1],
        settings.road_temperature_c,
        settings.studded_share,
        settings.road_tables,
    )
    back = replace(onwards, uphill_pct=-slope)
    power = road_power(flow * forward, speed, onwards) + road_power(flow * (1 - forward), speed, back)
    stated = given[road].any(axis=1)
    power[stated] = np.nan_to_num(energy(roads.power_db[road[stated]]))[:, None]
    if unknown_traffic := len(np.unique(road[stated & ~flow.any(axis=(1, 2))])):
        notices.append(
            Notice.info(
                "{roads} with a sound power but no traffic: left out of maximum levels.",
                roads=count(unknown_traffic, "road"),
            )
        )

    worst = np.select([forward[:, 0, 0] == 1, forward[:, 0, 0] == 0], [slope, -slope], np.abs(slope))
    vehicles = vehicle_power(speed, replace(onwards, uphill_pct=worst))
    passes = (flow * PERIOD_HOURS[:, None] >= 1) | ((flow > 0) & (flow == flow.max(axis=2, keepdims=True)))
    vehicles *= passes[..., None]
    loudest = np.take_along_axis(vehicles, a_weighted(vehicles).argmax(axis=2)[..., None, None], axis=2)[:, :, 0]
    shapes = shapely.linestrings(ends) if len(ends) else np.array([], dtype=object)
    return NoiseSources(
        Emitters(shapes, power, ROAD_HEIGHT_M, 0.0, True, loudest), roads.names[road], np.full(len(road), "road")
    )


def _slopes_pct(domain: NoiseDomain, lines: Array, ends: Array) -> Array:
    """Over a fixed length of each piece's road, so that a short piece does not show the DEM's roughness."""
    middle = shapely.line_locate_point(lines, shapely.points(ends.mean(axis=1)))
    start = np.maximum(middle - _SLOPE_BASE_M / 2, 0)
    stop = np.minimum(middle + _SLOPE_BASE_M / 2, shapely.length(lines))
    low, high = (
        domain.terrain.at(shapely.get_coordinates(shapely.line_interpolate_point(lines, at))) for at in (start, stop)
    )
    return 100 * (high - low) / np.maximum(stop - start, 10)


def _railways(domain: NoiseDomain) -> Iterator[NoiseSources]:
    lines = domain.railways
    if not len(lines):
        return
    trains = np.array([train_power(*row) for row in lines[["train", "speed_kmh", "length_m"]].itertuples(index=False)])
    per_m = lines[list(TRAINS)].to_numpy() / PERIOD_HOURS / (1000 * lines[["speed_kmh"]].to_numpy())
    on_paving = (lines["train"] == "tram").to_numpy()
    length = lines["length_m"].to_numpy()
    for part, height in zip(trains.swapaxes(0, 1), RAIL_HEIGHTS_M, strict=True):
        power = per_m[..., None] * part[:, None]
        passing = (per_m > 0)[..., None] * part[:, None]
        emitters = Emitters(np.array(lines.geometry), power, height, 0.0, on_paving, passing, length)
        yield NoiseSources(emitters, lines["name"].to_numpy(dtype=object), np.full(len(lines), "railway"))


def plant(domain: NoiseDomain, settings: NoiseSettings, day_hours: int, notices: list[Notice]) -> NoiseSources | None:
    sources = domain.sources
    if not len(sources):
        return None
    bands = sources[list(BAND_COLUMNS)].to_numpy(dtype=float)
    spectra = np.where(
        np.isnan(bands).all(axis=1, keepdims=True),
        plant_spectrum(sources["sound_power_dba"]),
        np.nan_to_num(energy(bands)),
    )
    hours = working_hours(sources)
    shares = [hours[:, period == PERIOD_OF_HOUR].mean(axis=1) for period in range(3)]
    shares += [hours[:, hours_of("day", day_hours)].any(axis=1), shares[2] > 0]
    shapes = np.array(sources.geometry)
    heights = np.maximum(sources["outlet_m"].to_numpy(), _LOWEST_SOURCE_M)
    for row in np.flatnonzero(sources["outline"].notna()):
        shapes[row], heights[row] = _spread(domain, sources.iloc[row], heights[row], notices)
        spectra[row] /= shapes[row].length
    emitters = Emitters(
        shapes,
        np.column_stack(shares)[..., None] * spectra[:, None],
        heights,
        settings.range_m or _PLANT_RANGE_M,
        facing_deg=sources["facing_deg"].fillna(0).to_numpy() + domain.true_north_deg,
        front_to_back_db=sources["directivity_db"].fillna(0).to_numpy(),
    )
    return NoiseSources(
        emitters, sources["name"].to_numpy(dtype=object), np.where(sources["outline"].isna(), "point", "area")
    )


def _spread(
    domain: NoiseDomain, source: pd.Series, height_m: float, notices: list[Notice]
) -> tuple[shapely.Geometry, float]:
    """An area as parallel lines over its part in the open air, and their height."""
    area = source["outline"]
    buildings = domain.buildings
    near = buildings.iloc[buildings.sindex.query(area, predicate="intersects")]
    roofs = near["roof_m"].to_numpy() - domain.terrain.at(shapely.get_coordinates(source.geometry))
    uncovered = area.difference(shapely.union_all(np.array(near.geometry)[roofs > height_m - 0.01]))
    if uncovered.area < 0.1 * area.area:
        notices.append(
            Notice.warning(
                "'{name}': the area lies within a building, so its sound was put on the roof.", name=source["name"]
            )
        )
        lowest = domain.terrain.at(shapely.get_coordinates(area)).min()
        uncovered = area
        height_m = float(near["roof_m"].max() - lowest + 0.5)
    elif uncovered.area < 0.99 * area.area:
        notices.append(
            Notice.info(
                "'{name}': all its sound comes from the part of the area that no building covers.", name=source["name"]
            )
        )
    # Lines along the longer side keep a narrow strip evenly filled.
    corner, end, _, side, _ = shapely.get_coordinates(shapely.oriented_envelope(uncovered))
    along, across = sorted((end - corner, side - corner), key=lambda leg: -np.hypot(*leg))
    width = np.hypot(*across)
    number = int(np.clip(width / max(4, np.sqrt(width) / 2), 8, 100))
    starts = corner + across * (np.arange(number)[:, None] + 0.5) / number
    lines = shapely.get_parts(
        shapely.intersection(shapely.linestrings(np.stack([starts, starts + along], 1)), uncovered)
    )
    lines = lines[shapely.length(lines) > 0]
    return shapely.multilinestrings(lines) if len(lines) else uncovered.boundary, height_m
