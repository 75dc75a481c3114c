"""The maps of an emission cycle: its mean, its peak and its time above the norm."""

import math

from engine.common import Array, Notice, pollutant_label
from engine.field import Limit, Quantity
from engine.norms import period_limit
from engine.site import Site
from engine.stages.air import UNIT, no_room_notices, pollutant_notices, short_limit, without_round_off
from engine.stages.base import Stage, StageResult, Targets
from engine.stages.cycles._clock import DAY_S
from engine.stages.cycles._inputs import cycle_settings_of, select_cycles
from engine.stages.cycles._moments import Moments
from engine.stages.cycles._solve import CycleSolution, PeriodicConcentration, solve_cycles
from engine.study import CycleSettings, Study, setting_label

FLAT_GROUND = Notice.info(
    "This model takes the ground as flat and open: hills, buildings and trees do not bend or trap the plumes."
)
COARSE_LAYERS = Notice.info("Even on such ground, layers from the weather peak up to 40 % lower than the air map.")
_KEYS_OF_EXAMPLE = {"preset", "height_m", "threshold_ug_m3", "tolerance"}


def _present(solution: CycleSolution, site: Site, study: Study) -> StageResult:
    concentration = solution.concentration
    pollutant = concentration.pollutant
    settings = cycle_settings_of(study)
    targets = Targets(site, solution.height_m, over_roofs=True)
    result = StageResult.after(solution.log)

    def add(name: str, statistic: str, title: str, words: str, values: Array, unit: str, limit: Limit | None) -> None:
        background = concentration.background_ug_m3 if unit == UNIT else 0
        quantity = Quantity("cycles", statistic, pollutant, title=title, background=background)
        values = without_round_off(values, limit, background)
        result.add(targets, values, name, f"{pollutant_label(pollutant)} ({words})", unit, limit, quantity=quantity)

    mean, peak, above_pct = solution.statistics
    daily_limit = period_limit(study.norms, pollutant, "24h") if concentration.period_s == DAY_S else None
    add("cycles_mean", "mean", "Mean", "mean of the cycle", mean, UNIT, daily_limit)
    add("cycles_max", "peak", "Peak", "peak of the cycle", peak, UNIT, short_limit(study, pollutant, result.notices))
    if solution.threshold_ug_m3 < math.inf:
        threshold = f"{solution.threshold_ug_m3:g} {UNIT}"
        title = f"Time above {threshold}" if settings.threshold_ug_m3 else "Time above the norm"
        add("cycles_share", "share_above", title, f"share of the cycle above {threshold}", above_pct, "%", None)
    result.detail = Moments(concentration, targets, result.fields["cycles_max"], solution.peak_s)
    if solution.curves is not None:
        result.tables["cycles_curves"] = solution.curves
    result.notices += no_room_notices(result.fields.values())
    if settings.preset == "paper":
        result.notices = [FLAT_GROUND, *_example_notices(settings), *result.notices]
    else:
        on_model = [FLAT_GROUND] if settings.layers else [FLAT_GROUND, COARSE_LAYERS]
        result.notices = [*on_model, *result.notices, *_source_notices(concentration, site, study)]
    return result


def _example_notices(settings: CycleSettings) -> list[Notice]:
    notices = [
        Notice.warning(
            "this is the example of Lapina et al. (2022), and not your site's sources or weather: a 10 m square that "
            "emits 1 g/s times the schedule, 50 m above the middle of the map. Its units are taken as 100 m and 1000 s."
        )
    ]
    if unused := sorted(set(settings.model_dump(exclude_defaults=True)) - _KEYS_OF_EXAMPLE):
        names = ", ".join(setting_label(f"cycles.{key}") for key in unused)
        notices.append(Notice.info("The example of Lapina et al. (2022) does not use {names}.", names=names))
    return notices


def _source_notices(concentration: PeriodicConcentration, site: Site, study: Study) -> list[Notice]:
    substances = {concentration.pollutant, *(substance for substance, _ in concentration.regimes)}
    return [
        *pollutant_notices(site, study.air, substances),
        Notice.info("One weather holds through the whole cycle, and the background stays as it is."),
    ]


CYCLES = Stage(
    name="cycles",
    select=select_cycles,
    solve=solve_cycles,
    present=_present,
    title="emission-cycle",
    activity="Computing the cycle",
    no_sources="no source emits",
)
