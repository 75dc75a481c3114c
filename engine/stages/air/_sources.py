"""A study's stacks, areas and roads as emission sources: each is what one transport solve can serve."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from engine.air import (
    FREE_SIDES,
    INERT,
    ROAD_POLLUTANTS,
    AreaSource,
    Canopy,
    Emitter,
    Exchange,
    LineSources,
    Removal,
    RoadCells,
    Stack,
    road_emission,
    settling_velocity,
    traffic_turbulence,
    washout_rate,
)
from engine.common import PERIOD_OF_HOUR, Array, Notice, join_names, pollutant_label
from engine.errors import InputError
from engine.mesh import Grid
from engine.norms import NORMS
from engine.site import Site, emissions, per_site, working_hours
from engine.study import AirSettings, PollutantSettings, Study

ROADS = "Roads"
GROUND = "Ground"
BACKGROUND = "Background"
NO_EMISSION = "no stack emits and no road has traffic"
MAX_STACKS = 200  # each takes a solve of its own
_DUST_KG_M3 = 2000.0  # assumed, where a diameter is given without a density
_WASHOUT_PER_S = 1e-4  # assumed at 1 mm/h of rain; Ravshanov and Nasrullaev (2024) give no value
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


@dataclass(frozen=True, eq=False)
class TransportSetup:
    """All that the transport of a site's emissions depends on, but for the wind and the weather."""

    pollutants: list[str]
    sources: list[EmissionSource]
    streets: Streets
    averaging_min: float
    exchange_m_s: Exchange

    @classmethod
    def of(cls, site: Site, study: Study, alike: float = 1e-9) -> "TransportSetup | None":
        """None if nothing emits. `alike` is as for `emission_sources`. Raises InputError."""
        pollutants = mapped_pollutants(site, study.air)
        if not pollutants:
            return None
        check_air(site)
        sources = emission_sources(site, study.air, alike)
        return cls(pollutants, sources, streets_of(site), averaging_min(study), exchange(study.air))


def mapped_pollutants(site: Site, air: AirSettings) -> list[str]:
    emitted = {*emissions(site.sources), *(ROAD_POLLUTANTS if _has_traffic(site) else ()), *_from_ground(air)}
    return sorted(emitted | {"no2"} if "nox" in emitted else emitted)


def source_groups(site: Site, air: AirSettings) -> dict[str, set[str]]:
    """Each group, and the pollutants that it adds to."""
    groups: dict[str, set[str]] = {}
    for source in emission_sources(site, air):
        pollutants = groups.setdefault(source.group, set())
        pollutants.update(source.rates)
        if "nox" in source.rates:
            pollutants.add("no2")
    return groups


def averaging_min(study: Study) -> float:
    return study.air.averaging_min or NORMS["air"][study.norms.air]["averaging_min"]


def exchange(air: AirSettings) -> Exchange:
    return air.boundary_exchange_m_s or FREE_SIDES


def check_air(site: Site) -> None:
    stacks = int(emissions(site.sources).any(axis=1).sum())
    if stacks > MAX_STACKS:
        raise InputError(f"There are {stacks} stacks; the limit is {MAX_STACKS}. Merge neighbours of like height.")


def source_warnings(site: Site) -> list[Notice]:
    """What to know of the sources before an air map is computed."""
    sources = site.sources
    emits = emissions(sources).any(axis=1)
    outside = emits & ~sources.intersects(site.area.box)
    lifted = emits & (sources["outlet_m"] > sources["height_m"] + 0.5)
    notices = []
    if not emits.all():
        names = join_names(sources["name"][~emits])
        notices.append(Notice.info("With no emission, and so not in the air maps: {names}.", names=names))
    if outside.any():
        names = join_names(sources["name"][outside])
        notices.append(
            Notice.info("Outside the study area, and counted where the wind brings them in: {names}.", names=names)
        )
    if lifted.any():
        names = join_names(sources["name"][lifted])
        notices.append(Notice.info("Inside a building, and so moved onto its roof: {names}.", names=names))
    return notices


def removal_of(air: AirSettings, pollutant: str) -> Removal:
    properties = air.pollutants.get(pollutant, PollutantSettings())
    settling = (
        settling_velocity(properties.diameter_um, properties.density_kg_m3 or _DUST_KG_M3)
        if properties.diameter_um
        else 0.0
    )
    usual = _WASHOUT_PER_S if pollutant in _SOLUBLE or properties.diameter_um else 0.0
    washout = washout_rate(air.rain_mm_h, usual if properties.washout_per_s is None else properties.washout_per_s)
    return Removal(settling, properties.decay_per_s, washout, properties.uptake_m_s)


