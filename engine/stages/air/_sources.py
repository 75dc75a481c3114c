"""A study's sources as parts: each is what one solve can serve."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from engine.air import (
    FREE_SIDES,
    INERT,
    ROAD_POLLUTANTS,
    Canopy,
    Emitter,
    Exchange,
    Lines,
    Patch,
    Removal,
    RoadCells,
    Stack,
    road_emission,
    road_stirring,
    settling_velocity,
    washout_rate,
)
from engine.common import PERIOD_OF_HOUR, Array, Notice, join_names, pollutant_label
from engine.errors import InputError
from engine.mesh import Grid
from engine.norms import NORMS
from engine.site import Site, emissions, working_hours
from engine.study import AirSettings, PollutantSettings, Study

ROADS = "Roads"
GROUND = "Ground"
BACKGROUND = "Background"
MAX_STACKS = 200  # each takes a solve of its own
_DUST_KG_M3 = 2000.0
_WASHOUT_PER_S = 1e-4
_SOLUBLE = ("so2", "nh3", "pm10", "pm25", "tsp", "soot", "lead")

Streets = tuple[Array, Array] | None  # the lines of the roads, and how much their traffic stirs the air


@dataclass(frozen=True, eq=False)
class EmissionSource:
    """`rates` are factors on the emitter's own emission, by pollutant: g/s for a stack or an area.

    `daily` is the factor for each hour of the local day.
    """

    name: str
    group: str
    emitter: Emitter
    rates: dict[str, float]
    removal: Removal
    daily: Array


def mapped_pollutants(site: Site, air: AirSettings) -> list[str]:
    emitted = {*emissions(site.sources), *(ROAD_POLLUTANTS if _has_traffic(site) else ()), *_from_ground(air)}
    return sorted(emitted | {"no2"} if "nox" in emitted else emitted)


def source_groups(site: Site, air: AirSettings) -> dict[str, set[str]]:
    """Each group, and the pollutants that it adds to."""
    groups: dict[str, set[str]] = {}
    for part in emission_sources(site, air):
        groups.setdefault(part.group, set()).update(part.rates, ["no2"] * ("nox" in part.rates))
    return groups


def averaging_min(study: Study) -> float:
    return study.air.averaging_min or NORMS["air"][study.norms.air]["averaging_min"]


def exchange(air: AirSettings) -> Exchange:
    return air.boundary_exchange_m_s or FREE_SIDES


def check_air(site: Site) -> None:
    stacks = int(emissions(site.sources).any(axis=1).sum())
    if stacks > MAX_STACKS:
        raise InputError(f"There are {stacks} stacks; the limit is {MAX_STACKS}. Merge neighbours of like height.")


def source_warnings(site: Site) -> list[str]:
    """What to know of the sources before an air map is computed."""
    sources = site.sources
    emits = emissions(site.sources).any(axis=1)
    return [
        f"{cause}: {join_names(sources['name'][which])}."
        for which, cause in (
            (~emits, "With no emission, and so not in the air maps"),
            (
                emits & ~sources.intersects(site.area.box),
                "Outside the study area, and counted where the wind brings them in",
            ),
            (
                emits & (sources["outlet_m"] > sources["height_m"] + 0.5),
                "Inside a building, and so moved onto its roof",
            ),
        )
        if which.any()
    ]


def removal_of(air: AirSettings, pollutant: str) -> Removal:
    keys = air.pollutants.get(pollutant, PollutantSettings())
    settling = settling_velocity(keys.diameter_um, keys.density_kg_m3 or _DUST_KG_M3) if keys.diameter_um else 0.0
    usual = _WASHOUT_PER_S if pollutant in _SOLUBLE or keys.diameter_um else 0.0
    washout = washout_rate(air.rain_mm_h, usual if keys.washout_per_s is None else keys.washout_per_s)
    return Removal(settling, keys.decay_per_s, washout, keys.uptake_m_s)


def emission_sources(site: Site, air: AirSettings, alike: float = 1e-9) -> list[EmissionSource]:
    """Road pollutants share a solve if their ratio is the same on all roads to within `alike`."""
    parts = []
    rates = emissions(site.sources)
    hours = working_hours(site.sources)
    for index in np.flatnonzero(rates.any(axis=1)):
        source = site.sources.iloc[index]
        by_removal = dict[Removal, dict[str, float]]()
        for pollutant, rate in rates.iloc[index].items():
            if rate:
                by_removal.setdefault(removal_of(air, str(pollutant)), {})[str(pollutant)] = rate
        emitter = _emitter(source)
        group = source["group"] or source["name"]
        parts += [
            EmissionSource(source["name"], group, emitter, own, removal, hours[index])
            for removal, own in by_removal.items()
        ]
    parts += _road_parts(site, air, alike) if _has_traffic(site) else []
    if emitted := _from_ground(air):
        outdoors = site.area.box.difference(shapely.union_all(site.buildings.geometry))
        ground = Patch(outdoors, 0.0)
        parts += [
            EmissionSource(GROUND, GROUND, ground, {key: rate * outdoors.area}, removal_of(air, key), np.ones(24))
            for key, rate in emitted.items()
        ]
    return parts


def streets_of(site: Site) -> Streets:
    roads = site.roads
    return (
        (roads.open_lines, road_stirring(roads.flow_per_h[:, 0], roads.speed_kmh[:, 0])) if _has_traffic(site) else None
    )


def canopy_of(streets: Streets, grid: Grid) -> Canopy:
    return Canopy.of(grid, RoadCells(grid, streets[0]), streets[1]) if streets else Canopy.of(grid)


def traffic_by_hour(site: Site) -> Array:
    """As a share of an average daytime hour's."""
    by_period = shapely.length(site.roads.open_lines) @ site.roads.flow_per_h.sum(axis=2)
    return (by_period / by_period[0])[PERIOD_OF_HOUR] if by_period[0] else np.ones(24)


