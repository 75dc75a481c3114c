"""What every stage shares: its interface, its receivers and its results."""

from engine.stages.base._result import StageResult, Targets
from engine.stages.base._section import section_boxes, section_line

__all__ = ["StageResult", "Targets", "section_boxes", "section_line"]
