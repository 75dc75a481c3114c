"""One reader for each role of a file."""

from engine.site.read._buildings import HEIGHT_ROUTES, read_barriers, read_buildings, read_ground
from engine.site.read._dem import mosaic, read_terrain
from engine.site.read._edited import EditedFeatures, from_file, typed_texts_over, with_edits
from engine.site.read._floor_plan import EXAMPLE_PLAN, FloorPlan, floor_plan_text, read_floor_plan
from engine.site.read._placing import Placed, extent, gap_m, refuse_apart, settle_crs, site_crs
from engine.site.read._railways import RAIL_COLUMNS, TRAIN_KINDS, read_railways
from engine.site.read._roads import TRAFFIC, open_air, read_roads
from engine.site.read._schedule import read_schedule
from engine.site.read._shapes import LINE, POINT, POLYGON, closed, usable
from engine.site.read._sources import lift_onto_roofs, read_receptors, read_sources
from engine.site.read._surface import note_built_terrain, read_surface
from engine.site.read._survey import Survey, open_scattered, survey_of, triangulate
from engine.site.read._templates import TEMPLATES, template
from engine.site.read._trees import read_trees
from engine.site.read._units import RATE, in_usual_units, with_source_names
from engine.site.read._uses import USES, read_uses

__all__ = [
    "EXAMPLE_PLAN",
    "HEIGHT_ROUTES",
    "LINE",
    "POINT",
    "POLYGON",
    "RAIL_COLUMNS",
    "RATE",
    "TEMPLATES",
    "TRAFFIC",
    "TRAIN_KINDS",
    "USES",
    "EditedFeatures",
    "FloorPlan",
    "Placed",
    "Survey",
    "closed",
    "extent",
    "floor_plan_text",
    "from_file",
    "gap_m",
    "in_usual_units",
    "lift_onto_roofs",
    "mosaic",
    "note_built_terrain",
    "open_air",
    "open_scattered",
    "read_barriers",
    "read_buildings",
    "read_floor_plan",
    "read_ground",
    "read_railways",
    "read_receptors",
    "read_roads",
    "read_schedule",
    "read_sources",
    "read_surface",
    "read_terrain",
    "read_trees",
    "read_uses",
    "refuse_apart",
    "settle_crs",
    "site_crs",
    "survey_of",
    "template",
    "triangulate",
    "typed_texts_over",
    "usable",
    "with_edits",
    "with_source_names",
]
