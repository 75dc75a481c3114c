"""The registry of stages, and running them."""

from engine.stages._registry import STAGES, USUAL
from engine.stages._running import CachedResult, StageProgress, check_stages, is_compiled, run_stages, solve_stages
from engine.stages._scenario import Scenario

__all__ = [
    "STAGES",
    "USUAL",
    "CachedResult",
    "Scenario",
    "StageProgress",
    "check_stages",
    "is_compiled",
    "run_stages",
    "solve_stages",
]
