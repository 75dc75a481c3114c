"""The levels of the noise stage, and their names."""

from engine.common import clock_span
from engine.field import Quantity


def indicator_of(quantity: Quantity) -> str:
    """The key by which the norms and `NoiseModel.levels` know a level, such as 'night' or 'max_day'.

    The statistics are 'equivalent', 'maximum', 'octaves' for the largest excess over the norm's curve, and 'band'.
    """
    return {"maximum": "max_", "octaves": "octaves_"}.get(quantity.statistic, "") + quantity.period


def level_label(quantity: Quantity, day_hours: int, window: str = "") -> str:
    """With a `window` that is 'open' or 'closed', of the level indoors."""
    if quantity.period == "lden":
        return quantity.title
    hours = clock_span(quantity.period, day_hours)
    if window:
        return f"{quantity.title} indoors ({hours}, window {window})"
    return f"{quantity.title} ({hours})"


LEVELS = (
    Quantity("noise", "equivalent", period="day", title="Day noise"),
    Quantity("noise", "equivalent", period="evening", title="Evening noise"),
    Quantity("noise", "equivalent", period="night", title="Night noise"),
    Quantity("noise", "equivalent", period="lden", title="Lden"),
    Quantity("noise", "maximum", period="day", title="Maximum level (LAmax) by day"),
    Quantity("noise", "maximum", period="night", title="Maximum level (LAmax) at night"),
)
