"""Leeward's files in a folder that has no record of them, as release 0.1 left it. They are known by their content."""

import json
import re
from pathlib import Path

from engine.export._drafts import locked_error
from engine.export._geotiff import field_name_in
from engine.export._record import SUMMARY

# A pattern of names, and one for the start of such a file. Tables of later releases are in the record instead.
_BEGINNINGS = {
    r"report\.html": rb"<!doctype html>.*\.verdict \{",
    r"results\.gpkg": rb"SQLite format 3.*rtree_exceedance_geom",
    r"receptors\.csv": rb"name,lon,lat,x,y,height_m\b",
    r"assessment\.csv": rb"field,label,unit,limit,",
    r"zone_widths\.csv": rb"direction,calculated_m\b",
    r"(zone_homes|noise_buildings|waves_facades)\.csv": rb"building,name,",
    r"contributions(_annual|_worst)?\.csv": rb"receptor,pollutant,group,",
    r"ond86\.csv": rb"source,pollutant,ug_m3,",
    r"noise_spectra\.csv": rb"name,period,l_31,",
    r"waves_spectra\.csv": rb"name,band_hz,",
    r"release_budget\.csv": rb"minute,at_start_g,",
    r"(release|cycles)_curves\.csv": rb"receptor,(minute|time_s),ug_m3\b",
    r"(barrier|annex|flat|facade)_levels\.csv": rb"(facade,floor,|room,)?band_hz,",
    r"(barrier|annex|flat|facade)_field_\w+hz\.csv": rb"x_m,y_m,level_db\b",
}
_BEGINNING_BYTES = 2**20  # the GeoPackage names its first layer within these


def unrecorded_results(folder: Path, names: set[str]) -> set[str]:
    """Those of these files that Leeward wrote. A map that the user has given another name is the user's."""
    found = set()
    for path in (folder / name for name in names if name.endswith(".tif")):
        if field_name_in(path) == path.stem:
            found |= {path.name, f"{path.stem}.qml"} & names
    if _is_summary(folder / SUMMARY):
        found |= {SUMMARY, *(name for name in names if _begins_as_result(folder / name))} & names
    return found


def _is_summary(path: Path) -> bool:
    try:
        summary = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return False
    return isinstance(summary, dict) and {"fields", "seconds", "converged", "notices"} <= summary.keys()


def _begins_as_result(path: Path) -> bool:
    for name, beginning in _BEGINNINGS.items():
        if re.fullmatch(name, path.name):
            try:
                with path.open("rb") as file:
                    return re.match(beginning, file.read(_BEGINNING_BYTES), re.DOTALL) is not None
            except PermissionError:
                raise locked_error(path) from None
    return False
