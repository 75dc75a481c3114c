"""Record every stage's output files for the sample, and hold a later commit against them.

    python -m validation.outputs record FOLDER [CASE ...]
    python -m validation.outputs compare FOLDER [CASE ...]

Run each twice if it has to compile: kernels that come from the cache round a little differently from fresh ones.
It uses only what docs/interface.md promises, so it also runs on an earlier release.
"""

import json
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio

from engine.run import run_study
from engine.study import Study

_SAMPLE = Path(__file__).resolve().parents[1] / "sample_data"
# Of the largest value in a map or a column. It allows for the rounding of float32.
_TOLERANCE = 1e-5
_WORKS = {"bounds": [520200, 4590200, 520500, 4590500], "cell_m": 12}
_OPEN_GROUND: dict[str, Any] = {"terrain": [], "buildings": [], "trees": [], "roads": []}
_YARD = [69.2427331, 41.4652973]
_BARRIER = {"kind": "barrier", "points": [[69.2420, 41.4630], [69.2450, 41.4630]], "values": {"height_m": 4}}

# For each case: its stages, and the keys in which it differs from the sample's study file.
CASES: dict[str, tuple[list[str], dict[str, Any]]] = {
    "district": (["wind", "air", "noise"], {"site": {"cell_m": 15}, "noise": {"range_m": 300}}),
    "tiles": (
        ["wind", "air", "noise"],
        {
            "site": _WORKS | {"tile_m": 160},
            "wind": {"heights_m": [10]},
            "air": {"pollutants": {"pm10": {"diameter_um": 10}}, "rain_mm_h": 1, "scale": {"Roads": 0.5}},
            "norms": {"air": "EU_2008/50", "noise": "EU_END"},
            "changes": [_BARRIER],
        },
    ),
    "climate": (
        ["air", "year", "worst", "comfort", "noise"],
        {
            "site": _WORKS | {"cell_m": 20},
            "air": {"directions": 8},
            "comfort": {"directions": 8},
            "zone": {"plant_class": "IV"},
        },
    ),
    "open_ground": (["air", "year", "worst"], {"site": _WORKS | _OPEN_GROUND, "norms": {"air": "EU_2024/2881"}}),
    "year_alone": (["year"], {"site": _WORKS | _OPEN_GROUND}),
    "worst_alone": (["worst"], {"site": _WORKS | _OPEN_GROUND}),
    "release": (
        ["release"],
        {"site": _WORKS | {"cell_m": 20}, "release": {"duration_min": 3, "winds": [{"at_min": 2, "from_deg": 250}]}},
    ),
    "cycles": (["cycles"], {"site": _WORKS | {"roads": []}, "cycles": {"preset": "shift_work", "inversion": {}}}),
    "waves": (
        ["waves"],
        {
            "waves": {
                "centre_lonlat": _YARD,
                "radius_m": 15,
                "frequencies_hz": [40],
                "bands_hz": [31.5],
                "tones_per_band": 2,
                "panels_per_wavelength": 5,
                "trial_source": {"lonlat": _YARD},
            }
        },
    ),
    "long_range": (["long_range"], {"site": _WORKS, "long_range": {"reach_m": 600, "directions": 8}}),
}


def _study(changed: dict[str, Any]) -> Study:
    data = tomllib.loads((_SAMPLE / "study.toml").read_text("utf-8"))
    for section, keys in changed.items():
        data[section] = data.get(section, {}) | keys if isinstance(keys, dict) else keys
    return Study.from_dict(data, _SAMPLE)


def record(case: str, folder: Path) -> None:
    stages, changed = CASES[case]
    run_study(_study(changed), stages).write(folder)


def differences(recorded: Path, now: Path) -> Iterator[str]:
    """A line for each file whose content differs. The report is left out, since it repeats the other files."""
    names = [{path.name for path in folder.glob("[!.]*")} for folder in (recorded, now)]
    for name in sorted(names[0] ^ names[1]):
        yield f"{name}: only in {'the record' if name in names[0] else 'this run'}"
    for name in sorted(names[0] & names[1] - {"report.html"}):
        for line in _compare(_content(recorded / name), _content(now / name), name):
            yield line[:400]


def _content(path: Path) -> Any:
    if path.suffix == ".tif":
        with rasterio.open(path) as raster:
            return {"values": raster.read(1), "transform": list(raster.transform), "tags": raster.tags()}
    if path.suffix == ".csv":
        return _columns(pd.read_csv(path))
    if path.suffix == ".gpkg":
        return {layer: _columns(gpd.read_file(path, layer=layer).to_wkt()) for layer in gpd.list_layers(path)["name"]}
    if path.suffix == ".json":
        summary = json.loads(path.read_text("utf-8"))
        return summary | {"seconds": sorted(summary["seconds"]), "notices": dict.fromkeys(summary["notices"])}
    return path.read_text("utf-8")


def _columns(table: pd.DataFrame) -> dict[str, Any]:
    return {
        str(name): column.to_numpy() if column.dtype.kind in "fi" else column.fillna("").tolist()
        for name, column in table.items()
    }


def _compare(before: Any, after: Any, where: str) -> Iterator[str]:
    if isinstance(before, dict) and isinstance(after, dict):
        for key in before | after:
            if key in before and key in after:
                yield from _compare(before[key], after[key], f"{where} {key}")
            else:
                yield f"{where}: {'lost' if key in before else 'gained'} {key}"
    elif isinstance(before, np.ndarray | float) and isinstance(after, np.ndarray | float):
        allowed = _TOLERANCE * np.abs(np.nan_to_num(before)).max(initial=1e-4)
        same_shape = np.shape(before) == np.shape(after)
        if not (same_shape and np.allclose(before, after, 0, allowed, equal_nan=True)):
            yield f"{where}: differs" + (f" by up to {np.nanmax(np.abs(before - after)):.3g}" if same_shape else "")
    elif not np.array_equal(before, after):
        yield f"{where}: {str(before)[:150]} became {str(after)[:150]}"


def main(action: str, folder: str, *cases: str) -> int:
    changed = 0
    for case in cases or CASES:
        if action == "record":
            record(case, Path(folder) / case)
            print(f"{case}: recorded")
            continue
        with tempfile.TemporaryDirectory() as scratch:
            record(case, Path(scratch))
            found = list(differences(Path(folder) / case, Path(scratch)))
        print(f"{case}: {'unchanged' if not found else 'CHANGED'}", *found, sep="\n  ")
        changed += bool(found)
    return int(changed > 0)


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[1] not in ("record", "compare"):
        sys.exit(__doc__)
    sys.exit(main(*sys.argv[1:]))
