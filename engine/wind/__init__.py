"""Wind over terrain and among buildings."""

from engine.wind._flow import Flow, Wind
from engine.wind._foliage import foliage_drag
from engine.wind._momentum import momentum_flow
from engine.wind._potential import potential_flow

__all__ = ["Flow", "Wind", "foliage_drag", "momentum_flow", "potential_flow"]
