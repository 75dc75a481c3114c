"""A study's weather: its files read, and its keys turned into a boundary layer and a rose."""

import hashlib
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from engine.common import Notice
from engine.study import WeatherSettings
from engine.weather._boundary_layer import BoundaryLayer, fitted_roughness_m, inverse_obukhov_length
from engine.weather._files import read_profile, read_record
from engine.weather._hours import Hours, rose_record, site_hours
from engine.weather._record import Record
from engine.weather._rose import Rose

_SECTORS = 12


@dataclass(frozen=True)
class Weather:
    """`layer` is of the one condition; `record` is a station's, if there is one."""

    settings: WeatherSettings
    layer: BoundaryLayer
    record: Record | None
    notices: tuple[Notice, ...]

    @property
    def has_rose(self) -> bool:
        return bool(self.settings.rose or self.record)

    @property
    def station_height_m(self) -> float:
        from_file = self.record.height_m if self.record and not self.settings.rose else None
        return self.settings.station_height_m or from_file or 10.0

    @property
    def station_roughness_m(self) -> float:
        typed = "station_roughness_m" in self.settings.model_fields_set
        return (
            self.settings.station_roughness_m if typed else self._file_roughness_m or self.settings.station_roughness_m
        )

    @property
    def site_roughness_m(self) -> float:
        """The site's, for the year and the worst case. Unless it is set, a file's own stands for it."""
        typed = "roughness_m" in self.settings.model_fields_set or self.settings.profile
        return self.layer.roughness_m if typed else self._file_roughness_m or self.layer.roughness_m

    @property
    def _file_roughness_m(self) -> float | None:
        known = self.record and not self.settings.rose and "roughness_m" in self.record.more
        return float(np.nanmedian(self.record.more["roughness_m"])) if self.record and known else None

    def hours(self, lonlat: tuple[float, float], notices: list[Notice]) -> Hours:
        """Over the site. A record comes before a typed rose, since it also has the stability and the order."""
        record = self.record or rose_record(self.rose())
        roughness = self.site_roughness_m
        height = self.settings.station_height_m or record.height_m or 10.0
        at_station = self.station_roughness_m
        notices.append(
            Notice.info(
                "The year's wind is taken as measured at {height:g} m over a roughness of {at_station:.2g} m, and "
                "carried to the site's {roughness:.2g} m.",
                height=height,
                at_station=at_station,
                roughness=roughness,
            )
        )
        found = site_hours(record, (height, at_station), roughness, lonlat, self.settings.temperature_c, notices)
        return Hours(*found, in_order=self.record is not None)

    def rose(self, sectors: int | None = None) -> Rose:
        """At the station. A typed rose comes before a file, and keeps its own sectors."""
        if typed := self.settings.rose:
            return Rose.from_shares(typed.share_pct, typed.speed_m_s, typed.calm_pct / 100)
        assert self.record is not None
        return Rose.from_record(self.record, sectors or _SECTORS)


def _cached_record(path: Path) -> tuple[Record, tuple[Notice, ...]]:
    """The dashboard asks again with every change of a setting."""
    try:
        with path.open("rb") as file:
            digest = hashlib.sha256(file.read(2**27)).digest()
    except OSError:
        digest = b""  # the reader says why
    return _read(path, digest)


@lru_cache(maxsize=4)
def _read(path: Path, digest: bytes) -> tuple[Record, tuple[Notice, ...]]:
    notices: list[Notice] = []
    return read_record(path, notices), tuple(notices)


def load_weather(settings: WeatherSettings) -> Weather:
    """Raises InputError."""
    notices: list[Notice] = []
    record, read = _cached_record(settings.file) if settings.file else (None, ())
    notices += read
    if record and settings.rose:
        notices.append(
            Notice.warning("there is both a weather file and a typed rose; comfort uses the rose, and air the file.")
        )
    profile = read_profile(settings.profile, notices) if settings.profile else None
    speed = settings.wind_speed_m_s
    height = settings.measured_at_m
    roughness = settings.roughness_m
    if profile:
        if "roughness_m" not in settings.model_fields_set:
            roughness = fitted_roughness_m(profile)
        level = abs(profile.height_m - 10).argmin()
        speed = float(profile.speed_m_s[level])
        height = float(profile.height_m[level])
        notices.append(
            Notice.info(
                "The measured profile stands in for the wind speed, over a roughness of {roughness:.2g} m.",
                roughness=roughness,
            )
        )
    length = settings.obukhov_length_m
    inverse_length = 1 / length if length else inverse_obukhov_length(settings.stability or "D", roughness)
    layer = BoundaryLayer.from_wind(
        speed, height, roughness, inverse_length, settings.mixing_height_m, settings.temperature_c
    )
    return Weather(settings, replace(layer, profile=profile), record, tuple(notices))
