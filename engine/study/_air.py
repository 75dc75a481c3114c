"""The sections [air] and [release]."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from engine.common import FilePath, Number, Section, pollutant_key

_Key = Annotated[str, AfterValidator(pollutant_key)]
_Amount = Annotated[Number, Field(ge=0)]
_Minutes = Annotated[Number, Field(ge=0, le=1440)]
_Rate = Annotated[Number, Field(ge=0, le=100)]


class PollutantSettings(Section):
    diameter_um: Number | None = Field(None, ge=0.01, le=500)
    density_kg_m3: Number | None = Field(None, ge=100, le=25_000)
    decay_per_s: Number = Field(0, ge=0, le=1)
    washout_per_s: Number | None = Field(None, ge=0, le=0.1)
    uptake_m_s: Number = Field(0, ge=0, le=1)
    ground_emission_g_m2_s: Number = Field(0, ge=0, le=10)


class AirSettings(Section):
    averaging_min: Number | None = Field(None, ge=1, le=60)
    background_ug_m3: dict[_Key, _Amount] = Field({})
    year: bool | None = None
    worst_case: bool | None = None
    directions: int = Field(12, ge=8, le=36)
    scale: dict[str, Annotated[Number, Field(ge=0, le=1000)]] = Field({})
    fleet: Literal["old", "new"] = "old"
    no2_method: Literal["arm2", "fixed"] = "arm2"
    pollutants: dict[_Key, PollutantSettings] = Field({})
    rain_mm_h: Number = Field(0, ge=0, le=200)
    boundary_exchange_m_s: (
        Annotated[
            tuple[_Rate, _Rate, _Rate, _Rate, _Rate],
            BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value] * 5),
        ]
        | None
    ) = None
    ond86_a: Number = Field(200, ge=100, le=300)


class EmissionTiming(Section):
    groups: Annotated[tuple[str, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)] = ()
    start_min: _Minutes = 0
    stop_min: _Minutes | None = None
    ramp_per_s: Number | None = Field(None, gt=0, le=100)
    schedule: tuple[tuple[_Minutes, Annotated[Number, Field(ge=0, le=1e6)]], ...] = Field((), max_length=2000)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.stop_min is not None and self.stop_min <= self.start_min:
            raise ValueError("an emission must stop after it starts")
        if any(later[0] <= earlier[0] for earlier, later in pairwise(self.schedule)):
            raise ValueError("the minutes of a schedule must rise from row to row")
        return self


class WindShift(Section):
    at_min: Number = Field(gt=0, le=1440)
    from_deg: Number | None = Field(None, ge=0, le=360)
    speed_m_s: Number | None = Field(None, ge=0.5, le=50)


class ReleaseSettings(Section):
    pollutant: _Key | None = None
    duration_min: Number = Field(20, ge=0.5, le=1440)
    emissions: tuple[EmissionTiming, ...] = Field((EmissionTiming(),), max_length=50)
    winds: tuple[WindShift, ...] = Field((), max_length=24)
    start: Literal["background", "clean", "steady"] = "background"
    initial_map: FilePath | None = None
    initial_depth_m: Number = Field(20, ge=1, le=2000)
    arrival_ug_m3: Number = Field(1, gt=0)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if any(later.at_min <= earlier.at_min for earlier, later in pairwise(self.winds)):
            raise ValueError("the changes of wind must be in the order of their minutes")
        return self
