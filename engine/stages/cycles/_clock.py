"""Times within a period: their unit, round ones to step through, and their wording."""

from datetime import datetime, timedelta

import numpy as np

from engine.common import Array

HOUR_S = 3600.0
DAY_S = 86400.0
YEAR_S = 365 * DAY_S
_UNITS = ((DAY_S, "days"), (HOUR_S, "hours"), (60, "minutes"))
# Each round step, and the most of them that a period may hold.
_ROUND_STEPS = ((HOUR_S / 2, 48), (HOUR_S, 168), (6 * HOUR_S, 124), (5 * DAY_S, 73), (DAY_S, 744))


def time_unit(period_s: float) -> tuple[float, str]:
    """The length and the name of the unit in which to tell times within a period."""
    return next((unit for unit in _UNITS if period_s > 2 * unit[0]), (1, "seconds"))


def moments_s(period_s: float) -> Array:
    """Round times through the period, to step through."""
    for step_s, most in _ROUND_STEPS:
        if (period_s / step_s).is_integer() and 12 <= period_s / step_s <= most:
            return np.arange(0, period_s, step_s)
    return np.linspace(0, period_s, 40, endpoint=False)


def moment_in_words(time_s: float, period_s: float) -> str:
    """Such as 'at 08:30' or 'on 6 March'."""
    when = datetime(2001, 1, 1) + timedelta(seconds=time_s)  # any year of 365 days
    if period_s == DAY_S:
        return f"at {when:%H:%M}"
    if period_s == YEAR_S:
        return f"on {when.day} {when:%B}"
    if period_s % DAY_S == 0:
        return f"on day {int(time_s // DAY_S) + 1} at {when:%H:%M}"
    unit_s, unit = time_unit(period_s)
    rounded = float(f"{time_s / unit_s:.3g}")
    return f"after {rounded:g} {unit}"
