"""Footprints and their heights; also barriers and ground polygons."""

import re
from collections.abc import Callable
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from engine.common import Array, Notice, count, join_names
from engine.common.figures import percent
from engine.io import NAME, STOREYS, Features, is_missing, parse_number
from engine.site import STOREY_M, Terrain
from engine.site.read._shapes import LINE, POLYGON, repeats, usable
from engine.site.read._surface import heights_above
from engine.site.read._uses import read_residents, read_uses

# The ways in which a building gets its height, in the order in which they are tried, and each in words.
HEIGHT_ROUTES = {
    "column": "from its file",
    "surface": "from the surface model",
    "storeys": "from storeys",
    "default": "assumed",
}
_TALLEST_M = 900


def read_buildings(
    layers: list[Features], terrain: Terrain, surface: Terrain | None, default_m: float, notices: list[Notice]
) -> gpd.GeoDataFrame:
    """Columns: name, height_m, height_from (one of HEIGHT_ROUTES), and the altitudes base_m and roof_m.

    Also storeys and residents, NaN where the files do not give them; and use, one of USES or ''.
    `surface` has the height of everything above the ground.
    """
    layers = [usable(_only_buildings(layer, notices), POLYGON, "buildings", notices) for layer in layers]
    frames = [_with_heights(layer, surface, default_m, notices) for layer in layers]
    columns = ("name", "height_m", "height_from", "storeys", "residents", "use")
    empty = gpd.GeoDataFrame({name: [] for name in columns}, geometry=[])
    frame = pd.concat(frames, ignore_index=True) if frames else empty
    # Of two copies the one with a real height stays, and then the taller, whatever their order in the files.
    ranked = frame.iloc[np.lexsort([-frame["height_m"], frame["height_from"] == "default"])]
    copies = repeats(np.array(ranked.geometry))
    if copies.any():
        notices.append(Notice.info("{footprints} dropped.", footprints=count(int(copies.sum()), "duplicate footprint")))
    frame = ranked[~copies].sort_index().reset_index(drop=True)
    points, owner = shapely.get_coordinates(_in_steps(np.array(frame.geometry), 10), return_index=True)
    ground = pd.Series(terrain.at(points)).groupby(owner)
    frame["base_m"] = ground.min().to_numpy()
    # Height counts from the lowest ground, but a house cut into a hillside still shows on its upper side.
    frame["roof_m"] = np.maximum(frame["base_m"] + frame["height_m"], ground.max() + np.minimum(frame["height_m"], 2.5))
    given = frame[frame["height_from"] == "column"]
    if len(given) >= 10 and given["base_m"].median() > 12 and (given["height_m"] > given["base_m"] + 2).mean() > 0.97:
        notices.append(
            Notice.warning(
                "every building's height is more than the altitude of its ground. If the column holds the altitudes "
                "of roofs, choose one of heights above the ground."
            )
        )
    return frame


def _in_steps(shapes: Array, step_m: float) -> Array:
    """With a vertex every step, or less often if there would be millions."""
    return shapely.segmentize(shapes, max(step_m, shapely.length(shapes).sum() / 3e6))


def read_barriers(layers: list[Features], terrain: Terrain, notices: list[Notice]) -> tuple[Array, Array]:
    """3-D lines along the barriers' tops, and the absorption of each; NaN where it is not given."""
    tops = []
    absorption = []
    for layer in (usable(layer, LINE, "barriers", notices) for layer in layers):
        heights = layer.heights(100, notices)
        layer.refuse_where(np.isnan(heights), "a barrier needs its height, in a column height_m.")
        given = layer.numbers(["absorption", "alpha"], 0, 1)
        for line, row in zip(*shapely.get_parts(_in_steps(layer.geometry, 5), return_index=True), strict=True):
            points = shapely.get_coordinates(line)
            tops.append(shapely.linestrings(np.column_stack([points, terrain.at(points) + heights[row]])))
            absorption.append(given[row])
    return np.array(tops, dtype=object), np.array(absorption, dtype=float)


