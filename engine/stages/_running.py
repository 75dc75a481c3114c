"""Run stages, one after another."""

import time
from collections.abc import Callable, Iterator
from functools import cache, partial

from engine.common import Notice, Progress, no_progress, part_of
from engine.errors import InputError
from engine.site import MAX_MAP_CELLS, Site
from engine.stages._one_wind import OneWind
from engine.stages.air import (
    SourceReceptorMatrix,
    check_air,
    check_survey,
    mapped_pollutants,
    solve_surveys,
    solved_worst_case,
    solved_year,
    worst_survey,
    year_survey,
)
from engine.stages.base import StageResult
from engine.stages.cycles import has_cycle_sources, map_cycles
from engine.stages.long_range import has_long_range_sources, map_long_range
from engine.stages.noise import has_noise_sources, map_noise
from engine.stages.release import map_release
from engine.stages.waves import has_wave_sources, map_waves
from engine.stages.wind import map_comfort
from engine.study import Study
from engine.tasks import Runner
from engine.weather import Weather

USUAL = ("wind", "air", "noise")  # the others are slow, and wait to be asked for
_IN_ONE_PIECE = {"release": map_release, "cycles": map_cycles, "waves": map_waves, "long_range": map_long_range}
DETAILED = ("comfort", *_IN_ONE_PIECE)  # each has a section of its name in the study file, and is run if that is there
STAGES = (*USUAL, "year", "worst", *DETAILED)
AIR_STAGES = {"air", "year", "worst", "release"}
TITLES = {stage: stage for stage in STAGES} | {
    "year": "annual",
    "worst": "worst-case",
    "cycles": "emission-cycle",
    "waves": "sound-wave",
    "long_range": "long-range sound",
}
NO_SOURCES = dict.fromkeys(AIR_STAGES, "no stack emits and no road has traffic") | {
    "comfort": "there is neither a weather file nor a typed wind rose",
    "year": "it needs a weather file or a typed wind rose, and a stack that emits or a road with traffic",
    "cycles": "no source emits",
    "waves": "no source has a sound power and no road has traffic",
    "long_range": "no point source has a sound power",
    "noise": "no source has a sound power and no road has traffic",
}
# Called with a stage's name and the share of it that is done. It cancels the run by raising.
StageProgress = Callable[[str, float], None]


def possible_stages(site: Site, weather: Weather, study: Study) -> list[str]:
    emits = bool(mapped_pollutants(site, study.air))
    has_sources = dict.fromkeys(AIR_STAGES, emits) | {
        "wind": True,
        "noise": has_noise_sources(site),
        "comfort": weather.has_rose,
        "cycles": has_cycle_sources(site, study),
        "waves": has_wave_sources(site, study),
        "long_range": has_long_range_sources(site, study),
        "year": emits and weather.has_rose,
    }
    return [stage for stage in STAGES if has_sources[stage]]


def run_stages(
    site: Site,
    weather: Weather,
    study: Study,
    wanted: list[str],
    seconds: dict[str, float],
    progress: StageProgress | None,
    runner: Runner | None = None,
) -> Iterator[tuple[str, StageResult]]:
    """Each stage's findings as soon as they are ready; its time goes into `seconds`."""
    check_stages(site, weather, study, wanted)
    report = {stage: partial(progress, stage) if progress else no_progress for stage in STAGES}
    runner = runner or Runner()
    one_wind = cache(partial(OneWind, site, study, weather, wanted))
    surveyed: dict[str, SourceReceptorMatrix] = {}
    for stage in dict.fromkeys(wanted):
        start = time.perf_counter()
        step = report[stage]
        step(0)
        if stage not in ("wind", "air"):
            one_wind.cache_clear()
            runner.forget()
        if stage in ("wind", "air"):
            findings = one_wind().findings(stage, step, runner)
        elif stage in ("year", "worst"):
            solving = 0 if surveyed else 0.9
            surveyed = surveyed or _survey(site, weather, study, wanted, part_of(step, 0, solving), runner)
            findings = surveyed[stage].assess(site, study, part_of(step, solving, 1))
        elif stage in ("noise", "comfort"):
            findings = (map_noise if stage == "noise" else map_comfort)(site, study, weather, step, runner)
        else:
            findings = _IN_ONE_PIECE[stage](site, study, weather, step)
        seconds[stage] = time.perf_counter() - start
        step(1)
        yield stage, findings


def check_stages(site: Site, weather: Weather, study: Study, wanted: list[str]) -> None:
    for stage in wanted or [""]:
        if stage not in STAGES:
            raise InputError(f"'{stage}' is not a stage of this release; choose from {', '.join(STAGES)}.")
        if stage not in possible_stages(site, weather, study):
            raise InputError(f"There can be no {TITLES[stage]} map: {NO_SOURCES[stage]}.")
        if stage not in USUAL and (cells := site.outdoors.size) > MAX_MAP_CELLS:
            raise InputError(
                f"The {TITLES[stage]} map would have {cells:,} cells; its limit is {MAX_MAP_CELLS:,}. "
                "Choose a larger cell size or a smaller area."
            )
    if not site.outdoors.any():
        raise InputError("Buildings cover the whole study area. Check that their layer holds footprints, not parcels.")
    if AIR_STAGES.intersection(wanted):
        check_air(site)
    if "year" in wanted or "worst" in wanted:
        check_survey(site, study.air)


def _survey(
    site: Site, weather: Weather, study: Study, wanted: list[str], progress: Progress, runner: Runner
) -> dict[str, SourceReceptorMatrix]:
    surveys = {}
    solved = dict[str, SourceReceptorMatrix]()
    roughness_m = weather.survey_roughness_m
    if "year" in wanted:
        hours = weather.hours(site.centre_lonlat, told := list[Notice]())
        surveys["year"] = year_survey(hours)
        surveys["year"].findings.notices += told
    if "worst" in wanted:
        surveys["worst"] = worst_survey(roughness_m, study.weather.temperature_c)
    solve_surveys(site, study, list(surveys.values()), roughness_m, progress, runner)
    if "year" in wanted:
        solved["year"] = solved_year(site, study, hours, surveys["year"])
    if "worst" in wanted:
        solved["worst"] = solved_worst_case(site, study, roughness_m, surveys["worst"])
    return solved
