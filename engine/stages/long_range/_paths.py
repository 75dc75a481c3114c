"""Which paths are solved: one set for each pair of a source's and a receiver's height."""

import math

import numpy as np

from engine.common import Array
from engine.errors import InputError
from engine.noise.long_range import FARTHEST_M, PATHS, LoudSource, PropagationPath, shared_heights
from engine.stages.base import Targets
from engine.stages.long_range._inputs import LongRangeInputs
from engine.study import setting_label

_MOST_PATHS = 4000  # about half an hour


def sources_by_height(sources: list[LoudSource]) -> dict[float, list[LoudSource]]:
    """The sources that share a solve, by its height."""
    heights_m = shared_heights(np.array([source.height_m for source in sources]), most=3, ratio=1.3)
    return {
        height_m: [sources[n] for n in np.flatnonzero(heights_m == height_m)]
        for height_m in np.unique(heights_m).tolist()
    }


def long_term_heights_m(targets: Targets) -> Array:
    """Of the points. Over many weathers a level changes slowly with height, so near heights may share a solve."""
    heights_m = targets.points[:, 2].copy()
    off_map = heights_m != targets.height_m
    heights_m[off_map] = shared_heights(heights_m[off_map], most=4, ratio=1.5)
    return heights_m


def path_between(
    inputs: LongRangeInputs, sources: list[LoudSource], source_m: float, points: Array, receiver_m: float
) -> PropagationPath:
    """From one height to another, as far as the farthest of the points, in the bands that the sources have."""
    farthest_m = max(np.hypot(*(points[:, :2] - place).T).max() for source in sources for place in source.points)
    bands = np.any([source.spectrum > 0 for source in sources], axis=0)
    return PropagationPath(
        inputs.air, 0, source_m, receiver_m, inputs.resistivity_kpa_s_m2, min(farthest_m, FARTHEST_M), bands
    )


def share_of_one_weather(inputs: LongRangeInputs, targets: Targets) -> float:
    """Of all the paths. Raises InputError if there are too many."""
    groups = len(sources_by_height(inputs.running))
    points_by_height = np.unique(targets.points[:, 2], return_counts=True)[1]
    one_weather = groups * inputs.directions * np.minimum(points_by_height / 4, 1).sum()
    periods = len(inputs.long_term.periods) if inputs.long_term else 0
    long_term = periods * groups * len(np.unique(long_term_heights_m(targets))) * PATHS / 2
    paths = one_weather + long_term
    if paths > _MOST_PATHS:
        raise InputError(
            f"This long-range study would take about {math.ceil(paths):,} paths; the limit is {_MOST_PATHS:,}. Use "
            "fewer different heights of sources and receptors, or fewer directions, or switch off "
            f"{setting_label('long_range.long_term')}."
        )
    return float(one_weather / paths)
