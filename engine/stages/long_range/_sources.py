"""The sources of a long-range study: the site's plant, and one that the section may describe more fully."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from engine.common import Array, Notice, hours_of, join_names
from engine.errors import InputError
from engine.noise import energy, plant_spectrum
from engine.noise.long_range import FARTHEST_M, LOWEST_M, NOMINAL_HZ, LoudSource, Pulse, area_patches, from_octave_power
from engine.norms import NOISE_NORMS
from engine.site import BAND_COLUMNS, Site, is_noisy, working_hours
from engine.study import LongRangeSettings, LoudSourceSettings, Study

_MOST_SOURCES = 200
_USUAL_HEIGHT_M = 5.0  # assumed, for a source with no height


def long_range_section(study: Study) -> LongRangeSettings:
    """The defaults, for a study that has none."""
    return study.long_range or LongRangeSettings()


def sources_of(site: Site, settings: LongRangeSettings, notices: list[Notice]) -> list[LoudSource]:
    """Raises InputError."""
    rows = site.sources
    own = settings.source
    named = (rows["name"] == own.name).to_numpy() if own else np.zeros(len(rows), bool)
    if named.sum() > 1:
        raise InputError(f"Loud source: {named.sum()} sources have the name {join_names(rows['name'][named][:1])}.")
    used = named | is_noisy(rows)
    if used.sum() > _MOST_SOURCES:
        raise InputError(f"A long-range study takes {_MOST_SOURCES} sources, and there are {used.sum():,}.")
    sources = [_from_row(rows.iloc[row], hours) for row, hours in enumerate(working_hours(rows)) if used[row]]
    if own is None:
        return sources
    if not named.any():
        sources.append(LoudSource(own.name, np.array([site.area.centre]), _USUAL_HEIGHT_M, np.zeros(1), np.ones(24)))
        if own.lon is None:
            notices.append(
                Notice.warning("'{name}' has no position, so the middle of the study area was taken.", name=own.name)
            )
        if own.height_m is None:
            notices.append(
                Notice.warning(
                    "'{name}' has no height, so {height_m:g} m was taken.", name=own.name, height_m=_USUAL_HEIGHT_M
                )
            )
    return [_described(site, source, own) if source.name == own.name else source for source in sources]


def running_in(period_hours: Array, sources: list[LoudSource]) -> list[LoudSource]:
    """Those that run in any of these hours of the day."""
    return [source for source in sources if source.hours[period_hours].any()]


def norm_hours(study: Study, period: str) -> Array:
    """Which of the 24 hours the study's norm counts to the 'day' or the 'night'."""
    return hours_of(period, NOISE_NORMS[study.norms.noise]["day_hours"])


def assessed_period(study: Study, sources: list[LoudSource]) -> str:
    """That whose limit applies. Unless it is set, it is the night if any of the sources runs then."""
    return long_range_section(study).period or ("night" if running_in(norm_hours(study, "night"), sources) else "day")


def _from_row(row: pd.Series, hours: Array) -> LoudSource:
    bands = row[list(BAND_COLUMNS)].to_numpy(dtype=float)
    power = np.nan_to_num(plant_spectrum(row["sound_power_dba"]) if np.isnan(bands).all() else energy(bands))
    spectrum = np.zeros(1)
    pattern: tuple[float, ...] = (0.0,)
    if power.any():
        spectrum, pattern = from_octave_power(power, np.nan_to_num(row["directivity_db"]))
    points = shapely.get_coordinates(row.geometry)
    patch_m = 1.0
    if pd.notna(row["outline"]):
        points, patch_m = area_patches(row["outline"])
    height_m = max(row["outlet_m"], LOWEST_M)
    facing_deg = float(np.nan_to_num(row["facing_deg"]))
    return LoudSource(row["name"], points, height_m, spectrum, hours, facing_deg, pattern, patch_m=patch_m)


def _described(site: Site, source: LoudSource, own: LoudSourceSettings) -> LoudSource:
    if own.spectrum_db:
        source = replace(source, spectrum=energy([own.spectrum_db.get(f"{hz:g}", -np.inf) for hz in NOMINAL_HZ]))
    if not source.spectrum.any():
        raise InputError(
            f"Loud source: no source named '{own.name}' has a sound power. Give it a spectrum, or mend the name."
        )
    if own.lon is not None:
        source = replace(source, points=site.from_lonlat(np.array([[own.lon, own.lat]])), patch_m=1.0)
        if not site.area.box.distance(shapely.Point(source.points[0])) <= FARTHEST_M:
            raise InputError("The loud source lies over 10 km from the study area. Are longitude and latitude swapped?")
    if own.pulse_s and own.period_s:
        shape = np.array(own.pulse_shape, dtype=float)
        source = replace(source, pulse=Pulse(own.pulse_s, own.period_s, shape / shape.max()))
    return replace(
        source,
        height_m=source.height_m if own.height_m is None else max(own.height_m, LOWEST_M),
        facing_deg=source.facing_deg if own.facing_deg is None else own.facing_deg,
        pattern_db=own.pattern_db or source.pattern_db,
        aperture_m=own.aperture_m,
    )
