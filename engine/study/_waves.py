"""The sections [waves], [barrier], [annex], [flat] and [facade]."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from engine.common import FilePath, Number, Section, no_booleans, setting
from engine.study._problems import SettingError

_OCTAVES = (31.5, 63, 125, 250, 500, 1000)
_THIRDS = (25, 31.5, 40, 50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630, 800, 1000)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _file_or_table(value: Any) -> str:
    return "table" if isinstance(value, str) and "\n" in value else "file"


_Count = Annotated[int, BeforeValidator(no_booleans)]
_Frequencies = Annotated[tuple[Annotated[Number, Field(ge=22.4, le=11_200)], ...], BeforeValidator(_as_list)]
_LonLat = tuple[Annotated[Number, Field(ge=-180, le=180)], Annotated[Number, Field(ge=-90, le=90)]]
_Period = Literal["day", "night"]
_FileOrTable = Annotated[
    Annotated[FilePath, Tag("file")] | Annotated[str, Field(max_length=50_000), Tag("table")],
    Discriminator(_file_or_table),
]


def _period(default: str, help: str) -> Any:
    return setting(default, title="Period", help=help, options={"day": "Day", "night": "Night"})


class TrialSourceSettings(Section):
    lonlat: _LonLat = setting(title="Its place", help="The longitude, then the latitude.")
    height_m: Number = setting(1.5, title="Its height", unit="m", help="Above the ground.", ge=0, le=300)
    sound_power_dba: Number = setting(
        75,
        title="Its sound power",
        unit="dBA",
        help="About 65 for a heat pump, 85 for a shop's chiller. A usual spectrum is assumed.",
        ge=0,
        le=160,
    )


class WaveSettings(Section):
    frequencies_hz: _Frequencies = setting(
        (), title="Tones", unit="Hz", help="Each carries the whole power of the octave that it lies in.", max_length=40
    )
    bands_hz: _Frequencies = setting(
        (),
        title="Bands",
        unit="Hz",
        help="Their centres. Octaves are joined with the path method above them, into dBA.",
        max_length=40,
    )
    band_width: Literal["octave", "third"] = setting(
        "octave",
        title="Width of the bands",
        help="A third octave has a third of its octave's power.",
        options={"octave": "Octave", "third": "Third octave"},
    )
    wall_absorption: Number = setting(
        0.1, title="Absorption of walls", help="0.1 for masonry and glass.", step=0.05, ge=0, le=1
    )
    centre_lonlat: _LonLat | None = setting(
        None, title="Centre of the circle", help="The longitude, then the latitude.", automatic="the whole study area"
    )
    radius_m: Number = setting(
        40,
        title="Radius",
        unit="m",
        help="Buildings that touch the circle and sources in it are solved.",
        step=5,
        ge=5,
        le=300,
    )
    height_m: Number = setting(4, title="Height of the map", unit="m", help="Above the ground.", ge=0, le=100)
    period: _Period = _period("day", "It sets the traffic, which plant runs, and the limit.")
    traffic: bool = setting(
        True,
        title="Traffic",
        help="Roads and railways take several more solves. Octave limits apply only without them.",
    )
    trial_source: TrialSourceSettings | None = setting(
        None, title="Trial source", help="A fan or a heat pump, for this page only. The site's own sources count too."
    )
    panels_per_wavelength: Number | None = setting(
        None,
        title="Panels per wavelength",
        help="6 gives good means; single points in a shadow need 12. Twice as many take five times as long.",
        automatic="by size",
        ge=5,
        le=40,
    )
    tones_per_band: _Count = setting(
        8, title="Tones in an octave", help="More give a smoother, surer mean.", step=2, ge=2, le=200
    )
    source_solves: _Count | None = setting(
        None,
        title="Solves for the sources",
        help="On a large mesh, more sources than this share solves, with random phases.",
        automatic="8 for a tone, 2 in a band",
        ge=1,
        le=200,
    )
    max_minutes: Number = setting(
        30, title="Longest run", unit="min", help="A larger problem is refused.", step=10, gt=0, le=1440
    )
    max_memory_gb: Number = setting(
        4, title="Most memory", unit="GB", help="A larger problem is refused.", ge=0.5, le=256
    )

    @model_validator(mode="after")
    def _known_bands(self) -> Self:
        centres = _OCTAVES if self.band_width == "octave" else _THIRDS
        if odd := [hz for hz in self.bands_hz if hz not in centres]:
            cause = f"{{bands_hz}} has {odd[0]:.15g}; the centres are {', '.join(map(str, centres))}"
            hint = ". For third octaves set {band_width} to third" if odd[0] in _THIRDS else ""
            raise SettingError.naming(type(self), cause + hint)
        if "radius_m" in self.model_fields_set and self.centre_lonlat is None:
            raise SettingError.naming(type(self), "{radius_m} needs a {centre_lonlat}")
        return self


class BarrierSettings(Section):
    line_lonlat: tuple[_LonLat, _LonLat] | None = setting(
        None,
        title="Line of the section",
        help="The longitude and latitude of each end. It runs square across a road, and is 15 to 200 m long.",
        automatic="across a loud road",
    )
    at_m: Number | None = setting(None, title="Barrier at", unit="m", help="Along the section.")
    height_m: Number = setting(
        3, title="Height", unit="m", help="The same for all three shapes.", step=0.5, ge=0.5, le=12
    )
    top_m: Number = setting(
        1,
        title="Width of the top",
        unit="m",
        help="Of the T's cap, and of the part that leans to the road.",
        step=0.25,
        ge=0.2,
        le=4,
    )
    absorption: Number = setting(
        0,
        title="Absorption",
        help="Of the face to the road and the T's top: 0 for concrete, 0.8 for a lining.",
        step=0.1,
        ge=0,
        le=1,
    )
    receiver_m: Number | None = setting(None, title="Receiver at", unit="m", help="Along the section.")
    receiver_height_m: Number = setting(
        1.5,
        title="Receiver height",
        unit="m",
        help="1.5 for a garden, 4.5 for a window one floor up.",
        step=0.5,
        ge=0.1,
        le=60,
    )
    grass: bool = setting(
        False,
        title="Ground behind the barrier",
        help="Grass already takes off some sound, so a barrier adds less.",
        options={False: "Hard", True: "Grass: slower"},
    )
    highest_band_hz: Literal[125, 250, 500, 1000] = setting(
        500,
        title="Highest octave by waves",
        unit="Hz",
        help="Those above it come from the path method.",
        options={hz: f"{hz} Hz" for hz in (125, 250, 500, 1000)},
    )
    period: _Period = _period("day", "It sets the traffic.")


class AnnexSettings(Section):
    floors: _Count = setting(4, title="Floors of the house", help="Of 3 m each.", ge=2, le=16)
    house_length_m: Number = setting(
        18, title="Length of the house", unit="m", help="It is 10 m deep.", step=2, ge=10, le=60
    )
    width_m: Number = setting(
        8, title="Width of the annex", unit="m", help="Along the front of the house. It is 3 m high.", ge=4, le=30
    )
    depth_m: Number = setting(6, title="Depth of the annex", unit="m", help="How far it stands out.", ge=4, le=20)
    door_m: Number = setting(1.5, title="Width of the door", unit="m", help="It is 2.2 m high.", step=0.5, ge=0.5, le=3)
    door: Literal["front", "side"] = setting(
        "side",
        title="The open door is in",
        help="Sound leaves only there.",
        options={"side": "The annex's side", "front": "The annex's front"},
    )
    absorption: Number = setting(
        0.3,
        title="Absorption inside",
        help="Of the annex's walls and ceiling: 0.15 if bare, 0.6 if lined.",
        step=0.1,
        ge=0.1,
        le=1,
    )
    power_db: Number = setting(
        100,
        title="Sound power in each octave",
        unit="dB",
        help="At 63 and at 125 Hz. About 100 for a bar, 115 for a club.",
        step=5,
        ge=0,
        le=160,
    )
    period: _Period = _period("night", "It sets the limit.")

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.width_m > self.house_length_m - 2:
            raise ValueError("the annex must be at least 2 m narrower than the house is long")
        return self


class IndoorSettings(Section):
    outdoor_dba: Number = setting(
        65,
        title="Level at the facade",
        unit="dBA",
        help="Without the wall's own echo, as the Noise page gives it for a floor.",
        ge=20,
        le=120,
    )
    spectrum: Literal["traffic", "plant"] = setting(
        "traffic",
        title="Kind of noise",
        help="It sets the share of each octave.",
        options={"traffic": "Town traffic", "plant": "Fans and other plant"},
    )
    absorption: Number = setting(
        0.25,
        title="Absorption indoors",
        help="0.1 for a bare room, 0.25 for a furnished one.",
        step=0.05,
        ge=0.05,
        le=1,
    )
    period: _Period = _period("day", "It sets the limit.")


class FlatSettings(IndoorSettings):
    plan: _FileOrTable | None = setting(
        None,
        title="Walls, openings, rooms and the source",
        help="A CSV or Excel file; or the table itself, as text of several lines.",
        automatic="an example",
    )
    wall_m: Number = setting(
        0.2, title="Thickness of the walls", unit="m", help="The same for all.", step=0.05, ge=0.08, le=1
    )
    open_share: Number = setting(
        0.5, title="Open share of the height", help="A window's height over the room's.", step=0.1, ge=0.05, le=1
    )


class FacadeSettings(IndoorSettings):
    slot_m: Number = setting(
        0.1, title="Height of the slot", unit="m", help="The opening for air in the wall.", step=0.02, ge=0.03, le=0.6
    )
    open_share: Number = setting(
        0.3, title="Its share of the wall's width", help="1 if it runs along the whole room.", step=0.1, ge=0.05, le=1
    )
    gap_m: Number = setting(
        0.15,
        title="Gap behind the screen",
        unit="m",
        help="Air passes through it, from above and below.",
        step=0.05,
        ge=0.05,
        le=1,
    )
    overlap_m: Number = setting(
        1,
        title="Overlap",
        unit="m",
        help="How far the screen reaches above and below the slot.",
        step=0.25,
        ge=0.1,
        le=3,
    )
    lining: Number = setting(
        0.6,
        title="Absorption of its lining",
        help="On the side to the wall: 0 if bare, 0.6 for mineral wool.",
        step=0.1,
        ge=0,
        le=1,
    )
    road_m: Number = setting(
        12, title="Distance to the road", unit="m", help="It sets the angle at which sound arrives.", ge=3, le=100
    )
