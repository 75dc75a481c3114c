"""Results as GeoTIFF, GeoPackage and tables."""

from engine.export._colours import DECIBELS, NO_VALUE, OUTLINE, Scale, css, scale_of, speed_scale
from engine.export._geotiff import write_geotiff
from engine.export._plan import ZONES
from engine.export._report import write_report
from engine.export._style import write_style
from engine.export._tables import write_exceedance, write_facades, write_homes, write_summary, write_table, write_zone

__all__ = [
    "DECIBELS",
    "NO_VALUE",
    "OUTLINE",
    "ZONES",
    "Scale",
    "css",
    "scale_of",
    "speed_scale",
    "write_exceedance",
    "write_facades",
    "write_geotiff",
    "write_homes",
    "write_report",
    "write_style",
    "write_summary",
    "write_table",
    "write_zone",
]
