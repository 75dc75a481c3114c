"""The stages that solve the wave equation."""

from engine.stages.waves._annex import annex_case
from engine.stages.waves._cases import Case, Drawing, Outcome, Picture, changed, in_plan
from engine.stages.waves._costs import cost_in_words, total_cost
from engine.stages.waves._courtyard import WAVES, CourtyardDetail
from engine.stages.waves._courtyard_inputs import is_on_site, proposed_courtyard, with_trial_source
from engine.stages.waves._courtyard_plan import CourtyardPlan
from engine.stages.waves._floor import EXAMPLE, plan_as_text, read_plan
from engine.stages.waves._indoors import facade_case, flat_case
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
    "WAVES",
    "Case",
    "CourtyardDetail",
    "CourtyardPlan",
    "Drawing",
    "Outcome",
    "Picture",
    "annex_case",
    "barrier_case",
    "changed",
    "cost_in_words",
    "cut_section",
    "example_section",
    "facade_case",
    "flat_case",
    "in_plan",
    "is_on_site",
    "plan_as_text",
    "proposed_courtyard",
    "read_plan",
    "settled",
    "some_crossing",
    "total_cost",
    "with_trial_source",
]
