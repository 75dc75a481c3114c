"""Where a field is above its limit, and how to say so."""

import numpy as np
import shapely
from rasterio.features import shapes

from engine.common import Array, count
from engine.common.figures import figure, format_area, percent, significant
from engine.field import Field, Limit
from engine.norms import VERIFY

_TRACE = 1e-6  # a smaller value gets an exponent


def exceeded_area(field: Field) -> shapely.MultiPolygon:
    """The outline of the cells above the limit, in the field's CRS."""
    above = field.above_limit
    found = shapes(above.astype(np.uint8), mask=above, transform=field.transform)
    return shapely.MultiPolygon([shapely.geometry.shape(outline) for outline, _ in found])


def format_value(value: float, unit: str, limit: Limit | None = None) -> str:
    """As many digits as a model result deserves, and more if it would read as zero or as its `limit`."""
    value = float(value)
    if unit == "°":
        return f"{value:.0f}°"
    if unit == "%":
        return percent(value / 100, 1)
    against = [limit.value] if limit else []
    if limit and np.float32(value) == np.float32(limit.value):  # as a map is compared
        value = limit.value
    size = abs(value)
    if unit.startswith("×"):
        decimals = 2
    elif unit.endswith("a year"):
        decimals = 0
    elif unit in ("dBA", "dB", "m/s", "min") or 1 <= size < 100:
        decimals = 1
    elif size >= 100 or size == 0:
        decimals = 0
    elif size < _TRACE and not (limit and limit.value < 10 * _TRACE):
        return f"{value:.2g} {unit}"
    else:
        decimals = len(significant(size, 2).partition(".")[2])
    words = figure(value, decimals, *against)
    if words == "1":
        unit = unit.replace("s a year", " a year")
    return f"{words} {unit}"


def verdict(field: Field) -> str:
    """One sentence on a field against its limit."""
    if field.max is None and field.unit == "min":
        return f"{field.label}: the cloud stays under the arrival level everywhere."
    if field.max is None:
        return f"{field.label}: no source reaches the study area."
    if field.unit == "min":
        area = np.isfinite(field.values).sum() * abs(field.transform.determinant)
        when = f"the last of it after {format_value(field.max, 'min')}" if field.max else "all of it from the start"
        return f"{field.label}: the cloud reaches {format_area(area)}, {when}."
    if field.classes and field.limit:
        area = field.area_above_limit_m2
        worst = field.classes[int(field.max) - 1].split(":")[0].lower()
        if area:
            return f"{field.label}: {format_area(area)} is {field.limit.note}."
        return f"{field.label}: no place is {field.limit.note}; the worst class is “{worst}”."
    if field.unit == "°":
        return f"{field.label}: where the mean wind comes from, clockwise from north."
    highest = format_value(field.max, field.unit, field.limit)
    limit = field.limit
    if limit is None:
        return f"{field.label} reaches {highest}."
    norm = f"the {limit.norm} {limit.kind} of {limit.value:,g} {field.unit}"
    area = field.area_above_limit_m2
    norm += "" if limit.checked else f" ({VERIFY})"
    if area == 0:
        return f"{field.label} stays within {norm}; the highest value is {highest}."
    return f"{field.label} is above {norm} on {format_area(area)}, and reaches {highest}."


def facade_verdict(field: Field, values: Array, building: Array) -> str:
    """One sentence on a field's `values` at points on walls, each of one `building`."""
    if not np.isfinite(values).any():
        return "No source reaches a facade."
    words = f"On the facades it reaches {format_value(float(np.nanmax(values)), field.unit, field.limit)}"
    if field.limit is None:
        return f"{words}."
    over = len(np.unique(building[values > field.limit.value]))
    if not over:
        return f"{words}, which is within the {field.limit.kind}."
    return f"{words}; it is above the {field.limit.kind} at {count(over, 'building')}."
