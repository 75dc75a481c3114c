"""The sources of a long-range study: the site's plant, and one that the section may describe more fully."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from engine.common import Array, Notice, join_names
from engine.errors import InputError
from engine.noise import energy, plant_spectrum
from engine.noise.long_range import FARTHEST_M, LOWEST_M, NOMINAL_HZ, LoudSource, Pulse, from_octave_power
from engine.norms import NOISE_NORMS
from engine.site import BAND_COLUMNS, Site, is_noisy, working_hours
from engine.study import LongRangeSettings, LoudSourceSettings, Study

_MOST_SOURCES = 200
_PATCHES = 12
_USUAL_HEIGHT_M = 5.0


def keys_of(study: Study) -> LongRangeSettings:
    return study.long_range or LongRangeSettings()


def period_hours(study: Study, period: str) -> Array:
    """Which of the 24 hours the norm counts to the 'day' or the 'night'."""
    hour = np.arange(24)
    day_hours = NOISE_NORMS[study.norms.noise]["day_hours"]
    return (hour < 7) | (hour == 23) if period == "night" else (hour >= 7) & (hour < 7 + day_hours)


def sources_of(site: Site, keys: LongRangeSettings, notices: list[Notice]) -> list[LoudSource]:
    """Raises InputError."""
    rows = site.sources
    own = keys.source
    named = (rows["name"] == own.name).to_numpy() if own else np.zeros(len(rows), bool)
    if named.sum() > 1:
        raise InputError(
            f"long_range.source: {named.sum()} sources have the name {join_names(rows['name'][named][:1])}."
        )
    if (used := named | is_noisy(rows)).sum() > _MOST_SOURCES:
        raise InputError(f"A long-range study takes {_MOST_SOURCES} sources, and there are {used.sum():,}.")
    found = [_from_row(rows.iloc[row], hours) for row, hours in enumerate(working_hours(rows)) if used[row]]
    if own is None:
        return found
    if not named.any():
        found.append(LoudSource(own.name, np.array([site.area.centre]), _USUAL_HEIGHT_M, np.zeros(1), np.ones(24)))
        missing = {"position": "the middle of the study area", "height": f"{_USUAL_HEIGHT_M:g} m"}
        notices += [
            Notice.warning("'{name}' has no {what}, so {value} was taken.", name=own.name, what=what, value=value)
            for (what, value), given in zip(missing.items(), (own.lon, own.height_m), strict=True)
            if given is None
        ]
    return [_described(site, source, own) if source.name == own.name else source for source in found]


def running(sources: list[LoudSource], study: Study, notices: list[Notice]) -> tuple[str, list[LoudSource]]:
    """The period whose limit applies, and the sources that run at some time in it."""
    by_period = {
        period: [source for source in sources if source.hours[period_hours(study, period)].any()]
        for period in ("night", "day")
    }
    period = keys_of(study).period or ("night" if by_period["night"] else "day")
    if not by_period[period]:
        raise InputError(f"No source with a sound power runs in the {period}. Choose the other period.")
    if idle := [source.name for source in sources if source not in by_period[period]]:
        notices.append(
            Notice.warning(
                "left out, since they do not run in the {period}: {names}.", period=period, names=join_names(idle)
            )
        )
    return period, by_period[period]


def _from_row(row: pd.Series, hours: Array) -> LoudSource:
    bands = row[list(BAND_COLUMNS)].to_numpy(dtype=float)
    power = np.nan_to_num(plant_spectrum(row["sound_power_dba"]) if np.isnan(bands).all() else energy(bands))
    spectrum = np.zeros(1)
    pattern = tuple[float, ...]([0.0])
    if power.any():
        spectrum, pattern = from_octave_power(power, np.nan_to_num(row["directivity_db"]))
    points = shapely.get_coordinates(row.geometry)
    patch_m = 1.0
    if pd.notna(row["outline"]):
        points = _patches(row["outline"])
        patch_m = max(np.sqrt(row["outline"].area / len(points)) / 3, 1.0)
    height = max(row["outlet_m"], LOWEST_M)
    facing = float(np.nan_to_num(row["facing_deg"]))
    return LoudSource(row["name"], points, height, spectrum, hours, facing, pattern, patch_m=patch_m)


def _patches(area: shapely.Geometry) -> Array:
    """The middles of equal parts of an area, which is cut again and again across its longer side."""

    def cut(points: Array, parts: int) -> list[Array]:
        if parts == 1:
            return [points.mean(axis=0)]
        points = points[np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")]
        half = parts // 2
        split = len(points) * half // parts
        return cut(points[:split], half) + cut(points[split:], parts - half)

    west, south, east, north = area.bounds
    steps = (np.arange(200) + 0.5) / 200
    grid = np.stack(np.meshgrid(west + (east - west) * steps, south + (north - south) * steps), -1).reshape(-1, 2)
    inside = grid[shapely.contains_xy(area, *grid.T)]
    if len(inside) < _PATCHES:
        return shapely.get_coordinates(area.point_on_surface())
    return np.array(cut(inside, _PATCHES))


def _described(site: Site, source: LoudSource, own: LoudSourceSettings) -> LoudSource:
    if own.spectrum_db:
        source = replace(source, spectrum=energy([own.spectrum_db.get(f"{hz:g}", -np.inf) for hz in NOMINAL_HZ]))
    if not source.spectrum.any():
        raise InputError(
            f"long_range.source: no source named '{own.name}' has a sound power. Give spectrum_db, or mend the name."
        )
    if own.lon is not None:
        source = replace(source, points=site.from_lonlat(np.array([[own.lon, own.lat]])), patch_m=1.0)
        if not site.area.box.distance(shapely.Point(source.points[0])) <= FARTHEST_M:
            raise InputError("long_range.source lies over 10 km from the study area. Are lon and lat swapped?")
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
