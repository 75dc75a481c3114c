"""The estimated size of a wave problem. It follows from the geometry alone, and so is the same on any machine."""

from engine.common import count
from engine.noise.waves import BemCost


def total_cost(costs: list[BemCost]) -> BemCost:
    """Of solves that follow each other."""
    panels, seconds, gigabytes = zip(BemCost(0, 0, 0), *costs, strict=True)
    return BemCost(max(panels), sum(seconds), max(gigabytes))


def cost_in_words(cost: BemCost) -> str:
    seconds = max(cost.seconds, 1)
    if seconds < 100:
        time = count(_two_figures(seconds), "second")
    elif seconds < 7200:
        time = count(_two_figures(seconds / 60), "minute")
    else:
        time = count(_two_figures(seconds / 3600), "hour")
    return f"about {_two_figures(cost.panels):,} panels, {time} and {cost.gigabytes:,.1f} GB"


def _two_figures(value: float) -> int:
    return round(float(f"{value:.2g}"))
