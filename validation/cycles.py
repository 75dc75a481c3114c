"""Emission cycles against the example of Lapina et al. (2022), an exact plume, and the grid solver stepped in time."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from engine.air import Transport
from engine.air._unsteady import Cloud
from engine.air.layered import (
    LAPINA_LENGTH_M,
    Layer,
    MapLattice,
    Medium,
    PlaneSource,
    Schedule,
    regime_at_points,
    regime_on_map,
)
from engine.air.layered._lapina import LAPINA_TIME_S
from engine.common import Array
from engine.io import true_north_deg
from engine.mesh import Convergence, Frame, Grid
from engine.run import run_study
from engine.stages.base import detail_of
from engine.stages.cycles import Moments
from engine.study import Study
from engine.wind import Flow
from validation.air import prairie_grass_weather, scores
from validation.checks import EQUAL, HIGHER, LOWER, NEARER_0, NEARER_1, Claim, Row, Sentence, Table
from validation.wind import CRS, ORIGIN, at_points, laid_out

_LAPINA_EXAMPLE = "reference/layered/two_layer_periodic.csv"
THREE_LAYERS = Medium((Layer(40, 1.5, 0, 20, 3, 1e-4), Layer(80, 2, 1.5, 25, 1.5, 1e-4), Layer(140, -0.5, 2.5, 30, 4)))
QUICK_CYCLE = Schedule.through(900, [0.2, 1.0, 1.6, 1.2])  # so short that the plume lags well behind it


def lapina_error(shared: Path) -> float:
    """The largest relative error in the example of Lapina et al. (2022), run as a study with receptors."""
    known = pd.read_csv(shared / _LAPINA_EXAMPLE)
    points = known[["x", "y", "z"]].drop_duplicates().to_numpy() * LAPINA_LENGTH_M + [*ORIGIN, 0]
    with TemporaryDirectory() as scratch:
        path = Path(scratch) / "points.csv"
        pd.DataFrame(points, columns=["x", "y", "height_m"]).to_csv(path, index=False)
        site = {"crs": CRS, "receptors": path, "bounds": [*(ORIGIN - 100), *(ORIGIN + 100)], "cell_m": 20}
        results = run_study(Study.from_dict({"site": site, "cycles": {"preset": "paper"}}), "cycles")
    moments = detail_of(results, Moments)
    found = np.column_stack([moments.at(LAPINA_TIME_S * time, "")[1] for time in known["t"].unique()])
    unit_ug_m3 = 1e6 / (0.1 * LAPINA_LENGTH_M) ** 2 * LAPINA_TIME_S / LAPINA_LENGTH_M  # for 1 g/s from the square
    return float(np.abs(found.ravel() / unit_ug_m3 / known["concentration"] - 1).max())


def free_plume(layer: Layer, offsets: Array, omega: float = 0.0) -> Array:
    """The exact amplitude round a point of 1 g/s in boundless air; the last axis of `offsets` is x, y, z."""
    mixing = np.array([layer.kh_m2_s, layer.kh_m2_s, layer.kz_m2_s])
    wind = np.array([layer.u_m_s, layer.v_m_s, layer.w_m_s - layer.settling_m_s])
    distance = np.sqrt((offsets**2 / mixing).sum(axis=-1))
    rate = np.sqrt((wind**2 / mixing).sum() / 4 + layer.decay_per_s + 1j * omega)
    return np.exp(offsets @ (wind / mixing) / 2 - rate * distance) / (4 * math.pi * distance * mixing.prod() ** 0.5)


def places(lattice: MapLattice) -> Array:
    """x, y and z, in the order of a map's rows."""
    x, y = np.meshgrid(lattice.along(0), lattice.along(1)[::-1])
    return np.column_stack([x.ravel(), y.ravel(), np.full(x.size, lattice.height_m)])


def exact_errors() -> tuple[float, float]:
    """Of the FFT and of quadrature, at the source's own height over reflecting ground, with no decay."""
    medium = Medium((Layer(5000, 3, 1, 20, 4),))
    lattice = MapLattice((-197.5, -197.5), 5, (200, 160), 10)
    source = [PlaneSource.of(shapely.Point(0, 0), 1, 10)]
    points = places(lattice)
    exact = np.sum([free_plume(medium.layers[0], points - [0, 0, z]).real for z in (10, -10)], axis=0)
    rows = np.flatnonzero(exact > 1e-4 * exact.max())
    steady = Schedule(1, np.ones(1))
    on_map = regime_on_map(medium, source, steady, lattice).responses[rows, 0]
    at_points = regime_at_points(medium, source, steady, points[rows[::500]]).responses[:, 0]
    return np.abs(on_map / exact[rows] - 1).max(), np.abs(at_points / exact[rows[::500]] - 1).max()


