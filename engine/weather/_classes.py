"""Many weathers, and the few classes that stand for them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.weather._boundary_layer import BoundaryLayer, inverse_obukhov_length

REFERENCE_M = 10.0
STABILITIES = "ABCDEF"
# The speeds at 10 m (m/s) that the worst case tries in each class: strong winds are never far from neutral.
_LIGHT = (0.5, 0.8, 1.3, 2, 3)
_SCANNED = ((0.5, 1, 2, 3), (0.5, 1, 2, 3, 4.5), (2, 3, 4.5, 6), (*_LIGHT, 4.5, 6, 9), (0.5, 1.3, 2, 3, 4.5), _LIGHT)
# Class A under a morning's low lid, which mixes a plume down before it lets it go: the speed, and the lid in m.
_MORNINGS = ((0.5, 55), (0.5, 80), (0.5, 130), (0.5, 250), (1, 130), (1.5, 250), (1.5, 500))


class MetClasses(NamedTuple):
    """Each weather's class, and the factor on that class's concentrations: they fall as the wind rises."""

    layers: list[BoundaryLayer]
    kind: Array
    factor: Array


@dataclass(frozen=True)
class MetConditions:
    """The wind at 10 m, 1/L (1/m), the mixing height and the temperature of each weather, over one roughness."""

    speed_m_s: Array
    inverse_length: Array
    mixing_height_m: Array
    temperature_c: Array
    roughness_m: float

    def classes(self, most: int, calm_weight: float = 0.5) -> MetClasses:
        """By k-means. Each weather weighs as its speed to the power −`calm_weight`, since light winds pollute most."""
        state = np.column_stack(
            [
                np.log(self.speed_m_s),
                np.arcsinh(100 * self.inverse_length),
                np.log(self.mixing_height_m),
                self.temperature_c,
            ]
        )
        # Convection saturates: very unstable hours differ less than their L suggests.
        stability = np.where(state[:, 1] < 0, -np.arcsinh(-state[:, 1]), state[:, 1])
        features = np.column_stack([2 * state[:, 0], stability, state[:, 2], state[:, 3] / 100])
        weights = self.speed_m_s**-calm_weight
        kind = _k_means(features, weights, most)
        means = (
            np.column_stack([np.bincount(kind, weights * column) for column in state.T])
            / np.bincount(kind, weights)[:, None]
        )
        layers = [
            BoundaryLayer.from_wind(np.exp(speed), REFERENCE_M, self.roughness_m, np.sinh(s) / 100, np.exp(lid), warmth)
            for speed, s, lid, warmth in means
        ]
        return MetClasses(layers, kind, np.exp(means[kind, 0]) / self.speed_m_s)


def scanned_conditions(roughness_m: float, temperature_c: float) -> tuple[MetConditions, Array]:
    """What the worst case tries, and the number of each one's stability class, from 0 for A."""
    stability = np.repeat(np.arange(len(STABILITIES)), [len(speeds) for speeds in _SCANNED])
    stability = np.append(stability, [0] * len(_MORNINGS))
    speeds, given = np.array([*((speed, 0) for speed in np.concatenate(_SCANNED)), *_MORNINGS]).T
    inverse = np.array([inverse_obukhov_length(STABILITIES[n], roughness_m) for n in stability])
    lids = [
        lid or BoundaryLayer.from_wind(u, REFERENCE_M, roughness_m, s).mixing_height_m
        for u, s, lid in zip(speeds, inverse, given, strict=True)
    ]
    return MetConditions(speeds, inverse, np.array(lids), np.full(len(speeds), temperature_c), roughness_m), stability


def _k_means(features: Array, weights: Array, most: int) -> Array:
    """Seeded with the points farthest apart, so that rare extremes keep classes of their own, and nothing is random."""
    seeds = [int(weights.argmax())]
    apart = np.full(len(features), np.inf)
    while len(seeds) < most:
        apart = np.minimum(apart, ((features - features[seeds[-1]]) ** 2).sum(axis=1))
        if apart.max() < 1e-6:
            break
        seeds.append(int((apart * weights).argmax()))
    centres = features[seeds]
    for _ in range(20):
        kind = np.unique(((centres**2).sum(axis=1) - 2 * features @ centres.T).argmin(axis=1), return_inverse=True)[1]
        centres = (
            np.column_stack([np.bincount(kind, weights * column) for column in features.T])
            / np.bincount(kind, weights)[:, None]
        )
    return kind
