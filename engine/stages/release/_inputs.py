"""What a release over time is to follow: the pollutant, its sources and their timing, the winds, and the start."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.air import INERT, ReleaseTiming, Removal, with_scaled_wind
from engine.common import Array
from engine.errors import InputError
from engine.io import read_initial_map
from engine.site import Site
from engine.stages.air import (
    EmissionSource,
    TransportSetup,
    averaging_min,
    check_groups,
    chemistry_settings,
    emission_sources,
    exchange,
    mapped_pollutants,
    removal_of,
    sources_of_pollutant,
    streets_of,
    unknown_pollutant,
)
from engine.stages.wind import WindSetup, wind_setup
from engine.study import AirSettings, EmissionTiming, ReleaseSettings, Study
from engine.weather import BoundaryLayer, Weather


@dataclass(frozen=True)
class WindPeriod:
    """A stretch of time with one wind."""

    start_s: float
    end_s: float
    from_deg: float
    layer: BoundaryLayer


@dataclass(frozen=True, eq=False)
class AmbientAir:
    """The pollutant that comes from no source: the background, and an initial map up to its depth."""

    removal: Removal
    initial_ug_m3: Array | None
    initial_depth_m: float


@dataclass(frozen=True, eq=False, kw_only=True)
class ReleaseInputs:
    """`transport` holds only the sources that are released, and `timings` those of each; they add up.

    `ambient` is None if the background stays as it is. `start` is as in the study.
    """

    pollutant: str
    wind: WindSetup
    periods: list[WindPeriod]
    transport: TransportSetup
    timings: list[list[ReleaseTiming]]
    ambient: AmbientAir | None
    background_ug_m3: float
    chemistry: AirSettings
    start: str
    arrival_ug_m3: float

    @property
    def duration_s(self) -> float:
        return self.periods[-1].end_s


def release_settings_of(study: Study) -> ReleaseSettings:
    return study.release or ReleaseSettings()


def usual_pollutant(site: Site, air: AirSettings) -> str:
    """The first source's largest emission."""
    rates = next((source.rates for source in emission_sources(site, air)), {"nox": 0.0})
    largest = max(rates, key=rates.__getitem__)
    return "no2" if largest == "nox" else largest


def select_release(site: Site, study: Study, weather: Weather) -> ReleaseInputs | None:
    settings = release_settings_of(study)
    air = study.air
    known = mapped_pollutants(site, air)
    if not known:
        return None
    if settings.pollutant and settings.pollutant not in known:
        raise unknown_pollutant("release.pollutant", settings.pollutant, known)
    pollutant = settings.pollutant or usual_pollutant(site, air)
    sources, timings = _released_sources(sources_of_pollutant(site, air, pollutant), settings, pollutant)
    background_ug_m3 = air.background_ug_m3.get(pollutant, 0)
    ambient = _ambient_air(site, settings, removal_of(air, pollutant), background_ug_m3)
    if not (sources or ambient):
        raise InputError("The release has neither an emission nor an initial map to follow.")
    return ReleaseInputs(
        pollutant=pollutant,
        wind=wind_setup(site, study),
        periods=_wind_periods(study, weather.layer),
        transport=TransportSetup([pollutant], sources, streets_of(site), averaging_min(study), exchange(air)),
        timings=timings,
        ambient=ambient,
        background_ug_m3=background_ug_m3,
        chemistry=chemistry_settings(air, pollutant),
        start=settings.start,
        arrival_ug_m3=settings.arrival_ug_m3,
    )


def _released_sources(
    sources: list[EmissionSource], settings: ReleaseSettings, pollutant: str
) -> tuple[list[EmissionSource], list[list[ReleaseTiming]]]:
    """Those that an entry of `emissions` covers, and the timings of each."""
    named = [group for entry in settings.emissions for group in entry.groups]
    check_groups("release.emissions", named, sources, pollutant)
    released = []
    timings = []
    for source in sources:
        if entries := [entry for entry in settings.emissions if source.group in entry.groups or not entry.groups]:
            released.append(replace(source, daily=np.ones(24)))  # a release has no time of day
            timings.append([_in_seconds(entry) for entry in entries])
    return released, timings


def _in_seconds(entry: EmissionTiming) -> ReleaseTiming:
    schedule = tuple((60 * minute, factor) for minute, factor in entry.schedule)
    return ReleaseTiming(60 * entry.start_min, 60 * (entry.stop_min or math.inf), entry.ramp_per_s, schedule)


def _ambient_air(site: Site, settings: ReleaseSettings, removal: Removal, background_ug_m3: float) -> AmbientAir | None:
    if settings.initial_map:
        initial_ug_m3 = read_initial_map(settings.initial_map, site.crs, site.area.transform, site.area.shape)
        return AmbientAir(removal, initial_ug_m3, settings.initial_depth_m)
    # An inert background that is there from the start stays as it is.
    if background_ug_m3 and (settings.start == "clean" or removal != INERT):
        return AmbientAir(removal, None, 0.0)
    return None


def _wind_periods(study: Study, layer: BoundaryLayer) -> list[WindPeriod]:
    settings = release_settings_of(study)
    end_s = 60 * settings.duration_min
    first_speed_m_s = float(layer.speed(study.weather.measured_at_m))
    periods = [WindPeriod(0, end_s, study.weather.wind_from_deg % 360, layer)]
    for shift in settings.winds:
        if shift.at_min >= settings.duration_min:
            continue
        before = periods.pop()
        after = replace(before, start_s=60 * shift.at_min)
        if shift.from_deg is not None:
            after = replace(after, from_deg=shift.from_deg % 360)
        if shift.speed_m_s:
            after = replace(after, layer=with_scaled_wind(layer, shift.speed_m_s / first_speed_m_s))
        periods += [replace(before, end_s=after.start_s), after]
    return periods
