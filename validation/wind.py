"""Wind against tunnels and field campaigns. Each case is written as a user's files and run as a study."""

import json
from collections.abc import Callable
from functools import cache, partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from engine.run import run_study
from engine.study import Study
from validation.checks import EQUAL, HIGHER, NEARER_1, Check, Claim, Row, Sentence, Table
from validation.scores import Scores

# A tunnel's metres are laid on the central meridian of a UTM zone, where the grid's north is true north.
CRS = "EPSG:32631"
ORIGIN = np.array([500_000.0, 1_000_000.0])
CELL_M = 2.5


def tunnel_study(
    case: Path, scratch: Path, wind_from: float, half_m: float | None = None, cell_m: float = CELL_M, **layers: str
) -> dict[str, Any]:
    """The settings of a study of one case, whose files are written to `scratch`."""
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


def at_points(settings: dict[str, Any], points: pd.DataFrame, scratch: Path, stage: str = "wind") -> pd.DataFrame:
    """The receptors' table."""
    points.to_csv(scratch / "points.csv", index=False)
    results = run_study(
        Study.from_dict(settings | {"site": settings["site"] | {"receptors": scratch / "points.csv"}}), [stage]
    )
    if not results.converged:
        raise RuntimeError(" ".join(map(str, results.notices)))
    return results.receptors


def laid_out(points: pd.DataFrame) -> pd.DataFrame:
    """From a tunnel's x, y and z to a table of places."""
    return pd.DataFrame({"x": points["x"] + ORIGIN[0], "y": points["y"] + ORIGIN[1], "height_m": points["z"]})


def in_tunnel(case: Path, measured: pd.DataFrame, wind_from: float = 270, **options: Any) -> pd.DataFrame:
    """The receptors' table, with `u` towards the east."""
    with TemporaryDirectory() as scratch:
        table = at_points(tunnel_study(case, Path(scratch), wind_from, **options), laid_out(measured), Path(scratch))
    return table.assign(u=-table["wind_speed"] * np.sin(np.radians(table["wind_direction"])))


def along_wind(case: Path, reference: float, cell_m: float = CELL_M) -> Scores:
    measured = pd.read_csv(case / "velocity.csv").dropna(subset="u")
    return Scores.of(measured["u"], in_tunnel(case, measured, buildings="buildings", cell_m=cell_m)["u"], reference)


def thermistors(case: Path, measured: pd.DataFrame, speed: pd.Series, reference: float, **options: Any) -> list[Scores]:
    """The scores of √(U² + k), and of the mean vector."""
    found = in_tunnel(case, measured, measured["wind_from"].iloc[0], **options)
    return [Scores.of(speed, found[column], reference) for column in ("wind_felt_speed", "wind_speed")]


def askervein(case: Path, cell_m: float = 15) -> pd.DataFrame:
    """The masts of run TU03-B, with the speed-up that Leeward gives as `found`."""
    masts = pd.read_csv(case / "tu03b_points.csv")
    site = {"terrain": case / "dem.tif", "crs": "EPSG:27700", "bounds": [74_500, 822_800, 76_300, 824_400]}
    settings = {
        "site": site | {"cell_m": cell_m},
        "weather": {"wind_from_deg": 210, "wind_speed_m_s": 8.9, "roughness_m": 0.03},
    }
    with TemporaryDirectory() as scratch:
        speed = at_points(settings, masts[["x", "y"]].assign(height_m=masts["z_agl"]), Path(scratch))["wind_speed"]
    return masts.assign(found=speed / (8.9 * np.log1p(masts["z_agl"] / 0.03) / np.log1p(10 / 0.03)) - 1)


def niigata(case: Path, cell_m: float = CELL_M, every: int = 1) -> list[Scores]:
    """As `thermistors`, in the mean over the 16 wind directions, or over every n-th of them from north."""
    directions = list(pd.read_csv(case / "speed.csv").query("state == 'after'").groupby("wind_from"))[::every]
    each = [
        thermistors(case, points, 3.93 * points["speed_ratio"], 3.93, buildings="buildings_after", cell_m=cell_m)
        for _, points in directions
    ]
    return [Scores(*means) for means in np.mean(each, axis=0)]


