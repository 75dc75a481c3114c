"""What an emission cycle is to solve: the pollutant, the layers, and the sources with their schedules."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from engine.air import EXHAUST_HEIGHT_M, Lines, Patch, Removal, Stack
from engine.air.layered import Inversion, Layer, Medium, PlaneSource, Schedule, layers_of
from engine.common import Notice, join_names, pollutant_label
from engine.errors import InputError
from engine.site import Site, emissions
from engine.stages.air import (
    UG_PER_G,
    EmissionSource,
    averaging_min,
    check_air,
    emission_sources,
    mapped_pollutants,
    removal_of,
)
from engine.stages.base import STREET_LEVEL_M
from engine.stages.cycles._timing import DAY_S, PAPER_TIME_S, Timing, common_timing
from engine.study import CycleSettings, Study
from engine.weather import BoundaryLayer, Profile, Weather

PAPER_LENGTH_M = 100.0  # the paper's unit of length
COARSE_AIR = "Even on such ground, layers from the weather peak up to 40 % lower than the air map."
_PAPER_KEYS = {"preset", "height_m", "threshold_ug_m3", "tolerance"}
_ROAD_SPREAD_M = 3.0  # as of a carriageway 10 m wide
_MOST_OWN_DAYS = 7


@dataclass(eq=False)
class Batch:
    """Sources of one substance that share a schedule, and so are solved together."""

    substance: str
    medium: Medium
    schedule: Schedule
    sources: list[PlaneSource] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Plan:
    """`timings` are the schedules in use, by a name for the user. `medium` is the air as the pollutant meets it."""

    pollutant: str
    height_m: float
    medium: Medium
    timings: dict[str, Timing]
    batches: list[Batch]
    notices: list[Notice]

    @property
    def period_s(self) -> float:
        return self.batches[0].schedule.period_s


def cycle_keys(study: Study) -> CycleSettings:
    return study.cycles or CycleSettings()


def has_cycle_sources(site: Site, study: Study) -> bool:
    keys = cycle_keys(study)
    return keys.preset == "paper" or bool(keys.jumps_ug_m3 or mapped_pollutants(site, study.air))


def cycles_inputs(study: Study) -> object:
    """What the results depend on, beside the site."""
    climate = {"file", "rose", "station_height_m", "station_roughness_m", "humidity_pct"}
    weather = study.weather.model_dump(exclude=climate), "roughness_m" in study.weather.model_fields_set
    air = study.air.model_dump(exclude={"year", "worst_case", "directions", "ond86_a", "boundary_exchange_m_s"})
    return cycle_keys(study), weather, air, study.norms


def first_pollutant(site: Site, study: Study) -> str:
    """The first that the first source emits; NO₂ stands for NOx."""
    rates = emissions(site.sources)
    first = [*rates.columns[rates.to_numpy().nonzero()[1][:1]], *mapped_pollutants(site, study.air), "tracer"][0]
    return "no2" if first == "nox" else first


def plan_cycles(site: Site, study: Study, weather: Weather) -> Plan:
    """Quick, so that a page can show it before anything is solved. Raises InputError."""
    keys = cycle_keys(study)
    notices = list[Notice]()
    common = common_timing(keys, notices)
    if common and keys.preset == "paper":
        return _paper(site, keys, common, notices)
    check_air(site)
    pollutant = keys.pollutant or first_pollutant(site, study)
    known = mapped_pollutants(site, study.air)
    if pollutant not in known and not keys.jumps_ug_m3:
        raise InputError(f"cycles.pollutant: no source emits '{pollutant}'. Choose from {join_names(known, 20)}.")
    height_m = STREET_LEVEL_M if keys.height_m is None else keys.height_m
    feeding = {pollutant, "nox"} if pollutant == "no2" else {pollutant}
    parts = [part for part in emission_sources(site, study.air) if feeding & set(part.rates)]
    groups = sorted({part.group for part in parts})
    if unknown := [group for group in keys.groups if group not in groups]:
        raise InputError(
            f"cycles.groups: no source group {join_names(unknown)} emits {pollutant_label(pollutant)}. "
            f"Choose from {join_names(groups, 20)}."
        )
    notices += [] if keys.layers else [COARSE_AIR]
    placed = [_sources(part, keys, weather.layer, notices) for part in parts]
    jumps = _jumps(site, keys, notices)
    heights = [source.height_m for source in (*jumps, *(source for sources in placed for source in sources))]
    highest_m = max([height_m, *heights, *site.receptors["height_m"].dropna()])
    inversion = Inversion(**keys.inversion.model_dump()) if keys.inversion else None
    from_deg = study.weather.wind_from_deg + site.true_north_deg
    derived = () if keys.layers else layers_of(weather.layer, from_deg, averaging_min(study), highest_m, inversion)
    removals = {removal_of(study.air, pollutant), *(part.removal for part in parts)}
    media = {removal: _medium(keys, derived, removal) for removal in removals}
    medium = media[removal_of(study.air, pollutant)]
    if height_m > medium.edges_m[-1]:
        raise InputError(f"cycles: the map's height of {height_m:g} m is above the top layer. Raise its top_m.")

    timings = _timings(parts, keys, common, notices)
    batches: dict[object, Batch] = {}
    for part, sources, (_, timing) in zip(parts, placed, timings, strict=True):
        for substance in sorted(feeding & set(part.rates)):
            rate = part.rates[substance] * study.air.scale.get(part.group, 1)
            new = Batch(substance, media[part.removal], timing.schedule)
            batch = batches.setdefault((substance, part.removal, timing), new)
            batch.sources += [replace(source, strengths=rate * source.strengths) for source in sources]
    if jumps:
        if medium.losses_m_s[0] <= 0 and any(source.height_m == 0 for source in jumps):
            raise InputError("cycles.jumps_ug_m3: on the ground a jump acts only through ground_uptake_m_s; set that.")
        timings.append(("The schedule", common) if common else ("Steady", Timing.of_steps("days", (1.0,), 0.1)))
        batches["jumps"] = Batch(pollutant, medium, timings[-1][1].schedule, jumps)
    return Plan(pollutant, height_m, medium, dict(timings), list(batches.values()), notices)


def _paper(site: Site, keys: CycleSettings, timing: Timing, notices: list[Notice]) -> Plan:
    """The example of Lapina et al. (2022), section 3, with its own source in the middle of the map."""
    length = PAPER_LENGTH_M
    speed = PAPER_LENGTH_M / PAPER_TIME_S
    shared = (20 * speed, 0, 2.5 * speed * length, speed * length, 0.1 / PAPER_TIME_S, 0, 0.6 * speed)
    medium = Medium((Layer(length / 2, *shared), Layer(length, *shared)), clean_inflow=False)
    square = shapely.Point(site.area.centre).buffer(0.05 * length, cap_style="square")
    batch = Batch("tracer", medium, timing.schedule, [PlaneSource.of(square, 1 / square.area, length / 2)])
    notices.append(
        Notice.warning(
            "this is the paper's example, and not your site's sources or weather: a 10 m square that emits 1 g/s "
            "times the schedule, 50 m above the middle of the map. The paper's units are taken as 100 m and 1000 s."
        )
    )
    if unused := sorted(set(keys.model_dump(exclude_defaults=True)) - _PAPER_KEYS):
        notices.append(Notice.info("The paper's example does not use {names}.", names=join_names(unused, 10)))
    height_m = length / 2 if keys.height_m is None else keys.height_m
    if height_m > length:
        raise InputError(f"cycles.height_m: the air of the paper's example ends at {length:g} m.")
    return Plan("tracer", height_m, medium, {"The paper's": timing}, [batch], notices)


def _medium(keys: CycleSettings, derived: tuple[Layer, ...], removal: Removal) -> Medium:
    """What a typed layer leaves out comes from the pollutant's own properties."""
    usual = {"decay_per_s": removal.decay_per_s + removal.washout_per_s, "settling_m_s": removal.settling_m_s}
    typed = (Layer(**usual | layer.model_dump(exclude_none=True)) for layer in keys.layers)
    uptake = removal.uptake_m_s if keys.ground_uptake_m_s is None else keys.ground_uptake_m_s
    try:
        return Medium((*typed, *(replace(layer, **usual) for layer in derived)), uptake, keys.top_exchange_m_s)
    except InputError as error:
        raise InputError(f"cycles.layers: {error}") from None


