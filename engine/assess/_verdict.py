"""What a study's maps come to, and how to say it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from engine.assess._exceedance import format_value
from engine.common import Array, Notice, count, join_names
from engine.common.figures import figure, format_area, hectares, part_of_area, percent
from engine.field import Field, Limit, Quantity
from engine.norms import PLACES, VERIFY
from engine.weather import POINTS

SUBJECTS = {"noise": "noise", "air": "air pollution", "wind": "wind"}  # the bits of the combined map, lowest first
CLASSES = (
    *("None", "Noise", "Air", "Air and noise"),
    *("Wind", "Wind and noise", "Wind and air", "Wind, air and noise"),
)
DISCLAIMER = "Leeward is a planning tool. This is not a certified permit calculation."
_SIDES = dict(zip("NESW", ("north", "east", "south", "west"), strict=True))


@dataclass(frozen=True, kw_only=True)
class Check:
    """One map against its limit. Buildings and receptors meet the limit for their own use.

    `subject` is a key of SUBJECTS, or '' for what stays out of the totals: a detailed study, or an estimate indoors
    where the norm has a limit outdoors too. `sources` have their mean shares of the value where it is too high.
    """

    name: str
    label: str
    unit: str
    quantity: Quantity
    subject: str
    limit: Limit
    area_m2: float = 0.0
    highest: float | None = None
    where: str = ""
    buildings: int = 0
    residents: int = 0
    worst_building: str = ""
    receptors: tuple[str, ...] = ()
    sources: tuple[tuple[str, float], ...] = ()

    @property
    def broken(self) -> bool:
        return bool(self.area_m2 or self.buildings or self.receptors)

    @property
    def limit_in_words(self) -> str:
        value = self.limit.note if self.unit == "class" else f"{self.limit.value:,g} {self.unit}"
        return value + ("" if self.limit.checked else f" ({VERIFY})")

    @property
    def excess(self) -> str:
        if self.highest is None or self.highest <= self.limit.value or self.unit == "class":
            return ""
        if self.unit.startswith("dB"):
            return f"{figure(self.highest - self.limit.value, 1)} dB"
        return percent(self.highest / self.limit.value - 1)

    @property
    def _is_barely_above(self) -> bool:
        least = 0.05 if self.unit.startswith("dB") else 0.001 * self.limit.value
        return (self.highest or 0) - self.limit.value < least

    @property
    def sources_in_words(self) -> str:
        return ", ".join(f"{name} ({percent(share)})" for name, share in self.sources)

    def in_words(self) -> str:
        """Of one that is broken; it follows the label."""
        over = "Above"
        if self.area_m2 and self.excess:
            over = "Just above" if self._is_barely_above else f"Up to {self.excess} above"
        words = (
            self.limit_in_words.capitalize()
            if self.unit == "class"
            else f"{over} the {self.limit.kind} of {self.limit_in_words}"
        )
        words += f", on {format_area(self.area_m2)}{self.where}." if self.area_m2 else "."
        if self.buildings:
            words += f" {_residents_in(self.residents, self.buildings)}"
            words += f", worst at {self.worst_building}."
        words += f" Receptors: {join_names(self.receptors, 2)}." if self.receptors else ""
        return words + (f" From {self.sources_in_words}." if self.sources else "")


@dataclass(frozen=True, kw_only=True, eq=False)
class Assessment:
    """`combined` is the map of CLASSES. `homes` has each building's use, residents, and those of them `exposed`.

    `effects` counts people by kind of traffic and effect. `gaps` say what was not assessed.
    """

    place: str
    checks: list[Check]
    combined: Field
    at_receptors: Array
    homes: pd.DataFrame
    effects: dict[tuple[str, str], int]
    gaps: list[str]
    notices: list[Notice]

    @property
    def broken(self) -> list[Check]:
        """The worst first; but the maximum levels, which pass along any street, after the means."""
        broken = (check for check in self.checks if check.broken)
        return sorted(
            broken, key=lambda c: (not c.subject, c.quantity.statistic == "maximum", -c.residents, -c.area_m2)
        )

    @property
    def totals(self) -> dict[str, Any]:
        cell_m2 = abs(self.combined.transform.determinant)
        return {
            "open_ground_m2": float(np.isfinite(self.combined.values).sum() * cell_m2),
            "area_above_limit_m2": self.combined.area_above_limit_m2,
            "buildings_above_limit": int((self.homes["above"] != "").sum()),
            "residents": round(self.homes["residents"].sum()),
            "residents_above_limit": round(self.homes["exposed"].sum()),
        } | {f"{effect}_by_{kind}": people for (kind, effect), people in self.effects.items()}

    def headline(self) -> str:
        totals = self.totals
        subjects = [words for key, words in SUBJECTS.items() if key in {c.subject for c in self.broken}]
        if not self.checks:
            return "There is no verdict: none of these maps has a limit to meet."
        if not subjects:
            words = "No limit is broken in what has been assessed"
            return words + (f", but see {self.broken[0].label}." if self.broken else ".")
        listed = f"{', '.join(subjects[:-1])} and {subjects[-1]} are" if subjects[1:] else f"{subjects[0]} is"
        words = f"{listed.capitalize()} above the norms"
        if area := totals["area_above_limit_m2"]:
            words += f" for {PLACES[self.place]} on {part_of_area(area, totals['open_ground_m2'])}"
            words += " of open ground."
        else:
            words += " at buildings or receptors, though not on the open ground."
        if buildings := totals["buildings_above_limit"]:
            words += f" That affects {_residents_in(totals['residents_above_limit'], buildings)}."
        return words

    def figures(self) -> dict[str, float]:
        """The totals by their titles."""
        totals = self.totals
        figures = {
            "Ground above a limit, ha": hectares(totals["area_above_limit_m2"]),
            "Buildings above a limit": totals["buildings_above_limit"],
            "Residents above a limit": totals["residents_above_limit"],
        }
        for (kind, effect), people in self.effects.items():
            title = f"{effect.replace('_', ' ').capitalize()} by {kind} noise"
            figures[f"{title} ({VERIFY})" if kind == "rail" else title] = people
        return figures

    def table(self) -> pd.DataFrame:
        """A row for each check, for programs."""
        rows = [
            {"field": c.name, "label": c.label, "unit": c.unit, "limit": c.limit.value, "limit_source": c.limit.source}
            | {"limit_checked": c.limit.checked, "broken": c.broken, "max": c.highest, "area_above_limit_m2": c.area_m2}
            | {"buildings": c.buildings, "residents": c.residents, "receptors": "; ".join(c.receptors)}
            | {"sources": c.sources_in_words}
            for c in self.checks
        ]
        return pd.DataFrame(rows, columns=None if rows else ["field"])

    def plain_table(self) -> pd.DataFrame:
        """A row for each check, for people."""
        return pd.DataFrame(
            {
                "Map": c.label,
                "Verdict": "above" if c.broken else "within",
                "Limit": c.limit_in_words,
                "Highest": "" if c.highest is None or c.unit == "class" else format_value(c.highest, c.unit, c.limit),
                "Hectares": hectares(c.area_m2),
                "Buildings": c.buildings,
                "Residents": c.residents,
                "Legal source": c.limit.source,
            }
            for c in [*self.broken, *(c for c in self.checks if not c.broken)]
        )


def _residents_in(residents: int, buildings: int) -> str:
    """A school has none, and a home's share of them may round to none."""
    if not residents:
        return count(buildings, "building")
    return f"{count(residents, 'resident')} in {count(buildings, 'building')}"


def whereabouts(field: Field) -> str:
    """Such as ' mostly in the south-west', of the cells above the limit."""
    offsets = np.argwhere(field.above_limit) / field.values.shape - 0.5
    south, east = offsets.mean(axis=0)
    if np.hypot(south, east) < 0.15:
        return " in the middle" if offsets.std(axis=0).max() < 0.15 else " across the area"
    point = POINTS[::2][round(np.degrees(np.arctan2(east, -south)) / 45) % 8]
    return f" mostly in the {'-'.join(_SIDES[letter] for letter in point)}"
