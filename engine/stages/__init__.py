"""The registry of stages, and running them."""

from engine.stages._running import (
    AIR_STAGES,
    DETAILED,
    NO_SOURCES,
    STAGES,
    TITLES,
    USUAL,
    StageProgress,
    check_stages,
    possible_stages,
    run_stages,
)

__all__ = [
    "AIR_STAGES",
    "DETAILED",
    "NO_SOURCES",
    "STAGES",
    "TITLES",
    "USUAL",
    "StageProgress",
    "check_stages",
    "possible_stages",
    "run_stages",
]
