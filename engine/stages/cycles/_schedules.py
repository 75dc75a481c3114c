"""The schedule of each source: as it was given, and as the Fourier series that is solved."""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from engine.air.layered import Schedule, lapina_schedule, sample_times
from engine.common import Array, Notice, count, join_names
from engine.common.figures import significant
from engine.errors import InputError
from engine.site.read import read_schedule
from engine.stages.air import EmissionSource
from engine.stages.cycles._clock import DAY_S, HOUR_S, time_unit
from engine.study import CycleSettings, setting_label

COMMON_SCHEDULE = "The schedule"  # its name on the chart
_MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_MOST_OWN_DAYS = 7  # in a longer period, a source's daily hours would take too many harmonics
# Factors by the hour. These four tables are assumed, not measured.
_TWO_SHIFTS = (0.1,) * 6 + (1.0,) * 16 + (0.1,) * 2
_DAY_SHIFT = (0.0,) * 8 + (1.0,) * 9 + (0.0,) * 7
# Traffic is 1 on average from 7 to 19 h, as a road's emission is.
_MORNING = (0.15, 0.1, 0.05, 0.05, 0.1, 0.25, 0.65, 1.2, 1.4, 1.0, 0.8, 0.75)
_EVENING = (0.75, 0.8, 0.8, 0.9, 1.1, 1.35, 1.15, 0.8, 0.6, 0.45, 0.35, 0.25)
# Typical shapes, not measurements.
PRESETS = {
    "shift_work": ("hours", _TWO_SHIFTS),
    "working_week": ("hours", _DAY_SHIFT * 5 + (0.0,) * 48),
    "rush_hours": ("hours", _MORNING + _EVENING),
    "heating_season": ("months", (1.0, 0.95, 0.75, 0.4, 0.15, 0.1, 0.1, 0.1, 0.15, 0.45, 0.75, 0.95)),
}


@dataclass(frozen=True, eq=False)
class FittedSchedule:
    """The Fourier series, and the `factors` that were given at `times_s`; if `held`, each lasts until the next."""

    schedule: Schedule
    times_s: Array = field(default_factory=lambda: np.empty(0))
    factors: Array = field(default_factory=lambda: np.empty(0))
    held: bool = False

    @classmethod
    def of_steps(cls, unit: str, factors: Array | tuple[float, ...], tolerance: float) -> "FittedSchedule":
        """`unit` is 'hours', 'days' or 'months'."""
        schedule = _series_of_steps(unit, tuple(factors)).within(tolerance)
        lengths_s = _step_lengths_s(unit, len(factors))
        return cls(schedule, lengths_s.cumsum() - lengths_s, np.array(factors, dtype=float), held=True)

    @classmethod
    def steady(cls, period_s: float, factor: float) -> "FittedSchedule":
        return cls(Schedule(period_s, np.array([factor], dtype=complex)), np.zeros(1), np.array([factor]), held=True)


def _step_lengths_s(unit: str, steps: int) -> Array:
    if unit == "months":
        return _MONTH_DAYS * DAY_S
    return np.full(steps, DAY_S if unit == "days" else HOUR_S)


@lru_cache(maxsize=32)  # a month of hours has thousands of harmonics, and the dashboard asks again after each edit
def _series_of_steps(unit: str, factors: tuple[float, ...]) -> Schedule:
    return Schedule.of_steps(_step_lengths_s(unit, len(factors)), np.array(factors, dtype=float))


def given_steps(settings: CycleSettings) -> tuple[str, tuple[float, ...]] | None:
    """The unit and the factors of a schedule that was typed or chosen as steps."""
    typed = [(unit, getattr(settings, unit)) for unit in ("hours", "days", "months") if getattr(settings, unit)]
    return typed[0] if typed else PRESETS.get(settings.preset or "")


