"""The [cycles] section."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from engine.common import FilePath, Number, Section
from engine.study._air import _Amount, _Key

SCHEDULE_KEYS = ("preset", "profile", "fourier", "hours", "days", "months", "table")
MAX_SCHEDULE_STEPS = 744  # the hours of a month

_Factor = Annotated[Number, Field(ge=0, le=1e6)]
_Term = Annotated[Number, Field(ge=-1e6, le=1e6)]
_Factors = Annotated[tuple[_Factor, ...], Field(min_length=1, max_length=MAX_SCHEDULE_STEPS)]


class AirLayerSettings(Section):
    top_m: Number = Field(ge=0.01, le=100_000)
    u_m_s: Number = Field(0, ge=-100, le=100)
    v_m_s: Number = Field(0, ge=-100, le=100)
    w_m_s: Number = Field(0, ge=-10, le=10)
    kh_m2_s: Number = Field(30, ge=0.01, le=1e5)
    kz_m2_s: Number = Field(5, ge=1e-4, le=1e4)
    decay_per_s: Number | None = Field(None, ge=0, le=1)
    settling_m_s: Number | None = Field(None, ge=0, le=10)


class InversionSettings(Section):
    base_m: Number = Field(100, ge=10, le=3000)
    depth_m: Number = Field(100, ge=1, le=2000)
    kz_m2_s: Number = Field(0.02, ge=1e-4, le=10)


class _Fourier(Section):
    mean: Number = Field(1, gt=0, le=1e6)
    cos: tuple[_Term, ...] = Field((), max_length=MAX_SCHEDULE_STEPS)
    sin: tuple[_Term, ...] = Field((), max_length=MAX_SCHEDULE_STEPS)


class CycleSettings(Section):
    pollutant: _Key | None = None
    period_s: Number | None = Field(None, ge=0.01, le=4e8)
    preset: Literal["shift_work", "working_week", "rush_hours", "heating_season", "paper"] | None = None
    profile: _Factors | None = None
    fourier: _Fourier | None = None
    hours: _Factors | None = None
    days: _Factors | None = None
    months: Annotated[tuple[_Factor, ...], Field(min_length=12, max_length=12)] | None = None
    table: FilePath | None = None
    groups: Annotated[tuple[str, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)] = ()
    layers: tuple[AirLayerSettings, ...] = Field((), max_length=200)
    inversion: InversionSettings | None = None
    ground_uptake_m_s: Number | None = Field(None, ge=0, le=1e6)
    top_exchange_m_s: Number = Field(0, ge=0, le=1e6)
    jumps_ug_m3: dict[str, _Amount] = Field({})
    height_m: Number | None = Field(None, ge=0, le=5000)
    threshold_ug_m3: Number | None = Field(None, gt=0)
    tolerance: Number = Field(1e-3, ge=1e-6, le=0.1)

    @property
    def has_schedule(self) -> bool:
        return any(getattr(self, key) for key in SCHEDULE_KEYS)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(given := [key for key in SCHEDULE_KEYS if getattr(self, key)]) > 1:
            raise ValueError(f"give one schedule, not {' and '.join(given)}")
        if not all(any(factors) for factors in (self.profile, self.hours, self.days, self.months) if factors):
            raise ValueError("every factor of the schedule is zero, so nothing is emitted")
        if any(upper.top_m <= lower.top_m for lower, upper in pairwise(self.layers)):
            raise ValueError("layers go from the ground upwards, so each top_m must be above the one before")
        if self.layers and self.inversion:
            raise ValueError("an inversion is for layers from the weather; type it as a layer with a small kz_m2_s")
        return self
