"""Maps made in tiles against the same in one piece."""

import json
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from engine.common import Array, app_folder
from engine.io import LONLAT, bounds_round
from engine.run import open_study, run_study
from engine.study import Study
from validation.checks import HIGHER, LOWER, Claim, Row, Table

Maps = dict[str, Array]

_WIND_MAPS = ("wind_speed", "wind_felt_speed")


def claims(shared: Path) -> list[Claim]:
    monaco = shared / "inputs/districts/monaco"
    st_petersburg = shared / "inputs/districts/st_petersburg"
    rows = [
        *_rows("The sample at 5 m", _sample, (*_WIND_MAPS, "air_nox")),
        *_rows("St Petersburg at 6 m", partial(_district, st_petersburg, 6, 270), _WIND_MAPS),
        *_rows("Monaco at 8 m, wind from the sea", partial(_district, monaco, 8, 180), _WIND_MAPS),
        *_rows("Monaco at 8 m, in the lee of a 550 m hill", partial(_district, monaco, 8, 270), _WIND_MAPS),
    ]
    columns = {
        "cells within 10 %": HIGHER,
        "median difference": LOWER,
        "95 % within": LOWER,
    }
    return [Table("docs/city.md", "case", columns, rows, other_columns=1)]


def _rows(case: str, solve: Callable[[], list[Maps]], names: tuple[str, ...]) -> list[Row]:
    solved = cache(solve)

    def figures_pct(name: str) -> list[float]:
        whole, tiled = (maps[name] for maps in solved())
        # Pollution counts where it is above 1 % of its peak.
        least = 0.01 * np.nanmax(whole) if name == "air_nox" else 0
        counted = whole > least
        difference = np.abs(tiled[counted] / whole[counted] - 1)
        return [100 * (difference < 0.1).mean(), *(100 * np.percentile(difference, [50, 95]))]

    return [Row(f"{case} | `{name}`", partial(figures_pct, name)) for name in names]


def _sample() -> list[Maps]:
    settings = open_study(app_folder() / "sample_data").model_dump(exclude_unset=True)
    return _whole_and_tiled(settings, 750, ["wind", "air"])


def _district(folder: Path, cell_m: float, from_deg: float) -> list[Maps]:
    """200 cells a side round the district's test stack."""
    settings = open_study(folder).model_dump(exclude_unset=True)
    stack = json.loads((folder / "truth.json").read_text("utf-8"))["test_stack"]
    bounds = bounds_round(stack["lon"], stack["lat"], 200 * cell_m, 200 * cell_m, LONLAT)
    settings["site"] |= {"bounds": bounds, "cell_m": cell_m}
    return _whole_and_tiled(settings | {"weather": {"wind_from_deg": from_deg}}, 110 * cell_m, ["wind"])


def _whole_and_tiled(settings: dict[str, Any], tile_m: float, stages: list[str]) -> list[Maps]:
    both = []
    for side_m in (None, tile_m):
        study = Study.from_dict(settings | {"site": settings["site"] | {"tile_m": side_m}})
        both.append({name: field.values for name, field in run_study(study, stages).fields.items()})
    return both
