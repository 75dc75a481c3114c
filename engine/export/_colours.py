"""Classes and colours of a map, wherever it is drawn. Blue is within a limit and orange to purple above it."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.common import Array
from engine.field import Field, Quantity

# Each ramp darkens steadily, so that it can be read without colour vision.
_WITHIN = ((244, 249, 244), (200, 230, 222), (140, 200, 208), (88, 158, 196))
_ABOVE = ((255, 196, 92), (242, 124, 54), (200, 44, 58), (104, 16, 84))
_NO_LIMIT = (*_WITHIN, (52, 106, 170), (30, 48, 110))
_SHARES_OF_LIMIT = (0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2, 5)
# As shares of a background. A break between the first two would set the faintest trace of a plume apart from clean
# air, so it goes to the third.
_NEAR_BACKGROUND = (0.98, 1.02)
_CLEAR_OF_BACKGROUND = 1.05
_LEAST_ADDED = 2e-3  # the lowest break over a background, as a share of it
_COMPASS = (
    (70, 110, 190),
    (110, 180, 210),
    (170, 215, 180),
    (240, 230, 150),
    (240, 180, 110),
    (220, 120, 110),
    (180, 100, 160),
    (120, 95, 180),
)
# Of the combined map: nothing; then noise, air and both; then each of those four with wind. The more, the darker.
_COMBINED = (
    *((226, 240, 232), (255, 196, 92), (204, 121, 167), (200, 44, 58)),
    *((110, 180, 225), (120, 130, 40), (80, 70, 170), (60, 10, 50)),
)
DECIBELS = ("dBA", "dB")
OUTLINE = (70, 0, 30)
NO_VALUE = (200, 200, 200)


@dataclass(frozen=True)
class Scale:
    """Class n holds the values above break n − 1, up to and including break n."""

    breaks: Array
    colours: Array

    def classify(self, values: Array) -> Array:
        """−1 where there is no value."""
        classes = np.searchsorted(self.breaks.astype(values.dtype), values)  # rounded as the limit is
        return np.where(np.isnan(values), -1, classes)

    def paint(self, values: Array) -> Array:
        return np.vstack([self.colours, NO_VALUE])[self.classify(values)]

    def words(self, field: Field) -> list[str]:
        """What each class holds."""
        ends = [f"{value:,.6g}" for value in self.breaks]
        spans = [f"up to {ends[0]}", *(f"{low} to {high}" for low, high in pairwise(ends)), f"over {ends[-1]}"]
        return list(field.classes) or spans


def scale_of(field: Field) -> Scale:
    limit = field.limit.value if field.limit else None
    highest = field.max or 0.0
    if field.quantity.subject == "assessment":
        return Scale(np.arange(1.0, len(_COMBINED)), np.array(_COMBINED))
    if field.quantity.view == "change":
        steps = np.array([0.5, 1, 3, 5, 10]) if field.unit == "dB" else _round_steps(_largest(field.values))[-5:]
        steps = steps if steps[0] else np.ones(1)
        sides = [_ramp(_NO_LIMIT[1:], len(steps))[::-1], np.array([(246, 246, 244)]), _ramp(_ABOVE, len(steps))]
        return Scale(np.concatenate([-steps[::-1], steps]), np.vstack(sides))
    if field.classes and not limit:
        return Scale(np.arange(1.0, len(field.classes)), _ramp(_NO_LIMIT, len(field.classes)))
    if field.classes and limit:
        colours = np.vstack([_ramp(_WITHIN, int(limit)), _ramp(_ABOVE[1:], len(field.classes) - int(limit))])
        return Scale(np.arange(1.0, len(field.classes)), colours)
    if field.unit == "°":
        return Scale(np.arange(22.5, 360, 45), np.array([*_COMPASS, _COMPASS[0]]))
    if field.unit == "m/s":
        return speed_scale(field.values)
    background = field.quantity.background
    if field.unit in DECIBELS:
        breaks = _decibel_breaks(field.unit, limit, highest)
    elif field.unit.endswith("a year"):  # never is a class of its own
        breaks = np.append(0.0, _round_steps(highest)[_round_steps(highest) >= 1])
    elif field.unit == "%":
        breaks = np.array([0.0, 1, 5, 10, 25, 50, 75, 90])
    elif limit:
        breaks = _shares_of_limit(limit, background)
    elif background and highest > _NEAR_BACKGROUND[0] * background:
        breaks = _steps_over_background(field.quantity, highest)
    else:
        breaks = _round_steps(highest)
    return _split_at_limit(breaks, limit)


def decibel_scale(unit: str, limit: float | None, highest: float) -> Scale:
    """As for a map of levels that reach `highest`."""
    return _split_at_limit(_decibel_breaks(unit, limit, highest), limit)


def _split_at_limit(breaks: Array, limit: float | None) -> Scale:
    """Classes whose colours change at the limit, if there is one."""
    if limit is None:
        return Scale(breaks, _ramp(_NO_LIMIT, len(breaks) + 1))
    breaks = np.union1d(breaks, [limit])
    within = int((breaks <= limit).sum())
    return Scale(breaks, np.vstack([_ramp(_WITHIN, within), _ramp(_ABOVE, len(breaks) + 1 - within)]))


def _decibel_breaks(unit: str, limit: float | None, highest: float) -> Array:
    """Multiples of 5: the usual 35 to 80 dBA, unless the limit lies near an end of that."""
    if limit is not None:
        lowest = np.clip(35 if unit == "dBA" else -np.inf, limit - 20, limit - 10)
    else:
        lowest = 35 if unit == "dBA" else highest - 45.001
    return 5 * (lowest // 5 + np.arange(10.0))


def _shares_of_limit(limit: float, background: float) -> Array:
    breaks = limit * np.array(_SHARES_OF_LIMIT)
    low, high = (background * share for share in _NEAR_BACKGROUND)
    is_near = (low < breaks) & (breaks < high) & (breaks != limit)
    return np.where(is_near, float(f"{background * _CLEAR_OF_BACKGROUND:.3g}"), breaks)


def _steps_over_background(quantity: Quantity, highest: float) -> Array:
    """Round steps of what the sources add, so that the background alone has the palest colour whatever its level."""
    background = quantity.background
    least = _LEAST_ADDED * background
    added = _round_steps(max(highest - background, 3 * least))
    below = _round_steps(_NEAR_BACKGROUND[0] * background)
    below = below[below > quantity.background_left * background][-3:]
    return np.concatenate([below, background + added[added >= least][len(below) - 8 :]])


def _largest(values: Array) -> float:
    return float(np.abs(np.nan_to_num(values)).max())


def _round_steps(highest: float) -> Array:
    """Up to eight of 1, 2, 5, 10 … below the highest value; only 0 for a field that has nothing above it."""
    if highest <= 0:
        return np.zeros(1)
    steps = np.outer(10.0 ** (math.floor(math.log10(highest)) + np.arange(-3, 1)), (1, 2, 5)).ravel()
    return steps[steps < highest][-8:]


def speed_scale(speeds: Array) -> Scale:
    steps = np.outer(10.0 ** np.arange(-3, 3), (1, 2, 2.5, 3, 4, 5)).ravel()
    moving = speeds[speeds > 0]
    step = steps[np.searchsorted(steps, np.percentile(moving, 99.9) / 10 if moving.size else 0.1)]
    return Scale(step * np.arange(1, 10), _ramp(_NO_LIMIT, 10))


def _ramp(anchors: tuple[tuple[int, int, int], ...], count: int) -> Array:
    at = np.linspace(0, len(anchors) - 1, count)
    return np.column_stack([np.interp(at, range(len(anchors)), part) for part in zip(*anchors, strict=True)]).round()


def css(colour: Array | tuple[int, int, int]) -> str:
    return "#" + "".join(f"{int(part):02x}" for part in colour)
