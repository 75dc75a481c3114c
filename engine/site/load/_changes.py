"""A site with objects added, moved, changed or removed. They pass through the files' readers, and get their checks."""

from collections.abc import Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely.affinity import translate

from engine.common import PERIOD_HOURS, Array, Notice
from engine.errors import InputError
from engine.io import Features, LayerSpec
from engine.site import BAND_COLUMNS, Roads, Site
from engine.site.load._facts import source_table
from engine.site.read import (
    lift_onto_roofs,
    open_air,
    read_barriers,
    read_buildings,
    read_roads,
    read_sources,
    read_trees,
)
from engine.study import NOUNS, Change

_FARTHEST_M = 1000  # from the study area; the terrain is read that far
_NEAR_M = 3.0


def apply_changes(site: Site, changes: Iterable[Change]) -> Site:
    """The study area stays as it is, so that the maps of two scenarios can be subtracted. Raises InputError."""
    for change in changes:
        row = None if change.action == "add" else _find(site, change)
        if row is None and change.action != "add":
            notice = Notice.warning(
                "this change was left out, as no such object is there: {change}", change=change.in_words()
            )
            site = replace(site, notices=(*site.notices, notice))
            continue
        notices = [Notice.info("In this scenario: {change}", change=change.in_words())]
        site = _applied(site, change, row, notices)
        site = replace(site, notices=tuple(dict.fromkeys([*site.notices, *notices])))
    return site


def features_of(site: Site, kind: str) -> gpd.GeoDataFrame:
    """The name and the flat geometry of each object of a kind."""
    if kind == "road":
        return gpd.GeoDataFrame({"name": site.roads.names}, geometry=site.roads.lines)
    if kind == "barrier":
        return gpd.GeoDataFrame(
            {"name": ""}, range(len(site.barrier_tops)), geometry=shapely.force_2d(site.barrier_tops)
        )
    frame = {"source": site.sources, "building": site.buildings, "trees": site.trees}[kind]
    return gpd.GeoDataFrame({"name": frame.get("name", "")}, frame.index, geometry=frame.geometry)


def anchor(site: Site, kind: str, row: int) -> tuple[float, float]:
    """The longitude and latitude by which a change finds this object."""
    shape = features_of(site, kind).geometry.iloc[row]
    point = shape.interpolate(0.5, normalized=True) if kind in ("road", "barrier") else shape.point_on_surface()
    lon, lat = site.to_lonlat(np.array([point.x, point.y])).round(7).tolist()
    return lon, lat


def values_of(site: Site, kind: str, row: int) -> dict[str, Any]:
    """As the columns of a table."""
    if kind == "source":
        found = source_table(site).iloc[row].drop(["lon", "lat"]).to_dict()
    elif kind == "building":
        found = site.buildings.iloc[row][["name", "height_m", "storeys", "residents", "use"]].to_dict()
    elif kind == "trees":
        found = site.trees.iloc[row].drop("geometry").rename({"base_m": "crown_base_m"}).to_dict()
    elif kind == "barrier":
        top = shapely.get_coordinates(site.barrier_tops[row], include_z=True)
        height = round(float(np.mean(top[:, 2] - site.terrain.at(top[:, :2]))), 3)
        found = {"height_m": height, "absorption": site.barrier_absorption[row]}
    else:
        daily = PERIOD_HOURS @ site.roads.flow_per_h[row]
        found = {"vehicles_24h": round(daily.sum()), "heavy_pct": round(100 * daily[1:].sum() / max(daily.sum(), 1), 1)}
        found["speed_kmh"] = float(site.roads.speed_kmh[row, 0, 0])
    return {key: value for key, value in found.items() if pd.notna(value) and value != ""}


def _find(site: Site, change: Change) -> int | None:
    found = features_of(site, change.kind)
    if change.at:
        apart = found.distance(shapely.Point(site.from_lonlat(np.array(change.at)))).sort_values(kind="stable")
        found = found.loc[apart.index[apart <= _NEAR_M]]
    # Barriers and trees have no names of their own.
    found = found[(found["name"] == change.name) | (not change.name or change.kind in ("barrier", "trees"))]
    if len(found) > 1 and not change.at:
        raise InputError(
            f"{len(found)} of the {NOUNS[change.kind]}s are called '{change.name}'. "
            "Choose one on the map (in a study file, with 'at')."
        )
    return int(found.index[0]) if len(found) else None


def _applied(site: Site, change: Change, row: int | None, notices: list[Notice]) -> Site:
    kind = change.kind
    if kind == "road" and change.action == "change":
        assert row is not None
        return replace(site, roads=_with_traffic(site, change, row))
    layers = [] if change.action == "remove" else [_layer(site, change, row)]
    new_notices = notices if row is None else []  # an object that was there has had its notices already
    if kind == "road":
        new = read_roads(layers, site.buildings, new_notices)
        parts = (_spliced(getattr(site.roads, item.name), row, getattr(new, item.name)) for item in fields(Roads))
        return replace(site, roads=Roads(*parts))
    if kind == "barrier":
        tops, absorption = read_barriers(layers, site.terrain, new_notices)
        return replace(
            site,
            barrier_tops=_spliced(site.barrier_tops, row, tops),
            barrier_absorption=_spliced(site.barrier_absorption, row, absorption),
        )
    if kind == "trees":
        return replace(site, trees=_spliced(site.trees, row, read_trees(layers, new_notices)))
    if kind == "source":
        site = replace(site, sources=_spliced(site.sources, row, read_sources(layers, new_notices)))
    else:
        built = read_buildings(layers, site.terrain, None, 9, [])
        if layers and not len(built):
            raise InputError(f"{layers[0].title}: its points enclose no area.")
        if row is not None and "height_m" not in change.values:
            built["height_from"] = site.buildings["height_from"].iloc[row]
        site = _with_buildings(site, _spliced(site.buildings, row, built))
    sources = site.sources.copy()
    lift_onto_roofs(sources, site.buildings, site.terrain, notices)
    return replace(site, sources=sources)


