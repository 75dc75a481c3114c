"""The wave solver against exact series and finer solutions."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from engine.common import Array
from engine.noise.waves import (
    BemOptions,
    IncoherentSources,
    Screen,
    band_tones,
    mean_square_pressure,
    merge_footprints,
    scene_2d,
)
from engine.noise.waves._mesh_2d import line_panels, screen_panels, solid_panels
from engine.noise.waves._mesh_3d import block_panels
from engine.noise.waves._panels import Panels, Sizing
from engine.noise.waves._solver import solve
from validation.checks import (
    LOWER,
    NEARER_0,
    Claim,
    Measure,
    Row,
    Table,
)

SPEED_M_S = 343.0


class Error(NamedTuple):
    """The relative error of the complex pressure over all receivers, and that of the level at the worst."""

    percent: float
    db: float


def reference(shared: Path, name: str) -> dict[str, Any]:
    return json.loads((shared / "reference" / "acoustics" / f"{name}.json").read_text("utf-8"))


def as_complex(pairs: Any) -> Array:
    return np.array(pairs) @ [1, 1j]


def error(found: Array, true: Array) -> Error:
    found = found.ravel()
    true = true.ravel()
    return Error(
        float(100 * np.linalg.norm(found - true) / np.linalg.norm(true)),
        float(np.abs(20 * np.log10(np.abs(found / true))).max()),
    )


def wavenumber(hz: float) -> float:
    return 2 * np.pi * hz / SPEED_M_S


def circle(count: int, admittance: complex = 0) -> Panels:
    """Of radius 1."""
    angles = 2 * np.pi * (np.arange(count + 1) % count) / count
    return line_panels(np.column_stack([np.cos(angles), np.sin(angles)]), Sizing(9, 1), admittance)


def ball(per_edge: int, admittance: complex = 0) -> Panels:
    """Of radius 1: a cube's faces blown up, with each cell flattened."""
    u, v = np.meshgrid(*[np.tan(np.linspace(-np.pi / 4, np.pi / 4, per_edge + 1))] * 2, indexing="ij")
    nodes = np.stack([u, v, np.ones_like(u)], axis=-1) / np.sqrt(1 + u**2 + v**2)[..., None]
    top = np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], axis=2).reshape(-1, 4, 3)
    cells = np.vstack([np.roll(face, turn, axis=2) for face in (top, -top[:, ::-1]) for turn in range(3)])
    normals = np.cross(cells[:, 2] - cells[:, 0], cells[:, 3] - cells[:, 1])
    middles = cells.mean(axis=1)
    normals = (normals / np.linalg.norm(normals, axis=1, keepdims=True))[:, None]
    cells -= normals * np.sum((cells - middles[:, None]) * normals, axis=2, keepdims=True)
    return Panels.alike(cells, middles, admittance)


def round_body(data: dict[str, Any], case: dict[str, Any], panels: Panels) -> Error:
    found = solve(panels, case["k"], [data["source"]], ground=False).at(data["receivers"])
    return error(found, as_complex(case["p_total"]))


def cylinder(data: dict[str, Any], case: dict[str, Any], per_wavelength: int) -> Error:
    count = max(40, round(per_wavelength * case["k"]))
    return round_body(data, case, circle(count, complex(*case["admittance"])))


def sphere(data: dict[str, Any], case: dict[str, Any]) -> Error:
    return round_body(data, case, ball(12, complex(*case["admittance"])))


def barrier(data: dict[str, Any], case: dict[str, Any]) -> Error:
    panels = screen_panels(data["barrier"], Sizing.of(SPEED_M_S / case["f_hz"], 10))
    behind = np.array(data["receivers"])[:, 0] > 0
    found = solve(panels, wavenumber(case["f_hz"]), [case["source"]]).at(data["receivers"])
    return error(found[behind], as_complex(case["p_total"])[behind])


def barrier_band(data: dict[str, Any], case: dict[str, Any]) -> float:
    """The worst error of the insertion loss in a third octave behind the barrier, in dB."""
    tones = band_tones(case["f_hz"], 24, 1 / 3)
    points = np.array(data["receivers"])
    sources = IncoherentSources(np.array([case["source"]]), np.ones(1))
    options = BemOptions(tones, SPEED_M_S, 10)
    # The reference has a unit source at each tone, and not equal power.
    free, screened = (
        1 / tones @ mean_square_pressure(scene_2d(shapely.Polygon(), 0, screens), options, sources, points).at_points
        for screens in ([], [Screen(np.array(data["barrier"]))])
    )
    return float(
        np.abs(10 * np.log10(free / screened) - case["third_octave_insertion_loss_db"])[points[:, 0] > 0].max()
    )


def room(data: dict[str, Any], case: dict[str, Any]) -> Error:
    x = data["Lx"]
    y = data["Ly"]
    walls = as_complex([case["admittance"][wall] for wall in ("x=0", "y=Ly", "x=Lx", "y=0")])
    panels = line_panels([(0, 0), (0, y), (x, y), (x, 0), (0, 0)], Sizing.of(SPEED_M_S / case["f_hz"], 20), walls)
    found = solve(panels, wavenumber(case["f_hz"]), [data["source"]], ground=False).at(data["receivers"])
    return error(found, as_complex(case["p_total"]))


