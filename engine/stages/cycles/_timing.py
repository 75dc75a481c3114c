"""The schedule of a study: as it was given, and as the Fourier series that is solved."""

import math
from dataclasses import dataclass

import numpy as np

from engine.air.layered import Schedule
from engine.common import Array, Notice, count
from engine.errors import InputError
from engine.site.read import read_schedule
from engine.study import CycleSettings

HOUR_S = 3600.0
DAY_S = 86400.0
MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
PAPER_TIME_S = 1000.0  # the paper's unit of time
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
class Timing:
    """The `factors` that were given at `times_s`; if `held`, each lasts until the next."""

    schedule: Schedule
    times_s: Array
    factors: Array
    held: bool = False

    @classmethod
    def of_steps(cls, unit: str, factors: Array | tuple[float, ...], tolerance: float) -> "Timing":
        """`unit` is 'hours', 'days' or 'months'."""
        lengths = MONTH_DAYS * DAY_S if unit == "months" else np.full(len(factors), DAY_S if unit == "days" else HOUR_S)
        schedule = Schedule.of_steps(lengths, np.array(factors)).within(tolerance)
        return cls(schedule, lengths.cumsum() - lengths, np.array(factors), held=True)


def common_timing(keys: CycleSettings, notices: list[Notice]) -> Timing | None:
    """None if the study gives no schedule, so that each source keeps its own hours. Raises InputError."""
    timing = _given(keys, notices)
    period_s = timing.schedule.period_s if timing else DAY_S
    if keys.period_s and not math.isclose(keys.period_s, period_s):
        raise InputError(
            f"cycles.period_s is {keys.period_s:g}, but {'this schedule lasts' if timing else 'working hours last'} "
            f"{period_s:,.0f} s. Leave it out, or give a profile for it."
        )
    if timing is None:
        return None
    schedule = timing.schedule
    factors = schedule.at(sample_times(schedule.period_s, schedule.harmonics))
    unit_s, unit = time_unit(period_s)
    notices.append(
        Notice.info(
            "The schedule repeats every {period_s:.4g} {unit} and takes {harmonics}. It multiplies the emission by "
            "{real:.3g} on average, and {highest:.3g} at most.",
            period_s=period_s / unit_s,
            unit=unit,
            harmonics=count(schedule.harmonics, "harmonic"),
            real=schedule.amplitudes[0].real,
            highest=factors.max(),
        )
    )
    if factors.min() < -max(0.01, keys.tolerance) * factors.max():
        notices.append(
            Notice.warning(
                "the schedule's Fourier series dips to {lowest:.2g}, and its peak may be too high. For an emission "
                "that changes in steps, give hours, days or months.",
                lowest=factors.min(),
            )
        )
    return timing


def time_unit(period_s: float) -> tuple[float, str]:
    """The length and the name of the unit in which to tell times within a period."""
    units = ((DAY_S, "days"), (HOUR_S, "hours"), (60, "minutes"))
    return next((unit for unit in units if period_s > 2 * unit[0]), (1, "seconds"))


def moments_s(period_s: float) -> Array:
    """Round times through the period, to step through."""
    for step, most in ((HOUR_S / 2, 48), (HOUR_S, 168), (6 * HOUR_S, 124), (5 * DAY_S, 73), (DAY_S, 744)):
        if (period_s / step).is_integer() and 12 <= period_s / step <= most:
            return np.arange(0, period_s, step)
    return np.linspace(0, period_s, 40, endpoint=False)


def sample_times(period_s: float, harmonics: int) -> Array:
    """Close enough together to catch the peak."""
    samples = 480 * min(1 + harmonics // 80, 16)
    return period_s * np.arange(samples) / samples


def _given(keys: CycleSettings, notices: list[Notice]) -> Timing | None:
    period_s = keys.period_s or DAY_S
    none = np.empty(0)
    if keys.preset == "paper":
        return Timing(Schedule.of_series(2 * math.pi / 10 * PAPER_TIME_S, 0.5, (0.2, 0.1), (0.1, 0.05)), none, none)
    if series := keys.fourier:
        return Timing(
            Schedule.of_series(period_s, series.mean, series.cos, series.sin).within(keys.tolerance), none, none
        )
    if keys.profile:
        times = np.linspace(0, period_s, len(keys.profile), endpoint=False)
        return Timing(Schedule.through(period_s, keys.profile).within(keys.tolerance), times, np.array(keys.profile))
    if keys.table:
        return Timing.of_steps(*read_schedule(keys.table, notices), keys.tolerance)
    steps = given_steps(keys)
    return Timing.of_steps(*steps, keys.tolerance) if steps else None


def given_steps(keys: CycleSettings) -> tuple[str, tuple[float, ...]] | None:
    """The unit and the factors of a schedule that was typed or chosen as steps."""
    typed = [(unit, getattr(keys, unit)) for unit in ("hours", "days", "months") if getattr(keys, unit)]
    return typed[0] if typed else PRESETS.get(keys.preset or "")
