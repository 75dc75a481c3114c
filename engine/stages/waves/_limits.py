"""The limit for one octave, and a level set against it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.common import Notice
from engine.common.figures import figure
from engine.field import Limit
from engine.noise import BANDS_HZ
from engine.norms import VERIFY, noise_limit, rule_in_force
from engine.study import NormSettings


def nearest_octave(hz: float) -> int:
    """Its index in BANDS_HZ."""
    return int(np.abs(np.log(BANDS_HZ / hz)).argmin())


def octave_limit(norms: NormSettings, period: str, hz: float, indoors: bool = False) -> Limit | None:
    """For the octave that holds this frequency."""
    rule = rule_in_force(norms, f"octaves_{period}", indoors)
    limit = noise_limit(norms, f"octaves_{period}", indoors)
    if rule is None or limit is None:
        return None
    note = "It is for steady noise in this octave."
    return replace(limit, value=float(rule.level_db[nearest_octave(hz)]), note=note)


def octave_limits(
    norms: NormSettings, period: str, bands_hz: Iterable[float], indoors: bool = False
) -> dict[float, Limit]:
    """By frequency; empty if the norm has none."""
    limits = {float(hz): octave_limit(norms, period, hz, indoors) for hz in bands_hz}
    return {hz: limit for hz, limit in limits.items() if limit}


def worst_row(table: pd.DataFrame) -> pd.Series:
    """That which is furthest above its limit; with no limits, the loudest."""
    return table.loc[table["excess_db" if "excess_db" in table else "level_db"].idxmax()]


def level_in_words(level_db: float, limit: Limit | None) -> str:
    """In whole decibels, unless it would then read as the limit."""
    return f"{figure(level_db, 0, limit.value) if limit else figure(level_db)} dB"


def against_limit(level_db: float, limit: Limit | None) -> str:
    """The end of a sentence."""
    if limit is None:
        return "and this norm sets no limit for it"
    excess_db = level_db - limit.value
    side = "above" if excess_db > 0 else "below"
    caveat = "" if limit.checked else f" ({VERIFY})"
    return f"{figure(abs(excess_db))} dB {side} the {limit.norm} {limit.kind} of {limit.value:g} dB{caveat}"


def indoor_limit_notices(limits: dict[float, Limit]) -> list[Notice]:
    if not limits:
        return [Notice.info("This norm sets no octave limits indoors.")]
    limit = next(iter(limits.values()))
    notices = [Notice.info("The limits are from {source}. {note}", source=limit.source, note=limit.note)]
    if not limit.checked:
        notices.append(Notice.warning("no source was read for these limits: {verify}.", verify=VERIFY))
    return notices
