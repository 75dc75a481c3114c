"""A year over open ground against AERMOD's rate, and the year of the sample against its aim. Not for Windows."""

import os
import resource
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from engine.common import app_folder

AERMOD_PER_CPU_S = 0.57e6  # receptor-hour-sources; a stated baseline for a 2-core AMD EPYC
STACKS = 10
CELLS = 200
CELL_M = 20
HOURS = 8760
AIM_S = 300
AIM_GB = 3
_SAMPLE = app_folder() / "sample_data"


def _open_ground(folder: Path, cells: int) -> Path:
    random = np.random.default_rng(0)
    half = cells * CELL_M / 2
    origin = np.array([520_000, 4_590_000])
    stacks = pd.DataFrame(origin + random.uniform(-half / 3, half / 3, (STACKS, 2)), columns=["x", "y"]).assign(
        height_m=np.linspace(10, 80, STACKS),
        diameter_m=np.linspace(0.4, 2, STACKS),
        exit_velocity_m_s=10,
        temperature_c=120,
        so2_g_s=5,
    )
    stacks.to_csv(folder / "stacks.csv", index=False)
    (folder / "study.toml").write_text(
        f'format = 1\n[site]\nsources = "stacks.csv"\ncrs = "EPSG:32642"\ncell_m = {CELL_M}\n'
        f"bounds = {np.concatenate([origin - half, origin + half]).tolist()}\n"
        f'[weather]\nfile = "{(_SAMPLE / "weather.csv").as_posix()}"\n',
        encoding="utf-8",
    )
    return folder


def _year(study: Path, out: Path, threads: int | None = None) -> tuple[float, float]:
    """Seconds of wall and CPU time of the whole command."""
    command = [sys.executable, "-c", "from engine.cli import main; main()", "run", study, "--only", "year"]
    limit = dict.fromkeys(("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(threads)) if threads else {}
    start = time.perf_counter()
    used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([*map(str, command), "--out", out], check=True, stdout=subprocess.DEVNULL, env=os.environ | limit)
    return time.perf_counter() - start, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used


def main(cases: list[str]) -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        if "open" in cases:
            _year(_open_ground(folder, 10), folder / "out")  # it may compile
            cpu = _year(_open_ground(folder, CELLS), folder / "out", threads=1)[1]
            rate = STACKS * CELLS**2 * HOURS / cpu
            print(f"Open ground: {cpu:.0f} CPU s, {rate:.2g} receptor-hour-sources a second")
            print(f"a year {rate / AERMOD_PER_CPU_S:.0f} times as fast as AERMOD's stated rate")
        if "sample" in cases:
            wall, cpu = _year(_SAMPLE, folder / "out")
            peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
            print(f"Sample: {wall:.0f} s ({cpu:.0f} CPU s), {wall / AIM_S:.2f} of the aim")
            print(f"{peak / 1e9:.2f} GB, {peak / 1e9 / AIM_GB:.2f} of the aim")


if __name__ == "__main__":
    main(sys.argv[1:] or ["open", "sample"])
