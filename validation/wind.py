"""Wind against tunnels and field campaigns. Each case is written as a user's files and run as a study."""

import json
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from engine.run import run_study
from engine.study import Study
from validation.scores import Scores

# A tunnel's metres are laid on the central meridian of a UTM zone, where the grid's north is true north.
CRS = "EPSG:32631"
ORIGIN = np.array([500_000.0, 1_000_000.0])
CELL_M = 2.5


def tunnel_study(
    case: Path, scratch: Path, wind_from: float, half_m: float | None = None, cell_m: float = CELL_M, **layers: str
) -> dict[str, Any]:
    """The keys of a study of one case, whose files are written to `scratch`."""
    site: dict[str, Any] = {"crs": CRS, "cell_m": cell_m}
    for role, name in layers.items():
        frame = gpd.GeoDataFrame.from_features(json.loads((case / f"{name}.geojson").read_text()), crs=CRS)
        site[role] = scratch / f"{role}.gpkg"
        frame.set_geometry(frame.translate(*ORIGIN)).to_file(site[role])
    if half_m:
        site["bounds"] = [*(ORIGIN - half_m), *(ORIGIN + half_m)]
    _inflow(case).to_csv(scratch / "inflow.csv", index=False)
    return {"site": site, "weather": {"wind_from_deg": wind_from, "profile": scratch / "inflow.csv"}}


def _inflow(case: Path) -> pd.DataFrame:
    table = pd.read_csv(case / "inflow.csv")
    if case.name == "aij_g":  # its k is ten times what its shear can make or its wake holds, so only u is used
        return pd.DataFrame({"z": table["z"], "u": 5 * table["u_over_u9"]})
    if case.name == "epa_7x11":  # the lowest row was measured among the roughness blocks
        table = table[1:]
    return table.assign(k=table.get("k", table.get("su", 0) ** 2))[["z", "u", "k"]]


def at_points(keys: dict[str, Any], points: pd.DataFrame, scratch: Path, stage: str = "wind") -> pd.DataFrame:
    """The receptors' table."""
    points.to_csv(scratch / "points.csv", index=False)
    results = run_study(Study.from_dict(keys | {"site": keys["site"] | {"receptors": scratch / "points.csv"}}), [stage])
    if not results.converged:
        raise RuntimeError(" ".join(results.notices))
    return results.receptors


def laid_out(points: pd.DataFrame) -> pd.DataFrame:
    """From a tunnel's x, y and z to a table of places."""
    return pd.DataFrame({"x": points["x"] + ORIGIN[0], "y": points["y"] + ORIGIN[1], "height_m": points["z"]})


def in_tunnel(case: Path, measured: pd.DataFrame, wind_from: float = 270, **how: Any) -> pd.DataFrame:
    """The receptors' table, with `u` towards the east."""
    with TemporaryDirectory() as scratch:
        table = at_points(tunnel_study(case, Path(scratch), wind_from, **how), laid_out(measured), Path(scratch))
    return table.assign(u=-table["wind_speed"] * np.sin(np.radians(table["wind_direction"])))


def along_wind(case: Path, reference: float, cell_m: float = CELL_M) -> Scores:
    measured = pd.read_csv(case / "velocity.csv").dropna(subset="u")
    return Scores.of(measured["u"], in_tunnel(case, measured, buildings="buildings", cell_m=cell_m)["u"], reference)


def thermistors(case: Path, measured: pd.DataFrame, speed: pd.Series, reference: float, **how: Any) -> list[Scores]:
    """The scores of √(U² + k), and of the mean vector."""
    found = in_tunnel(case, measured, measured["wind_from"].iloc[0], **how)
    return [Scores.of(speed, found[column], reference) for column in ("wind_felt_speed", "wind_speed")]


