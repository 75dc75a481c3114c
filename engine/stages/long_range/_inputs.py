"""What of a site, a study and its weather the long-range maps depend on."""

from dataclasses import dataclass

from engine.common import Array, Notice, join_names
from engine.errors import InputError
from engine.noise.long_range import Air, LoudSource, audible_reach_m
from engine.norms import noise_limit
from engine.site import Domain, Site, is_noisy, per_site
from engine.stages.long_range._air import air_of
from engine.stages.long_range._sources import assessed_period, long_range_section, norm_hours, running_in, sources_of
from engine.study import Study
from engine.weather import Hours, Weather


@dataclass(frozen=True, eq=False)
class LongTermPeriod:
    """The 'night' or the 'day', which of the 24 hours it has, and the limit on each single night or day."""

    name: str
    hours: Array
    limit_dba: float | None


@dataclass(frozen=True, eq=False)
class LongTermInputs:
    """`notices` are on the weather record."""

    hours: Hours
    periods: list[LongTermPeriod]
    notices: list[Notice]


@dataclass(frozen=True, eq=False, kw_only=True)
class LongRangeInputs:
    """All the `sources` set the extent of the maps. Those `running` in the `period` sound in the one weather, `air`."""

    domain: Domain
    sources: list[LoudSource]
    period: str
    running: list[LoudSource]
    air: Air
    resistivity_kpa_s_m2: float
    background_dba: float
    height_m: float
    reach_m: float
    directions: int
    long_term: LongTermInputs | None
    notices: list[Notice]


def select_long_range(site: Site, study: Study, weather: Weather) -> LongRangeInputs | None:
    settings = long_range_section(study)
    if not (settings.source or is_noisy(site.sources).any()):
        return None
    notices: list[Notice] = []
    air = air_of(site, settings, weather, notices)
    sources = sources_of(site, settings, notices)
    period = assessed_period(study, sources)
    running = running_in(norm_hours(study, period), sources)
    if not running:
        raise InputError(f"No source with a sound power runs in the {period}. Choose the other period.")
    if idle := [source.name for source in sources if source not in running]:
        notices.append(_idle_notice(period, join_names(idle)))
    resistivity = settings.flow_resistivity_kpa_s_m2
    night_limit_dba = _limit_dba(study, "night")
    reach_m = settings.reach_m or audible_reach_m(sources, air, resistivity, settings.background_dba, night_limit_dba)
    return LongRangeInputs(
        domain=_domain(site),
        sources=sources,
        period=period,
        running=running,
        air=air,
        resistivity_kpa_s_m2=resistivity,
        background_dba=settings.background_dba,
        height_m=settings.height_m,
        reach_m=reach_m,
        directions=settings.directions,
        long_term=_long_term(site, study, weather, period) if settings.long_term and weather.has_rose else None,
        notices=notices,
    )


@per_site
def _domain(site: Site) -> Domain:
    return Domain(**site.geometry_fields())


def _limit_dba(study: Study, period: str) -> float | None:
    limit = noise_limit(study.norms, period)
    return limit.value if limit else None


def _long_term(site: Site, study: Study, weather: Weather, period: str) -> LongTermInputs:
    notices = list(weather.notices)
    hours = weather.hours(site.centre_lonlat, notices)
    periods = [
        LongTermPeriod(name, norm_hours(study, name), _limit_dba(study, name)) for name in sorted({"night", period})
    ]
    return LongTermInputs(hours, periods, notices)


def _idle_notice(period: str, names: str) -> Notice:
    if period == "night":
        return Notice.warning("left out, since they do not run in the night: {names}.", names=names)
    return Notice.warning("left out, since they do not run in the day: {names}.", names=names)
