"""What an emission cycle is to solve: the pollutant, the layers, and the sources with their schedules."""

import math
from dataclasses import dataclass, field, replace

from engine.air import Removal
from engine.air.layered import (
    LAPINA_LENGTH_M,
    Layer,
    Medium,
    PlaneSource,
    Schedule,
    lapina_medium,
    lapina_source,
    layers_of,
)
from engine.common import Notice
from engine.errors import InputError
from engine.site import Domain, Site, emissions, per_site
from engine.stages.air import (
    EmissionSource,
    averaging_min,
    check_air,
    check_groups,
    chemistry_settings,
    mapped_pollutants,
    removal_of,
    short_limit,
    sources_of_pollutant,
    unknown_pollutant,
)
from engine.stages.base import STREET_LEVEL_M
from engine.stages.cycles._clock import DAY_S
from engine.stages.cycles._schedules import COMMON_SCHEDULE, FittedSchedule, common_schedule, source_schedules
from engine.stages.cycles._sources import inversion_of, jump_sources, plane_sources, typed_layers
from engine.study import AirSettings, CycleSettings, Study, setting_label
from engine.weather import Weather

_TRACER = "tracer"  # the pollutant, where the study has none


@dataclass(frozen=True, eq=False)
class SourceBatch:
    """Sources of one substance that share a schedule, and so are solved together."""

    substance: str
    medium: Medium
    schedule: Schedule
    sources: list[PlaneSource] = field(default_factory=list)


@dataclass(frozen=True, eq=False, kw_only=True)
class CycleInputs:
    """`timings` are the schedules in use, by a name for the user. `medium` is the air as the pollutant meets it.

    `threshold_ug_m3` is infinite if neither the study nor its norm gives one. `notices` are on how all was resolved.
    """

    domain: Domain
    pollutant: str
    height_m: float
    medium: Medium
    timings: dict[str, FittedSchedule]
    batches: list[SourceBatch]
    background_ug_m3: float
    chemistry: AirSettings
    threshold_ug_m3: float
    tolerance: float
    notices: list[Notice]

    @property
    def period_s(self) -> float:
        return self.batches[0].schedule.period_s


def cycle_settings_of(study: Study) -> CycleSettings:
    return study.cycles or CycleSettings()


def first_pollutant(site: Site, study: Study) -> str:
    """The first that the first source emits; NO₂ stands for NOx."""
    rates = emissions(site.sources)
    of_first_source = rates.columns[rates.to_numpy().nonzero()[1][:1]]
    first = [*of_first_source, *mapped_pollutants(site, study.air), _TRACER][0]
    return "no2" if first == "nox" else first


def select_cycles(site: Site, study: Study, weather: Weather) -> CycleInputs | None:
    settings = cycle_settings_of(study)
    known = mapped_pollutants(site, study.air)
    if not (settings.preset == "paper" or settings.jumps_ug_m3 or known):
        return None
    notices: list[Notice] = []
    common = common_schedule(settings, notices)
    if common and settings.preset == "paper":
        return _lapina_example(site, study, common, notices)
    check_air(site)
    pollutant = settings.pollutant or first_pollutant(site, study)
    if pollutant not in known and not settings.jumps_ug_m3:
        raise unknown_pollutant("cycles.pollutant", pollutant, known)
    return _own_sources(site, study, weather, pollutant, common, notices)