def read_ground(layers: list[Features], notices: list[Notice]) -> gpd.GeoDataFrame:
    """Polygons with the ground factor g."""
    polygons = list[shapely.Geometry]()
    factors = list[float]()
    for layer in (usable(layer, POLYGON, "ground", notices) for layer in layers):
        g = layer.numbers(["g"], 0, 1)
        layer.refuse_where(np.isnan(g), "a ground polygon needs a column g, from 0 (hard) to 1 (soft).")
        polygons.extend(layer.geometry)
        factors.extend(g)
    return gpd.GeoDataFrame({"g": np.array(factors)}, geometry=polygons)


def _only_buildings(layer: Features, notices: list[Notice]) -> Features:
    """An export of OpenStreetMap's polygons holds parks, districts and lakes too."""
    if "building" not in layer.keys:
        return layer
    tags = np.array(layer.texts(["building"]), dtype=object)
    others = [key for key in ("landuse", "natural", "leisure", "boundary", "amenity", "highway") if key in layer.keys]
    keep = (tags != "no") & ((tags != "") | (not others)) & (np.array(layer.texts(["location"])) != "underground")
    if not keep.all():
        skipped = count(int((~keep).sum()), "feature")
        notices.append(
            Notice.info(
                "{title}: {skipped} skipped, being underground or not tagged as a building.",
                title=layer.title,
                skipped=skipped,
            )
        )
    return layer.select(keep)


def _with_heights(
    layer: Features, surface: Terrain | None, default_m: float, notices: list[Notice]
) -> gpd.GeoDataFrame:
    heights = np.full(len(layer), np.nan)
    origin = np.full(len(layer), "default", dtype=object)
    routes: list[tuple[str, str, Callable[[Any], float]]]
    routes = [(column, "column", layer.length_parser(column)) for column in layer.height_columns()]
    if layer.spec.unit == "storeys":
        routes = [(column, "storeys", _storeys_m) for column, *_ in routes]
    if surface:  # a column that was neither chosen nor mostly filled in is seldom better than a measurement
        filled = [layer.spec.height or layer.table[column].map(is_missing).mean() < 0.5 for column, *_ in routes]
        routes.insert(len(routes) if any(filled) else 0, ("", "surface", float))
    routes += [(column, "storeys", _storeys_m) for column in layer.columns(STOREYS)]
    counts = []
    for place, (column, route, parse) in enumerate(routes):
        wanted = np.flatnonzero(np.isnan(heights))
        if surface and route == "surface":
            values = heights_above(surface, layer.geometry[wanted])
            if like := _agreeing_column(layer.table.iloc[wanted], values):  # for houses that the surface misses
                routes.insert(place + 1, (like, "column", float))
                notices.append(
                    Notice.info(
                        "{title}: '{column}' agrees with the surface model, and so holds heights too.",
                        title=layer.title,
                        column=like,
                    )
                )
        else:
            cells = layer.table[column].iloc[wanted]
            values = _parsed(cells, parse)
            if odd := list(cells[values < 0]):
                notices.append(
                    Notice.info(
                        "{title}: {values} in '{column}' cannot be right: {names}.",
                        title=layer.title,
                        values=count(len(odd), "value"),
                        column=column,
                        names=join_names(odd, 3),
                    )
                )
        taken = wanted[values > 0]
        heights[taken] = values[values > 0]
        origin[taken] = route
        if len(taken):
            layer.used.add(column)
            counts.append(_route_in_words(layer, column, route, len(taken)))
    _check_heights(layer, heights[origin == "column"], heights[origin == "storeys"], notices)
    guessed = np.isnan(heights)
    counts.append(f"{guessed.sum():,} at the default height of {default_m:g} m")
    notices.append(_heights_notice(layer, "; ".join(counts), guessed.sum() > 0.2 * len(layer)))
    columns = {"name": layer.texts(NAME), "height_m": np.where(guessed, default_m, heights), "height_from": origin}
    columns |= {"storeys": _storeys(layer), "residents": read_residents(layer, notices)}
    return gpd.GeoDataFrame(columns | {"use": read_uses(layer, notices)}, geometry=layer.geometry)


