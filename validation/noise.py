"""Noise against the standard's cases, and against NoiseModelling on a real town."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from engine.run import run_study
from engine.study import Study
from validation.cnossos import direct_error_db, read_case


def lorient_difference_db(shared: Path) -> pd.Series:
    """Leeward less NoiseModelling 6.0.0, by day on flat ground with no reflections, at each receiver both have."""
    folder = shared / "reference/noise/lorient"
    peer = pd.read_csv(folder / "reference/day_flat_r0.csv")
    with TemporaryDirectory() as scratch:
        peer[["x", "y"]].to_csv(receptors := Path(scratch) / "receptors.csv", index=False)
        layers = {"buildings": "buildings.shp", "roads": "ROADS2.shp", "ground": "ground_type.shp"}
        site = layers | {"receptors": receptors, "crs": "EPSG:2154", "cell_m": 200}
        study = Study.from_dict({"site": site, "noise": {"range_m": 250}, "norms": {"noise": "EU_END"}}, folder)
        return (run_study(study, ["noise"]).receptors["noise_day"] - peer["laeq"]).dropna()


def report(shared: Path) -> Iterator[str]:
    yield "| case | Leeward |\n|---|---|"
    worst = max(direct_error_db(read_case(shared, number)) for number in range(1, 8))
    yield f"| ISO/TR 17534-4, TC01 to TC07 | worst band {worst:.2f} dB off |"
    difference = lorient_difference_db(shared)
    median, most = np.percentile(difference.abs(), [50, 95])
    yield (
        f"| Lorient, {len(difference)} receivers, against NoiseModelling | bias {difference.mean():+.2f} dBA; "
        f"median difference {median:.2f}, 95 % within {most:.2f} |"
    )
