"""Pedestrians' comfort and safety, and ventilation, from a rose and the local wind in each of its directions."""

from dataclasses import dataclass

import numpy as np

from engine.common import Array
from engine.field import Limit
from engine.weather import Rose

PEDESTRIAN_HEIGHT_M = 1.5  # of a pedestrian; assessments use 1.5 to 1.75 m
# Of Lawson's gust-equivalent mean, as public summaries give it. A peak factor of 3.5 is also in use.
_PEAK_FACTOR = 3
_GUST_FACTOR = 1.85


@dataclass(frozen=True)
class Criterion:
    """A scale of classes, by how often the wind at a place exceeds certain speeds.

    Parameters
    ----------
    label : str
    statistic : {'comfort', 'safety', 'ventilation'}
    steps : tuple of (float, float)
        A speed in m/s, and a share of all hours. A place drops one class for each step whose speed is exceeded in more
        than that share.
    classes : tuple of str
        Their names, the best first.
    limit : Limit
        Classes beyond it are marked on the map.
    gusts : bool, optional
        Whether the gust-equivalent mean counts where it is the greater.
    falling : bool, optional
        For ventilation: a place drops a class for each step that it fails to exceed.
    """

    label: str
    statistic: str
    steps: tuple[tuple[float, float], ...]
    classes: tuple[str, ...]
    limit: Limit
    gusts: bool = False
    falling: bool = False

    def classify(self, rose: Rose, mean: Array, turbulent: Array) -> Array:
        """The class of each place.

        Parameters
        ----------
        rose : Rose
            The reference wind.
        mean, turbulent : ndarray, shape (sector, place)
            The local mean speed U and √k, each over the reference speed.

        Returns
        -------
        ndarray, shape (place,)
            Class numbers, from 1 for the best.

        Notes
        -----
        The speed ratio γ of a sector is that of the felt speed √(U² + k), or with `gusts` of (U + 3 √k)/1.85 if that
        is greater. A speed V is exceeded in the share Σ f exp(−(V / γ c)^shape) of the hours, summed over the sectors.
        γ is taken not to depend on the speed, as in neutral air, and all hours and seasons count alike.

        References
        ----------
        Lawson's LDDC criteria and NEN 8100, both as public summaries give them.
        """
        ratio = np.hypot(mean, turbulent)
        if self.gusts:
            ratio = np.maximum(ratio, (mean + _PEAK_FACTOR * turbulent) / _GUST_FACTOR)
        ratio = np.maximum(ratio, 1e-6)
        classes = np.ones(mean.shape[1])
        for speed, allowed in self.steps:
            share = sum(rose.share_above(sector, speed / local) for sector, local in enumerate(ratio))
            classes += (share > allowed) != self.falling
        return classes


def _class_limit(value: int, norm: str, source: str, note: str) -> Limit:
    return Limit(value=value, norm=norm, kind="criterion", source=source, note=note)


# The thresholds of Lawson and of NEN 8100 are from public summaries, not the standards; see docs/references.md.
CRITERIA = {
    "wind_comfort_lawson": Criterion(
        "Comfort, Lawson",
        "comfort",
        tuple((speed, 0.05) for speed in (2.5, 4, 6, 8)),
        (
            "Long sitting: under 2.5 m/s",
            "Short sitting: under 4",
            "Standing: under 6",
            "Walking: under 8",
            "Uncomfortable",
        ),
        _class_limit(
            4,
            "Lawson",
            "Lawson LDDC, by the mean or gust-equivalent speed that is passed in 5 % of the hours",
            "uncomfortable for walking",
        ),
        gusts=True,
    ),
    "wind_safety_lawson": Criterion(
        "Safety, Lawson",
        "safety",
        ((15, 0.00022), (20, 0.00022)),
        ("Safe", "Unsafe for the frail: over 15 m/s", "Unsafe for all: over 20"),
        _class_limit(
            1, "Lawson", "Lawson, by the mean or gust-equivalent speed that is passed in 0.022 % of the hours", "unsafe"
        ),
        gusts=True,
    ),
    "wind_comfort_nen8100": Criterion(
        "Comfort, NEN 8100",
        "comfort",
        tuple((5, share) for share in (0.025, 0.05, 0.1, 0.2)),
        (
            "A, long sitting: under 2.5 %",
            "B, short sitting: under 5 %",
            "C, strolling: under 10 %",
            "D, walking: under 20 %",
            "E, poor",
        ),
        _class_limit(
            4, "NEN 8100", "NEN 8100, by the share of the hours with a mean speed over 5 m/s", "poor even for walking"
        ),
    ),
    "wind_safety_nen8100": Criterion(
        "Safety, NEN 8100",
        "safety",
        ((15, 0.0005), (15, 0.003)),
        ("No risk: under 0.05 %", "Limited risk: under 0.3 %", "Dangerous"),
        _class_limit(1, "NEN 8100", "NEN 8100, by the share of the hours with a mean speed over 15 m/s", "at risk"),
    ),
    "wind_ventilation": Criterion(
        "Ventilation",
        "ventilation",
        ((1, 0.5), (0.5, 0.5)),
        ("Good: over 1 m/s", "Weak: over 0.5", "Poor"),
        _class_limit(
            2,
            "Leeward",
            "Leeward's own marker and no norm, by the speed that is passed in half of the hours",
            "poorly ventilated",
        ),
        falling=True,
    ),
}
