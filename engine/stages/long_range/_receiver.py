"""One receiver of one source, in full: the profiles, the rays, each term of the loss, and the shape of a pulse."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from engine.common import Array
from engine.noise import level
from engine.noise.long_range import (
    A_WEIGHTS,
    HEIGHTS_M,
    HIGHEST_M,
    LOWEST_M,
    NOMINAL_HZ,
    REGIMES,
    TOP_M,
    Air,
    LoudSource,
    PropagationPath,
    atmospheric_transmission,
    course,
    masking,
    polar_coordinates,
    range_place,
)
from engine.site import Site
from engine.study import LongRangeSettings

_FAN_RAYS = 24
_ARRIVING_RAYS = 6
_FAINTEST = 1e-30


def receptor_places(site: Site, source: LoudSource, height_m: float) -> pd.DataFrame:
    """Each receptor's name, and its true bearing, range and height as seen from the middle of a source."""
    points = site.receptor_points(height_m)[0]
    bearing, range_m, _ = polar_coordinates(
        replace(source, points=source.points.mean(axis=0)[None]), points, site.true_north_deg
    )
    columns = {"bearing_deg": bearing[0], "range_m": range_m[0], "height_m": points[:, 2]}
    return pd.DataFrame({"name": site.receptors["name"].to_numpy()} | columns)


def usual_place(source: LoudSource, air: Air) -> tuple[int, int]:
    """A bearing and a range worth a first look: along the beam or else downwind, and farther for a louder source."""
    east, north = (np.interp(10, HEIGHTS_M, part) for part in (air.east_m_s, air.north_m_s))
    aimed = source.aperture_m or np.ptp(source.pattern_db) > 0
    bearing = source.facing_deg if aimed else np.degrees(np.arctan2(east, north))
    return round(bearing) % 360, 3000 if level(source.spectrum @ A_WEIGHTS) > 110 else 1000


