"""Two scenarios side by side."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.assess._exceedance import format_value
from engine.assess._verdict import Assessment
from engine.common import count
from engine.common.figures import format_area, hectares
from engine.field import Field


def can_subtract(before: Field, after: Field) -> bool:
    same_grid = before.transform == after.transform and before.values.shape == after.values.shape
    return same_grid and not before.classes and before.unit != "°"


def difference(before: Field, after: Field) -> Field:
    """Negative where the second is lower; NaN where either has no value."""
    if not can_subtract(before, after):
        raise ValueError("Only maps of amounts, on one grid, can be subtracted.")
    unit = "dB" if after.unit == "dBA" else after.unit
    values = after.values - before.values
    quantity = replace(after.quantity, view="change")
    label = f"Change in {after.label}"
    return replace(
        after, name=f"{after.name}_change", label=label, unit=unit, values=values, limit=None, quantity=quantity
    )


def extremes(change: Field) -> str:
    values = np.nan_to_num(change.values)
    if not values.any():
        return "Nothing changes."
    fall, rise = (
        f"by up to {format_value(float(size), change.unit)}" if size > 0 else "nowhere"
        for size in (-values.min(), values.max())
    )
    return f"{change.label}: it falls {fall}, and rises {rise}."


def comparison(before: Assessment, after: Assessment) -> pd.DataFrame:
    """The totals, and the ground and residents above each limit that either breaks."""
    broken = {check.name for check in (*before.broken, *after.broken)}
    columns = {}
    for title, judged in (("before", before), ("after", after)):
        figures = judged.figures()
        for check in (check for check in judged.checks if check.name in broken):
            figures |= {
                f"{check.label}: ha": hectares(check.area_m2),
                f"{check.label}: residents": check.residents,
            }
        columns[title] = pd.Series(figures, dtype=float)
    table = pd.concat(columns, axis=1, sort=False).fillna(0)
    return table.assign(change=(table["after"] - table["before"]).round(4)).reset_index(names="figure")


def outcome(before: Assessment, after: Assessment) -> str:
    """One sentence on the second against the first."""
    old, new = (judged.totals["residents_above_limit"] for judged in (before, after))
    areas = [format_area(judged.totals["area_above_limit_m2"]) for judged in (before, after)]
    if new != old:
        difference = count(abs(new - old), "fewer resident" if new < old else "more resident")
        people = f"{difference} above a limit: {old:,} to {new:,}"
    elif new:
        people = f"As many residents are above a limit: {new:,}"
    else:
        people = "No resident is above a limit in either"
    ground = f"stays at {areas[0]}" if areas[0] == areas[1] else f"goes from {areas[0]} to {areas[1]}"
    return f"{people}. The ground above a limit {ground}."


def is_same(before: Field, after: Field) -> bool:
    return np.array_equal(before.values, after.values, equal_nan=True)
