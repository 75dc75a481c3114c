"""Point and area sources of pollution and noise, and receptors."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely.affinity import translate

from engine.common import Array, Notice, join_names, pollutant_key
from engine.errors import InputError
from engine.io import Features
from engine.site import BAND_COLUMNS, Terrain, emissions, is_noisy, roof_above, working_shares
from engine.site.read._edited import from_file, note_rows_read, typed_keys, typed_over
from engine.site.read._shapes import POINT, POLYGON, usable
from engine.site.read._units import USUAL_RATES_G_S
from engine.study import SOURCE_COLUMNS, SourceColumn, is_emission

_LARGEST_AREA_M2 = 25e6


def read_sources(layers: list[Features], notices: list[Notice]) -> gpd.GeoDataFrame:
    """The columns `name` and those of SOURCE_COLUMNS, NaN or '' where not given; emissions are `<key>_g_s`.

    The geometry is a point. For an area source it lies in the polygon `outline`, which is otherwise None; the
    emission and the sound power are those of the whole area.
    """
    frames = [_read_layer(_points_and_areas(layer, notices), notices) for layer in layers]
    frame = _joined(frames, ["name", *SOURCE_COLUMNS, "outline"])
    twice = frame.drop(columns="outline").to_wkb().duplicated()
    if twice.any():
        notices.append(
            Notice.warning("listed twice, and counted twice: {names}.", names=join_names(frame["name"][twice]))
        )
    return frame


def read_receptors(layers: list[Features], notices: list[Notice]) -> gpd.GeoDataFrame:
    """Columns name and height_m, which is NaN where each field's own height applies."""
    frames = []
    for layer in (usable(layer, POINT, "receptors", notices) for layer in layers):
        note_rows_read(layer)
        heights = layer.heights(1000, notices)
        if np.isnan(heights).any():
            notices.append(
                Notice.info("{title}: receptors with no height_m stand at the height of each map.", title=layer.title)
            )
        frames.append(gpd.GeoDataFrame({"name": layer.names("Receptor"), "height_m": heights}, geometry=layer.geometry))
    return _joined(frames, ["name", "height_m"])


def lift_onto_roofs(
    sources: gpd.GeoDataFrame, buildings: gpd.GeoDataFrame, terrain: Terrain, notices: list[Notice]
) -> None:
    """Add `outlet_m`: the height above ground, but 1 m above the roof for a point that lies inside a building."""
    points = shapely.get_coordinates(sources.geometry)
    roof = np.where(sources["outline"].isna(), roof_above(buildings, points) - terrain.at(points), -np.inf)
    inside = sources["height_m"] < roof
    if inside.any():
        notices.append(
            Notice.warning(
                "{names}: lower than the roof at that spot, so placed 1 m above the roof. Heights count from the "
                "ground.",
                names=join_names(sources["name"][inside]),
            )
        )
    sources["outlet_m"] = np.where(inside, roof + 1, np.maximum(sources["height_m"], roof + 0.05))


def band_levels(layer: Features) -> Array:
    """dB in the nine octaves; NaN where a band is left out."""
    return np.column_stack([_numbers(layer, SOURCE_COLUMNS[key]) for key in BAND_COLUMNS])


def _numbers(layer: Features, column: SourceColumn) -> Array:
    return layer.numbers(column.names, column.low, column.high)


def _joined(frames: list[gpd.GeoDataFrame], columns: list[str]) -> gpd.GeoDataFrame:
    if frames:
        return pd.concat(frames, ignore_index=True)
    return gpd.GeoDataFrame({name: np.array([]) for name in columns}, geometry=[])


def _points_and_areas(layer: Features, notices: list[Notice]) -> Features:
    areas = shapely.get_dimensions(layer.geometry) == POLYGON
    kinds = [
        usable(layer.select(which), dimension, "sources", notices)
        for which, dimension in ((~areas, POINT), (areas, POLYGON))
        if which.any()
    ]
    table = pd.concat([kind.table for kind in kinds])
    geometry = np.concatenate([kind.geometry for kind in kinds])
    order = np.argsort(table.index, kind="stable")
    return replace(layer, table=table.iloc[order], geometry=geometry[order])


def _outlines(layer: Features, points: Array) -> Array:
    """A polygon as drawn, or a disc of `area_m2`, or `outline_m`: well-known text in metres from the row's point."""
    size = layer.numbers(["area_m2"], 0, _LARGEST_AREA_M2)
    outlines = shapely.buffer(points, np.sqrt(np.nan_to_num(size) / np.pi), quad_segs=16)
    outlines[shapely.is_empty(outlines)] = None
    for row, text in enumerate(layer.texts(["outline_m"])):
        if text:
            shape = shapely.from_wkt(text, on_invalid="ignore")
            wrong = shape is None or not (shape.is_valid and 0 < shape.area < np.inf)
            layer.refuse_where((np.arange(len(layer)) == row) & wrong, "'outline_m' is not a valid polygon.")
            outlines[row] = translate(shape, points[row].x, points[row].y)
    outlines = np.where(shapely.get_dimensions(layer.geometry) == POLYGON, layer.geometry, outlines)
    corners = shapely.bounds(outlines)
    layer.refuse_where((corners[:, 2:] - corners[:, :2] > 10_000).any(axis=1), "an area source may span 10 km.")
    return outlines


def _check_hours(layer: Features, texts: list[str]) -> None:
    for row, text in enumerate(texts):
        try:
            working_shares(text)
        except ValueError as error:
            layer.refuse_where(np.arange(len(layer)) == row, f"'{text[:40]}' in 'hours' {error}.")


