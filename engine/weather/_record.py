"""A weather station's record, and what it is fit for."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from engine.common import Array, Notice, count
from engine.common.figures import percent
from engine.errors import InputError

CALM_M_S = 0.5  # assumed: a slower wind has no direction
_FASTEST_M_S = 75  # no mean wind is faster; codes such as 99.9 and 999 mark gaps
_RANGES = {
    "cloud": (0, 1),
    "stability": (0, 5),
    "obukhov_length_m": (-90_000, np.inf),  # AERMET marks a gap with -99999
    "mixing_height_m": (1, 6000),
    "roughness_m": (1e-5, 3),
}


@dataclass(frozen=True)
class Record:
    """One entry for each row of the file; NaN where a value is missing. Directions are where the wind comes from.

    `clock` is 'utc', 'local' or, if the format does not say, None. `more` has what else the file gives of: 'cloud'
    (0 to 1), 'stability' (0 for A to 5 for F), 'obukhov_length_m', 'mixing_height_m' and 'roughness_m'.
    """

    time: pd.DatetimeIndex
    speed_m_s: Array
    from_deg: Array
    temperature_c: Array
    height_m: float | None = None
    clock: str | None = None
    more: dict[str, Array] = field(default_factory=dict)

    def checked(self, name: str, notices: list[Notice]) -> "Record":
        """Impossible values become gaps, and notices say how complete the record is."""

        def within(values: Array, low: float, high: float) -> Array:
            values = np.asarray(values, dtype=float)
            return np.where((values >= low) & (values <= high), values, np.nan)

        speed = within(self.speed_m_s, 0, _FASTEST_M_S)
        direction = within(self.from_deg, 0, 360) % 360
        direction[~(speed > 0)] = np.nan  # files write 0 for the direction of a calm, which is not north
        more = {key: within(values, *_RANGES[key]) for key, values in self.more.items()}
        record = replace(
            self,
            speed_m_s=speed,
            from_deg=direction,
            temperature_c=within(self.temperature_c, -90, 60),
            more={key: values for key, values in more.items() if np.isfinite(values).any()},
        )
        if not np.isfinite(direction[speed >= CALM_M_S]).any():
            raise InputError(f"{name}: no row has both a wind and its direction.")
        notices.extend(record._notices(name))
        return record

    @property
    def weights(self) -> Array:
        """The share of the time that each entry stands for: reports within one hour share that hour."""
        known = np.isfinite(self.speed_m_s)
        reports = pd.Series(known).groupby(self.time.floor("h")).transform("sum").to_numpy()
        weights = known / np.maximum(reports, 1)
        return weights / weights.sum()

    def facts(self) -> dict[str, Any]:
        """The key `weather` of `leeward inspect --json`. Figures are over rows, not hours."""
        speed, temperature = (values[np.isfinite(values)] for values in (self.speed_m_s, self.temperature_c))
        sectors = (self.from_deg[np.isfinite(self.from_deg)] + 22.5) // 45 % 8
        return {
            "hours": len(self.time),
            "missing_speeds": len(self.time) - len(speed),
            "mean_speed_m_s": round(float(speed.mean()), 4),
            "max_speed_m_s": round(float(speed.max()), 3),
            "calm_share": round(float((speed < CALM_M_S).mean()), 4),
            "rose8_counts": np.bincount(sectors.astype(int), minlength=8).tolist(),
            "mean_temperature_c": round(float(temperature.mean()), 3) if len(temperature) else None,
        }

    def _notices(self, name: str) -> Iterator[Notice]:
        known = np.isfinite(self.speed_m_s)
        moving = self.speed_m_s >= CALM_M_S
        hours = self.time[known].floor("h").unique().sort_values()
        days = (hours[-1] - hours[0]).days + 1
        calm = 1 - moving.sum() / known.sum()
        mean = np.nanmean(self.speed_m_s)
        yield Notice.info(
            "{name}: {records} over {days}; the mean speed is {mean_m_s:.1f} m/s.",
            name=name,
            records=count(len(known), "record"),
            days=count(days, "day"),
            mean_m_s=mean,
        )
        notice = Notice.warning if calm > 0.3 else Notice.info
        yield notice(
            "{name}: {share} of the records are calm (under {calm_m_s} m/s), and have no direction.",
            name=name,
            share=percent(calm),
            calm_m_s=CALM_M_S,
        )
        if invalid := int((~known).sum()):
            notice = Notice.warning if known.mean() < 0.8 else Notice.info
            yield notice("{name}: {records} with no valid speed left out.", name=name, records=count(invalid, "record"))
        if variable := int((moving & np.isnan(self.from_deg)).sum()):
            yield Notice.info(
                "{name}: {records} with a speed but no direction spread over the rose.",
                name=name,
                records=count(variable, "record"),
            )
        if len(hours) > 2:
            steps = np.diff(hours) / np.timedelta64(1, "h")
            step = np.median(steps)
            if lost := int((steps - step).clip(0).sum()):
                notice = Notice.warning if lost > 0.2 * 24 * days else Notice.info
                yield notice("{name}: gaps in the record add up to {hours}.", name=name, hours=count(lost, "hour"))
            if step > 1:
                notice = Notice.warning if step > 6 else Notice.info
                yield notice("{name}: there is one record every {step_h:g} hours.", name=name, step_h=step)
        if len(hours) < known.sum():
            yield Notice.info("{name}: some hours have several records; in the rose each hour counts once.", name=name)
        if ((hours.month == 2) & (hours.day == 29)).any():
            yield Notice.info("{name}: 29 February is included.", name=name)
        months = np.bincount(hours.month, minlength=13)[1:]
        if days < 350 or months.min() < 0.3 * months.max():
            yield Notice.warning(
                "{name}: the record does not cover the seasons evenly, so its rose may differ from a year's.", name=name
            )
        angles = np.radians(self.from_deg[moving])
        if np.hypot(np.nanmean(np.sin(angles)), np.nanmean(np.cos(angles))) > 0.97:
            yield Notice.warning(
                "{name}: the wind nearly always has one direction. The vane or the column may be wrong.", name=name
            )
        if mean > 12:
            yield Notice.warning(
                "{name}: the wind is very strong. If it is in km/h or knots, say so in the column's name.", name=name
            )