def emission_notices(site: Site, air: AirSettings) -> list[str]:
    pollutants = mapped_pollutants(site, air)
    notices = source_warnings(site)
    if _has_traffic(site):
        fleet = "the UK fleet of 2013" if air.fleet == "old" else "the UK fleet that was forecast for 2025"
        notices.append(Notice.info("Roads emit NOx and particles as {fleet}, with no resuspended dust.", fleet=fleet))
    for pollutant in pollutants:
        if (removal := removal_of(air, pollutant)) != INERT:
            words = (
                "settles at {:.2g} m/s",
                "decays at {:.2g} /s",
                "is washed out at {:.2g} /s",
                "is taken up at {:.2g} m/s",
            )
            ways = [way.format(rate) for way, rate in zip(words, vars(removal).values(), strict=True) if rate]
            notices.append(
                Notice.info("{pollutant} {names}.", pollutant=pollutant_label(pollutant), names=" and ".join(ways))
            )
    if "nox" in pollutants and removal_of(air, "no2") != removal_of(air, "nox"):
        notices.append(Notice.warning("NO₂ that is emitted as NOx is removed at the rates of NOx, not those of NO₂."))
    if idle := [key for key in air.pollutants if key not in pollutants]:
        notices.append(
            Notice.warning("properties are given for {names}, which no source emits.", names=join_names(idle))
        )
    return notices


def _has_traffic(site: Site) -> bool:
    return bool(site.roads.flow_per_h[:, 0].any())


def _from_ground(air: AirSettings) -> dict[str, float]:
    return {key: keys.ground_emission_g_m2_s for key, keys in air.pollutants.items() if keys.ground_emission_g_m2_s}


def _emitter(source: pd.Series) -> Emitter:
    if isinstance(source["outline"], shapely.Geometry):
        return Patch(source["outline"], source["height_m"])
    mouth = source[["diameter_m", "exit_velocity_m_s"]].to_numpy(dtype=float)
    diameter, velocity = (0.0, 0.0) if np.isnan(mouth).any() else mouth
    kelvin = None if pd.isna(source["temperature_c"]) else source["temperature_c"] + 273.15
    return Stack((source.geometry.x, source.geometry.y), source["outlet_m"], diameter, velocity, kelvin)


def _road_parts(site: Site, air: AirSettings, alike: float) -> list[EmissionSource]:
    roads = site.roads
    lengths = shapely.length(site.roads.open_lines)
    parts = list[EmissionSource]()
    for pollutant in ROAD_POLLUTANTS:
        rate = road_emission(pollutant, roads.flow_per_h, roads.speed_kmh, air.fleet)
        removal = removal_of(air, pollutant)
        total = lengths @ rate
        if not total[0]:
            continue
        daily = (total / total[0])[PERIOD_OF_HOUR]
        if parts and parts[-1].removal == removal and isinstance(last := parts[-1].emitter, Lines):
            ratio = total[0] / (lengths @ last.rate_g_m_s)
            if np.allclose(ratio * last.rate_g_m_s, rate[:, 0], alike, 0) and np.allclose(
                daily, parts[-1].daily, alike
            ):
                parts[-1] = replace(parts[-1], rates=parts[-1].rates | {pollutant: ratio})
                continue
        parts.append(
            EmissionSource(ROADS, ROADS, Lines(roads.open_lines, rate[:, 0]), {pollutant: 1.0}, removal, daily)
        )
    return parts