def _own_sources(
    site: Site, study: Study, weather: Weather, pollutant: str, common: FittedSchedule | None, notices: list[Notice]
) -> CycleInputs:
    settings = cycle_settings_of(study)
    height_m = STREET_LEVEL_M if settings.height_m is None else settings.height_m
    sources = sources_of_pollutant(site, study.air, pollutant)
    check_groups("cycles.groups", settings.groups, sources, pollutant)
    placed = [plane_sources(source, settings, weather.layer, notices) for source in sources]
    jumps = jump_sources(site, settings, notices)

    heights_m = [plane.height_m for planes in (jumps, *placed) for plane in planes]
    derived = _layers_from_weather(site, study, weather, max([height_m, *heights_m]))
    own_removal = removal_of(study.air, pollutant)
    removals = {own_removal, *(source.removal for source in sources)}
    media = {removal: _medium(settings, derived, removal) for removal in removals}
    medium = media[own_removal]
    if height_m > medium.edges_m[-1]:
        raise InputError(f"The map's height of {height_m:g} m is above the top layer. Raise the top of that layer.")

    timings = source_schedules(sources, settings, common, notices)
    batches = _batches(sources, placed, [fitted for _, fitted in timings], media)
    if jumps:
        if medium.losses_m_s[0] <= 0 and any(jump.height_m == 0 for jump in jumps):
            raise InputError(
                f"On the ground a jump acts only through {setting_label('cycles.ground_uptake_m_s')}; set that."
            )
        fitted = common or FittedSchedule.steady(DAY_S, 1.0)
        timings.append((COMMON_SCHEDULE if common else "Steady", fitted))
        batches.append(SourceBatch(pollutant, medium, fitted.schedule, jumps))
    return CycleInputs(
        domain=_domain(site),
        pollutant=pollutant,
        height_m=height_m,
        medium=medium,
        timings=dict(timings),
        batches=batches,
        background_ug_m3=study.air.background_ug_m3.get(pollutant, 0),
        chemistry=chemistry_settings(study.air, pollutant),
        threshold_ug_m3=_threshold_ug_m3(study, pollutant),
        tolerance=settings.tolerance,
        notices=notices,
    )


def _lapina_example(site: Site, study: Study, fitted: FittedSchedule, notices: list[Notice]) -> CycleInputs:
    """With its own source in the middle of the map."""
    settings = cycle_settings_of(study)
    medium = lapina_medium()
    source = lapina_source(site.area.centre)
    height_m = source.height_m if settings.height_m is None else settings.height_m
    if height_m > LAPINA_LENGTH_M:
        raise InputError(
            f"{setting_label('cycles.height_m')} is too high: the air in the example of Lapina et al. (2022) ends at "
            f"{LAPINA_LENGTH_M:g} m."
        )
    return CycleInputs(
        domain=_domain(site),
        pollutant=_TRACER,
        height_m=height_m,
        medium=medium,
        timings={"Lapina et al. (2022)": fitted},
        batches=[SourceBatch(_TRACER, medium, fitted.schedule, [source])],
        background_ug_m3=0,
        chemistry=AirSettings(),
        threshold_ug_m3=_threshold_ug_m3(study, _TRACER),
        tolerance=settings.tolerance,
        notices=notices,
    )


@per_site
def _domain(site: Site) -> Domain:
    return Domain(**site.geometry_fields())


def _threshold_ug_m3(study: Study, pollutant: str) -> float:
    limit = short_limit(study, pollutant, [])
    return cycle_settings_of(study).threshold_ug_m3 or (limit.value if limit else math.inf)


def _layers_from_weather(site: Site, study: Study, weather: Weather, highest_m: float) -> tuple[Layer, ...]:
    """They reach above this height and every receptor. There are none if the layers are typed."""
    settings = cycle_settings_of(study)
    if settings.layers:
        return ()
    highest_m = max([highest_m, *site.receptors["height_m"].dropna()])
    from_deg = study.weather.wind_from_deg + site.true_north_deg
    return layers_of(weather.layer, from_deg, averaging_min(study), highest_m, inversion_of(settings))


def _medium(settings: CycleSettings, derived: tuple[Layer, ...], removal: Removal) -> Medium:
    """What a typed layer leaves out comes from the pollutant's own properties."""
    own = {"decay_per_s": removal.decay_per_s + removal.washout_per_s, "settling_m_s": removal.settling_m_s}
    layers = typed_layers(settings, **own) or tuple(replace(layer, **own) for layer in derived)
    uptake_m_s = removal.uptake_m_s if settings.ground_uptake_m_s is None else settings.ground_uptake_m_s
    try:
        return Medium(layers, uptake_m_s, settings.top_exchange_m_s)
    except InputError as error:
        raise InputError(f"cycles.layers: {error}") from None


def _batches(
    sources: list[EmissionSource],
    placed: list[list[PlaneSource]],
    schedules: list[FittedSchedule],
    media: dict[Removal, Medium],
) -> list[SourceBatch]:
    """`placed` and `schedules` have an item for each source."""
    batches: dict[object, SourceBatch] = {}
    for source, planes, fitted in zip(sources, placed, schedules, strict=True):
        for substance, rate in sorted(source.rates.items()):
            empty = SourceBatch(substance, media[source.removal], fitted.schedule)
            batch = batches.setdefault((substance, source.removal, fitted), empty)
            batch.sources.extend(replace(plane, strengths=rate * plane.strengths) for plane in planes)
    return list(batches.values())
