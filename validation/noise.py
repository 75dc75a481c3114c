"""Noise against the standard's cases, and against NoiseModelling on a real town."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from engine.common import Array, app_folder
from engine.noise import ROAD_HEIGHT_M, DrivingConditions, Emitters, a_weighted, level, road_power
from engine.run import open_study, run_study
from engine.site.load import load_site
from engine.stages.noise import MAP_HEIGHT_M, NoiseInputs, NoiseModel, noise_at
from engine.study import Study
from engine.weather import load_weather
from validation.checks import EQUAL, LOWER, NEARER_0, Claim, Row, Sentence, Table
from validation.cnossos import CASES, case_errors_db, read_case

_CLASSES = ("1", "2", "3", "4a", "4b")
_RANGE_M = 250
_PAGE = "docs/noise.md"
_COLUMNS = {"receivers": EQUAL, "bias": NEARER_0, "median difference": LOWER, "95 % within": LOWER}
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
            driving = DrivingConditions(*place, row["temperature_c"], studded, row["edition"])  # type: ignore[call-arg]
            found = dict(zip(_OCTAVES, level(road_power(flow, speed, driving))[0, 0, 1:], strict=True))
            stated = {row["band_hz"]: row["lw_db_per_m"]} if "band_hz" in row else {f: row[f"hz{f}"] for f in _OCTAVES}
            errors.append(max(abs(found[hz] - value) for hz, value in stated.items()))
    return errors


def lorient_study(shared: Path, terrain: bool, **noise: Any) -> Study:
    """With the settings of NoiseModelling's results, whose road emission has no gradients."""
    layers = {"buildings": "buildings.shp", "roads": "ROADS2.shp", "ground": "ground_type.shp"}
    if terrain:
        layers["terrain"] = "dem.geojson"
    noise = {"range_m": _RANGE_M, "road_gradients": False} | noise
    settings = {"site": layers, "noise": noise, "norms": {"noise": "EU_END"}}
    return Study.from_dict(settings, shared / "reference/noise/lorient")


def peer_results(shared: Path, name: str) -> tuple[Array, Array]:
    """The receivers, 4 m above the ground, and NoiseModelling's dBA by day."""
    table = pd.read_csv(shared / f"reference/noise/lorient/reference/{name}.csv")
    return table.assign(z=4.0)[["x", "y", "z"]].to_numpy(), table["laeq"].to_numpy()


def levels_at(study: Study, points: Array, at_facade: bool = False) -> dict[str, Array]:
    return noise_at(load_site(study.site), study, points, at_facade)


def cut_like_the_peer(study: Study, points: Array, finer: int = 1) -> Array:
    """dBA by day from NoiseModelling's source points: each road in equal pieces no longer than half its distance."""
    site = load_site(study.site)
    model = NoiseModel(replace(NoiseInputs.of(site, study, load_weather(study.weather)), favourable_share=0.5))
    assert model.traffic is not None
    roads = site.roads
    lengths = shapely.length(site.roads.open_lines)
    found = np.full(len(points), np.nan)
    flow = np.pad(roads.flow_per_h[:, :1], [(0, 0), (0, 0), (0, 2)])
    power = road_power(flow, roads.speed_kmh[:, :1, [0, 1, 2, 0, 0]], DrivingConditions(roads.surface))
    conditions = replace(model.conditions(model.traffic), favourable_share=0.5, around="none")
    for row, receiver in enumerate(model.at_altitude(points)):
        distance = shapely.distance(roads.open_lines, shapely.Point(receiver[:2]))
        near = np.flatnonzero(distance < _RANGE_M)
        if not len(near):
            continue
        pieces = np.ceil(finer * lengths[near] / np.maximum(distance[near] / 2, 1)).astype(int)
        road = np.repeat(near, pieces)
        middles = np.concatenate([(np.arange(n) + 0.5) / n for n in pieces])
        places = shapely.line_interpolate_point(roads.open_lines[road], middles, normalized=True)
        each = power[road] * (lengths[road] / np.repeat(pieces, pieces))[:, None, None]
        received = model.cnossos.propagate(
            Emitters(places, each, ROAD_HEIGHT_M, _RANGE_M, True), conditions, receiver[None]
        )
        found[row] = level(a_weighted(received.bands[0, 0]))
    return found


def _statistics(difference_db: Array) -> tuple[float, ...]:
    """The count, the bias, and the median and 95th percentile of the size."""
    finite = difference_db[np.isfinite(difference_db)]
    return (len(finite), finite.mean(), *np.percentile(np.abs(finite), [50, 95]))


