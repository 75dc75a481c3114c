"""One receiver of one source, in full: each term of the loss, the rays, the profiles, and the shape of a pulse."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from engine.common import Progress
from engine.noise import level
from engine.noise.long_range import (
    A_WEIGHTS,
    HEIGHTS_M,
    REGIMES,
    TOP_M,
    Air,
    LoudSource,
    PropagationPath,
    atmospheric_transmission,
    ray_trajectory,
)
from engine.stages.long_range._bearing_levels import TINY_ENERGY, BearingLevels, at_range

_FAN_RAYS = 24
_EIGENRAYS = 6
_PULSE_FLOOR = 1e-4  # of its peak


@dataclass(frozen=True, eq=False)
class ReceiverSolution:
    """Plain data. The `levels` hold at every range of the bearing, and the rest at one. Rays end at `top_m`."""

    levels: BearingLevels
    rays: pd.DataFrame
    top_m: float
    profiles: pd.DataFrame
    pulse: pd.DataFrame | None


@dataclass(frozen=True, eq=False)
class Bearing:
    """All that the sound along one bearing depends on, for a wind of steady direction. Its methods belong in a job."""

    source: LoudSource
    air: Air
    resistivity_kpa_s_m2: float
    bearing_deg: float
    receiver_m: float

    def solve(self, range_m: float, progress: Progress) -> ReceiverSolution:
        levels = self.levels
        progress(0.8)
        rays, top_m = self.rays(range_m)
        progress(0.9)
        return ReceiverSolution(levels, rays, top_m, self.profiles(top_m), self.pulse(range_m))

    @cached_property
    def _path(self) -> PropagationPath:
        source = self.source
        return PropagationPath(
            self.air,
            self.bearing_deg,
            source.height_m,
            self.receiver_m,
            self.resistivity_kpa_s_m2,
            bands=source.spectrum > 0,
        )

    @cached_property
    def levels(self) -> BearingLevels:
        source = self.source
        path = self._path
        gains = path.gains
        bearing_deg = np.array([self.bearing_deg])
        in_still_air = path.without_weather.gains.total + TINY_ENERGY
        beam = source.beam(bearing_deg, gains.mean_square_elevation)[0]
        widened_beam = source.beam(bearing_deg, gains.mean_square_elevation, source.widening(self.air, path.ranges_m))[
            0
        ]
        terms = {
            "source": source.spectrum,
            "directivity": source.pattern(bearing_deg) * beam,
            "spreading": 1 / (path.ranges_m[:, None] ** 2 + (path.source_m - path.receiver_m) ** 2),
            "absorption": atmospheric_transmission(path.ranges_m, *self.air.absorption_conditions),
            "ground": in_still_air,
            "weather": gains.total / in_still_air,
            "turbulence": widened_beam / beam,
            "pauses": np.array(source.duty),
        }
        return BearingLevels(
            ranges_m=path.ranges_m,
            terms={name: np.broadcast_to(term, in_still_air.shape) for name, term in terms.items()},
            scattered_share=gains.scattered / (gains.total + TINY_ENERGY),
            regimes=np.array(REGIMES)[path.regime],
            bands=source.spectrum > 0,
        )

    def profiles(self, top_m: float) -> pd.DataFrame:
        air = self.air
        table = {
            "height_m": HEIGHTS_M,
            "wind_m_s": np.hypot(air.east_m_s, air.north_m_s),
            "from_deg": np.degrees(np.arctan2(-air.east_m_s, -air.north_m_s)).round(6) % 360,
            "temperature_c": air.kelvin - 273.15,
            "effective_m_s": self._path.column.effective,
            "ct2": air.ct2,
            "cv2": air.cv2,
        }
        return pd.DataFrame(table)[top_m >= HEIGHTS_M][1::3]

    def rays(self, range_m: float) -> tuple[pd.DataFrame, float]:
        """Points along a fan of rays, and along the strongest eigenrays; and a fit height to draw to."""
        path = self._path
        eigenrays = path.loudest_rays(range_m, _EIGENRAYS)
        top_m = min(1.3 * max(path.source_m, path.receiver_m, range_m / 25, *eigenrays.top_m), 0.99 * TOP_M)
        speed_m_s = float(path.column.effective_at(path.source_m))
        # The fan takes in the rays that turn below the top, and some that leave through it.
        contrast = np.ptp(path.column.effective[top_m >= HEIGHTS_M]) / speed_m_s
        angles_rad = np.linspace(-1, 1, _FAN_RAYS) * min(np.sqrt(2 * contrast) + 2 * top_m / range_m, 1.2)
        launches = [(np.cos(angle) / speed_m_s, angle > 0, False) for angle in angles_rad]
        launches += [(slowness, up, True) for slowness, up in zip(eigenrays.slowness, eigenrays.leaves_up, strict=True)]
        tables = []
        for number, (slowness, upwards, arrives) in enumerate(launches):
            points = ray_trajectory(path.column, path.source_m, slowness, upwards, range_m, top_m)
            tables.append(pd.DataFrame(points, columns=["range_m", "height_m"]).assign(ray=number, arrives=arrives))
        return pd.concat(tables), top_m

    def pulse(self, range_m: float) -> pd.DataFrame | None:
        """dBA against the time from sending one pulse: as received, and as it would be if it kept its shape."""
        pulse = self.source.pulse
        if pulse is None:
            return None
        peak = at_range(self.levels.mean_square("pauses"), range_m) * A_WEIGHTS
        in_free_field = peak / (at_range(self._path.gains.total, range_m) + TINY_ENERGY)
        arrivals_s, parts = self._path.arrivals(range_m, in_free_field)
        time_s, received = pulse.received(arrivals_s, parts / max(parts.sum(), 1e-300) * peak.sum())
        sent = pulse.at(time_s - (time_s[0] + time_s[1]) / 2) * peak.sum()
        floor = max(peak.sum(), TINY_ENERGY) * _PULSE_FLOOR
        return pd.DataFrame({"time_s": time_s, "received": level(received + floor), "sent": level(sent + floor)})
