"""Noise against the standard's cases, and against NoiseModelling on a real town."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from engine.common import Array, app_folder
from engine.noise import ROAD_HEIGHT_M, Driving, Emitters, a_weighted, level, road_power
from engine.run import open_study, run_study
from engine.site.load import load_site
from engine.stages.noise import MAP_HEIGHT_M, NoiseModel, noise_at
from engine.study import Study
from validation.cnossos import CASES, case_errors_db, read_case

_CLASSES = ("1", "2", "3", "4a", "4b")
_RANGE_M = 250
_OCTAVES = (63, 125, 250, 500, 1000, 2000, 4000, 8000)


def road_errors_db(shared: Path) -> list[float]:
    """The worst band of each reference for road emission."""
    folder = shared / "reference/noise/road_emission"
    errors = []
    for name in ("published", "computed"):
        for row in pd.read_csv(folder / f"reference_{name}.csv").to_dict("records"):
            flow, speed = (np.array([[[row[f"{key}_{kind}"] for kind in _CLASSES]]], dtype=float) for key in "qv")
            place = (row[key] for key in ("surface", "slope_pct", "junction_type", "junction_distance_m"))
            studded = row["stud_fraction"] * row["stud_months"] / 12
            driving = Driving(*place, row["temperature_c"], studded, row["edition"])  # type: ignore[call-arg]
            found = dict(zip(_OCTAVES, level(road_power(flow, speed, driving))[0, 0, 1:], strict=True))
            stated = {row["band_hz"]: row["lw_db_per_m"]} if "band_hz" in row else {f: row[f"hz{f}"] for f in _OCTAVES}
            errors.append(max(abs(found[hz] - value) for hz, value in stated.items()))
    return errors


def lorient_study(shared: Path, terrain: bool, **noise: Any) -> Study:
    """With the settings of NoiseModelling's results, whose road emission has no gradients."""
    layers = {"buildings": "buildings.shp", "roads": "ROADS2.shp", "ground": "ground_type.shp"}
    site = layers | ({"terrain": "dem.geojson"} if terrain else {})
    noise = {"range_m": _RANGE_M, "road_gradients": False} | noise
    keys = {"site": site, "noise": noise, "norms": {"noise": "EU_END"}}
    return Study.from_dict(keys, shared / "reference/noise/lorient")


def peer_results(shared: Path, name: str) -> tuple[Array, Array]:
    """The receivers, 4 m above the ground, and NoiseModelling's dBA by day."""
    table = pd.read_csv(shared / f"reference/noise/lorient/reference/{name}.csv")
    return table.assign(z=4.0)[["x", "y", "z"]].to_numpy(), table["laeq"].to_numpy()


def levels_at(study: Study, points: Array, at_facade: bool = False) -> dict[str, Array]:
    return noise_at(load_site(study.site), study, points, at_facade)


def cut_like_the_peer(study: Study, points: Array, finer: int = 1) -> Array:
    """dBA by day from NoiseModelling's source points: each road in equal pieces no longer than half its distance."""
    model = NoiseModel(site := load_site(study.site), study, 0.5)
    assert model.traffic is not None
    roads = site.roads
    lengths = shapely.length(site.roads.open_lines)
    found = np.full(len(points), np.nan)
    flow = np.pad(roads.flow_per_h[:, :1], [(0, 0), (0, 0), (0, 2)])
    power = road_power(flow, roads.speed_kmh[:, :1, [0, 1, 2, 0, 0]], Driving(roads.surface))
    conditions = replace(model.conditions(model.traffic), favourable_share=0.5, around="none")
    for row, receiver in enumerate(model.at_altitude(points)):
        distance = shapely.distance(roads.open_lines, shapely.Point(receiver[:2]))
        if not len(near := np.flatnonzero(distance < _RANGE_M)):
            continue
        pieces = np.ceil(finer * lengths[near] / np.maximum(distance[near] / 2, 1)).astype(int)
        road = np.repeat(near, pieces)
        middles = np.concatenate([(np.arange(n) + 0.5) / n for n in pieces])
        places = shapely.line_interpolate_point(roads.open_lines[road], middles, normalized=True)
        each = power[road] * (lengths[road] / np.repeat(pieces, pieces))[:, None, None]
        heard = model.cnossos.propagate(
            Emitters(places, each, ROAD_HEIGHT_M, _RANGE_M, True), conditions, receiver[None]
        )
        found[row] = level(a_weighted(heard.bands[0, 0]))
    return found