def claims(shared: Path) -> list[Claim]:
    cases = cache(lambda: [case_errors_db(read_case(shared, number)) for number in CASES])

    def totals() -> tuple[float, float]:
        return len(cases()), np.max([case["total"] for case in cases()])

    def roads() -> tuple[float, float]:
        errors = road_errors_db(shared)
        return len(errors), np.max(errors)

    rows = [
        Row("ISO/TR 17534-4, {} cases: totals", totals),
        Row(
            "the same: each kind of path in each condition",
            lambda: [np.max([error for case in cases() for error in case.values()])],
        ),
        Row("{} road emissions", roads),
    ]
    headline = "the {} CNOSSOS-EU test cases, worst band | {} dB"
    return [
        Table(_PAGE, "reference", {"worst band, dB": LOWER}, rows),
        Sentence("README.md", headline, {"cases": EQUAL, "worst band": LOWER}, totals),
        Table(_PAGE, "Lorient by day, dBA", _COLUMNS, [*_peer_rows(shared, False), *_peer_rows(shared, True)]),
        Table(_PAGE, 'against `precision = "full"`, dBA by day', _COLUMNS, _shortcut_rows(shared)),
    ]


def _peer_rows(shared: Path, terrain: bool) -> list[Row]:
    """NoiseModelling was run on flat ground with no reflections, and on terrain with first reflections."""
    name = "day_dem_r1" if terrain else "day_flat_r0"
    study = partial(lorient_study, shared, terrain, reflections=int(terrain))
    points = cache(lambda: peer_results(shared, name)[0])
    peer = cache(lambda: peer_results(shared, name)[1])
    usual = cache(lambda: levels_at(study(), points())["day"])
    rows = [
        Row(f"`{name}`, against NoiseModelling", lambda: _statistics(usual() - peer())),
        Row("the same, where NoiseModelling gives over 45 dBA", lambda: _statistics((usual() - peer())[peer() > 45])),
        Row(
            "the same, all receivers, from NoiseModelling's source points",
            lambda: _statistics(cut_like_the_peer(study(), points()) - peer()),
        ),
    ]
    if not terrain:
        label = f"`{name}`, against such points set 32 times closer"
        rows.append(Row(label, lambda: _statistics(usual() - cut_like_the_peer(study(), points(), 32))))
    return rows


def _shortcut_rows(shared: Path) -> list[Row]:
    return [
        *_precision_rows(shared, "`day_dem_r1`", every=1),
        *_precision_rows(shared, "its facades", every=200, at_facade=True),
        *_precision_rows(shared, "with second reflections", every=12, reflections=2),
        *_precision_rows(shared, "with the default range", every=12, range_m=None),
        Row("The sample's map, with its interpolation", lambda: _statistics(_interpolation_errors_db())),
    ]


def _precision_rows(shared: Path, title: str, every: int, at_facade: bool = False, **noise: Any) -> list[Row]:
    """Lorient at every n-th receiver or facade point."""

    @cache
    def levels(precision: str) -> dict[str, Array]:
        study = lorient_study(shared, True)
        if at_facade:
            points = load_site(study.site).facades[["x", "y", "height_m"]].to_numpy()
        else:
            points = peer_results(shared, "day_dem_r1")[0]
        return levels_at(_with(study, precision=precision, **noise), points[::every], at_facade)

    def against_full(precision: str, indicator: str) -> tuple[float, ...]:
        return _statistics(levels(precision)[indicator] - levels("full")[indicator])

    return [
        Row(f"Lorient, {title}", partial(against_full, "usual", "day")),
        Row("the same, maximum level", partial(against_full, "usual", "max_day")),
        Row('the same, mean level with `"fine"`', partial(against_full, "fine", "day")),
    ]


def _interpolation_errors_db() -> Array:
    sample = open_study(app_folder() / "sample_data")
    site = load_site(sample.site)
    mapped = run_study(sample, ["noise"]).fields["noise_day"].values
    cells = np.insert(site.area.cell_centres()[site.outdoors][::61], 2, MAP_HEIGHT_M, axis=1)
    return mapped[site.outdoors][::61] - levels_at(_with(sample, precision="full"), cells)["day"]


def _with(study: Study, **noise: Any) -> Study:
    return study.model_copy(update={"noise": study.noise.model_copy(update=noise)})
