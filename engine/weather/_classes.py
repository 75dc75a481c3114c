"""Many weather conditions, and the few classes that stand for them. The tables and weights are Leeward's own."""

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
# Class A in the morning, when a shallow mixed layer traps a plume and mixes it down: the speed, and its height in m.
_MORNINGS = ((0.5, 55), (0.5, 80), (0.5, 130), (0.5, 250), (1, 130), (1.5, 250), (1.5, 500))


class MetClasses(NamedTuple):
    """The classes that stand for some `MetConditions`.

    Parameters
    ----------
    layers : list of BoundaryLayer
        One for each class.
    class_index : ndarray of int
        The class of each condition.
    factor : ndarray
        For each condition, its class's speed over its own: concentrations are taken to fall as 1 over the speed.
    """

    layers: list[BoundaryLayer]
    class_index: Array
    factor: Array


@dataclass(frozen=True)
class MetConditions:
    """Weather conditions over one ground, with one entry for each in every array.

    Parameters
    ----------
    speed_m_s : ndarray
        At 10 m; positive.
    inverse_length : ndarray
        1/L, in 1/m.
    mixing_height_m, temperature_c : ndarray
    roughness_m : float
    """

    speed_m_s: Array
    inverse_length: Array
    mixing_height_m: Array
    temperature_c: Array
    roughness_m: float

    def classes(self, most: int, calm_weight: float = 0.5) -> MetClasses:
        """Group the conditions by weighted k-means on speed, stability, mixing height and temperature.

        Parameters
        ----------
        most : int
            The greatest number of classes.
        calm_weight : float, optional
            Each condition weighs as its speed to minus this power, since light winds pollute most.

        Returns
        -------
        MetClasses
            Each class has its members' weighted mean, which is geometric for the speed and the mixing height.

        Notes
        -----
        Distances are measured in 2 ln U, arsinh(100 m / L), ln h and T / 100 K; in convective air the arsinh is taken
        twice. The classes suit statistics over many hours better than any single hour.

        References
        ----------
        Leeward's own method; see docs/air.md, A year.
        """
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
        class_index = _k_means(features, weights, most)
        means = (
            np.column_stack([np.bincount(class_index, weights * column) for column in state.T])
            / np.bincount(class_index, weights)[:, None]
        )
        layers = [
            BoundaryLayer.from_wind(
                np.exp(log_u), REFERENCE_M, self.roughness_m, np.sinh(s) / 100, np.exp(log_h), celsius
            )
            for log_u, s, log_h, celsius in means
        ]
        return MetClasses(layers, class_index, np.exp(means[class_index, 0]) / self.speed_m_s)


def scanned_conditions(roughness_m: float, temperature_c: float) -> tuple[MetConditions, Array]:
    """The weather conditions that the worst case tries, however rare.

    They are speeds from 0.5 to 9 m/s in the Pasquill classes that can have them, with the default mixing height of
    `BoundaryLayer.from_wind`, and class A under mixing heights from 55 to 500 m.

    Parameters
    ----------
    roughness_m, temperature_c : float

    Returns
    -------
    conditions : MetConditions
    stability : ndarray of int
        The Pasquill class of each, from 0 for A.

    Notes
    -----
    Speeds are at 10 m, and 1/L is that of `inverse_obukhov_length`. No wind outside this range is tried, so a source
    that is worst in a gale or a dead calm is understated.

    References
    ----------
    The list is Leeward's own; see docs/air.md, The worst case. Golder (1972), for L.
    """
    stability = np.repeat(np.arange(len(STABILITIES)), [len(speeds) for speeds in _SCANNED])
    stability = np.append(stability, [0] * len(_MORNINGS))
    speeds, fixed_heights = np.array([*((speed, 0) for speed in np.concatenate(_SCANNED)), *_MORNINGS]).T
    inverse = np.array([inverse_obukhov_length(STABILITIES[n], roughness_m) for n in stability])
    mixing_heights = [
        mixing_height or BoundaryLayer.from_wind(u, REFERENCE_M, roughness_m, s).mixing_height_m
        for u, s, mixing_height in zip(speeds, inverse, fixed_heights, strict=True)
    ]
    return MetConditions(
        speeds, inverse, np.array(mixing_heights), np.full(len(speeds), temperature_c), roughness_m
    ), stability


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
        class_index = np.unique(
            ((centres**2).sum(axis=1) - 2 * features @ centres.T).argmin(axis=1), return_inverse=True
        )[1]
        centres = (
            np.column_stack([np.bincount(class_index, weights * column) for column in features.T])
            / np.bincount(class_index, weights)[:, None]
        )
    return class_index
