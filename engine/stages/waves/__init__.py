"""The stages that solve the wave equation."""

from engine.stages.waves._annex import annex_case
from engine.stages.waves._cases import Case, Drawing, Outcome, Picture, changed, in_plan
from engine.stages.waves._courtyard import CourtyardDetail, has_wave_sources, map_waves, waves_inputs
from engine.stages.waves._floor import EXAMPLE, plan_as_text, read_plan
from engine.stages.waves._indoors import facade_case, flat_case
from engine.stages.waves._place import some_yard
from engine.stages.waves._plan import Plan, cost_in_words, total_cost
from engine.stages.waves._section import (
    NO_BARRIER,
    SHAPES,
    barrier_case,
    cut_section,
    example_section,
    settled,
    some_crossing,
)

__all__ = [
    "EXAMPLE",
    "NO_BARRIER",
    "SHAPES",
    "Case",
    "CourtyardDetail",
    "Drawing",
    "Outcome",
    "Picture",
    "Plan",
    "annex_case",
    "barrier_case",
    "changed",
    "cost_in_words",
    "cut_section",
    "example_section",
    "facade_case",
    "flat_case",
    "has_wave_sources",
    "in_plan",
    "map_waves",
    "plan_as_text",
    "read_plan",
    "settled",
    "some_crossing",
    "some_yard",
    "total_cost",
    "waves_inputs",
]
