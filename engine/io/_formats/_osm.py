"""OpenStreetMap extracts, as the layers buildings, roads and railways."""

import os
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from xml.parsers import expat

import numpy as np
import pandas as pd
import pyogrio
import pyogrio.raw

from engine.errors import InputError
from engine.io._crs import LONLAT
from engine.io._formats._base import CHUNK, Chunk, Format, Reading, from_wkb, numbered
from engine.io._formats._pbf import check_pbf
from engine.io._guards import head, refuse_pointer
from engine.io._layer_spec import LayerSpec

# GDAL's layer, and the tag that selects from it.
_LAYERS = {"buildings": ("multipolygons", "building"), "roads": ("lines", "highway"), "railways": ("lines", "railway")}
ALIASES = {"multipolygons": "buildings", "lines": "roads"}
_TAGS = (
    *("height", "building:levels", "location", "building:use", "healthcare"),
    *("maxspeed", "oneway", "surface", "tunnel", "bridge"),
)


def with_tags(table: pd.DataFrame) -> pd.DataFrame:
    """GDAL, and so QGIS, packs most tags into one column. Those that Leeward uses become columns of their own."""
    if list(table.columns).count("other_tags") != 1:
        return table
    packed = table["other_tags"].astype("string")
    found = {tag: packed.str.extract(f'(?:^|,)"{tag}"=>"([^"]*)"')[0] for tag in _TAGS if tag not in table}
    filled = {tag: cells.astype(object) for tag, cells in found.items() if cells.notna().any()}
    return table.drop(columns="other_tags").assign(**filled)


def _layers(spec: LayerSpec) -> list[str]:
    path = spec.path
    start = head(spec.path, 1024)
    refuse_pointer(path)
    if start[:2] == b"\0\0" and b"OSMHeader" in start[:20]:
        check_pbf(path)
        return list(_LAYERS)
    if not re.match(rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>)?\s*(<!--.*?-->\s*)*<osm\b", start, re.S):
        raise InputError(f"{path.name}: this is not an OpenStreetMap file, or it is damaged.")
    with path.open("rb") as file:
        expat.ParserCreate().ParseFile(file)  # GDAL would keep quiet, and give what comes before a fault
    return list(_LAYERS)


def _chunks(reading: Reading) -> Iterator[Chunk]:
    path = reading.spec.path
    layer, tag = _LAYERS[reading.spec.layer or ""]
    start = 0
    reading.crs = LONLAT
    if not pyogrio.get_gdal_config_option("CPL_LOG"):  # or its remarks on open rings go to the terminal
        pyogrio.set_gdal_config_options({"CPL_LOG": os.devnull})
    if not pyogrio.get_gdal_config_option("CPL_TMPDIR"):  # or a city's index of nodes goes into the working folder
        pyogrio.set_gdal_config_options({"CPL_TMPDIR": tempfile.gettempdir()})
    columns = ["name", tag, "amenity", "other_tags"] if tag == "building" else ["name", tag, "other_tags"]
    wanted = {"layer": layer, "columns": columns, "where": f"{tag} IS NOT NULL AND {tag} <> 'no'"}
    # The plain index takes nodes in any order, as editors and Overpass write them.
    options = {"batch_size": CHUNK, "use_pyarrow": True, "USE_CUSTOM_INDEXING": path.suffix.lower() == ".pbf"}
    with pyogrio.raw.open_arrow(path, **wanted, **options) as (meta, batches):
        for batch in batches:
            table = batch.to_pandas()
            geometry = from_wkb(path, np.array(table.pop(meta["geometry_name"] or "wkb_geometry"), dtype=object))
            yield numbered(table, start), geometry
            start += len(table)


OSM = Format(_chunks, _layers)


def is_osm(path: Path) -> bool:
    return path.suffix.lower() in (".osm", ".pbf")