def building(data: dict[str, Any]) -> Error:
    panels = solid_panels(shapely.Polygon(data["outline"]), Sizing.of(SPEED_M_S / data["f_hz"], 20), 0, ground=True)
    found = solve(panels, wavenumber(data["f_hz"]), [data["source"]]).at(data["receivers"])
    return error(found, as_complex(data["p_total"]))


def box_pressure(data: dict[str, Any], per_wavelength: float, dense: bool | None = None) -> Array:
    (west, east), (south, north), (_, top) = (data["box"][axis] for axis in "xyz")
    blocks = merge_footprints([shapely.box(west, south, east, north)], [top])
    panels = block_panels(blocks, Sizing.of(SPEED_M_S / data["f_hz"], per_wavelength), 0)
    return solve(panels, wavenumber(data["f_hz"]), [data["source"]], dense=dense).at(data["receivers"])


def box(data: dict[str, Any], per_wavelength: float, dense: bool | None = None) -> Error:
    return error(box_pressure(data, per_wavelength, dense), as_complex(data["best_estimate"]["p_total"]))


def courtyard(data: dict[str, Any], run: dict[str, Any], per_wavelength: float) -> tuple[float, Array]:
    """The mean level over that without the building, and each receiver's level."""
    blocks = merge_footprints([shapely.box(-42, -32, 42, 32) - shapely.box(-30, -20, 30, 20)], [15])
    panels = block_panels(blocks, Sizing.of(SPEED_M_S / run["f_hz"], per_wavelength), run["admittance"])
    built, free = (
        np.abs(solve(scene, wavenumber(run["f_hz"]), [run["source"]]).at(data["receivers"])[:, 0]) ** 2
        for scene in (panels, Panels.join([], 3))
    )
    return float(10 * np.log10(built.sum() / free.sum())), 10 * np.log10(built)


def claims(shared: Path) -> list[Claim]:
    def worst(name: str, wanted: Callable[[Any], Any], run: Callable[..., Error]) -> Array:
        data = reference(shared, name)
        return np.max([run(data, case) for case in data["cases"] if wanted(case)], axis=0)

    def resonant(case: dict[str, Any]) -> bool:
        return bool(case["interior_resonance"])

    def in_mid_bands(case: dict[str, Any]) -> bool:
        return 125 <= case["f_hz"] <= 500

    def box_error(per_wavelength: int, dense: bool) -> Error:
        return box(reference(shared, "box_building_3d"), per_wavelength, dense)

    def courtyard_errors_db(index: int, per_wavelength: int) -> tuple[float, float]:
        data = reference(shared, "courtyard_3d")
        run = data["runs"][index]
        mean, levels = courtyard(data, run, per_wavelength)
        spread = np.percentile(np.abs(levels - run["level_db_re_unit_pressure"]), 90)
        return mean - run["mean_level_re_no_building_db"], spread

    coarse = partial(cylinder, per_wavelength=10)
    fine = partial(cylinder, per_wavelength=20)
    bodies: dict[str, Measure] = {
        "Rigid cylinder, ka = 5 and 20 | 10": partial(
            worst, "cylinder_rigid", lambda case: case["k"] in (5, 20), coarse
        ),
        "Impedance cylinder, ka = 5 | 10": partial(worst, "cylinder_impedance", lambda case: case["k"] == 5, coarse),
        "Rigid cylinder at interior resonances | 20": partial(worst, "cylinder_rigid", resonant, fine),
        "Impedance cylinder at interior resonances | 20": partial(worst, "cylinder_impedance", resonant, fine),
        "Barrier, 125 to 500 Hz | 10": partial(worst, "barrier_2d", in_mid_bands, barrier),
        "Room, 125 to 500 Hz | 20": partial(worst, "room_2d", in_mid_bands, room),
        "2-D building, 40 dB of shadow | 20": lambda: building(reference(shared, "building_2d")),
        "Sphere, ka to 5 | 864 panels": partial(worst, "sphere", lambda case: case["k"] <= 5, sphere),
        "Box, dense | 8": partial(box_error, 8, True),
        **{f"Box, FFT | {count}": partial(box_error, count, False) for count in (6, 12, 20)},
    }
    yards = [
        Row("63 Hz, source in the yard | 6", partial(courtyard_errors_db, 2, 6)),
        Row("125 Hz, source in the yard | 6", partial(courtyard_errors_db, 8, 6)),
        Row("63 Hz, source outside | 6", partial(courtyard_errors_db, 6, 6)),
        Row("63 Hz, source outside | 12", partial(courtyard_errors_db, 6, 12)),
    ]
    page = "docs/waves.md"
    body_rows = [Row(label, measure) for label, measure in bodies.items()]
    yard_columns = {"mean (dB)": NEARER_0, "90 % of receivers within (dB)": LOWER}
    return [
        Table(page, "case", {"pressure (%)": LOWER, "worst receiver (dB)": LOWER}, body_rows, other_columns=1),
        Table(page, "courtyard", yard_columns, yards, other_columns=1),
    ]