def _sources(part: EmissionSource, keys: CycleSettings, air: BoundaryLayer, notices: list[Notice]) -> list[PlaneSource]:
    """For a rate of 1. A plume that partly breaks through the lid is two sources."""
    emitter = part.emitter
    if isinstance(emitter, Lines):
        _check_under_top(keys, part.name, EXHAUST_HEIGHT_M)
        return [PlaneSource(emitter.lines, emitter.rate_g_m_s, EXHAUST_HEIGHT_M, spread_m=_ROAD_SPREAD_M)]
    _check_under_top(keys, part.name, emitter.height_m)
    if isinstance(emitter, Patch):
        return [PlaneSource.of(emitter.outline, 1 / emitter.outline.area, emitter.height_m)]
    release = emitter.plume_rise(_air_at(emitter, keys, air))
    place = shapely.Point(emitter.place)
    height_m, lofted = (
        (min(release.height_m, keys.layers[-1].top_m), 0) if keys.layers else (release.height_m, release.lofted)
    )
    if abs(height_m - emitter.height_m) >= 0.5:
        through = f", and {lofted:.0%} of it breaks through the lid" if lofted >= 0.005 else ""
        notices.append(
            Notice.info(
                "The plume of '{name}' levels off at {height_m:.0f} m{through}.",
                name=part.name,
                height_m=height_m,
                through=through,
            )
        )
    shares = ((1 - lofted, height_m), (lofted, release.lid_m + 2 * release.spread_m))
    return [PlaneSource.of(place, share, height) for share, height in shares if share]


