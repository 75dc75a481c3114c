"""Long-term levels, through many hours of weather.

The hours fall into a few classes of wind speed and stability. What refracts sound is the wind along the path, so each
class is solved for a few shares of its wind, and an hour and a bearing are interpolated between those.
"""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.sparse import csr_array

from engine.common import Array, Progress
from engine.noise.long_range._losses import A_WEIGHTS, atmospheric_transmission
from engine.noise.long_range._path import PropagationPath
from engine.noise.long_range._polar import source_bearings
from engine.noise.long_range._profiles import routine_air
from engine.noise.long_range._source import LoudSource
from engine.weather import MetConditions

# Leeward's own numerical choices. docs/long_range.md compares the classes with hours that are each solved.
_CLASSES = 8
_TEMPERATURES = 4
_TAILWINDS = np.array([-1, -0.6, -0.35, -0.15, 0, 0.15, 0.5, 1])
_FINENESS = 0.6  # its errors of a few tenths of a decibel average out over the classes
PATHS = _CLASSES * len(_TAILWINDS)


class Climate:
    """Hours of weather, reduced to a few states.

    A state is a class, a share of its wind along the path, and a temperature, which sets the absorption. The classes
    suit a mean over many hours; a single hour errs by 2 to 3 dB rms beyond 1 km.

    Parameters
    ----------
    conditions : MetConditions
        One for each hour.
    from_deg : ndarray, shape (hour,)
        Where the wind comes from, clockwise from true north.
    humidity_pct, pressure_kpa : float
        Of all hours.

    Notes
    -----
    A period's mean square pressure is Σ w p²(class, s, temperature) over its hours, of weights w. The share s is the
    hour's wind along the path over its class's speed. It is interpolated between 8 values from −1 to 1, and held at
    those ends. There are up to 8 classes and 4 temperatures; the humidity and the pressure do not vary.

    References
    ----------
    Leeward's own method. docs/long_range.md describes it under Method, and gives its errors under Accuracy.
    """

    def __init__(self, conditions: MetConditions, from_deg: Array, humidity_pct: float, pressure_kpa: float) -> None:
        layers, self._met_class, slower = conditions.classes(_CLASSES, calm_weight=0)
        self._from_deg = from_deg
        self._speed_ratio = 1 / slower
        self._airs = [
            replace(routine_air(layer, 180), humidity_pct=humidity_pct, pressure_kpa=pressure_kpa) for layer in layers
        ]
        temperature_c = conditions.temperature_c
        edges = np.quantile(temperature_c, np.linspace(0, 1, _TEMPERATURES + 1)[1:-1])
        self._temperature_class = np.unique(np.searchsorted(edges, temperature_c), return_inverse=True)[1]
        self._absorbing = [
            (temperature_c[self._temperature_class == n].mean(), humidity_pct, pressure_kpa)
            for n in range(self._temperature_class.max() + 1)
        ]

    def levels(self, path: PropagationPath, sources: list[LoudSource], progress: Progress) -> list[Array]:
        """Solve each state: PATHS paths in all.

        Parameters
        ----------
        path : PropagationPath
            Gives the heights, the ground, the reach and the bands. Its air, bearing and fineness are replaced.
        sources : list of LoudSource
            All at the path's source height.
        progress : callable
            Gets the share that is done.

        Returns
        -------
        list of ndarray, shape (bearing, range, state)
            Each source's A-weighted mean square pressure over (20 µPa)², before the spreading and pattern of
            `polar_coordinates`. The bearings are `source_bearings`, or one if the source has no aperture.
        """
        states = list(product(self._airs, _TAILWINDS))
        found = [list[Array]() for _ in sources]
        transmission = np.array(
            [atmospheric_transmission(path.ranges_m, *absorbing) * A_WEIGHTS for absorbing in self._absorbing]
        )
        for number, (air, tailwind) in enumerate(states):
            gains = replace(path, air=air, bearing_deg=np.degrees(np.arccos(tailwind)), fineness=_FINENESS).gains
            for source, tables in zip(sources, found, strict=True):
                beam = source.beam(
                    source_bearings(source), gains.mean_square_elevation, source.widening(air, path.ranges_m)
                )
                sent = beam * (gains.total * source.spectrum * source.duty)
                tables.append(np.einsum("srb,trb->srt", sent, transmission, optimize=True).astype(np.float32))
            progress((number + 1) / len(states))
        return [np.concatenate(tables, axis=2) for tables in found]

    def period_means(self, source: LoudSource, levels: Array, weights: csr_array) -> Array:
        """Weigh the states into periods, such as nights.

        Parameters
        ----------
        source : LoudSource
        levels : ndarray
            Its table from `levels`.
        weights : csr_array, shape (period, hour)
            Each hour's weight in each period's mean.

        Returns
        -------
        ndarray, shape (bearing × range, period)
            In the unit of `levels`, for `interpolation_matrix`. Between tailwinds, energies are interpolated linearly.
        """
        weights = weights.tocoo()
        bearings = source_bearings(source)[:, None]
        period = weights.row
        hour = weights.col
        states = levels.shape[2]
        tailwind = -np.cos(np.radians(bearings - self._from_deg[hour])) * self._speed_ratio[hour]
        place = np.interp(tailwind, _TAILWINDS, range(len(_TAILWINDS)))
        before = np.minimum(place.astype(int), len(_TAILWINDS) - 2)
        shares = np.zeros((len(bearings), states, weights.shape[0]), np.float32)
        for node, share in ((before, 1 - (place - before)), (before + 1, place - before)):
            state = (self._met_class[hour] * len(_TAILWINDS) + node) * len(self._absorbing) + self._temperature_class[
                hour
            ]
            np.add.at(shares, (np.arange(len(bearings))[:, None], state, period), (share * weights.data).astype("f4"))
        return (levels @ shares).reshape(-1, weights.shape[0])