def emission_sources(site: Site, air: AirSettings, alike: float = 1e-9) -> list[EmissionSource]:
    """Road pollutants share a solve if their ratio is the same on all roads to within `alike`."""
    found = []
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
        found += [
            EmissionSource(source["name"], group, emitter, own, removal, hours[index])
            for removal, own in by_removal.items()
        ]
    if _has_traffic(site):
        found += _road_sources(site, air, alike)
    if emitted := _from_ground(air):
        outdoors = _open_ground(site)
        ground = AreaSource(outdoors, 0.0)
        found += [
            EmissionSource(GROUND, GROUND, ground, {key: rate * outdoors.area}, removal_of(air, key), np.ones(24))
            for key, rate in emitted.items()
        ]
    return found


def streets_of(site: Site) -> Streets:
    roads = site.roads
    if not _has_traffic(site):
        return None
    return roads.open_lines, traffic_turbulence(roads.flow_per_h[:, 0], roads.speed_kmh[:, 0])


def canopy_of(streets: Streets, grid: Grid) -> Canopy:
    return Canopy.of(grid, RoadCells(grid, streets[0]), streets[1]) if streets else Canopy.of(grid)


def traffic_by_hour(site: Site) -> Array:
    """As a share of an average daytime hour's."""
    by_period = shapely.length(site.roads.open_lines) @ site.roads.flow_per_h.sum(axis=2)
    return (by_period / by_period[0])[PERIOD_OF_HOUR] if by_period[0] else np.ones(24)


def daytime_traffic_notices(sources: list[EmissionSource]) -> list[Notice]:
    """For a stage whose weathers have no time of day."""
    if any(source.group == ROADS for source in sources):
        return [Notice.info("The traffic is that of an average daytime hour.")]
    return []


def emission_notices(site: Site, air: AirSettings) -> list[Notice]:
    pollutants = mapped_pollutants(site, air)
    notices = source_warnings(site)
    if _has_traffic(site):
        fleet = "Scotland's urban fleet " + ("of 2013" if air.fleet == "old" else "as forecast for 2025")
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
                Notice.info("{pollutant} {removal}.", pollutant=pollutant_label(pollutant), removal=" and ".join(ways))
            )
    if "nox" in pollutants and removal_of(air, "no2") != removal_of(air, "nox"):
        notices.append(Notice.warning("NO₂ that is emitted as NOx is removed at the rates of NOx, not those of NO₂."))
    if idle := [key for key in air.pollutants if key not in pollutants]:
        notices.append(
            Notice.warning("properties are given for {names}, which no source emits.", names=join_names(idle))
        )
    return notices


@per_site
def _open_ground(site: Site) -> shapely.Geometry:
    return site.area.box.difference(shapely.union_all(site.buildings.geometry))


def _has_traffic(site: Site) -> bool:
    return bool(site.roads.flow_per_h[:, 0].any())


def _from_ground(air: AirSettings) -> dict[str, float]:
    return {
        key: properties.ground_emission_g_m2_s
        for key, properties in air.pollutants.items()
        if properties.ground_emission_g_m2_s
    }


def _emitter(source: pd.Series) -> Emitter:
    if isinstance(source["outline"], shapely.Geometry):
        return AreaSource(source["outline"], source["height_m"])
    mouth = source[["diameter_m", "exit_velocity_m_s"]].to_numpy(dtype=float)
    diameter, velocity = (0.0, 0.0) if np.isnan(mouth).any() else mouth
    kelvin = None if pd.isna(source["temperature_c"]) else source["temperature_c"] + 273.15
    return Stack((source.geometry.x, source.geometry.y), source["outlet_m"], diameter, velocity, kelvin)


def _road_sources(site: Site, air: AirSettings, alike: float) -> list[EmissionSource]:
    roads = site.roads
    lengths = shapely.length(site.roads.open_lines)
    found = list[EmissionSource]()
    for pollutant in ROAD_POLLUTANTS:
        rate = road_emission(pollutant, roads.flow_per_h, roads.speed_kmh, air.fleet)
        removal = removal_of(air, pollutant)
        total = lengths @ rate
        if not total[0]:
            continue
        daily = (total / total[0])[PERIOD_OF_HOUR]
        last = found[-1].emitter if found and found[-1].removal == removal else None
        if isinstance(last, LineSources):
            ratio = total[0] / (lengths @ last.rate_g_m_s)
            in_proportion = np.allclose(ratio * last.rate_g_m_s, rate[:, 0], alike, 0)
            if in_proportion and np.allclose(daily, found[-1].daily, alike):
                found[-1] = replace(found[-1], rates=found[-1].rates | {pollutant: ratio})
                continue
        found.append(
            EmissionSource(ROADS, ROADS, LineSources(roads.open_lines, rate[:, 0]), {pollutant: 1.0}, removal, daily)
        )
    return found
