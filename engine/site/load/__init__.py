"""From a study's files and changes to a Site."""

from engine.site.load._changes import anchor, apply_changes, features_of, values_of
from engine.site.load._facts import layer_facts, site_facts, source_table
from engine.site.load._layers import open_layers
from engine.site.load._load import load_site, load_with_origins
from engine.site.load._overview import LayerExtent, Square, entry_extents, layer_extents, proposed_area, relief, size_m
from engine.site.load._tables import EDITABLE_ROLES, Origin, Origins, editable_table
from engine.site.load._window import REACH_M

__all__ = [
    "EDITABLE_ROLES",
    "REACH_M",
    "LayerExtent",
    "Origin",
    "Origins",
    "Square",
    "anchor",
    "apply_changes",
    "editable_table",
    "entry_extents",
    "features_of",
    "layer_extents",
    "layer_facts",
    "load_site",
    "load_with_origins",
    "open_layers",
    "proposed_area",
    "relief",
    "site_facts",
    "size_m",
    "source_table",
    "values_of",
]
