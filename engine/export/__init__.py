"""Results as GeoTIFF, GeoPackage and tables."""

from engine.export._colours import DECIBELS, NO_VALUE, OUTLINE, Scale, css, decibel_scale, scale_of, speed_scale
from engine.export._plan import ZONES
from engine.export._tables import csv_of
from engine.export._writing import as_file, as_zip, maps_of, tables_of, write_results

__all__ = [
    "DECIBELS",
    "NO_VALUE",
    "OUTLINE",
    "ZONES",
    "Scale",
    "as_file",
    "as_zip",
    "css",
    "csv_of",
    "decibel_scale",
    "maps_of",
    "scale_of",
    "speed_scale",
    "tables_of",
    "write_results",
]