def _blocks(case: Path, centre_m: int, wind_from: float) -> list[Scores]:
    points = pd.read_csv(case / "speed.csv").query(f"centre_height == {centre_m} and wind_from == {wind_from}")
    return thermistors(case, points, points["speed"], 3.65, buildings=f"buildings_centre{centre_m}")


def _pine_belt(case: Path) -> Scores:
    belt = pd.read_csv(case / "speed.csv")
    at_7_m = 5 * np.interp(np.log(7), np.log([6, 9]), [0.9, 1])
    found = in_tunnel(case, belt, trees="trees", half_m=50, cell_m=1)["wind_speed"] / at_7_m
    return Scores.of(belt["speed_ratio"], found, 1)


def claims(shared: Path) -> list[Claim]:
    root = shared / "reference/wind"
    vector_column = "mean vector: R, hit, FAC2"
    city = cache(partial(niigata, root / "aij_e"))

    def thermistor_row(label: str, measure: Callable[[], list[Scores]]) -> Row:
        def figures() -> list[float]:
            felt, vector = measure()
            return [*felt, vector.r, vector.hit_rate, vector.fac2]

        return Row(label, figures, {vector_column: (HIGHER, HIGHER, HIGHER)})

    rows = [
        Row("AIJ A, tower, u", partial(along_wind, root / "aij_a", 4.49)),
        Row("AIJ B, slab, u", partial(along_wind, root / "aij_b", 5.13)),
        Row("EPA 7 × 11 cubes, u", partial(along_wind, root / "epa_7x11", 3)),
        Row("the same, 4 m cells", partial(along_wind, root / "epa_7x11", 3, cell_m=4)),
    ]
    for centre_m, wind_from in product((0, 20, 40), (270, 292.5, 315)):
        label = f"AIJ C, centre {centre_m} m, {wind_from:g}°"
        rows.append(thermistor_row(label, partial(_blocks, root / "aij_c", centre_m, wind_from)))
    for cell_m in (CELL_M, 5):
        rows.append(thermistor_row(f"Niigata, mean of 16 directions, {cell_m:g} m cells", partial(city, cell_m)))
    rows.append(Row("AIJ G, pine belt, 1 m cells", partial(_pine_belt, root / "aij_g")))
    columns = {"R": HIGHER, "hit rate": HIGHER, "FAC2": HIGHER, "mean ratio": NEARER_1}
    headline = "street-level wind in Niigata, correlation | {}"
    return [
        Table("docs/accuracy.md", "case", {**columns, vector_column: ()}, rows, other_columns=2),
        _askervein_table(root / "askervein"),
        Sentence("README.md", headline, {"R": HIGHER}, lambda: [city(CELL_M)[0].r]),
    ]


def _askervein_table(case: Path) -> Table:
    @cache
    def line_a() -> pd.DataFrame:
        return askervein(case).query("line == 'A' and z_agl == 10").set_index("mast")

    def speed_ups(mast: str) -> list[float]:
        return [line_a()["found"][mast], line_a()["speed_up"][mast]]

    masts = {"on the summit": "HT", "200 m behind": "ANE20", "400 m behind": "ANE40"}
    rows = [Row(f"speed-up {place}", partial(speed_ups, mast)) for place, mast in masts.items()]
    rows.append(
        Row(
            "R along line A",
            lambda: [line_a()["found"].corr(line_a()["speed_up"])],
            {"Leeward": HIGHER, "measured": ()},
        )
    )
    columns = {"Leeward": Check("measured"), "measured": EQUAL}
    return Table("docs/accuracy.md", "Askervein TU03-B, at 10 m", columns, rows, other_columns=1)
