"""The columns of a table of sources, each described once.

The reader, the template, the checks of [[changes]], the forms and the editable table all follow `SOURCE_COLUMNS`.
Emissions are not listed, since any `<pollutant>_g_s` is one; `source_column` describes those.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from engine.common import pollutant_label
from engine.io import FOOT_M, OF_WHAT


@dataclass(frozen=True)
class Attribute:
    """A value of a source, a building, a road or the like, as people see it."""

    key: str
    title: str
    unit: str = ""
    help: str = ""
    low: float = 0
    high: float = math.inf
    is_text: bool = False
    in_forms: bool = True
    typical: float | None = None  # what the form for a new object starts with

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


@dataclass(frozen=True)
class SourceColumn(Attribute):
    """Names are as `engine.io.column_key` gives them: 'Exit velocity, m/s' is 'exit_velocity_m_s'."""

    subjects: tuple[str, ...] = ()  # those of "air" and "noise" whose results depend on it
    spellings: tuple[str, ...] = ()  # other names; of several in one table, the first counts
    # Regular expressions for whole names, and the key that each stands for. A captured group is a unit, and is kept.
    patterns: Mapping[str, str] = field(default_factory=dict)
    # The keys of the same quantity in other units, and the factor and offset that bring each to this unit.
    other_units: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    changeable: bool = True  # by a scenario
    identifies_source: bool = False  # a layer that has it holds sources, whatever its name
    hidden_if_empty: bool = False  # in the editable table
    example: float | str | None = None  # in the template; None leaves it out

    @property
    def names(self) -> tuple[str, ...]:
        return self.key, *self.spellings


def _octave_band(band_hz: int) -> SourceColumn:
    key = f"lw_{band_hz}"
    return SourceColumn(
        key,
        f"Sound power at {31.5 if band_hz == 31 else band_hz} Hz",
        "dB",
        "In this octave, re 1 pW. A band left out is silent.",
        low=-100,
        high=200,
        subjects=("noise",),
        spellings=(f"{key}_5", f"{key}_hz"),
        identifies_source=True,
        in_forms=False,
        hidden_if_empty=True,
    )


_COLUMNS = (
    # Its names and units are those of any layer's height, which `Features.heights` knows.
    SourceColumn(
        "height_m",
        "Height",
        "m",
        "Of the mouth above the ground, also for a stack on a roof.",
        high=500,
        subjects=("air", "noise"),
        typical=25,
        example=30,
    ),
    SourceColumn(
        "diameter_m",
        "Diameter",
        "m",
        "Inside the mouth.",
        high=50,
        subjects=("air",),
        spellings=("diameter",),
        patterns={f"(?:диаметр{OF_WHAT}|(?:stack|exit|inner|inside)_diameter|diam)(_[cm]?m|_in|_ft|)": r"diameter\1"},
        other_units={
            "diameter_cm": (1e-2, 0),
            "diameter_mm": (1e-3, 0),
            "diameter_in": (FOOT_M / 12, 0),
            "diameter_ft": (FOOT_M, 0),
        },
        typical=0.8,
        example=0.8,
    ),
    SourceColumn(
        "exit_velocity_m_s",
        "Exit velocity",
        "m/s",
        "Of the gas at the mouth.",
        high=300,
        subjects=("air",),
        spellings=("exit_velocity", "velocity_m_s"),
        patterns={
            f"скорость(?=_[гвс]){OF_WHAT}(?:_m_s)?|скорость_m_s": "exit_velocity_m_s",
            "(?:gas|stack|exit)_(?:velocity|speed)(?:_m_s)?|velocity": "exit_velocity_m_s",
            "(?:(?:exit|gas|stack)_)?velocity_ft_s": "exit_velocity_ft_s",
            # With the diameter, a volume flow gives the velocity.
            f"(?:(?:объ[её]м|расход){OF_WHAT}|(?:volume_|gas_)?flow(?:_rate)?)(_m3_[sh])": r"flow\1",
        },
        other_units={"exit_velocity_ft_s": (FOOT_M, 0)},
        identifies_source=True,
        typical=6,
        example=6,
    ),
    SourceColumn(
        "temperature_c",
        "Gas temperature",
        "°C",
        "Hot gas rises higher, and less reaches the ground.",
        low=-60,
        high=1500,
        subjects=("air",),
        spellings=("exit_temperature_c",),
        patterns={f"(?:температура{OF_WHAT}|(?:(?:gas|exit|stack)_)?temp(?:erature)?)(_c|_k|_f|)": r"temperature\1"},
        other_units={"temperature": (1, 0), "temperature_k": (1, -273.15), "temperature_f": (5 / 9, -160 / 9)},
        typical=100,
        example=120,
    ),
    SourceColumn(
        "sound_power_dba",
        "Sound power",
        "dBA",
        "A large fan has about 90 to 100. A source with no sound power is silent.",
        high=200,
        subjects=("noise",),
        spellings=("sound_power_db_a", "lwa", "lwa_db", "lw_dba"),
        patterns={"(?:уровень_)?звуков(?:ая|ой)_мощност[ьи](?:_dba)?|lwa_dba|sound_power_level_dba": "sound_power_dba"},
        identifies_source=True,
        example=90,
    ),
    *map(_octave_band, (31, 63, 125, 250, 500, 1000, 2000, 4000, 8000)),
    SourceColumn(
        "facing_deg",
        "Facing",
        "°",
        "The loud side, clockwise from north.",
        low=-360,
        high=360,
        subjects=("noise",),
        spellings=("azimuth_deg",),
        in_forms=False,
        hidden_if_empty=True,
    ),
    SourceColumn(
        "directivity_db",
        "Front over back",
        "dB",
        "How much quieter the back is.",
        high=40,
        subjects=("noise",),
        spellings=("front_to_back_db",),
        in_forms=False,
        hidden_if_empty=True,
    ),
    SourceColumn(
        "group",
        "Group",
        help="The air pollution of one group is scaled together.",
        is_text=True,
        subjects=("air",),
        spellings=("source_group", "группа"),
        in_forms=False,
        example="Heating",
    ),
    SourceColumn(
        "hours",
        "Working hours",
        help="Such as 8-17 or 22:00-06:00. Left empty, it runs day and night.",
        is_text=True,
        subjects=("air", "noise"),
        spellings=("working_hours", "часы_работы"),
        patterns={"режим_работы": "hours"},
        in_forms=False,
        example="06:00-22:00",
    ),
)
SOURCE_COLUMNS = {column.key: column for column in _COLUMNS}

# What the reader adds to say which source it is and where: a point, an area's outline, the height over any roof.
_NAME_AND_PLACE = ("name", "geometry", "outline", "outlet_m")
_EMISSION_SUFFIX = "_g_s"


def source_column(key: str) -> SourceColumn | None:
    """One of `SOURCE_COLUMNS`, or an emission; None for any other key."""
    if key in SOURCE_COLUMNS or not is_emission(key):
        return SOURCE_COLUMNS.get(key)
    title = pollutant_label(key.removesuffix(_EMISSION_SUFFIX))
    return SourceColumn(key, title, "g/s", "1 g/s is 3.6 kg/h, or 31.5 t a year.", high=1e9, subjects=("air",))


def is_emission(key: str) -> bool:
    return key.endswith(_EMISSION_SUFFIX) and key.removesuffix(_EMISSION_SUFFIX).isalnum()


def source_columns(subject: str, present: Iterable[str] = ()) -> list[str]:
    """The columns of `Site.sources` on which the results for "air" or "noise" depend.

    Sites differ in their columns of emissions. To get those too, pass `Site.sources.columns` as `present`.
    """
    if subject not in ("air", "noise"):
        raise ValueError(f"Expected 'air' or 'noise', got {subject!r}.")
    keys = [*_NAME_AND_PLACE, *(key for key, column in SOURCE_COLUMNS.items() if subject in column.subjects)]
    if subject == "air":
        keys += filter(is_emission, present)
    return keys


def source_patterns() -> tuple[tuple[str, str], ...]:
    """Those of all the columns, as `Features.patterns` takes them."""
    return tuple(pattern for column in SOURCE_COLUMNS.values() for pattern in column.patterns.items())
