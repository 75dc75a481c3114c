"""The list [[changes]]: what a scenario alters in a site."""

import difflib
import re
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.common import Number, Section
from engine.study._problems import SettingError, quoted
from engine.study._source_columns import SOURCE_COLUMNS, Attribute, is_emission, source_column

LonLat = tuple[Annotated[Number, Field(ge=-180, le=180)], Annotated[Number, Field(ge=-90, le=90)]]


@dataclass(frozen=True)
class ObjectKind:
    """What a scenario can add, change or remove."""

    noun: str
    title: str
    fewest_points: int
    required: str  # the value without which there can be no new one
    attributes: tuple[Attribute, ...]


OBJECT_KINDS = {
    "barrier": ObjectKind(
        "barrier",
        "Noise barrier",
        fewest_points=2,
        required="height_m",
        attributes=(
            Attribute(
                "height_m",
                "Height",
                "m",
                "Above the ground. A barrier screens noise only; wind and exhaust pass it.",
                typical=4,
            ),
            Attribute("absorption", "Absorption", help="0 reflects all, 1 nothing. Left empty, it is that of walls."),
        ),
    ),
    "source": ObjectKind(
        "source",
        "Stack or fan",
        fewest_points=1,
        required="height_m",
        attributes=(Attribute("emission_factor", "Emissions ×", in_forms=False),),  # beside SOURCE_COLUMNS
    ),
    "building": ObjectKind(
        "building",
        "Building",
        fewest_points=3,
        required="height_m",
        attributes=(
            Attribute("height_m", "Height", "m", "About 3 m a storey.", typical=15),
            Attribute("residents", "Residents", help="Left empty, they follow from the floor area."),
            Attribute("use", "Use", help="It sets which limits apply.", is_text=True),
        ),
    ),
    "trees": ObjectKind(
        "tree belt",
        "Tree belt",
        fewest_points=2,
        required="height_m",
        attributes=(
            Attribute("height_m", "Height", "m", "Trees slow the wind. They do not screen noise.", typical=12),
            Attribute("width_m", "Width", "m", "Of a new belt, across the line.", typical=8),
            Attribute("crown_base_m", "Base of the crown", "m", in_forms=False),
            Attribute("drag_per_m", "Drag", "1/m", in_forms=False),
        ),
    ),
    "road": ObjectKind(
        "road",
        "Road",
        fewest_points=2,
        required="vehicles_24h",
        attributes=(
            Attribute("vehicles_24h", "Vehicles a day", help="In 24 hours, both ways together.", typical=5000),
            Attribute("heavy_pct", "Heavy vehicles", "%", "The share of lorries and buses.", typical=5),
            Attribute("speed_kmh", "Speed", "km/h", "The usual speed of the traffic.", typical=50),
        ),
    ),
}
NOUNS = {name: kind.noun for name, kind in OBJECT_KINDS.items()}


def changeable_attributes(kind: str) -> dict[str, Attribute]:
    """What a change may set, by key. That of a source may also set any emission."""
    attributes = OBJECT_KINDS[kind].attributes
    if kind == "source":
        attributes = (*(column for column in SOURCE_COLUMNS.values() if column.changeable), *attributes)
    return {attribute.key: attribute for attribute in attributes}


def value_label(kind: str, key: str) -> str:
    """As the form of a change shows it."""
    known = changeable_attributes(kind) if kind in OBJECT_KINDS else {}
    attribute = known.get(key) or source_column(key)
    return attribute.label if attribute else "Value"


class Change(Section):
    """`at` is a place on the object that is changed or removed, and `move_to` is where that place goes."""

    kind: Literal["source", "building", "barrier", "trees", "road"] = Field(title="Object")
    action: Literal["add", "change", "remove"] = Field("add", title="Action")
    name: str = Field("", title="Name", max_length=200)
    points: tuple[LonLat, ...] = Field((), title="Points", max_length=1000)
    at: LonLat | None = Field(None, title="Position")
    move_to: LonLat | None = Field(None, title="New position")
    values: dict[str, Number | str] = Field({}, title="Values", max_length=80)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        kind = OBJECT_KINDS[self.kind]
        if self.action == "add":
            if self.kind == "source" and len(self.points) != 1:
                raise ValueError(f"a new {kind.noun} needs one point")
            if len(set(self.points)) < kind.fewest_points:
                raise ValueError(f"a new {kind.noun} needs {kind.fewest_points} or more different points")
            if kind.required not in self.values:
                raise SettingError(
                    f"a new {kind.noun} needs its {kind.required}",
                    f"a new {kind.noun} needs its {quoted(value_label(self.kind, kind.required))}",
                )
            if self.at or self.move_to or "emission_factor" in self.values:
                raise SettingError(
                    f"'at', 'move_to' and 'emission_factor' are for a {kind.noun} that is there already",
                    f"only a {kind.noun} that is there already can be moved or have its emissions scaled",
                )
        elif self.points or not (self.at or self.name):
            raise SettingError(
                f"say which {kind.noun} is meant by its name or by 'at', and not by 'points'",
                f"choose the {kind.noun} that is meant from the list or on the map",
            )
        if self.kind == "road" and self.move_to:
            raise ValueError("a road cannot be moved; remove it and add another")
        return self

    @model_validator(mode="after")
    def _known_values(self) -> Self:
        """The rest of each range is checked by the readers, through which a change passes."""
        for key, value in self.values.items():
            attribute = self._attribute(key)
            if isinstance(value, str) != attribute.is_text:
                raise self._refusal(key, "{} must be text" if attribute.is_text else "{} must be a number")
            if not isinstance(value, str) and value < 0 <= attribute.low:
                raise self._refusal(key, "{} cannot be negative")
        if self.kind != "source" and not 0 < float(self.values.get("height_m", 1)) <= 900:
            raise ValueError("the height must be above 0 and at most 900 m")
        return self

    def _attribute(self, key: str) -> Attribute:
        known = changeable_attributes(self.kind)
        if key in known:
            return known[key]
        # A band that is no octave gets past here, and draws the reader's warning.
        if self.kind == "source" and (is_emission(key) or re.fullmatch(r"lw_\d+", key)):
            return source_column(key) or Attribute(key, key)
        nearest = difflib.get_close_matches(key, known, n=1, cutoff=0)[0]
        raise SettingError(
            f"a {NOUNS[self.kind]} has no '{key[:40]}'; the nearest known value is '{nearest}'",
            f"one of its values is not that of a {NOUNS[self.kind]}",
        )

    def _refusal(self, key: str, template: str) -> SettingError:
        return SettingError(template.format(f"'{key}'"), template.format(quoted(value_label(self.kind, key))))

    def in_words(self) -> str:
        noun = NOUNS[self.kind]
        target = f"{noun} '{self.name}'" if self.name else f"a {noun}"
        details = []
        if self.move_to:
            details.append(f"moved to {self.move_to[1]:.5f}, {self.move_to[0]:.5f}")
        for key, value in self.values.items():
            shown = value if isinstance(value, str) else f"{value:g}"
            details.append(self._titled(key, shown))
        verb = {"add": "Added", "change": "Changed", "remove": "Removed"}[self.action]
        return f"{verb} {target}: {', '.join(details)}." if details else f"{verb} {target}."

    def _titled(self, key: str, value: str) -> str:
        attribute = self._attribute(key)
        title = attribute.title
        if not is_emission(key):  # a chemical formula keeps its case
            title = title[0].lower() + title[1:]
        space = "" if attribute.unit in ("", "°") else " "
        return f"{title} {value}{space}{attribute.unit}"
