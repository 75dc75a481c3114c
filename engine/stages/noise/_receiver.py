"""The noise at one receiver: its spectrum, the sources that matter, the main path, and a section through it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from engine.common import PERIODS, Array, Progress, no_progress
from engine.noise import BANDS_HZ, MainPath, energy
from engine.norms import rule_in_force
from engine.site import Domain, Site, roof_above
from engine.stages.base import section_boxes
from engine.stages.noise._inputs import NoiseInputs
from engine.stages.noise._model import NoiseModel
from engine.study import NormSettings

_PROFILE_POINTS = 600
_SECTION_M = 300
_PLANT = ("point", "area")


@dataclass(frozen=True, eq=False)
class ReceiverNoise:
    """`sources` and `path` are of one mean indicator. `spectrum` is of its period; for Lden, of the day."""

    levels: dict[str, float]
    spectrum: pd.DataFrame  # hz; and in dB: all sources, steady sources while they run, and the limit on those
    sources: pd.DataFrame  # kind, name, dba and share_pct, loudest first
    path: MainPath | None  # from the loudest source


def noise_at_receiver(
    model: NoiseModel, norms: NormSettings, point: Array, at_facade: bool, indicator: str, plant_only: bool
) -> ReceiverNoise:
    """`point` is east, north and height above the ground. `indicator` is 'day', 'evening', 'night' or 'lden'.

    `plant_only` leaves traffic out of the sources and the path.
    """
    sound = model.propagate(point[None], at_facade)
    period = "day" if indicator == "lden" else indicator
    judged = "night" if period == "night" else "day"
    spectra = model.spectra(sound)
    curve = rule_in_force(norms, f"octaves_{judged}")
    steady = spectra[f"steady_{judged}"][0] if model.plant else np.nan
    limit = curve.level_db if curve else np.nan
    spectrum = pd.DataFrame({"hz": BANDS_HZ, "all": spectra[period][0], "steady": steady, "limit": limit})
    split = model.by_source(point[None], at_facade)
    sources = split.sources.assign(dba=split.levels[indicator][0]).dropna().sort_values("dba", ascending=False)
    sources = sources[sources["kind"].isin(_PLANT) | (not plant_only)]
    sources["share_pct"] = 100 * energy(sources["dba"]) / energy(sources["dba"]).sum()
    path = _main_path(model, sources.iloc[0], point, at_facade, period) if len(sources) else None
    return ReceiverNoise({name: float(dba[0]) for name, dba in model.levels(sound).items()}, spectrum, sources, path)


def _main_path(model: NoiseModel, source: pd.Series, point: Array, at_facade: bool, period: str) -> MainPath | None:
    kind = source["kind"]
    name = source["name"]
    sources = model.plant if kind in _PLANT else model.traffic
    assert sources is not None
    own = (sources.kinds == kind) & (sources.names == name)
    row = PERIODS.index(period)
    power = sources.emitters.power[:, :3] * own[:, None, None]
    if not power[:, row].any():  # it is heard in another part of the norm's day, or of Lden
        row = int(power.sum(axis=(0, 2)).argmax())
    conditions = model.conditions(sources)
    conditions = replace(conditions, favourable_share=np.atleast_2d(conditions.favourable_share)[[row]])
    emitters = replace(sources.emitters, power=power[:, [row]], vehicle_power=None)
    return model.cnossos.main_path(emitters, conditions, model.at_altitude(point[None])[0], at_facade)


def path_profile(domain: Domain, route: Array) -> pd.DataFrame:
    """The altitudes of the `ground` and of the `roof` (the ground's in the open), by `distance` along a route."""
    line = shapely.LineString(route)
    distance = np.linspace(0, line.length, _PROFILE_POINTS)
    places = shapely.get_coordinates(shapely.line_interpolate_point(line, distance))
    ground = domain.terrain.at(places)
    return pd.DataFrame(
        {"distance": distance, "ground": ground, "roof": np.maximum(ground, roof_above(domain.buildings, places))}
    )


def barriers_across(domain: Site, route: Array) -> pd.DataFrame:
    """Each barrier that a route crosses: the `distance` along it, and the altitudes of the `ground` and the `top`."""
    line = shapely.LineString(route)
    points, barrier = shapely.get_coordinates(shapely.intersection(domain.barrier_tops, line), return_index=True)
    tops = domain.barrier_tops[barrier]
    crossings = shapely.points(points)
    top = shapely.get_z(shapely.line_interpolate_point(tops, shapely.line_locate_point(tops, crossings)))
    return pd.DataFrame(
        {"distance": shapely.line_locate_point(line, crossings), "ground": domain.terrain.at(points), "top": top}
    )


def section_ends(point: Array, along: Array) -> Array:
    """Of a line with the point in its middle."""
    return point[:2] + np.outer([-0.5, 0.5], along) * _SECTION_M / np.hypot(*along)


def level_section(inputs: NoiseInputs, ends: Array, progress: Progress = no_progress) -> pd.DataFrame:
    """The boxes of `section_boxes`, with a column of dBA for each indicator. Two boxes side by side share a value."""
    model = NoiseModel(inputs)
    boxes, points = section_boxes(model.domain, ends, least_height_m=40)
    open_air = boxes[boxes["solid"] == ""]
    pair = open_air["column"] // 2 * len(boxes) + open_air["row"]
    _, first, inverse = np.unique(pair, return_index=True, return_inverse=True)
    levels = model.levels(model.propagate(points[open_air.index[first]], progress=progress))
    return boxes.join(pd.DataFrame({name: dba[inverse] for name, dba in levels.items()}, open_air.index))
