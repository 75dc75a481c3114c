"""Maps made in tiles against the same in one piece."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from engine.common import Array, app_folder
from engine.io import LONLAT, bounds_round
from engine.run import open_study, run_study
from engine.study import Study


def report(shared: Path) -> Iterator[str]:
    districts = shared / "inputs" / "districts"
    yield "| case | map | cells within 10 % | median difference | 95 % within |\n|---|---|---|---|---|"
    sample = open_study(app_folder() / "sample_data").model_dump(exclude_unset=True)
    yield from _rows("The sample at 5 m", sample, 750, ["wind", "air"])
    for name, place, from_deg in (
        ("St Petersburg at 6 m", "st_petersburg", 270),
        ("Monaco at 8 m, wind from the sea", "monaco", 180),
        ("Monaco at 8 m, in the lee of a 550 m hill", "monaco", 270),
    ):
        keys = open_study(districts / place).model_dump(exclude_unset=True)
        stack = json.loads((districts / place / "truth.json").read_text("utf-8"))["test_stack"]
        cell_m = 8 if place == "monaco" else 6
        bounds = bounds_round(stack["lon"], stack["lat"], 200 * cell_m, 200 * cell_m, LONLAT)
        keys["site"] |= {"bounds": bounds, "cell_m": cell_m}
        yield from _rows(name, keys | {"weather": {"wind_from_deg": from_deg}}, 110 * cell_m, ["wind"])


def _rows(case: str, keys: dict[str, Any], tile_m: float, stages: list[str]) -> Iterator[str]:
    whole, tiled = (
        run_study(Study.from_dict(keys | {"site": keys["site"] | {"tile_m": side}}), stages).fields
        for side in (None, tile_m)
    )
    for name in ("wind_speed", "wind_felt_speed", "air_nox"):
        if name in whole:
            off = _apart(tiled[name].values, whole[name].values, 0.01 * name.startswith("air"))
            figures = ((off < 0.1).mean(), *np.percentile(off, [50, 95]))
            yield f"| {case} | `{name}` | {' | '.join(f'{figure:.1%}' for figure in figures)} |"


def _apart(ours: Array, theirs: Array, floor: float) -> Array:
    """Relative, where the map is above this share of its peak."""
    counted = theirs > floor * np.nanmax(theirs)
    return np.abs(ours[counted] / theirs[counted] - 1)
