"""The cases of ISO/TR 17534-4, through the code that draws the map."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from rasterio.features import rasterize
from rasterio.transform import from_origin

from engine.common import Array
from engine.noise import CnossosModel, Emitters, PropagationConditions, Surroundings, air_absorption, energy, level
from engine.noise._bands import A_WEIGHTING_DB
from engine.site import Terrain

CASES = range(1, 29)
_MOST_PIXELS = 3_000_000  # the cases' sharp breaks of slope have to survive as a raster


def read_case(shared: Path, number: int) -> dict[str, Any]:
    return json.loads((shared / f"reference/noise/cnossos_cases/TC{number:02}.json").read_text(encoding="utf-8"))


def case_errors_db(case: dict[str, Any]) -> dict[str, float]:
    """The worst band of the total; and in each condition, of the direct path and of what each other kind adds."""
    model = CnossosModel(_surroundings(case))
    paths = case["paths"]
    x, y, z = case["source"]
    height = z - model.terrain.at(np.array([[x, y]]))
    emitters = Emitters(shapely.points([[x, y]]), energy([[[-np.inf, *case["source_power_db"]]]]), height, 2000)
    absorption = air_absorption(case["temperature_c"], case["relative_humidity_pct"])

    def mean_square(share: float, reflections: bool, around: bool) -> Array:
        conditions = PropagationConditions(absorption, share, int(reflections), "points" if around else "none")
        return model.propagate(emitters, conditions, np.array([case["receiver"]])).bands[0, 0, 1:]

    # A case says which kinds of path it counts.
    reflects = "reflection" in paths
    goes_round = "lateral_left" in paths
    total = level(mean_square(case["p_favourable"], reflects, goes_round)) + A_WEIGHTING_DB[1:]
    errors = {"total": np.abs(total - case["total"]["LA"]).max()}
    for key, share in (("LH", 0), ("LF", 1)):
        direct = mean_square(share, False, False)
        found = {"direct": direct}
        if reflects:
            found["reflection"] = mean_square(share, True, False) - direct
        if goes_round:
            found["lateral"] = mean_square(share, False, True) - direct
        for kind, energies in found.items():
            stated = [energy(path[key]) for name, path in paths.items() if name.startswith(kind) and path[key]]
            if stated:
                errors[f"{kind} {key}"] = np.nan_to_num(np.abs(level(energies) - level(sum(stated))), nan=np.inf).max()
            else:
                errors[f"{kind} {key}"] = np.inf if (energies > 1e-9 * direct).any() else 0
    return {name: float(error) for name, error in errors.items()}


def _surroundings(case: dict[str, Any]) -> Surroundings:
    def shapes(kind: type, key: str, part: str) -> Array:
        return np.array([kind(item[part]) for item in case[key]], dtype=object)

    # What has no absorption given does not reflect.
    absorption = [[1, *(solid["absorption"] or [1] * 8)] for solid in case["buildings"] + case["walls"]]
    return Surroundings(
        _terrain(case),
        shapes(shapely.Polygon, "buildings", "polygon"),
        np.array([building["roof_z"] for building in case["buildings"]]),
        shapes(shapely.LineString, "walls", "top"),
        np.reshape(absorption, (-1, 9)),
        shapes(shapely.Polygon, "ground", "polygon"),
        np.array([patch["G"] for patch in case["ground"]]),
        case["default_G"],
    )


def _terrain(case: dict[str, Any]) -> Terrain:
    """The triangles as a fine raster, where they are raised and paths can run."""
    corners = np.array(case["terrain"]["triangles"], dtype=float)
    if not corners.size:
        return Terrain.flat()
    raised = corners[corners[..., 2].any(axis=1)]
    outlines = [item["polygon"] for item in case["buildings"]] + [item["top"] for item in case["walls"]]
    places = np.array([point[:2] for line in [[case["source"], case["receiver"]], *outlines] for point in line])
    low = np.floor(np.maximum(raised.min(axis=(0, 1))[:2], places.min(axis=0))) - 1
    high = np.ceil(np.minimum(raised.max(axis=(0, 1))[:2], places.max(axis=0))) + 1
    pixel = next(size for size in (0.02, 0.05, 0.1) if np.prod((high - low) / size) < _MOST_PIXELS)
    x = np.arange(low[0], high[0], pixel)
    y = np.arange(high[1], low[1], -pixel)
    west = low[0] - pixel / 2
    north = high[1] + pixel / 2
    numbered = [(shapely.Polygon(triangle), number) for number, triangle in enumerate(corners, 1)]
    owner = rasterize(numbered, (len(y), len(x)), transform=from_origin(west, north, pixel, pixel), dtype="uint8")
    planes = [np.linalg.solve(np.column_stack([triangle[:, :2], np.ones(3)]), triangle[:, 2]) for triangle in corners]
    a, b, c = np.vstack([np.zeros(3), planes]).T
    return Terrain(a[owner] * x + b[owner] * y[:, None] + c[owner], west, north, pixel)