def _layer(site: Site, change: Change, row: int | None) -> Features:
    title = f"The {NOUNS[change.kind]} '{change.name}'" if change.name else f"The {NOUNS[change.kind]}"
    if row is None:
        points = site.from_lonlat(np.array(change.points))
        if not np.isfinite(points).all():
            raise InputError(f"{title} is far from the study area. Are its latitude and longitude the right way round?")
        make = {"source": lambda points: shapely.Point(points[0]), "building": shapely.Polygon}
        shape = make.get(change.kind, shapely.LineString)(points)
        values = {"name": change.name} | change.values
        if not shape.is_valid:
            raise InputError(f"{title}: its outline crosses itself, or encloses no area. Give the corners in turn.")
    else:
        shape = features_of(site, change.kind).geometry.iloc[row]
        values = _altered(site, change, row)
        if change.move_to:
            start, end = site.from_lonlat(np.array([change.at or anchor(site, change.kind, row), change.move_to]))
            shape = translate(shape, *np.nan_to_num(end - start, posinf=1e9, neginf=-1e9))
    placed = row is None or change.move_to
    if placed and not shapely.dwithin(shapely.points(shapely.get_coordinates(shape)), site.area.box, _FARTHEST_M).all():
        raise InputError(
            f"{title} lies over {_FARTHEST_M:,} m from the study area. "
            "Are its latitude and longitude the right way round?"
        )
    return Features(
        title, LayerSpec(path=Path("changes")), pd.DataFrame([values], [1]), np.array([shape]), site.crs, "row"
    )


def _altered(site: Site, change: Change, row: int) -> dict[str, Any]:
    old = values_of(site, change.kind, row)
    new = dict[str, Any](change.values)
    if "height_m" in new and change.kind != "source":
        old.pop("storeys", None)
        old |= {
            key: old[key] * new["height_m"] / old["height_m"] for key in ("residents", "crown_base_m") if key in old
        }
    if "sound_power_dba" in new:  # or else the spectrum would win over it
        old = {key: value for key, value in old.items() if key not in BAND_COLUMNS}
    factor = new.pop("emission_factor", 1)
    return {key: value * factor if key.endswith("_g_s") else value for key, value in (old | new).items()}


def _spliced(whole: Any, row: int | None, new: Any) -> Any:
    """An array or a table with `new` in place of one row, or at its end."""
    start = len(whole) if row is None else row
    parts = [part for part in (whole[:start], new, whole[start + 1 :]) if len(part)] or [whole[:0]]
    return np.concatenate(parts) if isinstance(whole, np.ndarray) else pd.concat(parts, ignore_index=True)


def _with_buildings(site: Site, buildings: gpd.GeoDataFrame) -> Site:
    roads = site.roads
    tunnel = shapely.is_empty(roads.open_lines) & ~shapely.is_empty(open_air(roads.lines, site.buildings))
    open_lines = np.where(tunnel, roads.open_lines, open_air(roads.lines, buildings))
    railways = site.railways.set_geometry(open_air(np.array(site.railways.geometry), buildings))
    return replace(site, buildings=buildings, roads=replace(roads, open_lines=open_lines), railways=railways)


def _with_traffic(site: Site, change: Change, row: int) -> Roads:
    """The split between day, evening and night stays, unless the road had no traffic."""
    roads = site.roads
    old = values_of(site, "road", row)
    wanted: dict[str, Any] = old | change.values
    table = pd.DataFrame([wanted], [1])
    line = roads.lines[row : row + 1]
    layer = Features(f"The road '{roads.names[row]}'", LayerSpec(path=Path("changes")), table, line, site.crs, "row")
    fresh = read_roads([layer], site.buildings[:0], [])
    daily = PERIOD_HOURS @ roads.flow_per_h[row].sum(axis=1)
    factor = wanted["vehicles_24h"] / daily if daily and "vehicles_24h" in change.values else 1
    if np.isfinite(roads.power_db[row]).any():
        raise InputError(f"{layer.title} has a stated sound power, which does not follow its traffic. Change its file.")
    flow: Array = roads.flow_per_h[row] * factor if daily else fresh.flow_per_h[0]
    if "heavy_pct" in change.values:
        flow = flow.sum(axis=1, keepdims=True) * [1 - wanted["heavy_pct"] / 100, 0, wanted["heavy_pct"] / 100]
    altered = {
        "flow_per_h": flow,
        "speed_kmh": fresh.speed_kmh[0] if "speed_kmh" in change.values else roads.speed_kmh[row],
        "two_wheelers_per_h": roads.two_wheelers_per_h[row] * factor,
    }
    arrays: dict[str, Any] = {key: _spliced(getattr(roads, key), row, value[None]) for key, value in altered.items()}
    return replace(roads, **arrays)
