"""The sections [weather], [wind] and [comfort]."""

from itertools import cycle
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from engine.common import FilePath, Number, Section, setting
from engine.study._problems import SettingError


class RoseSettings(Section):
    share_pct: tuple[Annotated[Number, Field(ge=0, le=100)], ...] = setting(
        title="Frequency", unit="%", help="How often the wind comes from each of 8 or 16 points, clockwise from north."
    )
    speed_m_s: Annotated[
        tuple[Annotated[Number, Field(ge=0, le=30)], ...],
        BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
    ] = setting(title="Mean speed", unit="m/s", help="One for all points, or one for each.")
    calm_pct: Number = setting(0, title="Calm", unit="%", help="The share of all hours.", ge=0, lt=100)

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
    wind_from_deg: Number = setting(
        270,
        title="Wind from",
        unit="°",
        help="Clockwise from true north: 0 is a north wind, 90 an east wind, 270 a west wind.",
        step=15,
        ge=0,
        le=360,
    )
    wind_speed_m_s: Number = setting(
        3,
        title="Wind speed",
        unit="m/s",
        help="The mean speed of the approaching wind, at the height set under the expert settings.",
        step=0.5,
        ge=0.5,
        le=50,
    )
    measured_at_m: Number = setting(
        10,
        title="Wind measured at",
        unit="m",
        help="Height above the ground; weather stations use 10 m.",
        ge=0.5,
        le=500,
    )
    roughness_m: Number = setting(
        0.3,
        title="Roughness length",
        unit="m",
        help="Of the land upwind: 0.03 for grass, 0.3 for suburbs, 1 for a city centre.",
        step=0.1,
        ge=1e-5,
        le=3,
    )
    stability: Annotated[Literal["A", "B", "C", "D", "E", "F"], BeforeValidator(lambda v: str(v).upper())] | None = (
        setting(
            None,
            title="Stability",
            help="Pasquill class. Stable air mixes little, so low sources are felt most.",
            options={
                "A": "A: very unstable (hot sun, light wind)",
                "B": "B: unstable",
                "C": "C: slightly unstable",
                "D": "D: neutral (overcast or windy)",
                "E": "E: slightly stable",
                "F": "F: stable (clear, calm night)",
            },
        )
    )
    obukhov_length_m: Number | None = setting(
        None,
        title="Obukhov length",
        unit="m",
        help="In place of a Pasquill class: negative in unstable air, positive in stable air.",
        step=10,
        automatic="from the stability",
    )
    mixing_height_m: Number | None = setting(
        None,
        title="Mixing height",
        unit="m",
        help="The top of the layer through which pollution is mixed. The air above it hardly mixes.",
        step=50,
        automatic="automatic",
        ge=10,
        le=5000,
    )
    temperature_c: Number = setting(
        15, title="Air temperature", unit="°C", help="It affects plume rise, and how air absorbs sound.", ge=-60, le=60
    )
    humidity_pct: Number = setting(
        70, title="Humidity", unit="%", help="Dry air absorbs high notes more.", step=5, ge=1, le=100
    )
    profile: FilePath | None = setting(
        None,
        title="Measured wind profile",
        help="A table with z (m), u (m/s) and optionally k (m²/s²), in place of the speed and the log law.",
    )
    file: FilePath | None = setting(
        None,
        title="Weather record",
        help="EPW, AERMET, NOAA ISD, rp5, Open-Meteo, Meteostat, or any table with time, wind speed and direction.",
    )
    rose: RoseSettings | None = setting(
        None, title="Wind rose", help="How often the wind comes from each point, and its mean speed."
    )
    station_height_m: Number | None = setting(
        None,
        title="Station's mast",
        unit="m",
        help="The height at which the wind was measured. Left empty, it is that in the file, or 10 m.",
        automatic="automatic",
        ge=1,
        le=200,
    )
    station_roughness_m: Number = setting(
        0.03,
        title="Roughness at the station",
        unit="m",
        help="0.03 for an airfield or open farmland.",
        step=0.01,
        ge=1e-5,
        le=2,
    )

    @model_validator(mode="before")
    @classmethod
    def _one_stability(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("stability") and data.get("obukhov_length_m") is not None:
            raise SettingError.naming(cls, "give either {stability} or {obukhov_length_m}, not both")
        return data

    @model_validator(mode="after")
    def _physical(self) -> Self:
        if self.obukhov_length_m is not None and abs(self.obukhov_length_m) < 1:
            raise SettingError.naming(
                type(self), "{obukhov_length_m} must be at least 1 m in size; leave it out for neutral air"
            )
        if self.measured_at_m < 2 * self.roughness_m:
            raise SettingError.naming(type(self), "{measured_at_m} must be at least twice {roughness_m}")
        return self


class WindSettings(Section):
    model: Literal["momentum", "potential", "relaxation"] = setting(
        "momentum",
        title="Wind model",
        help=(
            "Potential flow has no wakes. Relaxation is the method of Ravshanov and Nasrullaev (2024), and takes "
            "minutes."
        ),
        options={
            "momentum": "Momentum, with wakes",
            "potential": "Potential: quick preview",
            "relaxation": "Potential, by relaxation",
        },
    )
    heights_m: tuple[Annotated[Number, Field(ge=0.5, le=500)], ...] = setting(
        (), title="More heights to map", unit="m", help="Above the ground, besides 2 m.", max_length=20
    )


class ComfortSettings(Section):
    directions: int | None = setting(
        None,
        title="Wind directions solved",
        help="More are finer, and slower. A typed rose keeps its own.",
        step=4,
        automatic="12",
        ge=8,
        le=36,
    )
