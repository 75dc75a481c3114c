"""Road noise in Lorient with terrain, first reflections and a range of 250 m; then in ten such towns. Not for Windows.

The baseline is a stated one: NoiseModelling 6.0's core on one thread of an AMD EPYC, for the same 829 receivers.
"""

import resource
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import pandas as pd

from engine.common import Array
from engine.site.load import load_site
from engine.stages.noise import NoiseInputs, NoiseModel
from engine.study import ROLES, Study
from engine.weather import load_weather
from validation.noise import lorient_study, peer_results

SHARED = Path(__file__).resolve().parents[2] / "shared"
PEER_PER_S = 53
AIM_GB = 2
# Apart by whole steps of the terrain's grid, and by more than the range.
SHIFTS_M = [(3000 * column, 3000 * row) for column in range(4) for row in range(3)][:10]


def cpu_seconds(study: Study, points: Array) -> Array:
    """For the paths, and for those with the set-up of emission and scene. The least of three runs; one may compile."""
    site = load_site(study.site)
    seconds = []
    for _ in range(3):
        start = time.process_time()
        model = NoiseModel(NoiseInputs.of(site, study, load_weather(study.weather)))
        ready = time.process_time()
        model.levels(model.propagate(points))
        seconds.append(time.process_time() - np.array([ready, start]))
    return np.min(seconds, axis=0)


def tiled(study: Study, folder: Path) -> Study:
    site = {}
    for role in ROLES:
        for layer in getattr(study.site, role):
            frame = gpd.read_file(layer.path)
            site[role] = folder / f"{role}.gpkg"
            copies = [frame.set_geometry(frame.translate(*shift)) for shift in SHIFTS_M]
            pd.concat(copies, ignore_index=True).to_file(site[role])
    return Study.from_dict({"site": site, "noise": study.noise.model_dump(), "norms": study.norms.model_dump()})


def main() -> None:
    if not SHARED.is_dir():
        sys.exit("The reference data are absent; docs/accuracy.md says what they are and where they go.")
    study = lorient_study(SHARED, terrain=True, reflections=1)
    points, _ = peer_results(SHARED, "day_dem_r1")
    one = cpu_seconds(study, points)
    rate, with_set_up = len(points) / one
    print(f"Lorient: {rate:,.0f} receivers per CPU second; {with_set_up:,.0f} with the set-up, which a map needs once")
    with TemporaryDirectory() as folder:
        ten = cpu_seconds(tiled(study, Path(folder)), np.vstack([points + np.append(shift, 0) for shift in SHIFTS_M]))
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    print(
        f"Ten times the area: {ten[1] / one[1]:.1f} times the time; {peak_gb:.2f} GB, {peak_gb / AIM_GB:.2f} of the aim"
    )
    print(f"{rate / PEER_PER_S:.0f} times NoiseModelling's stated rate; {with_set_up / PEER_PER_S:.0f} with the set-up")


if __name__ == "__main__":
    main()