def _row(title: str, difference: Array) -> str:
    difference = difference[np.isfinite(difference)]
    median, most = np.percentile(np.abs(difference), [50, 95])
    return f"| {title} | {len(difference)} | {difference.mean():+.2f} | {median:.2f} | {most:.2f} |"


def report(shared: Path) -> Iterator[str]:
    yield "| reference | worst band, dB |\n|---|---|"
    cases = [case_errors_db(read_case(shared, number)) for number in CASES]
    yield f"| ISO/TR 17534-4, {len(cases)} cases: totals | {max(case['total'] for case in cases):.3f} |"
    yield f"| the same: each kind of path in each condition | {max(max(case.values()) for case in cases):.3f} |"
    yield f"| {len(roads := road_errors_db(shared))} road emissions | {max(roads):.3f} |"
    yield "\n| Lorient by day, dBA | receivers | bias | median difference | 95 % within |\n|---|---|---|---|---|"
    for name, terrain, reflections in (("day_flat_r0", False, 0), ("day_dem_r1", True, 1)):
        study = lorient_study(shared, terrain, reflections=reflections)
        points, peer = peer_results(shared, name)
        usual = levels_at(study, points)
        yield _row(f"`{name}`, against NoiseModelling", usual["day"] - peer)
        yield _row("the same, where NoiseModelling gives over 45 dBA", (usual["day"] - peer)[peer > 45])
        yield _row(
            "the same, all receivers, from NoiseModelling's source points", cut_like_the_peer(study, points) - peer
        )
        if not reflections:
            finer = cut_like_the_peer(study, points, 32)
            yield _row("`day_flat_r0`, against such points set 32 times closer", usual["day"] - finer)
    yield from _shortcuts(shared, points)


def _shortcuts(shared: Path, points: Array) -> Iterator[str]:
    yield '\n| against `precision = "full"`, dBA | receivers | bias | median difference | 95 % within |'
    yield "|---|---|---|---|---|"
    study = lorient_study(shared, True)
    sample = open_study(app_folder() / "sample_data")
    on_walls = load_site(study.site).facades[["x", "y", "height_m"]].to_numpy()[::200]
    for title, case, places, at_facade in (
        ("`day_dem_r1`", study, points, False),
        ("its facades", study, on_walls, True),
        ("with second reflections", _with(study, reflections=2), points[::12], False),
        ("with the default range", _with(study, range_m=None), points[::12], False),
    ):
        usual, fine, full = (levels_at(_with(case, precision=p), places, at_facade) for p in ("usual", "fine", "full"))
        yield _row(f"Lorient, {title}", usual["day"] - full["day"])
        yield _row("the same, loudest moment", usual["max_day"] - full["max_day"])
        yield _row('the same, mean level with `"fine"`', fine["day"] - full["day"])
    site = load_site(sample.site)
    mapped = run_study(sample, ["noise"]).fields["noise_day"].values
    cells = np.insert(site.area.cell_centres()[site.outdoors][::61], 2, MAP_HEIGHT_M, axis=1)
    full = noise_at(site, _with(sample, precision="full"), cells)
    yield _row("The sample's map, with its interpolation", mapped[site.outdoors][::61] - full["day"])


def _with(study: Study, **noise: Any) -> Study:
    return study.model_copy(update={"noise": study.noise.model_copy(update=noise)})
