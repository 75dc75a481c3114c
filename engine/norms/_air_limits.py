"""Which limit applies to a field. A value only ever meets a limit of its own averaging time."""

import tomllib
from collections.abc import Iterable
from dataclasses import replace
from importlib.resources import files
from typing import Any, NamedTuple

from engine.common import count
from engine.field import Limit
from engine.study import AIR_PERIODS, NormSettings

NORMS: dict[str, dict[str, Any]] = tomllib.loads(files("engine.norms").joinpath("_air_limits.toml").read_text("utf-8"))

# The averaging times, in minutes, that one steady weather can stand for.
_SHORT_TERM = {"10min": (10, 10), "15min": (15, 15), "20-30min": (20, 30), "1h": (60, 60)}
PLACES = {"housing": "homes", "school": "schools", "hospital": "hospitals", "recreation": "places of recreation"}


class Sum(NamedTuple):
    """Pollutants that act together: the weight of each, per µg/m³, and the limit on their sum."""

    weights: dict[str, float]
    limit: Limit


def air_limit(norms: NormSettings, pollutant: str, averaging_min: float) -> Limit | None:
    for period, (shortest, longest) in _SHORT_TERM.items():
        if shortest <= averaging_min <= longest:
            return period_limit(norms, pollutant, period)
    return None


def period_limit(norms: NormSettings, pollutant: str, period: str) -> Limit | None:
    """At the kind of place that `norms` names. `period` is one of AIR_PERIODS."""
    rules = NORMS["air"][norms.air]
    notes = []
    if allowed := allowed_share(norms, pollutant, period) * (8760 if period == "1h" else 365):
        notes.append(
            f"The norm allows {count(int(allowed + 1e-6), 'hour' if period == '1h' else 'day')} a year above it."
        )
    if own := own_limit(norms, pollutant, period):
        return replace(own, note=" ".join(notes))
    checked, unchecked = (rules.get(table, {}).get(pollutant, {}).get(period) for table in ("limits", "unchecked"))
    if not (checked or unchecked):
        if period == "year" and rules.get("daily_limit_for_year") and (daily := period_limit(norms, pollutant, "24h")):
            return replace(daily, note="There is no annual limit, so the annual mean meets the daily one.")
        return None
    if (factor := _place_factor(norms)) != 1:
        notes.append(f"For {PLACES[norms.place]} it is {factor:g} of that for housing ({rules['place_source']}).")
    return replace(_limit(rules, round((checked or unchecked) * factor, 9), " ".join(notes)), checked=bool(checked))


def own_limit(norms: NormSettings, of: str, period: str) -> Limit | None:
    if (own := norms.own_limit(of, period)) is None:
        return None
    return Limit(value=own.value, norm="study's own", kind="limit", source=own.source or "set in the study")


def allowed_share(norms: NormSettings, pollutant: str, period: str) -> float:
    """The share of the hours or days that may lie above the limit."""
    rules = NORMS["air"][norms.air]
    if period == "1h":
        return rules.get("allowed", {}).get(pollutant, 0) / 8760
    if period not in ("24h", "1h_daily_max"):
        return 0
    days = rules.get("allowed_days", {}).get(pollutant, 0)
    return days / 365 or 1 - rules.get("percentile", {}).get(pollutant, 100) / 100


def air_periods(norms: NormSettings, pollutant: str) -> list[str]:
    """The averaging times for which this pollutant is limited."""
    return [period for period in AIR_PERIODS if period_limit(norms, pollutant, period)]


def summation_groups(norms: NormSettings, present: Iterable[str], averaging_min: float | None) -> dict[str, Sum]:
    """Those whose members are all `present` and limited, by a key such as 'no2+so2'. With no time, for the year."""
    rules = NORMS["air"][norms.air]
    housing = norms.at("housing")
    groups = {}
    for key, most in rules.get("sums", {}).items():
        limits = {
            member: air_limit(housing, member, averaging_min)
            if averaging_min
            else period_limit(housing, member, "year")
            for member in set(key.split("+")).intersection(present)
        }
        weights = {member: 1 / limit.value for member, limit in sorted(limits.items()) if limit}
        if len(weights) == key.count("+") + 1:
            limit = _limit(
                rules, round(most * _place_factor(norms), 9), "Each counts by its share of its own limit (MPC)."
            )
            groups[key] = Sum(weights, replace(limit, source=rules["sums_source"], checked=False))
    return groups


def _place_factor(norms: NormSettings) -> float:
    return NORMS["air"][norms.air].get("place_factor", {}).get(norms.place, 1)


def _limit(rules: dict[str, Any], value: float, note: str) -> Limit:
    return Limit(value=float(value), norm=rules["title"], kind=rules["kind"], source=rules["source"], note=note)


VERIFY = "verify before use"
