"""From a study to its results, stage by stage."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace

from engine.assess import plant_rows
from engine.common import Notice, kernel_cache_notices
from engine.pipeline._estimate import estimate
from engine.pipeline._results import Results
from engine.site import MAX_MAP_CELLS, Site
from engine.site.load import apply_changes, load_site
from engine.stages import (
    STAGES,
    Scenario,
    StageProgress,
    check_stages,
    is_compiled,
    solve_stages,
)
from engine.stages.air import (
    MAX_PLUMES,
    emission_sources,
    plume_count,
    source_warnings,
)
from engine.stages.wind import wind_domain
from engine.study import Study
from engine.tasks import Runner, open_runner
from engine.weather import load_weather

COMPILING = Notice.info("The first run also compiles the solvers, once, which takes a minute or two.")


def run_study(
    study: Study,
    only: Iterable[str] | None = None,
    progress: StageProgress | None = None,
    *,
    scheduler: str | None = None,
) -> Results:
    """Compute the stages named in `only`, or else all that have sources, and the detailed studies that have sections.

    'air' brings 'year' and 'worst' with it where the study asks for them. Raises InputError.

    `progress` is called with a stage's name and the share of it that is done, and may cancel the run by raising.
    With the address of a Dask `scheduler`, tiles, directions and weather classes are solved on its workers.
    """
    with open_runner(scheduler, None) as runner:
        return run_announced(study, only, progress, lambda notices: None, runner)


def run_announced(
    study: Study,
    only: Iterable[str] | None,
    progress: StageProgress | None,
    announce: Callable[[list[Notice]], None],
    runner: Runner,
) -> Results:
    """`announce` gets the notices on the inputs before anything is solved."""
    start = time.perf_counter()
    scenario = Scenario(site_of(study), study, load_weather(study.weather))
    site = scenario.site
    seconds = {"site": time.perf_counter() - start}
    notices = [*study._notices, *site.notices, *scenario.weather.notices]
    if isinstance(only, str):
        only = [only]
    wanted = _default_stages(scenario, notices) if only is None else list(only)
    if "air" in wanted and scenario.is_possible("air"):
        wanted += _with_air(scenario, wanted, notices)
    wanted.sort(key=lambda stage: stage not in ("wind", "air"))  # one after the other, they share a solve
    check_stages(scenario, wanted)
    if study.zone:
        plant_rows(site, study.zone)
    announce([*_waiting_notices(scenario, wanted), *notices, *_source_notices(site, wanted)])
    found = {}
    for name, cached in solve_stages(scenario, wanted, progress, runner):
        start = time.perf_counter()
        found[name] = STAGES[name].present(cached.solution, site, study)
        seconds[name] = cached.seconds + time.perf_counter() - start
    notices += [*runner.notices, *kernel_cache_notices()]
    return Results._collect(site, study, found, seconds, notices, _scenario=scenario)


def _default_stages(scenario: Scenario, notices: list[Notice]) -> list[str]:
    """The usual ones that have sources, and the others that have a section."""
    wanted = []
    for name, stage in STAGES.items():
        if stage.usual and not scenario.is_possible(name):
            notices.append(Notice.info("No {stage} map: {cause}.", stage=stage.title, cause=stage.no_sources))
        elif stage.usual or getattr(scenario.study, name, None):
            wanted.append(name)
    if scenario.weather.has_rose and "comfort" not in wanted:
        notices.append(
            Notice.info(
                "Wind comfort takes a solve for each direction. For it, add a [comfort] section or --only comfort."
            )
        )
    return wanted


def _waiting_notices(scenario: Scenario, wanted: list[str]) -> list[Notice]:
    notices = kernel_cache_notices()
    if not notices and not is_compiled(wanted):
        notices.append(COMPILING)
    cost = estimate(scenario.site, scenario.study, scenario.weather)
    if cost.tiles > 1 and set(wanted) <= set(cost.seconds):
        cost = replace(cost, seconds={stage: cost.seconds[stage] for stage in wanted})
        notices.append(Notice.info("{estimate}", estimate=str(cost)))
    return notices


def _source_notices(site: Site, wanted: list[str]) -> list[Notice]:
    transports = any(STAGES[name].kernels == "air" for name in wanted)
    return source_warnings(site) if transports else []


def site_of(study: Study) -> Site:
    """With the study's changes. Raises InputError."""
    return apply_changes(load_site(study.site), study.changes)


def _with_air(scenario: Scenario, wanted: list[str], notices: list[Notice]) -> list[str]:
    """Unless the study says otherwise: the year if there is a record, and the worst case if it needs no more winds."""
    site = scenario.site
    study = scenario.study
    weather = scenario.weather
    air = study.air
    few = plume_count(emission_sources(site, air)) <= MAX_PLUMES
    if site.outdoors.size > MAX_MAP_CELLS and not (air.year or air.worst_case):
        notices.append(
            Notice.info(
                "With over {cells:,} cells there is neither a year nor a worst case.",
                cells=MAX_MAP_CELLS,
            )
        )
        return []
    year = few and weather.record is not None if air.year is None else air.year
    worst = (
        few and bool(year or study.zone or wind_domain(site).is_open_ground)
        if air.worst_case is None
        else air.worst_case
    )
    if not worst and air.worst_case is None and "worst" not in wanted:
        notices.append(
            Notice.info(
                "The worst case takes many more solves. For it, set worst_case = true under [air], or use --only worst."
            )
        )
    if weather.record and not year and air.year is None and "year" not in wanted:
        notices.append(
            Notice.info(
                "With over {stacks} stacks the year is left out unless [air] has year = true.",
                stacks=MAX_PLUMES,
            )
        )
    return [name for name, brought in (("year", year), ("worst", worst)) if brought]
