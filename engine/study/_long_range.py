"""The [long_range] section."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from engine.common import FilePath, Number, Section, setting
from engine.study._problems import SettingError

THIRD_OCTAVES_HZ = [hz * tens for tens in (1, 10, 100) for hz in (25, 31.5, 40, 50, 63, 80, 100, 125, 160, 200)][:27]
# What a new loud source starts with, for the user to edit: 110 dB up to 500 Hz, and 1 dB less in each band above.
STARTING_SPECTRUM_DB = {f"{hz:g}": 110 - max(band - 13, 0) for band, hz in enumerate(THIRD_OCTAVES_HZ)}
# Kinds of ground, by their typical flow resistivity in kPa s/m².
GROUND_TYPES = {
    20.0: "Snow or forest floor",
    80.0: "Ploughed or rough field",
    200.0: "Grass",
    2000.0: "Packed earth or gravel",
    20_000.0: "Asphalt or water",
}


def _field_trial_level(height_m: float) -> dict[str, float]:
    """The usual weather of Abramov et al. (1994): 6 m/s at 2 m, and -9 K/km.

    Assumed: a log law over a roughness of 0.03 m up to 400 m, a west wind, and 15 °C at 2 m.
    """
    speed_m_s = 6 * math.log1p(min(height_m, 400) / 0.03) / math.log1p(2 / 0.03)
    temperature_c = 15 - 0.009 * (height_m - 2)
    return {
        "height_m": height_m,
        "wind_speed_m_s": round(speed_m_s, 1),
        "wind_from_deg": 270,
        "temperature_c": round(temperature_c, 2),
    }


# The field trials of Abramov et al. (1994): pulses of 138 to 147 dB from 6 × 4 horns. The heights, the ground, the size
# of the array and the shape of the spectrum are assumed.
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
        "levels": [_field_trial_level(height) for height in (0.5, 2, 10, 50, 200, 400, 800, 1200)],
        "flow_resistivity_kpa_s_m2": 200,
        "height_m": 1.5,
        "reach_m": 6000,
        "long_term": False,
    }
}


class SoundingLevel(Section):
    """One row of a mast or a sounding."""

    height_m: Number = setting(title="Height", unit="m", help="Above the ground.", step=10, gt=0, le=50_000)
    wind_speed_m_s: Number | None = setting(
        None,
        title="Wind speed",
        unit="m/s",
        help="The mean speed at this height.",
        step=0.5,
        automatic="not measured",
        ge=0,
        le=120,
    )
    wind_from_deg: Number | None = setting(
        None,
        title="From",
        unit="°",
        help="Where the wind comes from, clockwise from true north.",
        step=15,
        automatic="not measured",
        ge=0,
        le=360,
    )
    temperature_c: Number | None = setting(
        None,
        title="Temperature",
        unit="°C",
        help="Of the air at this height.",
        automatic="not measured",
        ge=-100,
        le=60,
    )
    ct2: Number | None = setting(
        None,
        title="C_T²",
        unit="K²/m^⅔",
        help="The structure parameter of temperature at this height.",
        step=0.001,
        automatic="not measured",
        ge=0,
        le=10,
    )
    cv2: Number | None = setting(
        None,
        title="C_v²",
        unit="m^4/3/s²",
        help="The structure parameter of wind velocity at this height.",
        step=0.01,
        automatic="not measured",
        ge=0,
        le=50,
    )


class LoudSourceSettings(Section):
    name: str = setting(
        "Loud source",
        title="Name",
        help="With the name of one of the site's sources, this takes its place and keeps its working hours.",
        min_length=1,
        max_length=200,
    )
    lon: Number | None = setting(
        None,
        title="Longitude",
        help="In degrees. The Site page shows it under the pointer.",
        step=0.001,
        automatic="the site's",
        ge=-180,
        le=180,
    )
    lat: Number | None = setting(
        None,
        title="Latitude",
        help="In degrees. The Site page shows it under the pointer.",
        step=0.001,
        automatic="the site's",
        ge=-85,
        le=85,
    )
    height_m: Number | None = setting(
        None, title="Height of the source", unit="m", help="Above the ground.", automatic="the site's", ge=0, le=500
    )
    spectrum_db: dict[str, Annotated[Number, Field(ge=0, le=200)]] | None = setting(
        None,
        title="Spectrum",
        unit="dB",
        help="The level in each third of an octave, 1 m in front of the source. An empty band is silent.",
        min_length=1,
    )
    facing_deg: Number | None = setting(
        None,
        title="Faces",
        unit="°",
        help="The axis of the beam, clockwise from true north.",
        step=15,
        automatic="all round",
        ge=0,
        le=360,
    )
    pattern_db: tuple[Annotated[Number, Field(ge=-60, le=20)], ...] = setting(
        (),
        title="Directivity pattern",
        unit="dB",
        help="At equal steps from the axis to the back, such as 0, -6, -15.",
        max_length=181,
    )
    aperture_m: tuple[Annotated[Number, Field(gt=0, le=20)], Annotated[Number, Field(gt=0, le=20)]] | None = setting(
        None,
        title="Mouth's width and height",
        unit="m",
        help="Of a horn or an array of loudspeakers. A larger mouth and a higher note make a narrower beam.",
        step=0.2,
        automatic="no beam",
    )
    pulse_s: Number | None = setting(
        None,
        title="Pulse",
        unit="s",
        help="How long each pulse lasts.",
        step=0.1,
        automatic="steady",
        ge=0.001,
        le=3600,
    )
    period_s: Number | None = setting(
        None,
        title="One pulse every",
        unit="s",
        help="From the start of one pulse to the start of the next.",
        step=0.5,
        gt=0,
        le=86_400,
    )
    pulse_shape: tuple[Annotated[Number, Field(ge=0)], ...] = setting(
        (1, 1),
        title="Shape of the pulse",
        help="The relative intensity at equal steps through it. The spectrum is that at its peak.",
        min_length=2,
        max_length=1000,
    )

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
            raise SettingError.naming(type(self), "give both {lon} and {lat}, or neither")
        if (self.pulse_s is None) != (self.period_s is None) or (self.pulse_s or 0) > (self.period_s or 0):
            raise SettingError.naming(
                type(self), "a pulsed source needs {pulse_s}, and a {period_s} that is no shorter"
            )
        if (self.pattern_db or self.aperture_m) and self.facing_deg is None:
            raise SettingError.naming(
                type(self), "a source with {pattern_db} or {aperture_m} needs {facing_deg}, clockwise from north"
            )
        if not any(self.pulse_shape):
            raise SettingError.naming(type(self), "{pulse_shape} cannot be zero throughout")
        return self


class LongRangeSettings(Section):
    preset: Literal["abramov_1994"] | None = setting(
        None,
        title="Preset",
        help="It fills in the keys that are not given.",
        options={"abramov_1994": "Field trial of Abramov et al. (1994)"},
        automatic="None",
    )
    flow_resistivity_kpa_s_m2: Number = setting(
        200,
        title="Flow resistivity",
        unit="kPa s/m²",
        help="Of the ground: 200 kPa s/m² is grass. Sound carries much farther over hard ground and water.",
        step=50,
        ge=5,
        le=1e12,
    )
    height_m: Number = setting(
        4,
        title="Height of the map",
        unit="m",
        help="Norms are usually tested at 4 m, and a listener is at 1.5 m.",
        step=0.5,
        ge=0.5,
        le=200,
    )
    reach_m: Number | None = setting(
        None,
        title="Reach",
        unit="m",
        help="How far the map goes from each source, up to 10,000.",
        step=500,
        automatic="as far as is heard",
        ge=100,
        le=10_000,
    )
    directions: int = setting(
        36,
        title="Directions",
        help="More are added where the level changes fast from one to the next.",
        step=4,
        ge=8,
        le=360,
    )
    period: Literal["night", "day"] | None = setting(
        None,
        title="Period",
        help="It chooses the limit, and the sources by their working hours.",
        options={"night": "Night", "day": "Day"},
        automatic="Night, if a source runs then",
    )
    background_dba: Number = setting(
        35,
        title="Background",
        unit="dBA",
        help="What else is heard: about 25 on a still night in the country, 35 in a village, 45 in a town.",
        step=5,
        ge=0,
        le=90,
    )
    long_term: bool = setting(
        True,
        title="Go through the weather record",
        help="The long-term level and the share of nights above the limit. It takes most of the time.",
    )
    pressure_kpa: Number | None = setting(
        None,
        title="Pressure",
        unit="kPa",
        help="It changes the air's absorption a little.",
        automatic="by the altitude",
        ge=50,
        le=110,
    )
    temperature_gradient_k_km: Number | None = setting(
        None,
        title="Temperature gradient",
        unit="K/km",
        help="Positive in an inversion, which bends sound down. Left empty, it follows the stability.",
        step=5,
        automatic="automatic",
        ge=-100,
        le=200,
    )
    gradient_depth_m: Number = setting(
        200, title="Gradient holds up to", unit="m", help="Above it the air cools by 6.5 K/km.", step=50, ge=10, le=1000
    )
    ct2: Number | None = setting(
        None,
        title="C_T²",
        unit="K²/m^⅔",
        help="The strength of turbulence in the temperature, at 10 m. It scatters sound into a shadow.",
        step=0.001,
        automatic="from the weather",
        ge=0,
        le=10,
    )
    cv2: Number | None = setting(
        None,
        title="C_v²",
        unit="m^4/3/s²",
        help="The strength of turbulence in the wind, at 10 m. It scatters sound into a shadow.",
        step=0.01,
        automatic="from the weather",
        ge=0,
        le=50,
    )
    sounding: FilePath | None = setting(
        None,
        title="Sounding",
        help="CSV or Excel with height_m, wind_speed_m_s, wind_from_deg, temperature_c; ct2 and cv2 if known.",
    )
    levels: tuple[SoundingLevel, ...] = setting(
        (),
        title="Mast or sounding",
        help="Wind and temperature at several heights, in place of the routine weather.",
        max_length=500,
    )
    source: LoudSourceSettings | None = setting(
        None,
        title="Loud source",
        help="A siren, a stadium or a quarry, with its own spectrum. The site's noisy sources count as well.",
    )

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
            raise SettingError.naming(
                type(self), "give only one of {sounding}, {levels} and {temperature_gradient_k_km}"
            )
        return self