def common_schedule(settings: CycleSettings, notices: list[Notice]) -> FittedSchedule | None:
    """None if the study gives no schedule, so that each source keeps its own hours. Raises InputError."""
    common = _given_schedule(settings, notices)
    period_s = common.schedule.period_s if common else DAY_S
    if settings.period_s and not math.isclose(settings.period_s, period_s):
        lasting = "this schedule lasts" if common else "working hours last"
        raise InputError(
            f"{setting_label('cycles.period_s')} is {settings.period_s:,.15g}, but {lasting} {period_s:,.0f} s. "
            f"Leave it empty, or give {setting_label('cycles.profile')} for it."
        )
    if common:
        notices += _fit_notices(common.schedule, settings.tolerance)
    return common


def _given_schedule(settings: CycleSettings, notices: list[Notice]) -> FittedSchedule | None:
    period_s = settings.period_s or DAY_S
    tolerance = settings.tolerance
    if settings.preset == "paper":
        return FittedSchedule(lapina_schedule())
    if series := settings.fourier:
        return FittedSchedule(Schedule.of_series(period_s, series.mean, series.cos, series.sin).within(tolerance))
    if profile := settings.profile:
        times_s = np.linspace(0, period_s, len(profile), endpoint=False)
        return FittedSchedule(Schedule.through(period_s, profile).within(tolerance), times_s, np.array(profile))
    steps = read_schedule(settings.table, notices) if settings.table else given_steps(settings)
    return FittedSchedule.of_steps(*steps, tolerance) if steps else None


def _fit_notices(schedule: Schedule, tolerance: float) -> list[Notice]:
    factors = schedule.at(sample_times(schedule.period_s, schedule.harmonics))
    unit_s, unit = time_unit(schedule.period_s)
    notices = [
        Notice.info(
            "The schedule repeats every {period} {unit} and takes {harmonics}. It multiplies the emission by "
            "{mean} on average, and {highest} at most.",
            period=significant(schedule.period_s / unit_s, 4),
            unit=unit,
            harmonics=count(schedule.harmonics, "harmonic"),
            mean=significant(schedule.amplitudes[0].real),
            highest=significant(factors.max()),
        )
    ]
    if factors.min() < -max(0.01, tolerance) * factors.max():
        notices.append(
            Notice.warning(
                "the schedule's Fourier series dips to {lowest}, and its peak may be too high. For an emission "
                "that changes in steps, give hours, days or months.",
                lowest=significant(factors.min(), 2),
            )
        )
    return notices


def source_schedules(
    sources: list[EmissionSource], settings: CycleSettings, common: FittedSchedule | None, notices: list[Notice]
) -> list[tuple[str, FittedSchedule]]:
    """Each source's, with a name: the common one, or else its own hours, averaged if they do not fit the period."""
    period_s = common.schedule.period_s if common else DAY_S
    days = period_s / DAY_S
    hours_fit = days.is_integer() and days <= _MOST_OWN_DAYS
    by_hours: dict[bytes, tuple[str, FittedSchedule]] = {}
    found = []
    replaced = []
    averaged = []
    for source in sources:
        varies = bool(np.ptp(source.daily))
        if common and (source.group in settings.groups or not settings.groups):
            found.append((COMMON_SCHEDULE, common))
            if varies:
                replaced.append(source.name)
            continue
        hours = source.daily.tobytes()
        if hours not in by_hours:
            if varies and hours_fit:
                own = FittedSchedule.of_steps("hours", np.tile(source.daily, int(days)), settings.tolerance)
            else:
                own = FittedSchedule.steady(period_s, source.daily.mean())
            by_hours[hours] = (f"Hours of {source.name}" if varies else "Round the clock", own)
        found.append(by_hours[hours])
        if varies and not hours_fit:
            averaged.append(source.name)
    notices += _own_hours_notices(replaced, averaged, common is not None)
    return found


def _own_hours_notices(replaced: list[str], averaged: list[str], has_common: bool) -> list[Notice]:
    notices = []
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
    if not has_common:
        notices.append(
            Notice.info("No schedule is given, so each source keeps its own working hours, and roads their traffic's.")
        )
    return notices
