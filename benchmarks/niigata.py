"""The wind over Niigata, 500 m square at 2.5 m, beside QES-Winds. Needs `pip install pyqes`; not for Windows.

Each program runs in a process of its own, on one thread. The run is timed from the input files to the written
results; the process also holds Python's start and its imports.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd

from validation.wind import CELL_M, ORIGIN, tunnel_study

CASE = Path(__file__).resolve().parents[2] / "shared/reference/wind/aij_e"
_HALF_M = 250
_QES_TOP_M = 100

_LEEWARD = """
from engine.run import run_study
from engine.study import Study
start = time.process_time()
run_study(Study.from_dict({keys}), ["wind"]).write("out")
"""
_QES = """
from pyQES import pywinds
simulation = dict(domain={domain}, cell_size={cell})
buildings = dict(shp_file="local.shp", shp_building_layer="local", shp_height_field="height")
approach = dict(boundary_layer_flag=1, site_z0=0.01, height=15.9, speed=3.93, direction={wind_from})
sensor = pywinds.SensorParameters(site_x_coord=1, site_y_coord=1, time_series=[approach])
config = dict(simulation_parameters=simulation, buildings_params=buildings)
start = time.process_time()
pywinds.run(config, sensor=sensor, auto_preprocess=False, workspace=False, work_dir=".")
"""


def _cost(code: str, folder: Path) -> tuple[float, float, float]:
    """CPU seconds of the run and of the process, and peak GB: the best of three, since the first may compile."""
    code = f"import time{code}open('seconds', 'w').write(str(time.process_time() - start))"
    runs = []
    one_thread = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    for _ in range(3):
        process = subprocess.Popen(
            [sys.executable, "-c", code], cwd=folder, env=os.environ | one_thread, stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit("A run failed.")
        seconds = float((folder / "seconds").read_text())
        runs.append(
            (
                seconds,
                usage.ru_utime + usage.ru_stime,
                usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9,
            )
        )
    return min(runs)


def main() -> None:
    ratios = []
    for wind_from in (270, 315):
        with TemporaryDirectory() as name:
            keys = tunnel_study(CASE, folder := Path(name), wind_from, _HALF_M, buildings="buildings_after")
            frame = gpd.read_file(keys["site"]["buildings"])
            frame.set_geometry(frame.translate(*(_HALF_M - ORIGIN))).to_file(folder / "local.shp")
            domain = tuple(round(size / CELL_M) for size in (2 * _HALF_M, 2 * _HALF_M, _QES_TOP_M))
            ours = _cost(_LEEWARD.format(keys=json.dumps(keys, default=str)), folder)
            theirs = _cost(_QES.format(domain=domain, cell=(CELL_M,) * 3, wind_from=wind_from), folder)
        print(f"Wind from {wind_from}°")
        for program, (run, process, peak) in (("Leeward", ours), ("QES-Winds", theirs)):
            print(f"  {program:10} run {run:5.1f} CPU s, process {process:5.1f} CPU s, {peak:.2f} GB")
        ratios.append(f"{ours[0] / theirs[0]:.2f} from {wind_from}° ({ours[1] / theirs[1]:.2f} with start-up)")
    print(f"CPU time over QES-Winds': {', '.join(ratios)}")


if __name__ == "__main__":
    main()