def inversions_apart() -> float:
    """The FFT against quadrature in three layers, through the cycle, where the mean is over 0.1 % of its highest."""
    lattice = MapLattice((-195, -195), 10, (100, 100), 2)
    times = np.linspace(0, QUICK_CYCLE.period_s, 12)
    sources = [
        PlaneSource.of(shapely.Point(0, 0), 1, 2),
        PlaneSource.of(shapely.Polygon([(90, 0), (150, 20), (99, 70)]), 1e-3, 50),
    ]
    on_map = regime_on_map(THREE_LAYERS, sources, QUICK_CYCLE, lattice).at(times)
    rows = np.flatnonzero(on_map.mean(axis=1) > 1e-3 * on_map.mean(axis=1).max())[::250]
    at_points = regime_at_points(THREE_LAYERS, sources, QUICK_CYCLE, places(lattice)[rows]).at(times)
    return float(np.abs(on_map[rows] / at_points - 1).max())


class Stepper:
    """The grid solver on the cells round a lattice, with a source of 1 g/s in the cell that holds `place`."""

    def __init__(self, medium: Medium, lattice: MapLattice, z_edges: Array, place: tuple[float, float, float]) -> None:
        centres = [lattice.along(axis) for axis in (0, 1)]
        x, y = (np.append(along, along[-1] + lattice.step_m) - lattice.step_m / 2 for along in centres)
        grid = Grid(Frame((0, 0), 270), x, y, z_edges, np.zeros(lattice.counts), np.empty(0))
        nx, nz, ny = grid.shape
        shares = [np.ones(shape, np.float32) for shape in ((nx + 1, nz, ny), (nx, nz, ny + 1), (nx, nz + 1, ny))]
        shares[2][:, 0] = 0
        vars(grid)["open_shares"] = tuple(shares)
        layers = [medium.layers[n] for n in medium.edges_m.searchsorted(grid.z) - 1]
        u, v, kh, kz, decay = np.array([(a.u_m_s, a.v_m_s, a.kh_m2_s, a.kz_m2_s, a.decay_per_s) for a in layers]).T[
            ..., None
        ]
        across_x, across_y, up = grid.face_areas
        flow = Flow(grid, u * across_x, v * across_y, 0 * up, Convergence(0, 0, 1))
        self._transport = Transport(flow, kh, kz, exchange_m_s=(0,) * 5)
        self._transport.sink = (decay * self._transport.volumes).astype(np.float32)
        cell = [edges.searchsorted(at) for edges, at in zip((x, z_edges, y), np.take(place, [0, 2, 1]), strict=True)]
        self._cell = np.array([np.ravel_multi_index(cell, np.add(grid.shape, 2))])
        self._level = int(z_edges.searchsorted(lattice.height_m)) - 1

    def maps(self, schedule: Schedule, step_s: float, lead_s: float, count: int) -> Iterator[Array]:
        """`count` maps through one period, the first at its start, after a run-up from clean air."""
        cloud = Cloud(self._transport, step_s)
        between = round(schedule.period_s / count / step_s)
        steps = np.arange(-math.ceil(lead_s / step_s), between * (count - 1))
        for step, factor in zip(steps, schedule.at((steps + 0.5) * step_s), strict=True):
            cloud.step(self._cell, np.array([factor]), damped=step == steps[0])
            if step >= -1 and (step + 1) % between == 0:
                yield cloud.concentration[:, self._level, ::-1].T.flatten()


def apart(stepped: Array, direct: Array, peak: Array, lattice: MapLattice, near_m: float, rim: int) -> float:
    """The largest difference at any time, as a share of that place's `peak`. The maps are shaped (place, time).

    It is taken beyond `near_m` from the origin, `rim` cells inside the grid, where the peak is over 5 % of the highest.
    """
    inside = np.pad(np.ones(np.subtract(lattice.counts, 2 * rim)[::-1], bool), rim).ravel()
    used = inside & (np.hypot(*places(lattice)[:, :2].T) > near_m)
    used &= peak > 0.05 * peak[used].max()
    return float((np.abs(stepped - direct)[used].max(axis=1) / peak[used]).max())


def grid_solver_apart(cell_m: float, layer_m: float, step_s: float) -> float:
    """Three layers with different winds, at the height of the lowest cells."""
    counts = (round(720 / cell_m), round(900 / cell_m))
    height_m = 30 + layer_m / 2
    lattice = MapLattice((-120, -390), cell_m, counts, layer_m / 2)
    stepper = Stepper(THREE_LAYERS, lattice, np.arange(0, 141, layer_m), (0, 0, height_m))
    stepped = np.column_stack(list(stepper.maps(QUICK_CYCLE, step_s, QUICK_CYCLE.period_s, 6)))
    direct = regime_on_map(THREE_LAYERS, [PlaneSource.of(shapely.Point(0, 0), 1, height_m)], QUICK_CYCLE, lattice)
    maps = direct.at(np.arange(6) / 6 * QUICK_CYCLE.period_s)
    return apart(stepped, maps, maps.max(axis=1), lattice, 100, round(60 / cell_m))