def _read_layer(layer: Features, notices: list[Notice]) -> gpd.GeoDataFrame:
    note_rows_read(layer)
    points = shapely.point_on_surface(layer.geometry)
    values: dict[str, Any] = {"name": layer.names("Source")}
    for key, column in SOURCE_COLUMNS.items():
        if key == "height_m":
            values[key] = layer.heights(column.high, notices)
        elif not column.is_text:
            values[key] = _numbers(layer, column)
    values |= _emission_columns(layer, notices)
    values |= {key: layer.texts(column.names) for key, column in SOURCE_COLUMNS.items() if column.is_text}
    _check_hours(layer, values["hours"])
    values["outline"] = pd.Series(_outlines(layer, points), dtype=object)
    frame = gpd.GeoDataFrame(values, geometry=points)
    on_ground = frame["outline"].notna() & frame["height_m"].isna()
    if on_ground.any():
        notices.append(
            Notice.info(
                "{title}, {names}: an area with no height_m lies on the ground.",
                title=layer.title,
                names=join_names(frame["name"][on_ground]),
            )
        )
        frame.loc[on_ground, "height_m"] = 0.0
    layer.refuse_where(frame["height_m"].isna().to_numpy(), "a source needs its height above ground, in height_m.")
    no_facing = (frame["directivity_db"] > 0) & frame["facing_deg"].isna()
    layer.refuse_where(no_facing.to_numpy(), "a source with directivity_db needs facing_deg, clockwise from north.")
    notices += _assumptions(layer.title, frame)
    if unused := [name for name in layer.table.columns if name not in layer.used]:
        notices.append(
            Notice.warning(
                "{title}: these columns were not understood, and not used: {names}.",
                title=layer.title,
                names=join_names(unused, 12),
            )
        )
    return frame


def _assumptions(title: str, frame: gpd.GeoDataFrame) -> Iterator[Notice]:
    """What follows from the cells that were left empty."""
    names = frame["name"]
    is_area = frame["outline"].notna()
    emits = emissions(frame).any(axis=1)
    rises = (frame["diameter_m"] > 0) & (frame["exit_velocity_m_s"] > 0)
    has_dba = frame["sound_power_dba"].notna()
    has_bands = frame[list(BAND_COLUMNS)].notna().any(axis=1)
    if listed := join_names(names[~emits & ~is_noisy(frame)]):
        yield Notice.warning(
            "{title}, {names}: no emission and no sound power, so no effect on the maps.", title=title, names=listed
        )
    if listed := join_names(names[emits & ~rises & ~is_area]):
        yield Notice.info(
            "{title}, {names}: no diameter or exit velocity, so the plume does not rise.", title=title, names=listed
        )
    if listed := join_names(names[emits & is_area]):
        yield Notice.info(
            "{title}, {names}: the emission is that of the whole area, spread evenly and with no plume rise.",
            title=title,
            names=listed,
        )
    if listed := join_names(names[emits & rises & frame["temperature_c"].isna()]):
        yield Notice.info(
            "{title}, {names}: no temperature_c, so the gas is as warm as the air.", title=title, names=listed
        )
    if listed := join_names(names[has_dba & ~has_bands]):
        yield Notice.info(
            "{title}, {names}: only a dBA figure, so a usual plant spectrum was assumed.", title=title, names=listed
        )
    if listed := join_names(names[has_dba & has_bands]):
        yield Notice.info(
            "{title}, {names}: the octave bands were used, and not the dBA figure.", title=title, names=listed
        )
    if listed := join_names(names[frame["facing_deg"].notna() & frame["directivity_db"].isna()]):
        yield Notice.info("{title}, {names}: no directivity_db, so as loud all round.", title=title, names=listed)


def _emission_columns(layer: Features, notices: list[Notice]) -> dict[str, Array]:
    found: dict[str, Array] = {}
    for key in layer.keys:
        unit = next((unit for unit in USUAL_RATES_G_S if key.endswith(f"_{unit}")), None)
        if unit is None:
            continue
        rates = from_file(layer).numbers([key], 0, 1e9) * USUAL_RATES_G_S[unit]
        if unit != "g_s":
            notices.append(
                Notice.info(
                    "{title}: '{key}' was converted to g/s as an even rate, day and night.", title=layer.title, key=key
                )
            )
        names = [key.removesuffix(f"_{unit}")] * len(layer)
        if key == f"emission_{unit}":
            names = layer.texts(["pollutant"])
            if "" in names:
                notices.append(
                    Notice.info(
                        "{title}: an emission with no pollutant named is mapped as an inert tracer.", title=layer.title
                    )
                )
        pollutants = np.array([pollutant_key(name.removeprefix("emission_")) or "tracer" for name in names])
        for pollutant in np.unique(pollutants[~np.isnan(rates)]):
            rows = (pollutants == pollutant) & ~np.isnan(rates)
            column = found.setdefault(f"{pollutant}_g_s", np.full(len(layer), np.nan))
            layer.refuse_where(rows & ~np.isnan(column), f"the emission of {pollutant} is given in two columns.")
            column[rows] = rates[rows]
    for key in filter(is_emission, typed_keys(layer)):
        found[key] = typed_over(layer, found.get(key, np.full(len(layer), np.nan)), key, 1e9)
    if len(found) > 50:
        raise InputError(f"{layer.title}: {len(found)} different pollutants; the limit is 50.")
    return found
