"""The cases of ISO/TR 17534-4, through the code that draws the map."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from rasterio.features import rasterize
from rasterio.transform import from_origin

from engine._types import Array
from engine.noise._bands import air_absorption, energy, level
from engine.noise._propagation import Conditions, Emitters, propagate
from engine.noise._scene import build_scene
from engine.site._terrain import Terrain

_PIXEL_M = 0.05  # the cases' sharp breaks of slope have to survive as a raster


def read_case(shared: Path, number: int) -> dict[str, Any]:
    return json.loads((shared / f"reference/noise/cnossos_cases/TC{number:02}.json").read_text(encoding="utf-8"))


def direct_error_db(case: dict[str, Any]) -> float:
    """The worst band of the path in the vertical plane: homogeneous, favourable, and the two together."""
    direct, shares = case["paths"]["direct"], {"LH": 0, "LF": 1, "L": case["p_favourable"]}
    return max(float(np.abs(_direct_levels(case, share) - direct[key]).max()) for key, share in shares.items())


def _direct_levels(case: dict[str, Any], favourable_share: float) -> Array:
    """dB from 63 Hz, of the path in the vertical plane."""

    def shapes(kind: type, key: str, part: str) -> Array:
        return np.array([kind(item[part]) for item in case[key]], dtype=object)

    scene = build_scene(
        _terrain(case["terrain"]["triangles"]),
        _PIXEL_M,
        shapes(shapely.Polygon, "buildings", "polygon"),
        np.array([building["roof_z"] for building in case["buildings"]]),
        shapes(shapely.LineString, "walls", "top"),
        shapes(shapely.Polygon, "ground", "polygon"),
        np.array([patch["G"] for patch in case["ground"]]),
        case["default_G"],
    )
    power = energy([[[-np.inf, *case["source_power_db"]]]])
    emitters = Emitters(np.array([], dtype=object), np.zeros((0, 1, 9)), np.zeros(0), np.array([case["source"]]), power)
    absorption = air_absorption(case["temperature_c"], case["relative_humidity_pct"])
    conditions = Conditions(absorption, favourable_share, 2000)
    return level(propagate(*scene, emitters, conditions, np.array([case["receiver"]]))[0, 0, 1:])


def _terrain(triangles: list[Any]) -> Terrain:
    if not triangles:
        return Terrain.flat()
    corners = np.array(triangles, dtype=float)
    low, high = np.floor(corners.min(axis=(0, 1))) - 1, np.ceil(corners.max(axis=(0, 1))) + 1
    x, y = np.arange(low[0], high[0], _PIXEL_M), np.arange(high[1], low[1], -_PIXEL_M)
    west, north = low[0] - _PIXEL_M / 2, high[1] + _PIXEL_M / 2
    numbered = [(shapely.Polygon(triangle), number) for number, triangle in enumerate(corners, 1)]
    owner = rasterize(numbered, (len(y), len(x)), transform=from_origin(west, north, _PIXEL_M, _PIXEL_M), dtype="uint8")
    planes = [np.linalg.solve(np.column_stack([triangle[:, :2], np.ones(3)]), triangle[:, 2]) for triangle in corners]
    a, b, c = np.vstack([np.zeros(3), planes]).T
    return Terrain(a[owner] * x + b[owner] * y[:, None] + c[owner], west, north, _PIXEL_M)