class Bearing:
    """The sound along one bearing, at one height. An area source counts as a point."""

    def __init__(
        self, source: LoudSource, air: Air, keys: LongRangeSettings, bearing_deg: float, height_m: float
    ) -> None:
        self.source = source
        self._background_dba = keys.background_dba
        ends = source.height_m, float(np.clip(height_m, LOWEST_M, HIGHEST_M))
        self._path = PropagationPath(air, bearing_deg, *ends, keys.flow_resistivity_kpa_s_m2, bands=source.spectrum > 0)

    @cached_property
    def _terms(self) -> dict[str, Array]:
        """Factors, by range and band, whose product is the squared pressure."""
        source = self.source
        path = self._path
        gains = self._path.gains
        bearing = np.array([path.bearing_deg])
        still = path.without_weather.gains.total + _FAINTEST
        sharp = source.beam(bearing, gains.launch2)[0]
        terms = {
            "source": source.spectrum,
            "directivity": source.pattern(bearing) * sharp,
            "spreading": 1 / (path.ranges_m[:, None] ** 2 + (path.source_m - path.receiver_m) ** 2),
            "absorption": atmospheric_transmission(path.ranges_m, *path.air.absorbing),
            "ground": still,
            "weather": gains.total / still,
            "turbulence": source.beam(bearing, gains.launch2, source.widening(path.air, path.ranges_m))[0] / sharp,
            "pauses": np.array(source.duty),
        }
        return {name: np.broadcast_to(term, still.shape) for name, term in terms.items()}

    def _at(self, table: Array, range_m: float) -> Array:
        ring, out = range_place(np.array(range_m), len(table))
        return table[ring] ** (1 - out) * table[ring + 1] ** out

    def _heard(self, *without: str) -> Array:
        return np.prod([term for name, term in self._terms.items() if name not in without], axis=0)

    def level_dba(self, range_m: float) -> float:
        return float(level(self._at(self._heard(), range_m) @ A_WEIGHTS + _FAINTEST))

    def margin_db(self, range_m: float) -> float:
        """By how much the best band stands above what masks it."""
        return float(
            level((self._at(self._heard("pauses"), range_m) / masking(self._background_dba)).max() + _FAINTEST)
        )

    def regime(self, range_m: float) -> str:
        return REGIMES[self._path.regime[abs(self._path.ranges_m - range_m).argmin()]]

    def spectrum(self, range_m: float) -> pd.DataFrame:
        """For each band that the source has: the terms in dB, their sum `level`, and how the sound got there."""
        gains = self._path.gains
        terms = {name: level(self._at(term, range_m) + 1e-300) for name, term in self._terms.items()}
        rest = {
            "level": sum(terms.values()),
            "background": level(masking(self._background_dba)),
            "scattered_pct": 100 * self._at(gains.scattered / (gains.total + _FAINTEST), range_m),
        }
        return pd.DataFrame({"hz": NOMINAL_HZ} | terms | rest)[self.source.spectrum > 0]

    def along(self) -> pd.DataFrame:
        """dBA against range: in this weather, in still air over the same ground, and in free field."""
        curves = {"weather": (), "still": ("weather",), "free": ("weather", "ground")}
        levels = {name: level(self._heard(*without) @ A_WEIGHTS + _FAINTEST) for name, without in curves.items()}
        return pd.DataFrame({"range_m": self._path.ranges_m, "regime": np.array(REGIMES)[self._path.regime]} | levels)

    def profiles(self, top_m: float) -> pd.DataFrame:
        air = self._path.air
        column = self._path.column
        table = {
            "height_m": HEIGHTS_M,
            "wind_m_s": np.hypot(air.east_m_s, air.north_m_s),
            "from_deg": np.degrees(np.arctan2(-air.east_m_s, -air.north_m_s)).round(6) % 360,
            "temperature_c": air.kelvin - 273.15,
            "effective_m_s": column.effective,
            "ct2": air.ct2,
            "cv2": air.cv2,
        }
        return pd.DataFrame(table)[top_m >= HEIGHTS_M][1::3]

    def rays(self, range_m: float) -> tuple[pd.DataFrame, float]:
        """Points along a fan of rays, and along the loudest that reach the receiver; and a fit height to draw to."""
        path = self._path
        arriving = self._path.loudest_rays(range_m, _ARRIVING_RAYS)
        top_m = min(1.3 * max(path.source_m, path.receiver_m, range_m / 25, *arriving.top_m), 0.99 * TOP_M)
        speed = float(path.column.effective_at(path.source_m))
        bent = np.ptp(path.column.effective[top_m >= HEIGHTS_M]) / speed
        angles = np.linspace(-1, 1, _FAN_RAYS) * min(np.sqrt(2 * bent) + 2 * top_m / range_m, 1.2)
        launches = [(np.cos(angle) / speed, angle > 0, False) for angle in angles]
        launches += [(slowness, up, True) for slowness, up in zip(arriving.slowness, arriving.leaves_up, strict=True)]
        tables = [
            pd.DataFrame(
                course(path.column, path.source_m, slowness, upwards, range_m, top_m), columns=["range_m", "height_m"]
            ).assign(ray=number, arrives=arrives)
            for number, (slowness, upwards, arrives) in enumerate(launches)
        ]
        return pd.concat(tables), top_m

    def pulse(self, range_m: float) -> pd.DataFrame | None:
        """dBA against the time from sending one pulse: as received, and as it would be if it kept its shape."""
        if (pulse := self.source.pulse) is None:
            return None
        peak = self._at(self._heard("pauses"), range_m) * A_WEIGHTS
        weights = peak / (self._at(self._path.gains.total, range_m) + _FAINTEST)
        times, parts = self._path.arrivals(range_m, weights)
        time, heard = pulse.received(times, parts / max(parts.sum(), 1e-300) * peak.sum())
        sent = pulse.at(time - (time[0] + time[1]) / 2) * peak.sum()
        floor = max(peak.sum(), _FAINTEST) * 1e-4
        return pd.DataFrame({"time_s": time, "received": level(heard + floor), "sent": level(sent + floor)})
