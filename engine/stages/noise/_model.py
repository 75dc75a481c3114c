"""A study's noise at any points: the one route from a site to levels, for the map and for all that a page asks."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from engine.common import Array, Progress, no_progress, part_of
from engine.noise import (
    BANDS_HZ,
    EXHAUSTIVE_SAMPLING,
    FINE_SAMPLING,
    USUAL_SAMPLING,
    CnossosModel,
    Emission,
    MeanSquarePressure,
    PropagationConditions,
    Surroundings,
    a_weighted,
    air_absorption,
    indicators,
    level,
)
from engine.stages.noise._inputs import NoiseInputs
from engine.stages.noise._sources import RUNNING_DAY, RUNNING_NIGHT, NoiseSources, plant, traffic

_SAMPLINGS = {"usual": USUAL_SAMPLING, "fine": FINE_SAMPLING, "full": EXHAUSTIVE_SAMPLING}


class ReceivedSound(NamedTuple):
    """Energies at some points. The periods are day, evening and night."""

    bands: Array  # of all sources, by point, period and band
    steady: Array  # of the plant while it runs, by point, day or night, and band
    passing: Array  # A-weighted, of the loudest vehicle, by point and period


class BySource(NamedTuple):
    sources: pd.DataFrame  # kind and name; sources of one kind that share a name count as one
    levels: dict[str, Array]  # dBA by point and source, for 'day', 'evening', 'night' and 'lden'; NaN out of range


class NoiseModel:
    """`notices` tell what was assumed."""

    def __init__(self, inputs: NoiseInputs) -> None:
        settings = inputs.settings
        domain = replace(inputs.domain)  # without its cached cells, since the model may be sent to a cluster
        self.domain = domain
        self.notices = list(inputs.notices)
        self._emissions: dict[bool, Emission] = {}
        self.day_hours = inputs.day_hours
        self.traffic = traffic(domain, settings, self.notices)
        self.plant = plant(domain, settings, self.day_hours, self.notices)
        self.traffic_share = 0.9 if self.traffic and self.plant else float(not self.plant)  # of the work, roughly
        absorption = np.concatenate([np.full(len(domain.buildings), np.nan), domain.barrier_absorption])
        surroundings = Surroundings(
            domain.terrain,
            np.array(domain.buildings.geometry),
            domain.buildings["roof_m"].to_numpy(),
            domain.barrier_tops,
            np.nan_to_num(absorption, nan=settings.wall_absorption)[:, None],
            np.array(domain.ground.geometry),
            domain.ground["g"].to_numpy(),
            settings.ground_g,
        )
        self.cnossos = CnossosModel(surroundings, _SAMPLINGS[settings.precision])
        air = air_absorption(inputs.temperature_c, inputs.humidity_pct)
        self._conditions = PropagationConditions(air, inputs.favourable_share, settings.reflections, settings.around)

    def conditions(self, sources: NoiseSources) -> PropagationConditions:
        """With a row of shares for each period that these sources have."""
        shares = np.atleast_2d(self._conditions.favourable_share)
        periods = [0, 1, 2, 0, 2][: sources.emitters.power.shape[1]]
        return replace(self._conditions, favourable_share=np.broadcast_to(shares, (3, shares.shape[1]))[periods])

    def propagate(
        self, points: Array, at_facade: Array | bool = False, progress: Progress = no_progress
    ) -> ReceivedSound:
        """`points` are east, north and height above the ground."""
        bands, passing = self.propagate_traffic(points, at_facade, part_of(progress, 0, self.traffic_share))
        received = self.propagate_plant(points, at_facade, part_of(progress, self.traffic_share, 1))
        return ReceivedSound(bands + received[:, :3], received[:, [RUNNING_DAY, RUNNING_NIGHT]], passing)

    def propagate_traffic(
        self, points: Array, at_facade: Array | bool, progress: Progress = no_progress
    ) -> tuple[Array, Array]:
        """The `bands` and the `passing` of a ReceivedSound."""
        if not self.traffic:
            return np.zeros((len(points), 3, len(BANDS_HZ))), np.zeros((len(points), 3))
        return self._propagate(self.traffic, points, at_facade, progress)[:2]

    def propagate_plant(self, points: Array, at_facade: Array | bool, progress: Progress = no_progress) -> Array:
        """Energies by point, the plant's five periods, and band."""
        if not self.plant:
            return np.zeros((len(points), 5, len(BANDS_HZ)))
        return self._propagate(self.plant, points, at_facade, progress).bands

    def _propagate(
        self, sources: NoiseSources, points: Array, at_facade: Array | bool, progress: Progress
    ) -> MeanSquarePressure:
        kind = sources is self.traffic
        if kind not in self._emissions:
            self._emissions[kind] = self.cnossos.prepare(sources.emitters)
        receivers = self.at_altitude(points)
        return self.cnossos.propagate(self._emissions[kind], self.conditions(sources), receivers, at_facade, progress)

    @cached_property
    def edges(self) -> shapely.STRtree:
        """All beside which the level of traffic noise changes steeply."""
        lines = self.traffic.emitters.shapes if self.traffic else ()
        return shapely.STRtree([*self.domain.buildings.geometry, *self.domain.barrier_tops, *lines])

    def by_source(self, points: Array, at_facade: Array | bool = False) -> BySource:
        """The parts add up to what `propagate` gives. Few paths go to a weak source, so its part is rough or absent."""
        tables = [pd.DataFrame(columns=["kind", "name"])]
        energies = [np.zeros((len(points), 0, 3))]
        for sources in filter(None, (self.traffic, self.plant)):
            group, named = pd.MultiIndex.from_arrays([sources.kinds, sources.names]).factorize()
            emitters = replace(sources.emitters, group=group)
            receivers = self.at_altitude(points)
            received = self.cnossos.propagate(emitters, self.conditions(sources), receivers, at_facade, by_group=True)
            tables.append(named.to_frame(index=False, name=["kind", "name"]))
            energies.append(received.groups[..., :3])
        return BySource(pd.concat(tables, ignore_index=True), indicators(np.hstack(energies), self.day_hours))

    def at_altitude(self, points: Array) -> Array:
        return np.column_stack([points[:, :2], points[:, 2] + self.domain.terrain.at(points[:, :2])])

    def levels(self, sound: ReceivedSound) -> dict[str, Array]:
        """dBA by indicator; NaN where no source is in range."""
        return self.levels_of(a_weighted(sound.bands), sound.passing, sound.steady)

    def levels_of(self, weighted: Array, passing: Array, steady_bands: Array) -> dict[str, Array]:
        """From the parts of a ReceivedSound, with its bands added up."""
        steady = a_weighted(steady_bands)
        by_day = passing[:, : 1 if self.day_hours == 12 else 2].max(axis=1)
        mean = indicators(weighted, self.day_hours)
        # The maximum level is never below the mean, as it would be where many vehicles are about equally far.
        return mean | {
            "max_day": np.fmax(level(by_day + steady[:, 0]), mean["day"]),
            "max_night": np.fmax(level(passing[:, 2] + steady[:, 1]), mean["night"]),
        }

    def spectra(self, sound: ReceivedSound) -> dict[str, Array]:
        """Unweighted dB by band: of all sources in each period, and of the plant while it runs."""
        found = indicators(sound.bands.swapaxes(1, 2), self.day_hours)
        steady = {"steady_day": level(sound.steady[:, 0]), "steady_night": level(sound.steady[:, 1])}
        return {period: found[period] for period in ("day", "evening", "night")} | (steady if self.plant else {})