def askervein(case: Path, cell_m: float = 15) -> pd.DataFrame:
    """The masts of run TU03-B, with the speed-up that Leeward gives as `found`."""
    masts = pd.read_csv(case / "tu03b_points.csv")
    site = {"terrain": case / "dem.tif", "crs": "EPSG:27700", "bounds": [74_500, 822_800, 76_300, 824_400]}
    keys = {
        "site": site | {"cell_m": cell_m},
        "weather": {"wind_from_deg": 210, "wind_speed_m_s": 8.9, "roughness_m": 0.03},
    }
    with TemporaryDirectory() as scratch:
        speed = at_points(keys, masts[["x", "y"]].assign(height_m=masts["z_agl"]), Path(scratch))["wind_speed"]
    return masts.assign(found=speed / (8.9 * np.log1p(masts["z_agl"] / 0.03) / np.log1p(10 / 0.03)) - 1)


def report(shared: Path) -> Iterator[str]:
    root = shared / "reference/wind"

    def row(name: str, scores: Scores, vector: Scores | None = None, aim: str = "", peer: str = "") -> str:
        plain = f"{vector.r:.2f}, {vector.hit_rate:.2f}, {vector.fac2:.2f}" if vector else ""
        return f"| {name} | {scores} | {plain} | {aim} | {peer} |"

    yield "| case | R | hit rate | FAC2 | mean ratio | mean vector: R, hit, FAC2 | aim | peers |\n" + "|---" * 8 + "|"
    yield row("AIJ A, tower, u", along_wind(root / "aij_a", 4.49), aim="hit 0.66", peer="QES hit 0.62")
    yield row("AIJ B, slab, u", along_wind(root / "aij_b", 5.13), peer="QES R 0.83, hit 0.46")
    yield row("EPA 7 × 11 cubes, u", along_wind(root / "epa_7x11", 3), aim="hit 0.75", peer="QES hit 0.51")
    yield row("the same, 4 m cells", along_wind(root / "epa_7x11", 3, cell_m=4))
    known = {(40, 270): ("R 0.80, hit 0.66", "QES R −0.09, hit 0.07"), (40, 315): ("", "QES R 0.72, hit 0.21")}
    for (height, angle), part in pd.read_csv(root / "aij_c/speed.csv").groupby(["centre_height", "wind_from"]):
        felt, vector = thermistors(root / "aij_c", part, part["speed"], 3.65, buildings=f"buildings_centre{height}")
        yield row(f"AIJ C, centre {height} m, {angle:g}°", felt, vector, *known.get((height, angle), ()))
    niigata = pd.read_csv(root / "aij_e/speed.csv").query("state == 'after'").groupby("wind_from")
    for cell_m, aim, peer in ((CELL_M, "R 0.70, FAC2 0.85", "R: QES 0.26 to 0.58, OpenFOAM 0.69 to 0.85"), (5, "", "")):
        how = {"buildings": "buildings_after", "cell_m": cell_m}
        each = [thermistors(root / "aij_e", part, 3.93 * part["speed_ratio"], 3.93, **how) for _, part in niigata]
        felt, vector = (Scores(*means) for means in np.mean(each, axis=0))
        yield row(f"Niigata, mean of 16 directions, {cell_m:g} m cells", felt, vector, aim, peer)
    belt = pd.read_csv(root / "aij_g/speed.csv")
    at_7_m = 5 * np.interp(np.log(7), np.log([6, 9]), [0.9, 1])
    found = in_tunnel(root / "aij_g", belt, trees="trees", half_m=50, cell_m=1)["wind_speed"] / at_7_m
    yield row("AIJ G, pine belt, 1 m cells", Scores.of(belt["speed_ratio"], found, 1), aim="R 0.70")

    line = askervein(root / "askervein").query("line == 'A' and z_agl == 10").set_index("mast")
    yield "\n| Askervein TU03-B, at 10 m | Leeward | measured | aim |\n|---|---|---|---|"
    for name, mast, aim in (
        ("on the summit", "HT", "± 0.15"),
        ("200 m behind", "ANE20", ""),
        ("400 m behind", "ANE40", ""),
    ):
        yield f"| speed-up {name} | {line['found'][mast]:.2f} | {line['speed_up'][mast]:.2f} | {aim} |"
    yield f"| R along line A | {line['found'].corr(line['speed_up']):.2f} | | 0.90 |"
