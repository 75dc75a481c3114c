"""A year of Houston's weather against AERMOD. This compares two programs, and not a program with measurements."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from validation.wind import CRS, ORIGIN, at_points, laid_out

_NEAREST_M = 200


def houston(folder: Path, source: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """AERMOD's receptors beyond 200 m, and Leeward's."""
    case = json.loads((folder / "case.json").read_text(encoding="utf-8"))["sources_run_separately"][source]
    peer = pd.read_csv(folder / "receptors.csv").query(f"x_m ** 2 + y_m ** 2 >= {_NEAREST_M**2}").reset_index()
    title, *hours = (folder / "HOUSTON_ADJU.SFC").read_text(encoding="utf-8").splitlines()
    # AERMOD leaves calm and missing hours out of its mean, where Leeward would count them.
    kept = [hour for hour in hours if _used_by_aermod(*(float(hour.split()[n]) for n in (6, 11, 15, 16)))]
    stack = {
        "x": ORIGIN[0],
        "y": ORIGIN[1],
        "height_m": case["height_m"],
        "diameter_m": case["diameter_m"],
        "exit_velocity_m_s": case["exit_velocity_m_s"],
        "temperature_c": np.nan if case["exit_temp_k"] == "ambient" else case["exit_temp_k"] - 273.15,
        "emission_g_s": case["q_g_s"],
    }
    with TemporaryDirectory() as name:
        scratch = Path(name)
        (scratch / "hours.sfc").write_text("\n".join([title, *kept]), encoding="utf-8")
        pd.DataFrame([stack]).to_csv(scratch / "stack.csv", index=False)
        site = {"crs": CRS, "sources": scratch / "stack.csv", "bounds": [*(ORIGIN - 2000), *(ORIGIN + 2000)]}
        settings = {
            "site": site | {"cell_m": 50},
            "weather": {"file": scratch / "hours.sfc"},
            "air": {"averaging_min": 60},
        }
        return peer, at_points(
            settings, laid_out(pd.DataFrame({"x": peer["x_m"], "y": peer["y_m"], "z": 0})), scratch, "year"
        )


def _used_by_aermod(friction_m_s: float, length_m: float, speed_m_s: float, from_deg: float) -> bool:
    return friction_m_s > 0 and length_m > -99_990 and 0 < speed_m_s < 90 and from_deg <= 360
