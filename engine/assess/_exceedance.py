"""Where a field is above its limit, and how to say so."""

import numpy as np
import shapely
from rasterio.features import shapes

from engine.field import Field


def exceeded_area(field: Field) -> shapely.MultiPolygon:
    """The outline of the cells above the limit, in the field's CRS."""
    above = field.above_limit
    found = shapes(above.astype(np.uint8), mask=above, transform=field.transform)
    return shapely.MultiPolygon([shapely.geometry.shape(outline) for outline, _ in found])


def format_value(value: float, unit: str) -> str:
    """As many digits as a model result deserves."""
    digits = 1 if unit != "µg/m³" else 0 if value >= 100 else 1 if value >= 1 else None
    return f"{value:.2g} {unit}" if digits is None else f"{value:,.{digits}f} {unit}"


def verdict(field: Field) -> str:
    """One sentence on a field against its limit."""
    if field.max is None:
        return f"{field.label}: no source reaches the study area."
    highest, limit = format_value(field.max, field.unit), field.limit
    if limit is None:
        return f"{field.label} reaches {highest}."
    norm, area = f"the {limit.norm} {limit.kind} of {limit.value:,g} {field.unit}", field.area_above_limit_m2
    if area == 0:
        return f"{field.label} stays within {norm}; the highest value is {highest}."
    size = f"{area / 1e4:,.1f} ha" if area >= 1000 else f"{area:,.0f} m²"
    return f"{field.label} is above {norm} on {size}, and reaches {highest}."
