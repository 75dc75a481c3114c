"""Day, evening and night, as Directive 2002/49/EC, annex I, sets them by default."""

import numpy as np

from engine.common._types import Array

PERIODS = ("day", "evening", "night")
DAY_START_H = 7
EVENING_START_H = 19
NIGHT_START_H = 23

_CLOCK = np.arange(24)
# For each hour of the local day, from 0:00, the index of its period.
PERIOD_OF_HOUR = (np.digitize(_CLOCK, [DAY_START_H, EVENING_START_H, NIGHT_START_H]) - 1) % len(PERIODS)
PERIOD_HOURS = np.bincount(PERIOD_OF_HOUR)


def hours_of(period: str, day_hours: int) -> Array:
    """Which of the 24 hours are of this period. A norm's day lasts `day_hours`, and may take in the evening."""
    if period == "day":
        return np.isin(_CLOCK, range(DAY_START_H, DAY_START_H + day_hours))
    return np.equal(PERIOD_OF_HOUR, PERIODS.index(period))


def clock_span(period: str, day_hours: int) -> str:
    """Such as '07–23'."""
    spans = {
        "day": (DAY_START_H, DAY_START_H + day_hours),
        "evening": (EVENING_START_H, NIGHT_START_H),
        "night": (NIGHT_START_H, DAY_START_H),
    }
    return "{:02}–{:02}".format(*spans[period])
