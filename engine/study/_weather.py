"""The sections [weather], [wind] and [comfort]."""

from itertools import cycle
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    model_validator,
)

from engine.common import FilePath, Number, Section


class RoseSettings(Section):
    share_pct: tuple[Annotated[Number, Field(ge=0, le=100)], ...]
    speed_m_s: Annotated[
        tuple[Annotated[Number, Field(ge=0, le=30)], ...],
        BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
    ]
    calm_pct: Number = Field(0, ge=0, lt=100)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if len(self.share_pct) not in (8, 16) or len(self.speed_m_s) not in (1, len(self.share_pct)):
            raise ValueError("give 8 or 16 shares, clockwise from north, and one mean speed or one for each")
        total = sum(self.share_pct)
        if min(abs(total - 100), abs(total + self.calm_pct - 100)) > 3 or total == 0:
            raise ValueError(f"the shares add up to {total:g}; with or without the calms they must make 100")
        if any(share and not speed for share, speed in zip(self.share_pct, cycle(self.speed_m_s))):
            raise ValueError("a direction with a share needs a speed above zero")
        return self


class WeatherSettings(Section):
    wind_from_deg: Number = Field(270, ge=0, le=360)
    wind_speed_m_s: Number = Field(3, ge=0.5, le=50)
    measured_at_m: Number = Field(10, ge=0.5, le=500)
    roughness_m: Number = Field(0.3, ge=1e-5, le=3)
    stability: Annotated[Literal["A", "B", "C", "D", "E", "F"], BeforeValidator(lambda v: str(v).upper())] | None = None
    obukhov_length_m: Number | None = None
    mixing_height_m: Number | None = Field(None, ge=10, le=5000)
    temperature_c: Number = Field(15, ge=-60, le=60)
    humidity_pct: Number = Field(70, ge=1, le=100)
    profile: FilePath | None = None
    file: FilePath | None = None
    rose: RoseSettings | None = None
    station_height_m: Number | None = Field(None, ge=1, le=200)
    station_roughness_m: Number = Field(0.03, ge=1e-5, le=2)

    @model_validator(mode="before")
    @classmethod
    def _one_stability(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("stability") and data.get("obukhov_length_m") is not None:
            raise ValueError("give either stability or obukhov_length_m, not both")
        return data

    @model_validator(mode="after")
    def _physical(self) -> Self:
        if self.obukhov_length_m is not None and abs(self.obukhov_length_m) < 1:
            raise ValueError("obukhov_length_m must be at least 1 m in size; leave it out for neutral air")
        if self.measured_at_m < 2 * self.roughness_m:
            raise ValueError("measured_at_m must be at least twice roughness_m")
        return self


class WindSettings(Section):
    model: Literal["momentum", "potential", "relaxation"] = "momentum"
    heights_m: tuple[Annotated[Number, Field(ge=0.5, le=500)], ...] = Field((), max_length=20)


class ComfortSettings(Section):
    directions: int | None = Field(None, ge=8, le=36)
