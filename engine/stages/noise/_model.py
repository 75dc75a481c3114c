"""A study's noise at any points: the one route from a site to levels, for the map and for all that a page asks."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from engine.common import Array, Notice, Progress, no_progress, part_of
from engine.noise import (
    BANDS_HZ,
    EXHAUSTIVE,
    FINE,
    USUAL,
    CnossosModel,
    Emission,
    MeanSquarePressure,
    PropagationConditions,
    Surroundings,
    a_weighted,
    air_absorption,
    favourable_shares,
    indicators,
    level,
)
from engine.norms import NOISE_NORMS
from engine.site import Site
from engine.stages.noise._sources import RUNNING_DAY, RUNNING_NIGHT, NoiseSources, plant, traffic
from engine.study import Study
from engine.weather import Weather

_USUAL_FAVOURABLE_SHARE = 0.5
_EFFORTS = {"usual": USUAL, "fine": FINE, "full": EXHAUSTIVE}


class Sound(NamedTuple):
    """Energies at some points. The periods are 07-19, 19-23 and 23-07."""

    bands: Array  # of all sources, by point, period and band
    steady: Array  # of the plant while it runs, by point, day or night, and band
    passing: Array  # A-weighted, of the loudest vehicle, by point and period


class BySource(NamedTuple):
    sources: pd.DataFrame  # kind and name; sources of one kind that share a name count as one
    levels: dict[str, Array]  # dBA by point and source, for 'day', 'evening', 'night' and 'lden'; NaN if not heard


def favourable_share(site: Site, study: Study, weather: Weather, notices: list[Notice]) -> Array | float:
    if study.noise.favourable_share is not None:
        return study.noise.favourable_share
    if not weather.has_rose:
        notices.append(Notice.info("With no wind rose, the weather was taken to bend sound down half of the time."))
        return _USUAL_FAVOURABLE_SHARE
    shares = favourable_shares(weather.rose(), site.true_north_deg)
    by_day, at_night = (f"{100 * row.min():.0f} to {100 * row.max():.0f} %" for row in shares[::2])
    notices.append(
        Notice.info(
            "By the wind rose, sound bends down {by_day} of the day and {at_night} of the night, by direction.",
            by_day=by_day,
            at_night=at_night,
        )
    )
    return shares


class NoiseModel:
    """`favourable` is a share of the time, or one for each period and direction. `notices` tell what was assumed."""

    def __init__(self, site: Site, study: Study, favourable: Array | float) -> None:
        # A bare copy of the site, since the model may be sent to a cluster.
        settings = study.noise
        self.site = replace(site)
        self.notices = list[Notice]()
        self._emissions: dict[bool, Emission] = {}
        self.day_hours = NOISE_NORMS[study.norms.noise]["day_hours"]
        self.traffic = traffic(site, settings, self.notices)
        self.plant = plant(site, settings, self.day_hours, self.notices)
        self.traffic_share = 0.9 if self.traffic and self.plant else float(not self.plant)  # of the work, roughly
        absorption = np.concatenate([np.full(len(site.buildings), np.nan), site.barrier_absorption])
        surroundings = Surroundings(
            site.terrain,
            np.array(site.buildings.geometry),
            site.buildings["roof_m"].to_numpy(),
            site.barrier_tops,
            np.nan_to_num(absorption, nan=settings.wall_absorption)[:, None],
            np.array(site.ground.geometry),
            site.ground["g"].to_numpy(),
            settings.ground_g,
        )
        self.cnossos = CnossosModel(surroundings, _EFFORTS[settings.precision])
        air = air_absorption(study.weather.temperature_c, study.weather.humidity_pct)
        self._conditions = PropagationConditions(air, favourable, settings.reflections, settings.around)

    def conditions(self, sources: NoiseSources) -> PropagationConditions:
        """With a row of shares for each period that these sources have."""
        shares = np.atleast_2d(self._conditions.favourable_share)
        periods = [0, 1, 2, 0, 2][: sources.emitters.power.shape[1]]
        return replace(self._conditions, favourable_share=np.broadcast_to(shares, (3, shares.shape[1]))[periods])

    def propagate(self, points: Array, at_facade: Array | bool = False, progress: Progress = no_progress) -> Sound:
        """`points` are east, north and height above the ground."""
        bands, passing = self.propagate_traffic(points, at_facade, part_of(progress, 0, self.traffic_share))
        heard = self.propagate_plant(points, at_facade, part_of(progress, self.traffic_share, 1))
        return Sound(bands + heard[:, :3], heard[:, [RUNNING_DAY, RUNNING_NIGHT]], passing)

    def propagate_traffic(
        self, points: Array, at_facade: Array | bool, progress: Progress = no_progress
    ) -> tuple[Array, Array]:
        """The `bands` and the `passing` of a Sound."""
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
        if (kind := sources is self.traffic) not in self._emissions:
            self._emissions[kind] = self.cnossos.prepare(sources.emitters)
        receivers = self.at_altitude(points)
        return self.cnossos.propagate(self._emissions[kind], self.conditions(sources), receivers, at_facade, progress)

    @cached_property
    def edges(self) -> shapely.STRtree:
        """All beside which the level of traffic noise changes steeply."""
        lines = self.traffic.emitters.shapes if self.traffic else ()
        return shapely.STRtree([*self.site.buildings.geometry, *self.site.barrier_tops, *lines])

    def by_source(self, points: Array, at_facade: Array | bool = False) -> BySource:
        """The parts add up to what `hear` gives. Few paths go to a weak source, so its part is rough, or missing."""
        tables = [pd.DataFrame(columns=["kind", "name"])]
        energies = [np.zeros((len(points), 0, 3))]
        for sources in filter(None, (self.traffic, self.plant)):
            group, named = pd.MultiIndex.from_arrays([sources.kinds, sources.names]).factorize()
            emitters = replace(sources.emitters, group=group)
            receivers = self.at_altitude(points)
            heard = self.cnossos.propagate(emitters, self.conditions(sources), receivers, at_facade, by_group=True)
            tables.append(named.to_frame(index=False, name=["kind", "name"]))
            energies.append(heard.groups[..., :3])
        return BySource(pd.concat(tables, ignore_index=True), indicators(np.hstack(energies), self.day_hours))

    def at_altitude(self, points: Array) -> Array:
        return np.column_stack([points[:, :2], points[:, 2] + self.site.terrain.at(points[:, :2])])

    def levels(self, sound: Sound) -> dict[str, Array]:
        """dBA by indicator; NaN where no source is in range."""
        return self.levels_of(a_weighted(sound.bands), sound.passing, sound.steady)

    def levels_of(self, weighted: Array, passing: Array, steady_bands: Array) -> dict[str, Array]:
        """From the parts of a Sound, with its bands added up."""
        steady = a_weighted(steady_bands)
        by_day = passing[:, : 1 if self.day_hours == 12 else 2].max(axis=1)
        mean = indicators(weighted, self.day_hours)
        # The loudest moment is never below the mean, as it would be where many vehicles are about equally far.
        return mean | {
            "max_day": np.fmax(level(by_day + steady[:, 0]), mean["day"]),
            "max_night": np.fmax(level(passing[:, 2] + steady[:, 1]), mean["night"]),
        }

    def spectra(self, sound: Sound) -> dict[str, Array]:
        """Unweighted dB by band: of all sources in each period, and of the plant while it runs."""
        found = indicators(sound.bands.swapaxes(1, 2), self.day_hours)
        steady = {"steady_day": level(sound.steady[:, 0]), "steady_night": level(sound.steady[:, 1])}
        return {period: found[period] for period in ("day", "evening", "night")} | (steady if self.plant else {})
