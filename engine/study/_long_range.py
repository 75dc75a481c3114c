"""The [long_range] section."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from engine.common import FilePath, Number, Section

THIRD_OCTAVES_HZ = [hz * tens for tens in (1, 10, 100) for hz in (25, 31.5, 40, 50, 63, 80, 100, 125, 160, 200)][:27]


def _paper_level(height_m: float) -> dict[str, float]:
    wind = 6 * math.log1p(min(height_m, 400) / 0.03) / math.log1p(2 / 0.03)
    warmth = 15 - 0.009 * (height_m - 2)
    return {
        "height_m": height_m,
        "wind_speed_m_s": round(wind, 1),
        "wind_from_deg": 270,
        "temperature_c": round(warmth, 2),
    }


# The field trials of Abramov et al.: 138 to 147 dB from 6 × 4 horns, in 6 m/s at 2 m and -9 K/km. The rest is assumed.
LONG_RANGE_PRESETS: dict[str, dict[str, Any]] = {
    "abramov_1994": {
        "source": {
            "name": "Horn array",
            "height_m": 5,
            "spectrum_db": dict(
                zip(
                    (f"{hz:g}" for hz in THIRD_OCTAVES_HZ[11:23]),
                    (138, 141, 144, 146, 147, 147, 147, 146, 145, 143, 141, 138),
                    strict=True,
                )
            ),
            "facing_deg": 90,
            "aperture_m": (2.4, 1.6),
            "pulse_s": 0.5,
            "period_s": 2.5,
        },
        "levels": [_paper_level(height) for height in (0.5, 2, 10, 50, 200, 400, 800, 1200)],
        "flow_resistivity_kpa_s_m2": 200,
        "height_m": 1.5,
        "reach_m": 6000,
        "long_term": False,
    }
}


class SoundingLevel(Section):
    """One row of a mast or a sounding."""

    height_m: Number = Field(gt=0, le=50_000)
    wind_speed_m_s: Number | None = Field(None, ge=0, le=120)
    wind_from_deg: Number | None = Field(None, ge=0, le=360)
    temperature_c: Number | None = Field(None, ge=-100, le=60)
    ct2: Number | None = Field(None, ge=0, le=10)
    cv2: Number | None = Field(None, ge=0, le=50)


class LoudSourceSettings(Section):
    name: str = Field("Loud source", min_length=1, max_length=200)
    lon: Number | None = Field(None, ge=-180, le=180)
    lat: Number | None = Field(None, ge=-85, le=85)
    height_m: Number | None = Field(None, ge=0, le=500)
    spectrum_db: dict[str, Annotated[Number, Field(ge=0, le=200)]] | None = Field(None, min_length=1)
    facing_deg: Number | None = Field(None, ge=0, le=360)
    pattern_db: tuple[Annotated[Number, Field(ge=-60, le=20)], ...] = Field((), max_length=181)
    aperture_m: tuple[Annotated[Number, Field(gt=0, le=20)], Annotated[Number, Field(gt=0, le=20)]] | None = None
    pulse_s: Number | None = Field(None, ge=0.001, le=3600)
    period_s: Number | None = Field(None, gt=0, le=86_400)
    pulse_shape: tuple[Annotated[Number, Field(ge=0)], ...] = Field((1, 1), min_length=2, max_length=1000)

    @field_validator("spectrum_db", mode="before")
    @classmethod
    def _bands(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        names = {format(hz, form): f"{hz:g}" for hz in THIRD_OCTAVES_HZ for form in ("g", ".1f")} | {"31": "31.5"}
        for key, value in given.items():
            if isinstance(value, dict):
                raise ValueError('put a frequency with a decimal point in quotes, as in "31.5" = 90')
            if str(key) not in names:
                raise ValueError(f"'{str(key)[:20]}' is not a third-octave band: 25, 31.5, 40, 50 and so on to 10000")
        return {names[str(key)]: value for key, value in given.items()}

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if (self.lon is None) != (self.lat is None):
            raise ValueError("give both lon and lat, or neither")
        if (self.pulse_s is None) != (self.period_s is None) or (self.pulse_s or 0) > (self.period_s or 0):
            raise ValueError("a pulsed source needs pulse_s, and a period_s that is no shorter")
        if (self.pattern_db or self.aperture_m) and self.facing_deg is None:
            raise ValueError("a source with pattern_db or aperture_m needs facing_deg, clockwise from north")
        if not any(self.pulse_shape):
            raise ValueError("pulse_shape cannot be zero throughout")
        return self


class LongRangeSettings(Section):
    preset: Literal["abramov_1994"] | None = None
    flow_resistivity_kpa_s_m2: Number = Field(200, ge=5, le=1e12)
    height_m: Number = Field(4, ge=0.5, le=200)
    reach_m: Number | None = Field(None, ge=100, le=10_000)
    directions: int = Field(36, ge=8, le=360)
    period: Literal["night", "day"] | None = None
    background_dba: Number = Field(35, ge=0, le=90)
    long_term: bool = True
    pressure_kpa: Number | None = Field(None, ge=50, le=110)
    temperature_gradient_k_km: Number | None = Field(None, ge=-100, le=200)
    gradient_depth_m: Number = Field(200, ge=10, le=1000)
    ct2: Number | None = Field(None, ge=0, le=10)
    cv2: Number | None = Field(None, ge=0, le=50)
    sounding: FilePath | None = None
    levels: tuple[SoundingLevel, ...] = Field((), max_length=500)
    source: LoudSourceSettings | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, data: Any) -> Any:
        preset = LONG_RANGE_PRESETS.get(str(data.get("preset"))) if isinstance(data, dict) else None
        if preset is None:
            return data
        own_weather = data.get("sounding") or data.get("temperature_gradient_k_km") is not None
        source = {"source": preset["source"] | data["source"]} if isinstance(data.get("source"), dict) else {}
        return preset | ({"levels": ()} if own_weather else {}) | data | source

    @model_validator(mode="after")
    def _one_profile(self) -> Self:
        if sum([bool(self.sounding), bool(self.levels), self.temperature_gradient_k_km is not None]) > 1:
            raise ValueError("give only one of sounding, levels and temperature_gradient_k_km")
        return self
