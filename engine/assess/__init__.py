"""From maps to a verdict: exposure, the protection zone, comparisons and remedies."""

from engine.assess._assessed import AssessedMaps
from engine.assess._comparison import can_subtract, comparison, difference, extremes, is_same, outcome
from engine.assess._exceedance import exceeded_area, facade_verdict, format_value, verdict
from engine.assess._protection_zone import plant_rows, protection_zone
from engine.assess._remedies import Remedy, barrier_height, emission_cut, stack_height
from engine.assess._verdict import DISCLAIMER, Assessment
from engine.assess._zone import CLASS_WIDTHS_M, Zone
from engine.common.figures import format_area

__all__ = [
    "CLASS_WIDTHS_M",
    "DISCLAIMER",
    "AssessedMaps",
    "Assessment",
    "Remedy",
    "Zone",
    "barrier_height",
    "can_subtract",
    "comparison",
    "difference",
    "emission_cut",
    "exceeded_area",
    "extremes",
    "facade_verdict",
    "format_area",
    "format_value",
    "is_same",
    "outcome",
    "plant_rows",
    "protection_zone",
    "stack_height",
    "verdict",
]
