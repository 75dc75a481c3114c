"""Pedestrians' comfort and safety, and ventilation, from a rose and the local wind in each of its directions."""

from dataclasses import dataclass

import numpy as np

from engine.common import Array
from engine.field import Limit
from engine.weather import Rose

HEIGHT_M = 1.5


@dataclass(frozen=True)
class Criterion:
    """A place drops one class for each step (speed in m/s, share of the hours above it) that it passes.

    With `falling`, it drops for each step that it fails to pass. Classes beyond the `limit` are marked on the map.
    """

    label: str
    steps: tuple[tuple[float, float], ...]
    classes: tuple[str, ...]
    limit: Limit
    gusts: bool = False
    falling: bool = False

    def classify(self, rose: Rose, mean: Array, turbulent: Array) -> Array:
        """Class numbers from 1. The local mean speed and √k are over the rose's speed, shaped (sector, place)."""
        ratio = np.hypot(mean, turbulent)
        if self.gusts:  # the gust-equivalent mean: a peak of three deviations, over the gust factor of open country
            ratio = np.maximum(ratio, (mean + 3 * turbulent) / 1.85)
        ratio = np.maximum(ratio, 1e-6)
        classes = np.ones(mean.shape[1])
        for speed, allowed in self.steps:
            share = sum(rose.share_above(sector, speed / local) for sector, local in enumerate(ratio))
            classes += (share > allowed) != self.falling
        return classes


def _marks(value: int, norm: str, source: str, words: str) -> Limit:
    return Limit(value=value, norm=norm, kind="criterion", source=source, note=words)


CRITERIA = {
    "wind_comfort_lawson": Criterion(
        "Comfort, Lawson",
        tuple((speed, 0.05) for speed in (2.5, 4, 6, 8)),
        (
            "Long sitting: under 2.5 m/s",
            "Short sitting: under 4",
            "Standing: under 6",
            "Walking: under 8",
            "Uncomfortable",
        ),
        _marks(
            4,
            "Lawson",
            "Lawson LDDC, by the mean or gust-equivalent speed that is passed in 5 % of the hours",
            "uncomfortable for walking",
        ),
        gusts=True,
    ),
    "wind_safety_lawson": Criterion(
        "Safety, Lawson",
        ((15, 0.00022), (20, 0.00022)),
        ("Safe", "Unsafe for the frail: over 15 m/s", "Unsafe for all: over 20"),
        _marks(
            1, "Lawson", "Lawson, by the mean or gust-equivalent speed that is passed in 0.022 % of the hours", "unsafe"
        ),
        gusts=True,
    ),
    "wind_comfort_nen8100": Criterion(
        "Comfort, NEN 8100",
        tuple((5, share) for share in (0.025, 0.05, 0.1, 0.2)),
        (
            "A, long sitting: under 2.5 %",
            "B, short sitting: under 5 %",
            "C, strolling: under 10 %",
            "D, walking: under 20 %",
            "E, poor",
        ),
        _marks(
            4, "NEN 8100", "NEN 8100, by the share of the hours with a mean speed over 5 m/s", "poor even for walking"
        ),
    ),
    "wind_safety_nen8100": Criterion(
        "Safety, NEN 8100",
        ((15, 0.0005), (15, 0.003)),
        ("No risk: under 0.05 %", "Limited risk: under 0.3 %", "Dangerous"),
        _marks(1, "NEN 8100", "NEN 8100, by the share of the hours with a mean speed over 15 m/s", "at risk"),
    ),
    "wind_ventilation": Criterion(
        "Ventilation",
        ((1, 0.5), (0.5, 0.5)),
        ("Good: over 1 m/s", "Weak: over 0.5", "Poor"),
        _marks(
            2,
            "Leeward",
            "Leeward's own marker and no norm, by the speed that is passed in half of the hours",
            "poorly ventilated",
        ),
        falling=True,
    ),
}
