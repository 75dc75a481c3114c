"""From a study's files and changes to a Site."""

from engine.site.load._changes import anchor, apply_changes, features_of, values_of
from engine.site.load._facts import layer_facts, site_facts, source_table
from engine.site.load._layers import open_layers
from engine.site.load._load import load_site
from engine.site.load._overview import LayerExtent, Square, entry_extents, layer_extents, proposed_area, relief, size_m

__all__ = [
    "LayerExtent",
    "Square",
    "anchor",
    "apply_changes",
    "entry_extents",
    "features_of",
    "layer_extents",
    "layer_facts",
    "load_site",
    "open_layers",
    "proposed_area",
    "relief",
    "site_facts",
    "size_m",
    "source_table",
    "values_of",
]
