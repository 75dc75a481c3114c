"""Working hours of a source, such as '8-17' or '22:00-06:00, 12:00-13:30'."""

import re

import numpy as np

from engine.common import Array

_CLOCK = r"(\d\d?)(?:[:.]([0-5]\d))?"
_SPAN = re.compile(rf"\s*{_CLOCK}\s*(?:[-–—]|to)\s*{_CLOCK}\s*h?\s*")
_NO_SPAN = "is not a span of the clock, such as 8-17 or 22:00-06:00"


def working_shares(text: str) -> Array:
    """The share of each of the 24 hours in which the source runs; all of them if the text is empty."""
    if text.strip().lower() in ("", "24", "24.0", "24h", "24/7"):
        return np.ones(24)
    minutes = np.zeros(24 * 60)
    for part in re.split("[,;]", text):
        match = _SPAN.fullmatch(part)
        if not match:
            raise ValueError(_NO_SPAN)
        start, end = (60 * int(match[n]) + int(match[n + 1] or 0) for n in (1, 3))
        if start == end or max(start, end) > len(minutes):
            raise ValueError(_NO_SPAN)
        if end < start:  # through midnight
            end += len(minutes)
        minutes[np.arange(start, end) % len(minutes)] = 1
    return minutes.reshape(24, 60).mean(axis=1)
