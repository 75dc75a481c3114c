"""The [cycles] section."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.common import FilePath, Number, Section, setting
from engine.study._air import Concentration, GroupNames, PollutantKey
from engine.study._problems import SettingError

SCHEDULE_KEYS = ("preset", "profile", "fourier", "hours", "days", "months", "table")
MAX_SCHEDULE_STEPS = 744  # the hours of a month

_Factor = Annotated[Number, Field(ge=0, le=1e6)]
_Term = Annotated[Number, Field(ge=-1e6, le=1e6)]
_Factors = Annotated[tuple[_Factor, ...], Field(min_length=1, max_length=MAX_SCHEDULE_STEPS)]


class AirLayerSettings(Section):
    top_m: Number = setting(
        title="Top",
        unit="m",
        help="Above the ground. The layer starts at the top of the one below.",
        step=10,
        ge=0.01,
        le=100_000,
    )
    u_m_s: Number = setting(
        0,
        title="Wind to east",
        unit="m/s",
        help="Along the map's x axis; negative towards the west.",
        step=0.5,
        ge=-100,
        le=100,
    )
    v_m_s: Number = setting(
        0,
        title="Wind to north",
        unit="m/s",
        help="Along the map's y axis; negative towards the south.",
        step=0.5,
        ge=-100,
        le=100,
    )
    w_m_s: Number = setting(
        0, title="Wind up", unit="m/s", help="Negative where the air sinks.", step=0.01, ge=-10, le=10
    )
    kh_m2_s: Number = setting(
        30,
        title="Horizontal diffusivity",
        unit="m²/s",
        help="The eddy diffusivity: usually 5 to 100.",
        step=5,
        ge=0.01,
        le=1e5,
    )
    kz_m2_s: Number = setting(
        5,
        title="Vertical diffusivity",
        unit="m²/s",
        help="From 0.02 in an inversion to 100 on a sunny day.",
        ge=1e-4,
        le=1e4,
    )
    decay_per_s: Number | None = setting(
        None,
        title="Decay",
        unit="1/s",
        help="Left empty, that of the pollutant.",
        step=0.0001,
        automatic="the pollutant's",
        ge=0,
        le=1,
    )
    settling_m_s: Number | None = setting(
        None,
        title="Settling",
        unit="m/s",
        help="Left empty, that of the pollutant.",
        step=0.001,
        automatic="the pollutant's",
        ge=0,
        le=10,
    )


class InversionSettings(Section):
    base_m: Number = setting(
        100,
        title="Base of the inversion",
        unit="m",
        help="What is emitted below stays below. For one on the ground, choose F.",
        step=10,
        ge=10,
        le=3000,
    )
    depth_m: Number = setting(
        100, title="Depth of the inversion", unit="m", help="From its base to its top.", step=10, ge=1, le=2000
    )
    kz_m2_s: Number = setting(
        0.02,
        title="Diffusivity in it",
        unit="m²/s",
        help="The vertical diffusivity: 0.02 for a strong one, 0.5 for a weak one.",
        step=0.01,
        ge=1e-4,
        le=10,
    )


class FourierSettings(Section):
    mean: Number = setting(1, title="Mean factor", help="The constant term of the series.", step=0.1, gt=0, le=1e6)
    cos: tuple[_Term, ...] = setting(
        (), title="Cosine coefficients", help="The a of each term a cos mωt, from m = 1.", max_length=MAX_SCHEDULE_STEPS
    )
    sin: tuple[_Term, ...] = setting(
        (), title="Sine coefficients", help="The b of each term b sin mωt, from m = 1.", max_length=MAX_SCHEDULE_STEPS
    )


class CycleSettings(Section):
    pollutant: PollutantKey | None = setting(
        None, title="Pollutant", help="One is mapped at a time. By default it is the first that the first source emits."
    )
    period_s: Number | None = setting(
        None,
        title="Period",
        unit="s",
        help="Of a curve through factors, or of a Fourier series. Other schedules have their own.",
        step=3600,
        automatic="a day",
        ge=0.01,
        le=4e8,
    )
    preset: Literal["shift_work", "working_week", "rush_hours", "heating_season", "paper"] | None = setting(
        None,
        title="Emission follows",
        help="A factor on the emission that repeats. The example of Lapina et al. brings its own source and layers.",
        options={
            "shift_work": "Shift work: 6 to 22 h",
            "working_week": "Working week: 8 to 17 h",
            "rush_hours": "Rush hours",
            "heating_season": "Heating season",
            "paper": "Example of Lapina et al. (2022)",
        },
        automatic="Each source's own hours",
    )
    profile: _Factors | None = setting(
        None,
        title="A curve through factors",
        help="The factors stand at equal steps through the period, the first at its start.",
    )
    fourier: FourierSettings | None = setting(
        None,
        title="Fourier coefficients",
        help="The factor is the sum of a cos mωt + b sin mωt, so a is the mean where m is 0.",
    )
    hours: _Factors | None = setting(
        None, title="Your factors, by hour", help="Each holds for an hour. 1 is the emission in the table of sources."
    )
    days: _Factors | None = setting(
        None, title="Your factors, by day", help="Each holds for a day. 1 is the emission in the table of sources."
    )
    months: Annotated[tuple[_Factor, ...], Field(min_length=12, max_length=12)] | None = setting(
        None, title="Your factors, by month", help="Twelve, from January. 1 is the emission in the table of sources."
    )
    table: FilePath | None = setting(
        None,
        title="A table of hours, days or months",
        help="CSV or Excel, with the column factor, and hour, day or month; for a week of hours, both day and hour.",
    )
    groups: GroupNames = setting(
        (), title="Sources on this schedule", help="The others keep their own hours.", automatic="All"
    )
    layers: tuple[AirLayerSettings, ...] = setting(
        (),
        title="Layers",
        help="Each has its own wind and diffusivity. Unless they are typed in, they come from the weather.",
        max_length=200,
    )
    inversion: InversionSettings | None = setting(
        None, title="Inversion", help="A layer of still air that traps what is emitted under it."
    )
    ground_uptake_m_s: Number | None = setting(
        None,
        title="Loss to the ground",
        unit="m/s",
        help="0 reflects everything, and 1000 absorbs it.",
        step=0.001,
        automatic="the pollutant's",
        ge=0,
        le=1e6,
    )
    top_exchange_m_s: Number = setting(
        0,
        title="Loss through the top",
        unit="m/s",
        help="0 reflects everything, and 1000 is open to clean air.",
        step=0.001,
        ge=0,
        le=1e6,
    )
    jumps_ug_m3: dict[str, Concentration] = setting(
        {},
        title="Jump",
        unit="µg/m³",
        help="An area can also hold a jump in the concentration, such as that of the air in the soil.",
    )
    height_m: Number | None = setting(
        None, title="Height of the map", unit="m", help="Above the ground.", automatic="automatic", ge=0, le=5000
    )
    threshold_ug_m3: Number | None = setting(
        None,
        title="Threshold",
        unit="µg/m³",
        help="The level for the map of the time above it.",
        step=10,
        automatic="the norm's limit",
        gt=0,
    )
    tolerance: Number = setting(
        1e-3,
        title="Tolerance",
        help="The relative error allowed in the schedule's fit and at receptors. It sets the number of harmonics.",
        step=0.001,
        ge=1e-6,
        le=0.1,
    )

    @property
    def has_schedule(self) -> bool:
        return any(getattr(self, key) for key in SCHEDULE_KEYS)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = [f"{{{key}}}" for key in SCHEDULE_KEYS if getattr(self, key)]
        if len(given) > 1:
            raise SettingError.naming(type(self), f"give one schedule, not {' and '.join(given)}")
        if not all(any(factors) for factors in (self.profile, self.hours, self.days, self.months) if factors):
            raise ValueError("every factor of the schedule is zero, so nothing is emitted")
        if any(upper.top_m <= lower.top_m for lower, upper in pairwise(self.layers)):
            raise SettingError.naming(
                AirLayerSettings, "layers go from the ground upwards, so each {top_m} must be above the one before"
            )
        if self.layers and self.inversion:
            raise SettingError.naming(
                AirLayerSettings,
                "an inversion is for layers from the weather; type it as a layer with a small {kz_m2_s}",
            )
        return self
