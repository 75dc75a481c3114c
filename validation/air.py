"""Concentrations against tunnels and field campaigns. Each case is written as a user's files and run as a study."""

from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from validation import year
from validation.checks import EQUAL, HIGHER, LOWER, NEARER_0, Claim, Row, Sentence, Table
from validation.wind import CRS, ORIGIN, at_points, laid_out, tunnel_study


def _per_g_s(settings: dict[str, Any], source: dict[str, float], points: pd.DataFrame, scratch: Path) -> pd.Series:
    """g/m³ at the points (x, y, z) for 1 g/s from the source, which has x, y, z and any other columns of a stack."""
    table = pd.DataFrame([source])
    table.drop(columns=["x", "y", "z"]).join(laid_out(table)).assign(emission_g_s=1).to_csv(
        scratch / "source.csv", index=False
    )
    settings = settings | {"site": settings["site"] | {"sources": scratch / "source.csv"}}
    return at_points(settings, laid_out(points), scratch, "air")["air_tracer"] / 1e6


def among_buildings(case: Path, *files: str) -> tuple[pd.Series, pd.Series]:
    """Measured and computed c* = C U H² / Q, where the measured one is above the noise of 0.01."""
    measured = pd.concat(pd.read_csv(case / name) for name in files).query("c_star > 0.01").reset_index()
    source = pd.read_csv(case / "source.csv").iloc[0]
    with TemporaryDirectory() as scratch:
        settings = tunnel_study(case, Path(scratch), 270, buildings="buildings") | {"air": {"averaging_min": 60}}
        found = _per_g_s(settings, source[["x", "y", "z"]].to_dict(), measured, Path(scratch))
    return measured["c_star"], found * source["U_H"] * source["H"] ** 2


def _on_arcs(
    weather: dict[str, float],
    source: dict[str, float],
    arcs_m: pd.Series,
    height_m: float,
    minutes: float,
    cell_m: float,
) -> pd.Series:
    bounds = [*(ORIGIN - 10 * cell_m), *(ORIGIN + np.array([min(arcs_m.max(), 10_000), 10 * cell_m]))]
    settings = {
        "site": {"crs": CRS, "bounds": bounds, "cell_m": cell_m},
        "weather": weather,
        "air": {"averaging_min": minutes, "worst_case": False},
    }
    with TemporaryDirectory() as scratch:
        points = pd.DataFrame({"x": arcs_m.to_numpy(), "y": 0, "z": height_m})
        return _per_g_s(settings, {"x": 0, "y": 0} | source, points, Path(scratch)).set_axis(arcs_m.index)


def prairie_grass_weather(run: Any) -> dict[str, float]:
    """From a row of prairie_grass_runs.csv."""
    return {
        "wind_speed_m_s": run.u_1m_m_s,
        "measured_at_m": 1,
        "roughness_m": run.z0_m,
        "obukhov_length_m": run.L_m,
        "mixing_height_m": max(run.zi_m, 10),
    }


def prairie_grass(folder: Path, every: int = 1) -> tuple[pd.Series, pd.Series]:
    """Measured and computed arc maxima of C/Q in s/m³, in every n-th run."""
    arcs = pd.read_csv(folder / "prairie_grass_arcs.csv")
    found = []
    for run in pd.read_csv(folder / "prairie_grass_runs.csv")[::every].itertuples():
        arcs_m = arcs["x_m"][arcs["run"] == run.run]
        source = {"z": run.release_height_m}
        found.append(_on_arcs(prairie_grass_weather(run), source, arcs_m, run.sampler_height_m, minutes=10, cell_m=2))
    computed = pd.concat(found)
    return arcs["cmax_over_q_s_m3"][computed.index], computed


def kincaid(folder: Path, every: int = 1) -> tuple[pd.Series, pd.Series]:
    """Measured and computed arc maxima of C/Q in s/m³, in every n-th hour whose weather is complete."""
    arcs = pd.read_csv(folder / "kincaid_arcs.csv")
    found = []
    for hour in pd.read_csv(folder / "kincaid_hours.csv").query("complete == 1")[::every].itertuples():
        weather = {
            "wind_speed_m_s": hour.wind_100m_m_s,
            "measured_at_m": 100,
            "roughness_m": hour.z0_m,
            "obukhov_length_m": hour.L_m,
            "mixing_height_m": hour.zi_m,
            "temperature_c": hour.temp_10m_k - 273.15,
        }
        stack = {
            "z": hour.stack_height_m,
            "diameter_m": hour.stack_diameter_m,
            "exit_velocity_m_s": hour.exit_velocity_m_s,
            "temperature_c": hour.stack_temp_k - 273.15,
        }
        arcs_m = arcs["x_m"][arcs["hour_id"] == hour.hour_id]
        if len(arcs_m):
            found.append(_on_arcs(weather, stack, arcs_m, height_m=2, minutes=60, cell_m=50))
    computed = pd.concat(found)
    return arcs["cmax_over_q_1e9_s_m3"][computed.index] / 1e9, computed


def scores(observed: pd.Series, predicted: pd.Series) -> tuple[int, float, float, float]:
    """The count, FAC2, the fractional bias (positive if too low) and NMSE, over the points in the open air."""
    o, p = observed.align(predicted.dropna(), join="inner")
    return (
        len(o),
        (p / o).between(0.5, 2).mean(),
        2 * (o.mean() - p.mean()) / (o.mean() + p.mean()),
        ((o - p) ** 2).mean() / (o.mean() * p.mean()),
    )


def claims(shared: Path) -> list[Claim]:
    tunnels = shared / "reference/wind"
    fields = shared / "reference/dispersion"
    columns = {
        "points": EQUAL,
        "FAC2": HIGHER,
        "FB": NEARER_0,
        "NMSE": LOWER,
    }
    grass = cache(lambda: scores(*prairie_grass(fields)))
    tall_stack = cache(lambda: scores(*kincaid(fields)))
    houston = cache(partial(year.houston, fields / "aermod_annual"))

    def tunnel(case: str, *files: str) -> tuple[float, ...]:
        return scores(*among_buildings(tunnels / case, *files))

    def against_aermod(source: str, column: str, field: str) -> tuple[float, ...]:
        peer, found = houston(source)
        return scores(peer[f"{source}_{column}_ug_m3"], found[field])

    rows = [
        Row("EPA 7 × 11 cubes", partial(tunnel, "epa_7x11", "concentration_profiles.csv", "concentration_surface.csv")),
        Row("AIJ H, behind a tower", partial(tunnel, "aij_h", "concentration.csv")),
        Row("Prairie Grass, arc maxima", grass),
        Row("Kincaid, arc maxima", tall_stack),
    ]
    for source, title in (("stack", "40 m hot stack"), ("vent", "10 m vent")):
        rows += [
            Row(f"Houston, {title}, annual mean", partial(against_aermod, source, "annual_mean", "air_tracer_annual")),
            Row("the same, highest hour", partial(against_aermod, source, "max_1h", "air_tracer_hourly")),
        ]
    headline = "Prairie Grass concentrations, share within a factor of two | {}"
    return [
        Table("docs/accuracy.md", "case", columns, rows, other_columns=1),
        Sentence("README.md", headline, {"FAC2": HIGHER}, lambda: [grass()[1]]),
        Sentence("README.md", "Kincaid's tall stack, the same | {}", {"FAC2": HIGHER}, lambda: [tall_stack()[1]]),
    ]
