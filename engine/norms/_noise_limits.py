"""A norm's limits on noise: mean, maximum and octave levels, outdoors and indoors, for each kind of place.

The indicators are 'day', 'night', 'lden', 'max_day', 'max_night', 'octaves_day' and 'octaves_night'.
"""

import tomllib
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from engine.common import Array
from engine.field import Limit
from engine.norms._air_limits import own_limit
from engine.study import NormSettings

NOISE_NORMS: dict[str, dict[str, Any]] = tomllib.loads(
    files("engine.norms").joinpath("_noise_limits.toml").read_text("utf-8")
)
PLACES = ("housing", "school", "hospital", "recreation", "zone_edge")
_NOTES = {
    "max": "It is for the maximum level, such as that of a passing lorry.",
    "octaves": "The octave limits are for steady sources, so traffic is left out here.",
}


class Rule(NamedTuple):
    """`level_db` is one number, or nine for octaves. One that is not `checked` has to be verified before use."""

    level_db: Array
    source: str
    checked: bool


def noise_rule(norm: str, indicator: str, place: str = "housing", indoors: bool = False) -> Rule | None:
    """None where the norm sets no such limit."""
    if place not in PLACES:
        raise ValueError(f"The kinds of place are {', '.join(PLACES)}.")
    table = NOISE_NORMS[norm].get(place, {}).get("indoors" if indoors else "outdoors", {})
    if indicator not in table:
        return None
    return Rule(np.array(table[indicator], dtype=float), table["source"], indicator in table["checked"])


def rule_in_force(norms: NormSettings, indicator: str, indoors: bool = False) -> Rule | None:
    """For the kind of place that `norms` names; where the norm has none for it, that for housing."""
    return noise_rule(norms.noise, indicator, norms.place, indoors) or noise_rule(
        norms.noise, indicator, indoors=indoors
    )


def noise_limit(norms: NormSettings, indicator: str, indoors: bool = False) -> Limit | None:
    """The rule as a field's limit. A field of octaves holds the largest excess over the curve, so its limit is 0."""
    if not indoors and (own := own_limit(norms, "noise", indicator)):
        return own
    rule = rule_in_force(norms, indicator, indoors)
    about = NOISE_NORMS[norms.noise]
    if rule is None:
        return None
    notes = [about.get("note", ""), _NOTES.get(indicator.split("_")[0], "")]
    if indoors:
        notes.append("The level indoors is an estimate, for a room with its window here.")
    return Limit(
        value=0.0 if rule.level_db.ndim else float(rule.level_db),
        norm=about["title"],
        kind=about["kind"],
        source=rule.source,
        note=" ".join(filter(None, notes)),
        checked=rule.checked,
    )
