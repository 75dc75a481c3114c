"""Long-range sound in one weather: the levels at the targets, and the polar diagram of each source."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from engine.common import Array, Progress, part_of
from engine.noise import level
from engine.noise.long_range import (
    A_WEIGHTS,
    CENTRES_HZ,
    REGIMES,
    LoudSource,
    PropagationPath,
    atmospheric_transmission,
    interpolation_matrix,
    masked_threshold,
    polar_coordinates,
    polar_field,
    source_bearings,
)
from engine.stages.base import Targets
from engine.stages.long_range._inputs import LongRangeInputs
from engine.stages.long_range._paths import path_between, sources_by_height

LEAST_ENERGY = 1e-10  # where the air has absorbed everything, levels rest at -100 dB


@dataclass(frozen=True, eq=False)
class PolarDiagram:
    """One source alone at the height of the map, by bearing and range: its mean level, and an index into REGIMES."""

    source: LoudSource
    bearings_deg: Array
    ranges_m: Array
    level_dba: Array
    regime: Array

    def at_range(self, range_m: float) -> tuple[Array, Array]:
        """For each bearing the level and the name of the regime, at the nearest range that was solved."""
        nearest = abs(self.ranges_m - range_m).argmin()
        return self.level_dba[:, nearest], np.array(REGIMES)[self.regime[:, nearest]]


@dataclass(frozen=True, eq=False)
class OneWeatherLevels:
    """At each target. `peak_dba` is of all pulses together, and `audibility_db` of that peak's best band."""

    mean_dba: Array
    peak_dba: Array
    audibility_db: Array
    diagrams: list[PolarDiagram]


def solve_one_weather(inputs: LongRangeInputs, targets: Targets, progress: Progress) -> OneWeatherLevels:
    """Each height of the targets has a fan of paths from each height of the sources."""
    air = inputs.air
    north_deg = inputs.domain.true_north_deg
    heights_m = targets.points[:, 2]
    mean = np.zeros(len(heights_m))
    peak = np.zeros((len(heights_m), len(CENTRES_HZ)))
    diagrams = {}
    pairs = list(product(np.unique(heights_m), sources_by_height(inputs.running).items()))
    for number, (receiver_m, (source_m, group)) in enumerate(pairs):
        rows = np.flatnonzero(heights_m == receiver_m)
        points = targets.points[rows]
        path = path_between(inputs, group, source_m, points, receiver_m)
        transmission = atmospheric_transmission(path.ranges_m, *air.absorption_conditions)
        weights = sum(source.spectrum for source in group) * A_WEIGHTS * transmission
        wanted_deg = np.concatenate(
            [np.unique(polar_coordinates(source, points, north_deg)[0].round()) for source in group]
        )
        step = part_of(progress, number / len(pairs), (number + 1) / len(pairs))
        fan = polar_field(path, inputs.directions, weights, wanted_deg, step)
        for source in group:
            bearings_deg = source_bearings(source)
            polar = fan.towards(bearings_deg)
            beam = source.beam(bearings_deg, polar.mean_square_elevation, source.widening(air, path.ranges_m))
            table = beam * polar.gain * (source.spectrum * transmission)
            matrix = interpolation_matrix(source, points, north_deg, len(path.ranges_m))
            bands = matrix @ table.reshape(-1, len(CENTRES_HZ))
            peak[rows] += bands
            mean[rows] += bands @ A_WEIGHTS * source.duty
            if receiver_m == targets.height_m:
                diagrams[source] = _diagram(source, path, table, polar.regime)
    return OneWeatherLevels(
        mean_dba=level(mean + LEAST_ENERGY),
        peak_dba=level(peak @ A_WEIGHTS + LEAST_ENERGY),
        audibility_db=level((peak / masked_threshold(inputs.background_dba)).max(axis=1) + LEAST_ENERGY),
        diagrams=[diagrams[source] for source in inputs.running],
    )


def _diagram(source: LoudSource, path: PropagationPath, table: Array, regime: Array) -> PolarDiagram:
    """`table` has the mean square pressure by bearing, range and band, before spreading and the source's pattern."""
    bearings_deg = source_bearings(source)
    spreading = source.pattern(bearings_deg)[:, None] / (path.ranges_m**2 + (path.source_m - path.receiver_m) ** 2)
    level_dba = level(table @ A_WEIGHTS * spreading * source.duty + LEAST_ENERGY)
    return PolarDiagram(source, bearings_deg % 360, path.ranges_m, level_dba.astype(np.float32), regime.astype(np.int8))
