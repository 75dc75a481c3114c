"""The stage of a release over time."""

from engine.stages.release._inputs import usual_pollutant
from engine.stages.release._snapshots import Snapshot, Snapshots
from engine.stages.release._stage import RELEASE, unaccounted_share

__all__ = ["RELEASE", "Snapshot", "Snapshots", "unaccounted_share", "usual_pollutant"]
