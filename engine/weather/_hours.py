"""From a station's record to the boundary layer over the site, hour by hour."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.common import Array, Notice, count
from engine.common.figures import percent
from engine.weather._boundary_layer import (
    KARMAN,
    LEAST_CONVECTIVE_HEIGHT_M,
    MIXING_HEIGHT_RANGE_M,
    ROUGHNESS_EXPONENT,
    inverse_obukhov_length,
    mechanical_mixing_height,
    profile_shape,
)
from engine.weather._classes import REFERENCE_M, MetConditions
from engine.weather._record import CALM_M_S, Record
from engine.weather._rose import Rose
from engine.weather._surface import convective_height, heat_flux, inverse_length

# These, and the bounds on L and on the mixing height in `site_hours`, are Leeward's own choices.
_MOST_HOURS = 10 * 8784
_LIGHT_M_S = 2.0  # assumed: winds up to this speed, or the slowest fifth, lend their directions to calms
_WARMEST_HOUR = 14.7  # of solar time, by the first harmonic of the day's temperature


@dataclass(frozen=True)
class Hours:
    """The weather over a site, hour by hour.

    Parameters
    ----------
    time : DatetimeIndex
        Local.
    from_deg : ndarray
        Where the wind comes from, clockwise from true north. Calm hours have a direction too.
    conditions : MetConditions
    in_order : bool
        If not, the hours only have the right statistics, and a day means nothing.
    """

    time: pd.DatetimeIndex
    from_deg: Array
    conditions: MetConditions
    in_order: bool


def rose_record(rose: Rose) -> Record:
    """A year of hours with the rose's directions and speeds, in no order."""
    sectors = len(rose.share)
    n = np.arange(8760)
    calm = max(1 - rose.share.sum(), 0)
    draw = np.interp(_evenly(n, 2), np.cumsum([0, *rose.share, calm]), np.arange(sectors + 2))
    sector = np.minimum(draw.astype(int), sectors - 1)
    speed = rose.scale_m_s[sector] * (-np.log1p(-_evenly(n, 3))) ** (1 / rose.shape[sector]) * (draw < sectors)
    time = pd.date_range("2001-01-01", periods=len(n), freq="h")
    return Record(time, speed, rose.directions_deg[sector], np.full(len(n), np.nan), None, "local")


def site_hours(
    record: Record,
    station: tuple[float, float],
    roughness_m: float,
    lonlat: tuple[float, float],
    temperature_c: float,
    notices: list[Notice],
) -> tuple[pd.DatetimeIndex, Array, MetConditions]:
    """The boundary layer over the site in each hour of a station's record.

    Parameters
    ----------
    record : Record
    station : (float, float)
        The anemometer's height and the roughness length round it, m.
    roughness_m : float
        Of the site.
    lonlat : (float, float)
        Of the site, degrees.
    temperature_c : float
        For a record with no temperatures.
    notices : list of Notice
        What had to be assumed is added to it.

    Returns
    -------
    time : DatetimeIndex
        Local.
    from_deg : ndarray
        Clockwise from true north.
    conditions : MetConditions

    Notes
    -----
    L is the record's own, or that of its Pasquill class, or else from `inverse_length`. The mixing height is the
    record's own, or else the greater of `mechanical_mixing_height` and, by day, `convective_height`. Calms count as
    0.5 m/s. The station and the site must lie under the same wind aloft and the same sky.
    """
    rows = pd.DataFrame(
        {"speed": record.speed_m_s, "from": record.from_deg, "temperature": record.temperature_c, **record.more},
        index=record.time.floor("h"),
    ).dropna(subset="speed")
    rows = rows[~rows.index.duplicated()].sort_index()
    if len(rows) > _MOST_HOURS:
        rows = rows[-_MOST_HOURS:]
        notices.append(
            Notice.info(
                "Only the last {most_hours:,} hours of the weather record are used for the air.", most_hours=_MOST_HOURS
            )
        )
    time = rows.index + pd.Timedelta(hours=_to_local(record.clock, rows["temperature"], lonlat[0], notices))
    rows = rows.reindex(
        columns=["speed", "from", "temperature", "cloud", "stability", "obukhov_length_m", "mixing_height_m"]
    )
    calm = (rows["speed"] < CALM_M_S).to_numpy()
    if calm.any():
        notices.append(
            Notice.info(
                "Calm hours, {calm} of all, count with {calm_m_s} m/s from the light winds' directions.",
                calm=percent(calm.mean()),
                calm_m_s=CALM_M_S,
            )
        )
    speed = rows["speed"].clip(CALM_M_S).to_numpy()
    cloud = rows["cloud"].interpolate(limit=6, limit_direction="both")
    kelvin = rows["temperature"].interpolate(limit_direction="both").fillna(temperature_c).to_numpy() + 273.15

    by_class = np.array([*(inverse_obukhov_length(name, roughness_m) for name in "ABCDEF"), np.nan])
    length = rows["obukhov_length_m"].replace(0, np.nan)
    recorded = (
        (1 / length)
        .clip(-1, 1)
        .fillna(pd.Series(by_class[rows["stability"].fillna(6).astype(int)], rows.index))
        .to_numpy()
    )
    if cloud_unknown := int((cloud.isna() & np.isnan(recorded)).sum()):
        notices.append(_unknown_cloud_notice(cloud_unknown, len(rows)))
    sky = (time.day_of_year.to_numpy(), time.hour.to_numpy() + 0.5, lonlat[1], cloud.fillna(0.5).to_numpy(), kelvin)
    at_station = np.where(np.isnan(recorded), inverse_length(speed, *station, heat_flux(*sky), *sky[3:]), recorded)

    # Under one wind aloft u* grows as roughness to the power 0.07; the heat flux stays, so L grows as its cube.
    gain = (roughness_m / station[1]) ** ROUGHNESS_EXPONENT
    friction = gain * KARMAN * speed / profile_shape(*station, at_station)
    derived = np.isnan(recorded)
    inverse = at_station / np.where(derived | ("roughness_m" in record.more), gain**3, 1)
    # The stored heat and the roughness of a town keep its nights from being very stable.
    inverse = np.where(derived, np.minimum(inverse, 1 / max(10, 100 * roughness_m)), inverse)
    estimate = np.maximum(mechanical_mixing_height(friction), np.where(inverse < 0, convective_height(*sky), 0))
    # Where the record itself says that the air is convective, the floor is that of `BoundaryLayer.from_wind`.
    estimate = np.where(~derived & (inverse < 0), np.maximum(estimate, LEAST_CONVECTIVE_HEIGHT_M), estimate)
    estimate = np.clip(estimate, *MIXING_HEIGHT_RANGE_M)
    mixing_height = np.clip(np.where(rows["mixing_height_m"].isna(), estimate, rows["mixing_height_m"]), 10, 5000)
    at_site = np.maximum(friction / KARMAN * profile_shape(REFERENCE_M, roughness_m, inverse), CALM_M_S)
    directions = _directions(rows["from"].where(~calm).to_numpy(), speed)
    return time, directions, MetConditions(at_site, inverse, mixing_height, kelvin - 273.15, roughness_m)