def _air_at(stack: Stack, keys: CycleSettings, air: BoundaryLayer) -> BoundaryLayer:
    """The weather that a plume rises in: with the wind and the top of typed layers, or under the inversion."""
    if keys.layers:
        own = next(layer for layer in keys.layers if layer.top_m >= stack.height_m)
        wind = Profile(np.array([0.5, 1e5]), np.full(2, max(math.hypot(own.u_m_s, own.v_m_s), 0.5)), np.full(2, np.nan))
        return replace(air, profile=wind, mixing_height_m=keys.layers[-1].top_m)
    if keys.inversion and stack.height_m < keys.inversion.base_m < air.mixing_height_m:
        return replace(air, mixing_height_m=keys.inversion.base_m)
    return air


def _check_under_top(keys: CycleSettings, name: str, height_m: float) -> None:
    if keys.layers and height_m > keys.layers[-1].top_m:
        raise InputError(f"cycles.layers: '{name}' is at {height_m:g} m, above the top layer. Raise its top_m.")


def _jumps(site: Site, keys: CycleSettings, notices: list[Notice]) -> list[PlaneSource]:
    areas = site.sources[site.sources["outline"].notna()]
    found = []
    for name, step in keys.jumps_ug_m3.items():
        if name not in set(areas["name"]):
            raise InputError(f"cycles.jumps_ug_m3: there is no area source '{name}' among the sources.")
        for _, area in areas[areas["name"] == name].iterrows():
            _check_under_top(keys, name, area["height_m"])
            found.append(PlaneSource.of(area["outline"], step / UG_PER_G, area["height_m"], jump=True))
            if area["height_m"]:
                notices.append(
                    Notice.warning("the jump at '{name}' takes from the air below it what it adds above.", name=name)
                )
    return found


def _timings(
    parts: list[EmissionSource], keys: CycleSettings, common: Timing | None, notices: list[Notice]
) -> list[tuple[str, Timing]]:
    """Each part's: the common schedule, or else its own hours, which are averaged if they do not fit the period."""
    period_s = common.schedule.period_s if common else DAY_S
    days = period_s / DAY_S
    fits = days.is_integer() and days <= _MOST_OWN_DAYS
    own: dict[bytes, tuple[str, Timing]] = {}
    found = []
    replaced = []
    averaged = []
    for part in parts:
        varies = bool(np.ptp(part.daily))
        if common and (part.group in keys.groups or not keys.groups):
            found.append(("The schedule", common))
            replaced += [part.name] * varies
            continue
        if (key := part.daily.tobytes()) not in own:
            mean = part.daily.mean(keepdims=True)
            steady = Timing(Schedule(period_s, mean.astype(complex)), np.zeros(1), mean, held=True)
            hourly = fits and varies and Timing.of_steps("hours", np.tile(part.daily, int(days)), keys.tolerance)
            own[key] = (f"Hours of {part.name}" if varies else "Round the clock", hourly or steady)
        found.append(own[key])
        averaged += [part.name] * (varies and not fits)
    if replaced:
        notices.append(
            Notice.warning(
                "the schedule stands in for the own hours of {names}. To keep those, name the sources that follow it.",
                names=join_names(dict.fromkeys(replaced)),
            )
        )
    if averaged:
        notices.append(
            Notice.warning(
                "held at their daily mean, so their daily peaks are missed: {names}.",
                names=join_names(dict.fromkeys(averaged)),
            )
        )
    if not common:
        notices.append(
            Notice.info("No schedule is given, so each source keeps its own working hours, and roads their traffic's.")
        )
    return found
