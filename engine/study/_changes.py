"""The list [[changes]]: what a scenario alters in a site."""

import difflib
import re
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.common import Number, Section

LonLat = tuple[Annotated[Number, Field(ge=-180, le=180)], Annotated[Number, Field(ge=-90, le=90)]]
NOUNS = {"source": "source", "building": "building", "barrier": "barrier", "trees": "tree belt", "road": "road"}
_COLUMNS = {
    "source": (
        *("height_m", "diameter_m", "exit_velocity_m_s", "temperature_c", "emission_factor"),
        *("sound_power_dba", "facing_deg", "directivity_db", "group", "hours"),
    ),
    "building": ("height_m", "use", "residents"),
    "barrier": ("height_m", "absorption"),
    "trees": ("height_m", "width_m", "crown_base_m", "drag_per_m"),
    "road": ("vehicles_24h", "heavy_pct", "speed_kmh"),
}
_TEXTS = ("group", "hours", "use")
_FEWEST_POINTS = {"source": 1, "building": 3, "barrier": 2, "trees": 2, "road": 2}


class Change(Section):
    """`at` is a place on the thing that is changed or removed, and `move_to` is where that place goes."""

    kind: Literal["source", "building", "barrier", "trees", "road"]
    action: Literal["add", "change", "remove"] = "add"
    name: str = Field("", max_length=200)
    points: tuple[LonLat, ...] = Field((), max_length=1000)
    at: LonLat | None = None
    move_to: LonLat | None = None
    values: dict[str, Number | str] = Field({}, max_length=80)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        noun = NOUNS[self.kind]
        fewest = _FEWEST_POINTS[self.kind]
        if self.action == "add":
            if len(set(self.points)) < fewest or (self.kind == "source" and len(self.points) > 1):
                raise ValueError(
                    f"a new {noun} needs {f'{fewest} or more different points' * (fewest > 1) or 'one point'}"
                )
            if (needed := "vehicles_24h" if self.kind == "road" else "height_m") not in self.values:
                raise ValueError(f"a new {noun} needs its {needed}")
            if self.at or self.move_to or "emission_factor" in self.values:
                raise ValueError(f"'at', 'move_to' and 'emission_factor' are for a {noun} that is there already")
        elif self.points or not (self.at or self.name):
            raise ValueError(f"say which {noun} is meant by its name or by 'at', and not by 'points'")
        if self.kind == "road" and self.move_to:
            raise ValueError("a road cannot be moved; remove it and add another")
        return self

    @model_validator(mode="after")
    def _known_values(self) -> Self:
        for key, value in self.values.items():
            emitted = self.kind == "source" and re.fullmatch(r"[^\W_]+_g_s|lw_\d+", key)
            if key not in _COLUMNS[self.kind] and not emitted:
                nearest = difflib.get_close_matches(key, _COLUMNS[self.kind], n=1, cutoff=0)[0]
                raise ValueError(f"a {NOUNS[self.kind]} has no '{key[:40]}'; the nearest known value is '{nearest}'")
            if isinstance(value, str) != (key in _TEXTS):
                raise ValueError(f"'{key}' must be {'text' if key in _TEXTS else 'a number'}")
            if not isinstance(value, str) and value < 0 and key not in ("temperature_c", "facing_deg"):
                raise ValueError(f"'{key}' cannot be negative")
        if self.kind != "source" and not 0 < float(self.values.get("height_m", 1)) <= 900:
            raise ValueError("the height must be above 0 and at most 900 m")
        return self

    def in_words(self) -> str:
        thing = f"{NOUNS[self.kind]} '{self.name}'" if self.name else f"a {NOUNS[self.kind]}"
        values = [f"{key} {value if isinstance(value, str) else f'{value:g}'}" for key, value in self.values.items()]
        moved = [f"moved to {self.move_to[1]:.5f}, {self.move_to[0]:.5f}"] if self.move_to else []
        verb = {"add": "Added", "change": "Changed", "remove": "Removed"}[self.action]
        return f"{verb} {thing}" + (f": {', '.join(moved + values)}." if moved + values else ".")
