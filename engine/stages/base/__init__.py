"""What every stage shares: its interface, its receivers and its results."""

from engine.stages.base._map_set import AnyMapSet, MapSet, derived_maps, detail_of, details_of
from engine.stages.base._result import SolverLog, StageResult
from engine.stages.base._section import section_boxes, section_line
from engine.stages.base._stage import Stage, TaskPlan, solve_plan
from engine.stages.base._targets import STREET_LEVEL_M, Targets

__all__ = [
    "STREET_LEVEL_M",
    "AnyMapSet",
    "MapSet",
    "SolverLog",
    "Stage",
    "StageResult",
    "Targets",
    "TaskPlan",
    "derived_maps",
    "detail_of",
    "details_of",
    "section_boxes",
    "section_line",
    "solve_plan",
]
