"""The stages that solve the wave equation."""

from engine.stages.waves._annex import ANNEX, plan_annex
from engine.stages.waves._barrier import BARRIER, NO_BARRIER, SHAPES, plan_barrier
from engine.stages.waves._barrier_inputs import barrier_line
from engine.stages.waves._costs import cost_in_words
from engine.stages.waves._courtyard import WAVES, CourtyardDetail
from engine.stages.waves._courtyard_inputs import is_on_site, proposed_courtyard, with_trial_source
from engine.stages.waves._courtyard_plan import CourtyardPlan
from engine.stages.waves._facade import FACADE, WITH_SCREEN, plan_facade
from engine.stages.waves._flat import FLAT, plan_flat
from engine.stages.waves._idealised import IdealisedDetail, IdealisedPlan, field_table_name, levels_table_name
from engine.stages.waves._pictures import RECEIVER_MARK, Drawing, Picture, in_plan

__all__ = [
    "ANNEX",
    "BARRIER",
    "FACADE",
    "FLAT",
    "NO_BARRIER",
    "RECEIVER_MARK",
    "SHAPES",
    "WAVES",
    "WITH_SCREEN",
    "CourtyardDetail",
    "CourtyardPlan",
    "Drawing",
    "IdealisedDetail",
    "IdealisedPlan",
    "Picture",
    "barrier_line",
    "cost_in_words",
    "field_table_name",
    "in_plan",
    "is_on_site",
    "levels_table_name",
    "plan_annex",
    "plan_barrier",
    "plan_facade",
    "plan_flat",
    "proposed_courtyard",
    "with_trial_source",
]
