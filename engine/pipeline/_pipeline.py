"""From a study to its results, stage by stage."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace

import pandas as pd
import shapely

from engine.assess import plant_rows, unchecked_limits
from engine.common import Array, Notice, has_compiled, join_names
from engine.pipeline._estimate import estimate
from engine.pipeline._results import Results
from engine.site import MAX_MAP_CELLS, Site
from engine.site.load import apply_changes, load_site
from engine.stages import (
    AIR_STAGES,
    DETAILED,
    NO_SOURCES,
    USUAL,
    StageProgress,
    check_stages,
    possible_stages,
    run_stages,
)
from engine.stages.air import (
    MAX_PLUMES,
    SourceReceptorMatrix,
    plume_count,
    source_warnings,
)
from engine.stages.base import StageResult
from engine.stages.wind import STREET_LEVEL_M, is_open_ground
from engine.study import Study
from engine.tasks import Runner, open_runner
from engine.weather import Weather, load_weather

COMPILING = "The first run also compiles the solvers, once, which takes a minute or two."
_KERNELS = {"noise": "noise", "wind": "wind", "comfort": "wind", "waves": "noise/waves"}
_KERNELS |= {"long_range": "noise/long_range"} | dict.fromkeys(AIR_STAGES, "air")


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
    announce: Callable[[list[str]], None],
    runner: Runner,
) -> Results:
    """`announce` gets the notices on the inputs before anything is solved."""
    start = time.perf_counter()
    site = site_of(study)
    weather = load_weather(study.weather)
    seconds = {"site": time.perf_counter() - start}
    possible = possible_stages(site, weather, study)
    usual = [stage for stage in USUAL if stage in possible] + [name for name in DETAILED if getattr(study, name)]
    wanted = usual if only is None else [only] if isinstance(only, str) else list(only)
    notices = [*study._notices, *site.notices, *weather.notices]
    if only is None:
        notices += [
            Notice.info("No {stage} map: {no_sources}.", stage=stage, no_sources=NO_SOURCES[stage])
            for stage in ("air", "noise")
            if stage not in possible
        ]
    if only is None and weather.has_rose and not study.comfort:
        notices.append(
            Notice.info(
                "Wind comfort takes a solve for each direction. For it, add a [comfort] section or --only comfort."
            )
        )
    if "air" in wanted and "air" in possible:
        wanted += _with_air(site, weather, study, wanted, notices)
    wanted.sort(key=lambda stage: stage not in ("wind", "air"))  # wind and air share one solve
    check_stages(site, weather, study, wanted)
    if study.zone:
        plant_rows(site, study.zone)
    waits = [COMPILING] * (not is_compiled(wanted))
    if (cost := estimate(site, study, weather)).tiles > 1 and set(wanted) <= set(USUAL):
        waits.append(str(replace(cost, seconds={stage: cost.seconds[stage] for stage in wanted})))
    announce([*waits, *notices, *(source_warnings(site) if AIR_STAGES.intersection(wanted) else ())])
    found = [findings for _, findings in run_stages(site, weather, study, wanted, seconds, progress, runner)]
    return collect(site, study, found, seconds, notices)


def is_compiled(stages: list[str]) -> bool:
    return all(has_compiled(_KERNELS[stage]) for stage in stages if stage in _KERNELS)


def site_of(study: Study) -> Site:
    """With the study's changes. Raises InputError."""
    return apply_changes(load_site(study.site), study.changes)


def _with_air(site: Site, weather: Weather, study: Study, wanted: list[str], notices: list[Notice]) -> list[str]:
    """Unless the study says otherwise: the year if there is a record, and the worst case if it needs no more winds."""
    air = study.air
    few = plume_count(site, study.air) <= MAX_PLUMES
    if site.outdoors.size > MAX_MAP_CELLS and not (air.year or air.worst_case):
        notices.append(
            Notice.info(
                "With over {max_map_cells:,} cells there is neither a year nor a worst case.",
                max_map_cells=MAX_MAP_CELLS,
            )
        )
        return []
    year = few and weather.record is not None if air.year is None else air.year
    worst = few and bool(year or study.zone or is_open_ground(site)) if air.worst_case is None else air.worst_case
    if not worst and air.worst_case is None and "worst" not in wanted:
        notices.append(
            Notice.info(
                "The worst case takes many more solves. For it, set worst_case = true under [air], or use --only worst."
            )
        )
    if weather.record and not year and air.year is None and "year" not in wanted:
        notices.append(
            Notice.info(
                "With over {max_plumes} stacks the year is left out unless [air] has year = true.",
                max_plumes=MAX_PLUMES,
            )
        )
    return ["year"] * year + ["worst"] * worst


def collect(
    site: Site, study: Study, found: list[StageResult], seconds: dict[str, float], notices: list[Notice]
) -> Results:
    points = shapely.get_coordinates(site.receptors.geometry)
    table = {"name": site.receptors["name"]} | dict(zip(("lon", "lat"), site.to_lonlat(points).T, strict=True))
    table |= {"x": points[:, 0], "y": points[:, 1], "height_m": site.receptors["height_m"]}
    indoors = ~site.receptor_points(STREET_LEVEL_M)[1]
    fields = {name: field for findings in found for name, field in findings.fields.items()}
    notices = [*notices, *unchecked_limits(fields)]
    if indoors.any():
        notices = [
            *notices,
            Notice.info(
                "Inside a building, and so without values: {names}.", names=join_names(site.receptors["name"][indoors])
            ),
        ]
    return Results(
        study=study,
        fields=fields,
        receptors=pd.DataFrame(table | {name: at for findings in found for name, at in findings.at_receptors.items()}),
        seconds={stage: round(value, 2) for stage, value in seconds.items()},
        notices=list(dict.fromkeys([*notices, *(notice for findings in found for notice in findings.notices)])),
        converged=all(findings.converged for findings in found),
        _facades=_facade_table(site, {name: at for findings in found for name, at in findings.at_facades.items()}),
        _tables={name: table for findings in found for name, table in findings.tables.items()},
        _site=site,
        _solved={
            name: part.detail for part in found if isinstance(part.detail, SourceReceptorMatrix) for name in part.fields
        },
        _traffic_at_facades={key: at for findings in found for key, at in findings.traffic_at_facades.items()},
        _detail=found[0].detail if len(found) == 1 else None,
        _volume=next((findings.volume for findings in found if findings.volume), None),
    )


def _facade_table(site: Site, columns: dict[str, Array]) -> pd.DataFrame | None:
    if not columns:
        return None
    return site.facades.assign(name=site.buildings["name"].to_numpy()[site.facades["building"]], **columns)
