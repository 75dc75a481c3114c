"""Bytes to tables, layers and rasters: encodings, numbers, archives, formats, guards and limits."""

from engine.io._archives import (
    UnpackBudget,
    as_packed,
    files_in,
    is_packed,
    is_system_file,
    through_archives,
    unpack,
    unpacked,
    unzip,
    with_members,
)
from engine.io._code_pages import TITLES
from engine.io._columns import HEIGHT, NAME, OF_WHAT, STOREYS, usual_key
from engine.io._concentration_map import read_initial_map
from engine.io._crs import (
    LONLAT,
    Bounds,
    Located,
    bounds_round,
    metric_crs,
    reproject,
    reproject_bounds,
    transformer,
    true_north_deg,
)
from engine.io._encodings import decode
from engine.io._features import Features
from engine.io._formats._base import NotSiteDataError
from engine.io._formats._osm import is_osm
from engine.io._formats._tables import check_workbook
from engine.io._guards import head, pointer_error, reading, refuse_crs_paths
from engine.io._layer_spec import CrsText, LayerSpec
from engine.io._numbers import FOOT_M, decimal_marks, is_missing, parse_number
from engine.io._raster import PICTURE_SUFFIXES, PictureError, RasterTile, crs_beside, is_raster, is_scattered, open_tile
from engine.io._table import Header, column_key, header_keys, read_table, table_bytes
from engine.io._times import full_year, read_times, refuse_unreadable
from engine.io._vector import (
    KINDS,
    TABLE_SUFFIXES,
    VECTOR_SUFFIXES,
    WORKBOOK_SUFFIXES,
    Listing,
    layer_names,
    list_layer,
)
from engine.io._xyz import read_xyz

__all__ = [
    "FOOT_M",
    "HEIGHT",
    "KINDS",
    "LONLAT",
    "NAME",
    "OF_WHAT",
    "PICTURE_SUFFIXES",
    "STOREYS",
    "TABLE_SUFFIXES",
    "TITLES",
    "VECTOR_SUFFIXES",
    "WORKBOOK_SUFFIXES",
    "Bounds",
    "CrsText",
    "Features",
    "Header",
    "LayerSpec",
    "Listing",
    "Located",
    "NotSiteDataError",
    "PictureError",
    "RasterTile",
    "UnpackBudget",
    "as_packed",
    "bounds_round",
    "check_workbook",
    "column_key",
    "crs_beside",
    "decimal_marks",
    "decode",
    "files_in",
    "full_year",
    "head",
    "header_keys",
    "is_missing",
    "is_osm",
    "is_packed",
    "is_raster",
    "is_scattered",
    "is_system_file",
    "layer_names",
    "list_layer",
    "metric_crs",
    "open_tile",
    "parse_number",
    "pointer_error",
    "read_initial_map",
    "read_table",
    "read_times",
    "read_xyz",
    "reading",
    "refuse_crs_paths",
    "refuse_unreadable",
    "reproject",
    "reproject_bounds",
    "table_bytes",
    "through_archives",
    "transformer",
    "true_north_deg",
    "unpack",
    "unpacked",
    "unzip",
    "usual_key",
    "with_members",
]
