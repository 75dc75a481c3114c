"""A source in the annex of a house, such as a club, and what each floor of the house gets through its open door."""

import numpy as np
import pandas as pd
import shapely

from engine.common import Array, Notice
from engine.noise import BANDS_HZ, energy, level
from engine.noise.waves import AnnexedHouse, IncoherentSources, admittance_of
from engine.site import STOREY_M
from engine.stages.waves._cases import Case, Drawing, Outcome, Solve, against, octave_in
from engine.stages.waves._limits import octave_limit
from engine.study import AnnexSettings, Study

_OCTAVES = (1, 2)
_TONES = 6
_HOUSE_DEPTH_M = 10.0
_ANNEX_HEIGHT_M = 3.0
_EAR_M = 1.5
_MARGIN_M = 8.0


def annex_case(keys: AnnexSettings, study: Study) -> Case:
    """Raises InputError."""
    a = keys.house_length_m / 2
    b = keys.width_m / 2
    reach = keys.depth_m
    height = keys.floors * STOREY_M
    house = AnnexedHouse(
        (2 * a, _HOUSE_DEPTH_M, height),
        (2 * b, reach, _ANNEX_HEIGHT_M),
        keys.door_m,
        keys.door == "front",
        admittance_of(keys.absorption),
        admittance_of(study.noise.wall_absorption),
    )
    scene = house.scene()
    source = np.array([[-0.55 * b, -0.3 * reach, 1.1]])  # off the room's axes, so all modes sound
    door = shapely.Point((0, -reach) if house.door_in_front else (b, -reach / 2)).buffer(keys.door_m / 2)
    shell = shapely.get_parts(shapely.LineString([(-b, 0), (-b, -reach), (b, -reach), (b, 0)]) - door)
    plan = Drawing(
        (-a - _MARGIN_M, -reach - _MARGIN_M, a + _MARGIN_M, _HOUSE_DEPTH_M + 4),
        ("Along the front (m)", "From the front (m)"),
        shapely.box(-a, 0, a, _HOUSE_DEPTH_M),
        [shapely.get_coordinates(part) for part in shell],
        [tuple(source[0, :2])],
        [(0, _HOUSE_DEPTH_M / 2, "House")],
    )
    section = Drawing(
        (-reach - _MARGIN_M, 0, _HOUSE_DEPTH_M + _MARGIN_M, height + 5),
        ("From the front (m)", "Height (m)"),
        shapely.box(0, 0, _HOUSE_DEPTH_M, height),
        [np.array([(-reach, 0), (-reach, _ANNEX_HEIGHT_M), (0, _ANNEX_HEIGHT_M)])],
        [tuple(source[0, 1:])],
        [(_HOUSE_DEPTH_M / 2, (floor + 0.5) * STOREY_M, f"Floor {floor + 1}") for floor in range(keys.floors)],
    )
    flat = np.insert(plan.air, 2, _EAR_M, axis=1)
    upright = np.insert(section.air, 0, source[0, 0], axis=1)
    floors, walls = _facades(a, b, keys.floors)
    chorus = IncoherentSources(source, energy([keys.power_db]))
    points = np.vstack([flat, upright])
    solves = [Solve(scene, octave_in(scene, octave, study, _TONES), chorus, points, walls) for octave in _OCTAVES]

    def finish(energies: list[Array]) -> Outcome:
        tables = []
        pictures = {}
        limits = {
            float(BANDS_HZ[octave]): octave_limit(study.norms, keys.period, BANDS_HZ[octave]) for octave in _OCTAVES
        }
        for (hz, limit), heard in zip(limits.items(), energies, strict=True):
            in_plan, in_section, on_walls = np.split(level(heard), [len(flat), len(points)])
            pictures[f"Plan at {_EAR_M:g} m", hz] = plan.showing(in_plan, limit)
            pictures["Section through the source", hz] = section.showing(in_section, limit)
            more = {"limit_db": limit.value, "excess_db": on_walls - limit.value} if limit else {}
            tables.append(floors.assign(band_hz=hz, level_db=on_walls, **more))
        table = pd.concat(tables, ignore_index=True).round(1)
        worst = table.loc[table["excess_db" if "excess_db" in table else "level_db"].idxmax()]
        headline = (
            f"Floor {worst['floor']} of the {worst['facade'].lower()} gets {worst['level_db']:.0f} dB at "
            f"{worst['band_hz']:g} Hz, {against(worst['level_db'], limits[worst['band_hz']])}."
        )
        notices = [
            Notice.info(
                "Sound leaves by the open door only. What passes through walls or travels in the structure is left out."
            ),
            Notice.info(
                "Each octave is the mean of {tones} tones, and the annex resonates between them, so its level is "
                "uncertain by some 2 dB. Differences between floors are surer.",
                tones=_TONES,
            ),
            Notice.info(
                "Levels more than 35 dB under the loudest floor's are near the solver's own noise, and may be 5 "
                "dB high."
            ),
            Notice.info(
                "Facade levels are means along a floor, without the wall's own echo. Left and right are as in the plan."
            ),
        ]
        return Outcome(headline, table, pictures, notices)

    return Case(plan, solves, finish).checked("Make the house lower or shorter, or the annex smaller.")


def _facades(a: float, b: float, floors: int) -> tuple[pd.DataFrame, Array]:
    """Each floor of each side, and samples of it as `hear` takes them. The front's ground floor is beside the annex."""
    share, up = (grid.ravel() for grid in np.meshgrid(np.linspace(-0.975, 0.975, 40), [0.5, 1, 1.5, 2, 2.5]))
    deep = (share + 1) * _HOUSE_DEPTH_M / 2
    rows = []
    samples = []
    for floor in range(floors):
        front = a * share if floor else np.sign(share) * b + (a - b) * share
        sides = {"Front": (front, 0, 0, -1), "Right side": (a, deep, 1, 0), "Back": (a * share, _HOUSE_DEPTH_M, 0, 1)}
        for name, (x, y, *normal) in (sides | {"Left side": (-a, deep, -1, 0)}).items():
            rows.append({"facade": name, "floor": floor + 1})
            samples.append(np.column_stack(np.broadcast_arrays(x, y, floor * STOREY_M + up, *normal, 0)))
    return pd.DataFrame(rows), np.array(samples)
