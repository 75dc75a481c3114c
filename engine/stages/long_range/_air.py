"""The atmosphere of a long-range study: from a mast's or a sounding's table, or else from the routine weather."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from engine.common import Notice
from engine.errors import InputError
from engine.noise.long_range import (
    TOP_M,
    Air,
    Sounding,
    TooWindyError,
    routine_air,
    sounded_air,
    standard_pressure_kpa,
    structure_profile,
)
from engine.site import Site
from engine.study import LongRangeSettings
from engine.weather import Weather, read_sounding, tidy_sounding, with_wind_directions

_SHALLOW_M = 100  # Leeward's own choice: a sounding that ends lower gets a notice


def read_levels(path: Path, notices: list[Notice]) -> pd.DataFrame:
    """A file as the rows of the setting `levels`, as high up as the model goes. Raises InputError."""
    return read_sounding(path, TOP_M, notices)


def air_of(site: Site, settings: LongRangeSettings, weather: Weather, notices: list[Notice]) -> Air:
    """Raises InputError."""
    try:
        if settings.sounding or settings.levels:
            air = sounded_air(_sounding(settings, weather, notices), weather.layer)
        else:
            gradient_k_km = settings.temperature_gradient_k_km
            gradient = None if gradient_k_km is None else (gradient_k_km, settings.gradient_depth_m)
            air = routine_air(weather.layer, weather.settings.wind_from_deg, gradient)
    except TooWindyError as error:
        raise InputError(
            f"Carried up from where it was measured, {error}. Check the wind's speed and height, the roughness and "
            "the stability: a strong wind is never far from neutral."
        ) from None
    altitude_m = site.terrain.at(np.array([site.area.centre]))[0]
    return replace(
        air,
        humidity_pct=weather.settings.humidity_pct,
        pressure_kpa=settings.pressure_kpa or standard_pressure_kpa(altitude_m),
        ct2=air.ct2 if settings.ct2 is None else structure_profile(settings.ct2),
        cv2=air.cv2 if settings.cv2 is None else structure_profile(settings.cv2),
    )


def _sounding(settings: LongRangeSettings, weather: Weather, notices: list[Notice]) -> Sounding:
    if settings.sounding:
        name = settings.sounding.name
        rows = read_levels(settings.sounding, notices)
    else:
        name = "long_range.levels"
        typed = pd.DataFrame([row.model_dump() for row in settings.levels], dtype=float)
        rows = tidy_sounding(typed, name, TOP_M, notices)
    if rows["wind_speed_m_s"].count() < 1 or rows["temperature_c"].count() < 2:
        raise InputError(f"{name}: a profile needs the wind speed at one height or more, and the temperature at two.")
    rows = with_wind_directions(rows, name, weather.settings.wind_from_deg, notices)
    top_m = min(rows["height_m"][rows[column].notna()].max() for column in ("wind_speed_m_s", "temperature_c"))
    if top_m < _SHALLOW_M:
        notices.append(
            Notice.warning(
                "{name} ends at {top_m:g} m, but sound that travels kilometres climbs higher. Above it the wind "
                "follows the usual law and the air cools by 6.5 K/km, so an inversion aloft is missed.",
                name=name,
                top_m=top_m,
            )
        )
    columns = ["height_m", "wind_speed_m_s", "wind_from_deg", "temperature_c", "ct2", "cv2"]
    return Sounding(*rows[columns].to_numpy(dtype=float).T)
