"""Where a field is above its limit, and how to say so."""

import numpy as np
import shapely
from rasterio.features import shapes

from engine.common import Array, count
from engine.field import Field
from engine.norms import VERIFY


def exceeded_area(field: Field) -> shapely.MultiPolygon:
    """The outline of the cells above the limit, in the field's CRS."""
    above = field.above_limit
    found = shapes(above.astype(np.uint8), mask=above, transform=field.transform)
    return shapely.MultiPolygon([shapely.geometry.shape(outline) for outline, _ in found])


def format_value(value: float, unit: str) -> str:
    """As many digits as a model result deserves."""
    if unit == "°":
        return f"{value:.0f}°"
    if value < 0:
        return "-" + format_value(-value, unit)
    if unit.startswith("×"):
        return f"{value:.2f} {unit}"
    if unit.endswith("a year"):
        return f"{value:,.0f} {unit}"
    digits = 1 if unit in ("dBA", "dB", "m/s", "min") else 0 if value >= 100 else 1 if value >= 1 else None
    return f"{value:.2g} {unit}" if digits is None else f"{value:,.{digits}f} {unit}"


def verdict(field: Field) -> str:
    """One sentence on a field against its limit."""
    if field.max is None:
        return f"{field.label}: no source reaches the study area."
    if field.unit == "min":
        area = np.isfinite(field.values).sum() * abs(field.transform.determinant)
        last = format_value(field.max, "min")
        return f"{field.label}: the cloud reaches {format_area(area)}, the last of it after {last}."
    if field.classes and field.limit:
        area = field.area_above_limit_m2
        worst = field.classes[int(field.max) - 1].split(":")[0].lower()
        if area:
            return f"{field.label}: {format_area(area)} is {field.limit.note}."
        return f"{field.label}: no place is {field.limit.note}; the worst class is “{worst}”."
    if field.unit == "°":
        return f"{field.label}: where the mean wind comes from, clockwise from north."
    highest = format_value(field.max, field.unit)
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
    words = f"On the facades it reaches {format_value(float(np.nanmax(values)), field.unit)}"
    if field.limit is None:
        return f"{words}."
    over = len(np.unique(building[values > field.limit.value]))
    return f"{words}; it is above the {field.limit.kind} at {count(over, 'building') if over else 'none'}."


def format_area(area_m2: float) -> str:
    return f"{area_m2 / 1e4:,.1f} ha" if area_m2 >= 1000 else f"{area_m2:,.0f} m²"
