"""Print the table of docs/speed.md: python -m benchmarks [SOLVER ...]. The details go to stderr. Not for Windows."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from benchmarks._measure import cost_of
from engine.common import app_folder
from engine.run import open_study

_CRS = "EPSG:32642"
_ORIGIN = np.array([520_000, 4_590_000])
_BLOCK_M = 80
_SMALL_M = 480
_YARD = {"centre_lonlat": [69.24273, 41.46530], "radius_m": 62, "trial_source": {"lonlat": [69.2427, 41.4653]}}
# The module that compares it with its peer; its stage, and the keys that it needs, on the sample.
_SOLVERS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "potential": ("potential", "wind", {"wind": {"model": "potential"}}),
    "wind": ("niigata", "wind", {}),
    "air": ("year", "air", {}),
    "noise": ("lorient", "noise", {"noise": {"range_m": 500, "ground_g": 0.5}}),
    "cycles": ("cycles", "cycles", {}),
    "waves": ("waves", "waves", {"waves": _YARD}),
    "long_range": ("long_range", "long_range", {}),
}


def _town(folder: Path, side_m: float) -> dict[str, Any]:
    """Blocks and streets that go on 500 m beyond the map, so that a small map has the surroundings of a large one."""
    starts = np.arange(-480, side_m + 480, _BLOCK_M)
    x, y = (np.ravel(part) + origin for part, origin in zip(np.meshgrid(starts, starts), _ORIGIN, strict=True))
    heights = np.random.default_rng(0).uniform(9, 21, len(x))
    houses = gpd.GeoDataFrame({"height": heights}, geometry=shapely.box(x + 20, y + 25, x + 60, y + 55), crs=_CRS)
    ends = [[(starts[0], at), (starts[-1], at)] for at in starts[::3]]
    roads = gpd.GeoDataFrame(
        {"vehicles_24h": 8000}, range(len(ends)), geometry=shapely.linestrings(ends + _ORIGIN), crs=_CRS
    )
    site = {"crs": _CRS, "bounds": [*_ORIGIN.tolist(), *(_ORIGIN + side_m).tolist()], "cell_m": 5}
    for role, frame in (("buildings", houses), ("roads", roads)):
        frame.to_file(path := folder / f"{role}{side_m:.0f}.gpkg")
        site[role] = str(path)
    return {"site": site}


def _row(name: str, folder: Path) -> str:
    module, stage, keys = _SOLVERS[name]
    # Each in a process of its own. The last line that it prints is its figure.
    command = [sys.executable, "-m", f"benchmarks.{module}", *["open"] * (module == "year")]
    *details, versus = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()
    print(*details, sep="\n", file=sys.stderr)
    sample = open_study(app_folder() / "sample_data").model_dump(exclude_unset=True) | keys
    stages = ["wind", "air"] if stage == "air" else [stage]  # so that the air's time has no wind in it
    cost_of(sample | {"site": sample["site"] | {"cell_m": 50}}, stages)  # it may compile
    is_map = stage in ("wind", "air", "noise")
    runs = [[cost_of(sample, stages, threads) for threads in (1, 2)] for _ in range(3 if is_map else 1)]
    one, two = (min(costs, key=lambda cost: cost.seconds[stage]) for costs in zip(*runs, strict=True))
    growth = ""
    if is_map:
        small, large = (cost_of(_town(folder, _SMALL_M * np.sqrt(n)) | keys, stages).seconds[stage] for n in (1, 10))
        growth = f"{large / small:.1f}"
    return f"| {name} | {versus} | {one.seconds[stage] / two.seconds[stage]:.2f} | {two.peak_gb:.1f} | {growth} |"


if unknown := set(sys.argv[1:]) - set(_SOLVERS):
    sys.exit(f"Unknown: {', '.join(unknown)}. Choose from {', '.join(_SOLVERS)}.")
print("| solver | beside its peer or baseline | speed-up on two cores | GB | time for ten times the area |")
print("|---|---|---|---|---|")
with TemporaryDirectory() as scratch:
    for solver in sys.argv[1:] or _SOLVERS:
        print(_row(solver, Path(scratch)), flush=True)
