"""The estimated size of a wave problem. It follows from the geometry alone, and so is the same on any machine."""

import math

from engine.common import count
from engine.common.figures import figure
from engine.noise.waves import BemCost


def total_cost(costs: list[BemCost]) -> BemCost:
    """Of solves that follow each other."""
    panels, seconds, gigabytes = zip(BemCost(0, 0, 0), *costs, strict=True)
    return BemCost(max(panels), sum(seconds), max(gigabytes))


def cost_in_words(cost: BemCost, most_seconds: float = math.inf, most_gb: float = math.inf) -> str:
    """A figure that is over its limit reads so."""
    seconds = max(cost.seconds, 1)
    unit_s, unit = (1, "second") if seconds < 100 else (60, "minute") if seconds < 7200 else (3600, "hour")
    time = _two_figures(seconds / unit_s)
    if time * unit_s <= most_seconds < seconds:
        time = math.ceil(seconds / unit_s)
    memory = figure(max(cost.gigabytes, 0.1), 1, most_gb)
    return f"about {count(_two_figures(cost.panels), 'panel')}, {count(time, unit)} and {memory} GB"


def _two_figures(value: float) -> int:
    return round(float(f"{value:.2g}"))