def _downwind(weather: dict[str, Any], source_m: float, points: pd.DataFrame, stage: str) -> Array:
    """g/m³ for a steady 1 g/s over open ground, as a 10-minute mean. The points are x and z on the plume's axis."""
    with TemporaryDirectory() as scratch:
        source = Path(scratch) / "source.csv"
        laid_out(pd.DataFrame({"x": [0], "y": 0, "z": source_m})).assign(emission_g_s=1).to_csv(source, index=False)
        site = {"crs": CRS, "sources": source, "bounds": [*(ORIGIN - 50), *(ORIGIN + np.array([850, 50]))], "cell_m": 5}
        # The points lie along the map's x axis, which is turned against true east.
        weather = weather | {"wind_from_deg": 270 - true_north_deg(pyproj.CRS(CRS), *ORIGIN)}
        settings = {"site": site, "weather": weather, "air": {"averaging_min": 10, "worst_case": False}}
        found = at_points(settings, laid_out(points.assign(y=0)), Path(scratch), stage)
    return found["air_tracer" if stage == "air" else "cycles_mean"].to_numpy() / 1e6


def prairie_grass(folder: Path) -> tuple[pd.Series, pd.Series]:
    """Measured arc maxima, and those in layers from each run's weather."""
    arcs = pd.read_csv(folder / "prairie_grass_arcs.csv").assign(found=np.nan)
    for run in pd.read_csv(folder / "prairie_grass_runs.csv").itertuples():
        points = pd.DataFrame({"x": arcs["x_m"][arcs["run"] == run.run], "z": run.sampler_height_m})
        arcs.loc[points.index, "found"] = _downwind(prairie_grass_weather(run), run.release_height_m, points, "cycles")
    return arcs["cmax_over_q_s_m3"], arcs["found"]


def against_air_map(stability: str, speed_m_s: float, source_m: float) -> tuple[float, float]:
    """Layers from the weather over the air stage, at 2 m: in the highest value from 20 to 800 m, and at 800 m."""
    weather = {"stability": stability, "wind_speed_m_s": speed_m_s}
    points = pd.DataFrame({"x": np.geomspace(20, 800, 16), "z": 2})
    layered, air = (_downwind(weather, source_m, points, stage) for stage in ("cycles", "air"))
    return layered.max() / air.max(), layered[-1] / air[-1]


def claims(shared: Path) -> list[Claim]:
    page = "docs/cycles.md"
    column = "largest difference"

    def lapina_example() -> list[float]:
        return [len(pd.read_csv(shared / _LAPINA_EXAMPLE)), 100 * lapina_error(shared)]

    def over_air_map(stability: str, speed_m_s: float) -> Array:
        return np.transpose([against_air_map(stability, speed_m_s, source_m) for source_m in (2, 20)]).ravel()

    differences = [
        Row("The example of Lapina et al. (2022), {} values, against vertical modes", lapina_example),
        Row(
            "One deep layer against the exact plume: FFT, cubature",
            lambda: 100 * np.array(exact_errors()),
            {column: (LOWER, LOWER)},
        ),
        Row("FFT against cubature, three layers, a point and a polygon", lambda: [100 * inversions_apart()]),
        Row(
            "Three layers with different winds against the grid solver stepped in time: "
            "cells of 10 × 5 m, of 7.5 × 2.5 m",
            lambda: [100 * grid_solver_apart(10, 5, 10), 100 * grid_solver_apart(7.5, 2.5, 5)],
            {column: (LOWER, LOWER)},
        ),
    ]
    ratios = [
        Row(f"{stability}, {speed_m_s} m/s | 2 m, 20 m", partial(over_air_map, stability, speed_m_s))
        for stability, speed_m_s in (("B", 3), ("D", 4), ("F", 2))
    ]
    ratio_columns = {"highest value from 20 to 800 m": (NEARER_1, NEARER_1), "at 800 m": (NEARER_1, NEARER_1)}
    return [
        Table(page, "case", {column: LOWER}, differences),
        Table(page, "weather", ratio_columns, ratios, other_columns=1),
        Sentence(
            page,
            "On the {} arc maxima of Prairie Grass they score FAC2 {}, FB {} and NMSE {}",
            {"points": EQUAL, "FAC2": HIGHER, "FB": NEARER_0, "NMSE": LOWER},
            lambda: scores(*prairie_grass(shared / "reference/dispersion")),
        ),
    ]
