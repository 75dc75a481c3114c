"""The background: which maps hold it, how to say so, and how to tell it from what the sources add."""

from collections.abc import Iterable

import numpy as np

from engine.common import Array, Notice, members_of, pollutant_label
from engine.field import Field, Limit
from engine.study import AirSettings

# Within this share of the background, a value may differ from it by round-off and the solver's residual alone.
_UNRESOLVED = 1e-3


def exceeding_level(limit: float, background: float) -> float:
    """The value over which a limit is broken. It is the limit, unless the background lies on it."""
    return max(limit, background * (1 + _UNRESOLVED)) if np.float32(background) <= np.float32(limit) else limit


def without_round_off(values: Array, limit: Limit | None, background: float) -> Array:
    """Where the background lies on the limit, the values that cannot be told from it do not break the limit."""
    if limit is None or (level := exceeding_level(limit.value, background)) == limit.value:
        return values
    return np.where(values <= level, np.minimum(values, np.float32(limit.value)), values)


def background_sentence(air: AirSettings, pollutant: str) -> str:
    """What a map of this pollutant or summation group includes."""
    members = sorted(members_of(pollutant))
    given = _levels(air, members)
    if not given:
        return "No background is included."
    if len(members) == 1:
        return f"A background of {air.background_ug_m3[pollutant]:,g} µg/m³ is included."
    return f"A background of {given} is included."


def background_notices(air: AirSettings, pollutants: Iterable[str]) -> list[Notice]:
    pollutants = list(pollutants)
    notices = []
    if given := _levels(air, pollutants):
        notices.append(Notice.info("The concentrations include a background of {levels}.", levels=given))
    if bare := [pollutant_label(key) for key in pollutants if key not in air.background_ug_m3 and key != "nox"]:
        notices.append(
            Notice.info(
                "No background was given for {names}: the maps show the study's own sources alone.",
                names=", ".join(bare),
            )
        )
    return notices


def no_room_notices(fields: Iterable[Field]) -> list[Notice]:
    """On the maps whose limit the background alone reaches."""
    full = [
        field.label
        for field in fields
        if field.limit and np.float32(field.quantity.background) >= np.float32(field.limit.value)
    ]
    if not full:
        return []
    return [
        Notice.warning(
            "the background alone reaches the limit on {maps}, so the area above it does not show how much the "
            "sources add.",
            maps="; ".join(full),
        )
    ]


def _levels(air: AirSettings, pollutants: Iterable[str]) -> str:
    levels = {key: air.background_ug_m3.get(key) for key in pollutants}
    return ", ".join(f"{level:,g} µg/m³ of {pollutant_label(key)}" for key, level in levels.items() if level)