def _route_in_words(layer: Features, column: str, route: str, buildings: int) -> str:
    if route == "surface":
        return f"{buildings:,} {HEIGHT_ROUTES[route]}"
    if route == "storeys":
        return f"{buildings:,} from '{column}' at {STOREY_M:g} m a storey"
    if layer.in_feet(column):
        return f"{buildings:,} from '{column}' (feet, converted to metres)"
    return f"{buildings:,} from '{column}'"


def _heights_notice(layer: Features, counts: str, many_assumed: bool) -> Notice:
    if not many_assumed:
        return Notice.info("{title}: heights, {counts}.", title=layer.title, counts=counts)
    numeric = [name for name, cells in layer.table.select_dtypes("number").items() if (cells > 0).mean() > 0.5]
    if not numeric:
        return Notice.warning("{title}: heights, {counts}.", title=layer.title, counts=counts)
    return Notice.warning(
        "{title}: heights, {counts}. If one of {columns} holds heights, choose it.",
        title=layer.title,
        counts=counts,
        columns=join_names(numeric, 8),
    )


def _storeys(layer: Features) -> Array:
    storeys = np.full(len(layer), np.nan)
    for column in (layer.height_columns() if layer.spec.unit == "storeys" else []) + layer.columns(STOREYS):
        values = _parsed(layer.table[column], _storeys_m) / STOREY_M
        storeys = np.where(np.isnan(storeys) & (values > 0), values, storeys)
    return storeys


def _parsed(cells: pd.Series, parse: Callable[[object], float]) -> Array:
    codes, distinct = pd.factorize(cells)
    return np.array([*(_plausible(parse, cell) for cell in distinct), np.nan])[codes]


def _agreeing_column(table: pd.DataFrame, measured: Array) -> str | None:
    """The column that is within a metre or so of most of the measured heights, and follows them."""
    best = (1.0, None)
    known = ~np.isnan(measured)
    if known.sum() < 10 or known.all():
        return None
    for name, cells in table.select_dtypes("number").items():
        miss = np.median(np.nan_to_num(np.abs(cells.to_numpy(float, na_value=np.nan) - measured)[known], nan=np.inf))
        if miss < best[0] and miss < np.std(measured[known]) / 3:
            best = (miss, name)
    return best[1]


def _check_heights(layer: Features, given: Array, from_storeys: Array, notices: list[Notice]) -> None:
    if len(given) >= 10 and not layer.spec.unit:
        about = {"title": layer.title, "median_m": np.median(given)}
        if np.median(given) > 60:
            notices.append(
                Notice.warning(
                    "{title}: half of the buildings are over {median_m:.3g} m high. If the column holds feet, storeys "
                    "or heights above the sea, set its unit or choose another.",
                    **about,
                )
            )
        elif np.median(given) < 2.5:
            notices.append(
                Notice.warning(
                    "{title}: half of the buildings are under {median_m:.3g} m high. If the column holds feet, storeys "
                    "or heights above the sea, set its unit or choose another.",
                    **about,
                )
            )
    share = np.mean(from_storeys == STOREY_M) if len(from_storeys) >= 100 else 0
    if share > 0.4:
        notices.append(
            Notice.warning(
                "{title}: {share} of the buildings have one storey, which may stand for unknown.",
                title=layer.title,
                share=percent(share),
            )
        )


def _storeys_m(cell: object) -> float:
    """OpenStreetMap writes '3;4' or '3-4' for a house of several heights; the greatest counts.

    A Russian plan adds letters for the walls and the use, as in '5КЖ'.
    """
    if is_missing(cell):
        return np.nan
    cell = re.sub(r"(?i)(?<=\d)\s*([кдмс]{1,2}[жн]|эт\w*\.?|floors?|storeys?|stories)\s*$", "", str(cell))
    return STOREY_M * max(parse_number(part, {","}) for part in re.split(r";|(?<=\d)-", cell))


def _plausible(parse: Callable[[object], float], cell: object) -> float:
    """NaN or 0 for no height, -1 for one that cannot be right."""
    try:
        value = parse(cell)
    except ValueError:
        return -1
    return -1 if value > _TALLEST_M else value
