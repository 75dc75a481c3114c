"""The stage of a release over time."""

from engine.stages.release._plan import usual_pollutant
from engine.stages.release._solve import Snapshot, Snapshots, map_release

__all__ = ["Snapshot", "Snapshots", "map_release", "usual_pollutant"]