def _unknown_cloud_notice(unknown_hours: int, all_hours: int) -> Notice:
    hours = count(unknown_hours, "hour")
    if unknown_hours > all_hours / 2:
        return Notice.warning(
            "{hours} with no cloud cover known: stability is that of a half-covered sky.", hours=hours
        )
    return Notice.info("{hours} with no cloud cover known: stability is that of a half-covered sky.", hours=hours)


def _evenly(n: Array, prime: int) -> Array:
    """Numbers from 0 to 1 that cover the range evenly in any run; those of different primes are unrelated."""
    return (0.5 + n * np.sqrt(prime)) % 1


def _directions(reported: Array, speed: Array) -> Array:
    """Rounded directions would streak the map, so each is spread over its step. Hours with none follow light winds."""
    known = np.isfinite(reported)
    values, which = np.unique(reported[known], return_inverse=True)
    step = min(float(np.median(np.diff(values))), 45) if len(values) >= 8 else 0
    turn = pd.Series(which).groupby(which).cumcount().to_numpy()
    directions = reported.copy()
    directions[known] += step * (_evenly(turn, 5) - 0.5)
    light = known & (speed <= max(_LIGHT_M_S, np.percentile(speed[known], 20)))
    pool = np.sort(directions[light] % 360)
    directions[~known] = pool[(_evenly(np.arange((~known).sum()), 7) * len(pool)).astype(int)]
    return directions % 360


def _to_local(clock: str | None, temperature: pd.Series, longitude: float, notices: list[Notice]) -> int:
    """Hours to add. A table does not say which clock it keeps, but the day's warmest hour tells."""
    ahead = round(longitude / 15)
    if clock or not ahead:
        return ahead if clock == "utc" else 0
    temperature = temperature.dropna()
    swing = temperature - temperature.groupby(temperature.index.normalize()).transform("mean")
    wave = np.mean(swing.to_numpy() * np.exp(2j * np.pi * temperature.index.hour.to_numpy() / 24)) if len(swing) else 0
    if len(swing) < 48 or abs(wave) < 0.15:
        notices.append(Notice.info("The weather record's times are taken as local."))
        return 0
    miss = {shift: abs((np.angle(wave) * 12 / np.pi + shift - _WARMEST_HOUR + 12) % 24 - 12) for shift in (0, ahead)}
    shift = min(miss, key=miss.__getitem__)
    notices.append(_clock_notice(shift, fits=bool(miss[shift] < 3)))
    return shift


def _clock_notice(shift_h: int, fits: bool) -> Notice:
    if fits and shift_h:
        return Notice.info(
            "By its temperatures, the weather record's times are UTC, {hours} h from local time.", hours=abs(shift_h)
        )
    if fits:
        return Notice.info("By its temperatures, the weather record's times are local.")
    if shift_h:
        return Notice.warning(
            "the weather record is warmest at an hour that fits neither local time nor UTC here; its times are "
            "taken as UTC, {hours} h from local time. Is it from this place?",
            hours=abs(shift_h),
        )
    return Notice.warning(
        "the weather record is warmest at an hour that fits neither local time nor UTC here; its times are "
        "taken as local. Is it from this place?"
    )
