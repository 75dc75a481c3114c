"""The [waves] section, and the settings of the dashboard's other wave studies."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from engine.common import Number, Section, no_booleans

_OCTAVES = (31.5, 63, 125, 250, 500, 1000)
_THIRDS = (25, 31.5, 40, 50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630, 800, 1000)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


_Count = Annotated[int, BeforeValidator(no_booleans)]
_Frequencies = Annotated[
    tuple[Annotated[Number, Field(ge=22.4, le=11_200)], ...], BeforeValidator(_as_list), Field(max_length=40)
]
_LonLat = tuple[Annotated[Number, Field(ge=-180, le=180)], Annotated[Number, Field(ge=-90, le=90)]]
_Period = Literal["day", "night"]


class _TrialSource(Section):
    lonlat: _LonLat
    height_m: Number = Field(1.5, ge=0, le=300)
    sound_power_dba: Number = Field(75, ge=0, le=160)


class WaveSettings(Section):
    frequencies_hz: _Frequencies = ()
    bands_hz: _Frequencies = ()
    band_width: Literal["octave", "third"] = "octave"
    wall_absorption: Number = Field(0.1, ge=0, le=1)
    centre_lonlat: _LonLat | None = None
    radius_m: Number = Field(40, ge=5, le=300)
    height_m: Number = Field(4, ge=0, le=100)
    period: _Period = "day"
    traffic: bool = True
    trial_source: _TrialSource | None = None
    panels_per_wavelength: Number | None = Field(None, ge=5, le=40)
    tones_per_band: _Count = Field(8, ge=2, le=200)
    source_solves: _Count | None = Field(None, ge=1, le=200)
    max_minutes: Number = Field(30, gt=0, le=1440)
    max_memory_gb: Number = Field(4, ge=0.5, le=256)

    @model_validator(mode="after")
    def _known_bands(self) -> Self:
        centres = _OCTAVES if self.band_width == "octave" else _THIRDS
        if odd := [hz for hz in self.bands_hz if hz not in centres]:
            hint = ' For third octaves set band_width = "third".' if odd[0] in _THIRDS else ""
            raise ValueError(
                f"bands_hz has {odd[0]:g}; the centres are {', '.join(map(str, centres))}.{hint}".rstrip(".")
            )
        if "radius_m" in self.model_fields_set and self.centre_lonlat is None:
            raise ValueError("radius_m needs a centre_lonlat")
        return self


class BarrierSettings(Section):
    """Distances count along the section; those left out are chosen to suit it."""

    at_m: Number | None = None
    height_m: Number = Field(3, ge=0.5, le=12)
    top_m: Number = Field(1, ge=0.2, le=4)
    absorption: Number = Field(0, ge=0, le=1)
    receiver_m: Number | None = None
    receiver_height_m: Number = Field(1.5, ge=0.1, le=60)
    grass: bool = False
    highest_band_hz: Literal[125, 250, 500, 1000] = 500
    period: _Period = "day"


class AnnexSettings(Section):
    floors: _Count = Field(4, ge=2, le=16)
    house_length_m: Number = Field(18, ge=10, le=60)
    width_m: Number = Field(8, ge=4, le=30)
    depth_m: Number = Field(6, ge=4, le=20)
    door_m: Number = Field(1.5, ge=0.5, le=3)
    door: Literal["front", "side"] = "side"
    absorption: Number = Field(0.3, ge=0.1, le=1)
    power_db: Number = Field(100, ge=0, le=160)
    period: _Period = "night"

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.width_m > self.house_length_m - 2:
            raise ValueError("the annex must be at least 2 m narrower than the house is long")
        return self


class IndoorSettings(Section):
    outdoor_dba: Number = Field(65, ge=20, le=120)
    spectrum: Literal["traffic", "plant"] = "traffic"
    absorption: Number = Field(0.25, ge=0.05, le=1)
    period: _Period = "day"


class FlatSettings(IndoorSettings):
    wall_m: Number = Field(0.2, ge=0.08, le=1)
    open_share: Number = Field(0.5, ge=0.05, le=1)


class FacadeSettings(IndoorSettings):
    slot_m: Number = Field(0.1, ge=0.03, le=0.6)
    open_share: Number = Field(0.3, ge=0.05, le=1)
    gap_m: Number = Field(0.15, ge=0.05, le=1)
    overlap_m: Number = Field(1, ge=0.1, le=3)
    lining: Number = Field(0.6, ge=0, le=1)
    road_m: Number = Field(12, ge=3, le=100)
