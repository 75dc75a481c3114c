"""What stands on the 3-D map and what the pointer finds there, as rows for deck.gl; `tip` is a row's tooltip."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd
import shapely

from engine.assess import format_value
from engine.common import Array, pollutant_label
from engine.common.figures import significant
from engine.export import scale_of
from engine.field import Field
from engine.site import emissions
from engine.site.read import HEIGHT_ROUTES
from pages.parts.map.ground import TREES, Ground

Rows = list[dict[str, Any]]

_PANEL_M = 2.7
_MOST_PICK_CELLS = 62_500
ASSUMED_HEIGHT = (240, 190, 100)
STACK = (150, 30, 130)
RECEPTOR = (10, 10, 10)


def buildings(ground: Ground, mark_assumed: bool) -> Rows:
    frame = ground.site.buildings
    rows = [
        {
            "h": round(house["roof_m"] - house["base_m"] + 1, 1),
            "c": ASSUMED_HEIGHT if mark_assumed and house["height_from"] == "default" else (214, 208, 200),
            "tip": f"{house['name'] or 'Building'}\n"
            f"{house['height_m']:.3g} m high ({HEIGHT_ROUTES[house['height_from']]})",
        }
        for house in frame.to_dict("records")
    ]
    # Sunk a little, as the mesh is coarser than the DEM.
    return _prisms(ground, np.array(frame.geometry), frame["base_m"].to_numpy() - ground.datum_m - 1, rows)


def facades(ground: Ground, field: Field, values: Array) -> Rows:
    """A thin panel on each floor of each stretch of wall, with one of `values` for each row of `Site.facades`."""
    table = ground.site.facades
    points = table[["x", "y"]].to_numpy()
    along = table[["along_x", "along_y"]].to_numpy()
    outwards = 0.3 * along[:, ::-1] * [1, -1] / np.hypot(*along.T)[:, None]
    corners = points[:, None] + np.stack([-along / 2, along / 2, along / 2 + outwards, outwards - along / 2], axis=1)
    feet = ground.site.terrain.at(points) - ground.datum_m + table["height_m"].to_numpy() - _PANEL_M / 2
    quads = ground.lonlat_z(corners, np.repeat(feet[:, None], 4, axis=1)).tolist()
    colours = scale_of(field).paint(values).tolist()
    return [
        {"p": quad, "h": _PANEL_M, "c": colour, "tip": f"Floor {floor}: {_value_tip(field, value, '')}"}
        for quad, colour, floor, value in zip(quads, colours, table["floor"], values.tolist(), strict=True)
    ]


def trees(ground: Ground) -> Rows:
    frame = ground.site.trees
    rows = [
        {"h": round(top - base, 1), "c": (*TREES, 110), "tip": f"Trees\n{top:.3g} m high"}
        for base, top in frame[["base_m", "height_m"]].to_numpy().tolist()
    ]
    feet = ground.height(shapely.get_coordinates(frame.centroid)) + frame["base_m"].to_numpy()
    return _prisms(ground, np.array(frame.geometry), feet, rows)


def _prisms(ground: Ground, shapes: Array, feet: Array, rows: Rows) -> Rows:
    """A copy of its row for each polygon in view, with the rings as `p`."""
    polygons, owner = shapely.get_parts(shapely.clip_by_rect(shapes, *ground.view.bounds), return_index=True)
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    outlines = np.split(ground.lonlat_z(points, feet[owner[polygon[ring]]]), np.flatnonzero(np.diff(ring)) + 1)
    found: dict[int, dict[str, Any]] = {}
    for index, outline in zip(polygon, outlines, strict=False):
        found.setdefault(index, rows[owner[index]] | {"p": []})["p"].append(outline.tolist())
    return list(found.values())


def pins(ground: Ground) -> Rows:
    """Sources and receptors: a line from the `foot` to a dot at the `top`."""
    site = ground.site
    rows = Rows()
    tips = []
    for (_, source), (_, rates) in zip(site.sources.iterrows(), emissions(site.sources).iterrows(), strict=True):
        lines = [source["name"], f"{source['height_m']:g} m high"]
        lines += [f"{pollutant_label(str(key))} {significant(rate)} g/s" for key, rate in rates.items() if rate]
        if pd.notna(source["sound_power_dba"]):
            lines.append(f"{source['sound_power_dba']:g} dBA")
        tips.append("\n".join(lines))
    for frame, heights, texts, colour, radius in (
        (site.sources, site.sources["outlet_m"], tips, STACK, 6),
        (
            site.receptors,
            site.receptors["height_m"].fillna(2),
            [f"Receptor: {n}" for n in site.receptors["name"]],
            RECEPTOR,
            3 if len(site.receptors) < 100 else 1.5,
        ),
    ):
        points = shapely.get_coordinates(frame.geometry)
        feet, tops = (ground.lonlat_z(points, ground.height(points) + z).tolist() for z in (0, heights.to_numpy()))
        rows += [
            {"foot": a, "top": b, "tip": tip, "c": colour, "r": radius}
            for a, b, tip in zip(feet, tops, texts, strict=True)
        ]
    return rows


def pick_cells(ground: Ground, field: Field | None) -> str:
    """Invisible squares on the ground, as JSON. One that covers several cells shows their highest value."""
    area = ground.site.area
    step = math.ceil(math.sqrt(math.prod(area.shape) / _MOST_PICK_CELLS))
    row_edges, column_edges = (np.append(np.arange(0, size, step), size) for size in area.shape)
    nodes = np.stack(np.meshgrid(area.west + area.cell_m * column_edges, area.north - area.cell_m * row_edges), axis=-1)
    corners = ground.lonlat_z(nodes, ground.height(nodes) + ground.lift_m + 0.3)
    if field is None:
        tips = [
            f"{lat:.5f}, {lon:.5f}\nGround at {z + ground.datum_m - 0.3:.0f} m"
            for lon, lat, z in _round_each_square(corners).mean(axis=1).tolist()
        ]
    else:
        values = np.fmax.reduceat(np.fmax.reduceat(field.values, row_edges[:-1], axis=0), column_edges[:-1], axis=1)
        tips = [_value_tip(field, value, "up to " if step > 1 else "") for value in values.ravel().tolist()]
    # Four squares share a corner, and writing numbers is most of the cost of a map, so each is written once.
    texts = np.array([f"[{lon},{lat},{z}]" for lon, lat, z in corners.reshape(-1, 3).tolist()], object)
    outlines = map(",".join, _round_each_square(texts.reshape(corners.shape[:2])))
    squares = (f'{{"p":[{outline}],"tip":{json.dumps(tip)}}}' for outline, tip in zip(outlines, tips, strict=True))
    return f"[{','.join(squares)}]"


def _round_each_square(nodes: Array) -> Array:
    """From rows and columns of nodes, the four of each square."""
    around = np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], axis=2)
    return around.reshape(-1, *around.shape[2:])


def _value_tip(field: Field, value: float, prefix: str) -> str:
    if math.isnan(value):
        return "No value here"
    if field.classes:
        return field.classes[int(value) - 1]
    tip = prefix + format_value(value, field.unit, field.limit)
    limit = field.limit
    if limit:
        side = "above" if np.float32(value) > np.float32(limit.value) else "within"  # as a map is compared
        tip += f"\n{side} the {limit.kind} of {limit.value:,g}"
    return tip
