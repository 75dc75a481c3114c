"""Every stage. The command line, the job queue and the result cache know the stages only from here."""

from typing import Any

from engine.stages.air import AIR, WORST, YEAR
from engine.stages.base import Stage
from engine.stages.cycles import CYCLES
from engine.stages.long_range import LONG_RANGE
from engine.stages.noise import NOISE
from engine.stages.release import RELEASE
from engine.stages.waves import ANNEX, BARRIER, FACADE, FLAT, WAVES
from engine.stages.wind import COMFORT, WIND

_IN_ORDER: tuple[Stage[Any, Any], ...] = (
    WIND,
    AIR,
    NOISE,
    YEAR,
    WORST,
    COMFORT,
    RELEASE,
    CYCLES,
    WAVES,
    BARRIER,
    ANNEX,
    FLAT,
    FACADE,
    LONG_RANGE,
)
STAGES = {stage.name: stage for stage in _IN_ORDER}
USUAL = tuple(stage.name for stage in _IN_ORDER if stage.usual)
