"""What of a site and a study the propagation of sound depends on."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np

from engine.common import Array, Notice
from engine.common.figures import percent
from engine.noise import favourable_shares
from engine.norms import NOISE_NORMS
from engine.site import Domain, Roads, Site, is_noisy, per_site
from engine.study import NoiseSettings, Study, source_columns
from engine.weather import Weather

_USUAL_FAVOURABLE_SHARE = 0.5  # assumed, with no wind rose
_INDOOR_KEYS = {"window_open_db", "window_closed_db"}


@dataclass(frozen=True, eq=False, kw_only=True)
class NoiseDomain(Domain):
    """`sources` are those that have a sound power."""

    roads: Roads
    railways: gpd.GeoDataFrame
    sources: gpd.GeoDataFrame
    barrier_tops: Array
    barrier_absorption: Array
    ground: gpd.GeoDataFrame

    @property
    def has_traffic(self) -> bool:
        roads = self.roads
        on_roads = roads.flow_per_h.any() or roads.two_wheelers_per_h.any() or np.isfinite(roads.power_db).any()
        return bool(on_roads or len(self.railways))

    @property
    def has_sources(self) -> bool:
        return self.has_traffic or bool(len(self.sources))


@dataclass(frozen=True, eq=False)
class NoiseInputs:
    """`favourable_share` is of the time, or one for each period and direction; `notices` tell how it was found."""

    domain: NoiseDomain
    settings: NoiseSettings
    day_hours: int
    temperature_c: float
    humidity_pct: float
    favourable_share: Array | float
    tile_m: float | None
    notices: list[Notice]

    @classmethod
    def of(cls, site: Site, study: Study, weather: Weather) -> "NoiseInputs":
        """The study's [site] gives only the size of a task."""
        notices: list[Notice] = []
        return cls(
            noise_domain(site),
            NoiseSettings(**study.noise.model_dump(exclude=_INDOOR_KEYS)),
            NOISE_NORMS[study.norms.noise]["day_hours"],
            study.weather.temperature_c,
            study.weather.humidity_pct,
            _favourable_share(site, study, weather, notices),
            study.site.tile_m,
            notices,
        )


@per_site
def noise_domain(site: Site) -> NoiseDomain:
    columns = source_columns("noise")
    return NoiseDomain(
        **site.geometry_fields(),
        roads=site.roads,
        railways=site.railways,
        sources=site.sources.loc[is_noisy(site.sources), columns].reset_index(drop=True),
        barrier_tops=site.barrier_tops,
        barrier_absorption=site.barrier_absorption,
        ground=site.ground,
    )


def has_noise_sources(site: Site) -> bool:
    return noise_domain(site).has_sources


def _favourable_share(site: Site, study: Study, weather: Weather, notices: list[Notice]) -> Array | float:
    if study.noise.favourable_share is not None:
        return study.noise.favourable_share
    if not weather.has_rose:
        notices.append(Notice.info("With no wind rose, the weather was taken to bend sound down half of the time."))
        return _USUAL_FAVOURABLE_SHARE
    shares = favourable_shares(weather.rose(), site.true_north_deg)
    by_day, at_night = (" to ".join(dict.fromkeys(map(percent, (row.min(), row.max())))) for row in shares[::2])
    notices.append(
        Notice.info(
            "By the wind rose, sound bends down {by_day} of the day and {at_night} of the night, by direction.",
            by_day=by_day,
            at_night=at_night,
        )
    )
    return shares
