"""The section [noise]."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from engine.common import Number, Section, no_booleans


class NoiseSettings(Section):
    range_m: Number | None = Field(None, ge=10, le=5000)
    reflections: Annotated[int, BeforeValidator(no_booleans)] = Field(1, ge=0, le=2)
    around: Literal["none", "points", "all"] = "points"
    ground_g: Number = Field(0, ge=0, le=1)
    wall_absorption: Number = Field(0.1, ge=0, le=1)
    favourable_share: Number | None = Field(None, ge=0, le=1)
    precision: Literal["usual", "fine", "full"] = "usual"
    road_tables: Literal[2021, 2015] = 2021
    road_gradients: bool = True
    road_temperature_c: Number = Field(20, ge=-20, le=40)
    studded_share: Number = Field(0, ge=0, le=1)
    window_open_db: Number = Field(10, ge=0, le=60)
    window_closed_db: Number = Field(25, ge=0, le=60)
