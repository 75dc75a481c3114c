"""A year of hours: the annual mean, the percentiles that the norm uses, and the time above its limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from engine.common import Array, Notice, count, pollutant_label
from engine.field import Limit, Quantity
from engine.norms import air_limit, allowed_share, period_limit
from engine.site import Site
from engine.stages.air._background import exceeding_level
from engine.stages.air._matrix import Legend, SourceReceptorMatrix, air_quantity
from engine.stages.air._met_cases import MetCasePlan, MetCases, MetCaseSetup
from engine.stages.air._sources import averaging_min, traffic_by_hour
from engine.stages.air._totals import UNIT, Series
from engine.stages.base import Stage, solve_plan
from engine.study import Study
from engine.weather import Hours, Weather

_ROAD_CLASSES = 6
_LEAST_COVER = 0.75  # of a day or any other window, for its mean to count
# The norm's period, the field's suffix, and its words.
_WINDOWS = (
    ("24h", "daily", "day"),
    ("1h_daily_max", "daily_peak", "of the days' highest hours"),
    ("8h", "8h", "8-hour mean"),
    ("month", "monthly", "month"),
    ("3months", "3months", "3-month mean"),
)


@dataclass(frozen=True)
class _Measure:
    """The `rank`-th highest of the means or the `peaks` of `windows` (window, hour), or of the hours themselves."""

    key: str
    words: str
    windows: csr_array | None
    rank: int
    limit: Limit | None
    tally: tuple[str, int] | None = None  # what the time above the limit is counted in, and how many a year has
    peaks: bool = False

    def series(self, hourly: Array) -> Array:
        if self.windows is None:
            return hourly
        if self.peaks:
            return np.maximum.reduceat(hourly[:, self.windows.indices], self.windows.indptr[:-1], axis=1)
        return (self.windows @ hourly.T).T


@dataclass(eq=False)
class Year(SourceReceptorMatrix):
    time: pd.DatetimeIndex
    in_order: bool
    statistic = "annual"
    suffix = "_annual"

    def legends(self, study: Study, notices: list[Notice]) -> dict[str, Legend]:
        found = {}
        for pollutant in self.pollutants:
            maps = [("annual", "annual mean", UNIT, period_limit(study.norms, pollutant, "year"))]
            for measure in self._measures(study, pollutant):
                maps.append((measure.key, measure.words, UNIT, measure.limit))
                if measure.limit and measure.tally:
                    spans = measure.tally[0]
                    maps.append(
                        (f"{spans}_above", f"{spans} above {measure.limit.value:,g} {UNIT}", f"{spans} a year", None)
                    )
            for key, words, unit, limit in maps:
                found[f"air_{pollutant}_{key}"] = Legend(
                    air_quantity(pollutant, key), f"{pollutant_label(pollutant)} ({words})", unit, limit
                )
        if any(study.air.background_ug_m3.values()):
            notices.append(
                Notice.info(
                    "The background is the same in every hour and is not removed. A real one has peaks of its own, "
                    "so the highest days and hours can be higher."
                )
            )
        return found | {f"air_{key}_annual": legend for key, legend in self._sum_legends(study, "annual mean").items()}

    def _reducer(self, study: Study) -> Callable[[Series], dict[str, Array]]:
        measures = {pollutant: self._measures(study, pollutant) for pollutant in self.pollutants}

        def reduce(series: Series) -> dict[str, Array]:
            found = {}
            for key, hourly in series.items():
                found[f"air_{key}_annual"] = hourly.mean(axis=1)
                for measure in measures.get(key, ()):
                    means = measure.series(hourly)
                    rank = measure.rank
                    ranked = means.max(axis=1) if rank == 1 else np.partition(means, -rank)[:, -rank].copy()
                    found[f"air_{key}_{measure.key}"] = ranked
                    if measure.limit and measure.tally:
                        level = exceeding_level(measure.limit.value, study.air.background_ug_m3.get(key, 0))
                        above = np.count_nonzero(means > level, axis=1)
                        found[f"air_{key}_{measure.tally[0]}_above"] = above * measure.tally[1] / means.shape[1]
            return found

        return reduce

    def _hour_weights(self, totals: Array, quantity: Quantity, study: Study) -> Array:
        measures = self._measures(study, quantity.pollutant)
        measure = next((measure for measure in measures if measure.key == quantity.statistic), None)
        if measure is None:
            return super()._hour_weights(totals, quantity, study)
        chosen = np.argsort(measure.series(totals))[:, -measure.rank]
        hours = np.arange(self.hour_count)
        if measure.windows is None:
            return hours == chosen[:, None]
        weights = measure.windows[chosen].toarray()
        return hours == (totals * (weights > 0)).argmax(axis=1)[:, None] if measure.peaks else weights

    def _measures(self, study: Study, pollutant: str) -> list[_Measure]:
        norms = study.norms
        minutes = averaging_min(study)
        found = []
        for period, key, words in _WINDOWS:
            limit = period_limit(norms, pollutant, period)
            share = allowed_share(norms, pollutant, period)
            daily = period == "24h"
            peaks = period == "1h_daily_max"
            wanted = daily or (limit and (minutes == 60 or not peaks))
            if not wanted:
                continue
            windows = self._windows["24h" if peaks else period]
            if windows.shape[0]:
                rank = _rank(share, windows.shape[0])
                tally = ("days", 365) if daily else None
                found.append(_Measure(key, f"{_nth(share * 365)} {words}", windows, rank, limit, tally, peaks))
        share = allowed_share(norms, pollutant, "1h") if minutes == 60 else 0
        words = f"{_nth(share * 8760)} {'hour' if minutes == 60 else f'{minutes:g}-minute mean'}"
        limit = air_limit(norms, pollutant, minutes)
        tally = ("hours", 8760)
        return [*found, _Measure("hourly", words, None, _rank(share, self.hour_count), limit, tally)]

    @cached_property
    def _windows(self) -> dict[str, csr_array]:
        days = self.time.normalize().unique()
        months = (days - pd.to_timedelta(days.day - 1, "D")).unique()
        spans = {"24h": (days, {"days": 1}), "8h": (self.time, {"hours": 8})}
        spans |= {"month": (months, {"months": 1}), "3months": (months, {"months": 3})}
        return {key: self._between(starts, starts + pd.DateOffset(**span)) for key, (starts, span) in spans.items()}

    def _between(self, starts: pd.DatetimeIndex, ends: pd.DatetimeIndex) -> csr_array:
        first = self.time.searchsorted(starts)
        end = self.time.searchsorted(ends)
        step = np.median(np.diff(self.time)) if len(self.time) > 1 else np.timedelta64(1, "h")
        whole = (end - first >= _LEAST_COVER * np.asarray((ends - starts) / step)) & self.in_order
        sizes = (end - first)[whole]
        first = first[whole]
        offsets = np.concatenate([[0], np.cumsum(sizes)])
        members = np.arange(offsets[-1]) + np.repeat(first - offsets[:-1], sizes)
        return csr_array(
            (np.repeat(1 / sizes, sizes).astype(np.float32), members, offsets), shape=(len(sizes), len(self.time))
        )


@dataclass(frozen=True, eq=False)
class YearInputs:
    """`notices` tell how the `hours` were made from the record."""

    setup: MetCaseSetup
    hours: Hours
    traffic_by_hour: Array
    notices: list[Notice]


def _select(site: Site, study: Study, weather: Weather) -> YearInputs | None:
    setup = MetCaseSetup.of(site, study, weather) if weather.has_rose else None
    if setup is None:
        return None
    notices: list[Notice] = []
    return YearInputs(setup, weather.hours(site.centre_lonlat, notices), traffic_by_hour(site), notices)


class _YearPlan(MetCasePlan):
    def __init__(self, inputs: YearInputs) -> None:
        self._inputs = inputs
        hours = inputs.hours
        road_classes = hours.conditions.classes(_ROAD_CLASSES, 1)
        cases = MetCases(hours.from_deg, hours.conditions.classes, road_classes, hours.time.hour.to_numpy())
        super().__init__(inputs.setup, cases, inputs.traffic_by_hour)
        self.log.notices += inputs.notices

    def solution(self) -> Year:
        hours = self._inputs.hours
        notices = self.log.notices
        classes = max(len(np.unique(response.hours.class_index)) for response in self.responses)
        notices.append(
            Notice.info(
                "The year is {hours}, each with its own wind, in {classes} of speed, stability and mixing "
                "height. It is dry, and traffic and working hours are the same every day.",
                hours=count(len(hours.time), "hour"),
                classes="1 class" if classes == 1 else f"{classes} classes",
            )
        )
        if not hours.in_order:
            notices.append(
                Notice.warning(
                    "a typed rose has no days and no stability. There is no daily map; use a weather record for one."
                )
            )
        elif hours.time[-1] - hours.time[0] < pd.Timedelta(days=350):
            notices.append(
                Notice.warning(
                    "the weather record is shorter than a year, so its mean and its peaks may not be a year's."
                )
            )
        pollutants = self._inputs.setup.transport.pollutants
        return Year(pollutants, self.responses, len(hours.time), self.log, hours.time, hours.in_order)


def _rank(allowed_share: float, samples: int) -> int:
    return math.floor(allowed_share * samples + 1e-6) + 1


def _nth(allowed: float) -> str:
    n = math.floor(allowed + 1e-6) + 1
    if n == 1:
        return "highest"
    ending = "th" if 10 < n < 20 else {1: "st", 2: "nd", 3: "rd"}.get(n % 10, "th")
    return f"{n}{ending} highest"


YEAR = Stage(
    name="year",
    select=_select,
    solve=solve_plan(_YearPlan),
    present=Year.present,
    plan=_YearPlan,
    prepare=Year.at_targets,
    title="annual",
    activity="Computing the air in each wind and weather of the year",
    no_sources="it needs a weather file or a typed wind rose, and a stack that emits or a road with traffic",
    duration="It follows every hour of the weather record: some five minutes for a built-up square kilometre.",
    kernels="air",
    uses_record=True,
)
