"""The sections [air] and [release]."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from engine.common import FilePath, Number, Section, pollutant_key, setting

PollutantKey = Annotated[str, AfterValidator(pollutant_key)]
Concentration = Annotated[Number, Field(ge=0)]
GroupNames = Annotated[tuple[str, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
_Minutes = Annotated[Number, Field(ge=0, le=1440)]
_Rate = Annotated[Number, Field(ge=0, le=100)]
_BoundaryRates = Annotated[
    tuple[_Rate, _Rate, _Rate, _Rate, _Rate],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value] * 5),
]


class PollutantSettings(Section):
    diameter_um: Number | None = setting(
        None,
        title="Particle size",
        unit="µm",
        help="Particles settle; under 10 µm hardly at all.",
        automatic="a gas",
        ge=0.01,
        le=500,
    )
    density_kg_m3: Number | None = setting(
        None,
        title="Particle density",
        unit="kg/m³",
        help="About 1000 for droplets and 2600 for sand.",
        step=100,
        automatic="2000",
        ge=100,
        le=25_000,
    )
    decay_per_s: Number = setting(
        0, title="Decay", unit="1/s", help="0.693 divided by the half-life in seconds.", step=0.0001, ge=0, le=1
    )
    washout_per_s: Number | None = setting(
        None,
        title="Washout at 1 mm/h",
        unit="1/s",
        help="0.0001 for dust, SO₂ and NH₃, and else 0.",
        step=0.0001,
        automatic="automatic",
        ge=0,
        le=0.1,
    )
    uptake_m_s: Number = setting(
        0,
        title="Uptake by the ground",
        unit="m/s",
        help="Besides settling: about 0.005 for SO₂ over grass.",
        step=0.001,
        ge=0,
        le=1,
    )
    ground_emission_g_m2_s: Number = setting(
        0,
        title="Emission from the ground",
        unit="g/m²/s",
        help="From all open ground in the study area.",
        step=0.0001,
        ge=0,
        le=10,
    )


class AirSettings(Section):
    averaging_min: Number | None = setting(
        None,
        title="Averaging time",
        unit="min",
        help="A map is compared only with a limit for the same averaging time.",
        step=10,
        automatic="that of the norm",
        ge=1,
        le=60,
    )
    background_ug_m3: dict[PollutantKey, Concentration] = setting(
        {},
        title="Background",
        unit="µg/m³",
        help="What the air already holds from sources outside this study. It is added to the map.",
        step=5,
        automatic="none",
    )
    year: bool | None = setting(
        None,
        title="Map the year too",
        help="Whether a run of the air also goes through every hour of the weather record.",
        options={True: "Yes", False: "No"},
        automatic="With a weather file, for 30 plumes at most",
    )
    worst_case: bool | None = setting(
        None,
        title="Map the worst case too",
        help="Whether a run of the air also seeks the worst weather for each place.",
        options={True: "Yes", False: "No"},
        automatic="With the year, or over open ground",
    )
    directions: int = setting(
        12,
        title="Wind directions solved",
        help="For the year and the worst case. More are finer, and slower.",
        step=4,
        ge=8,
        le=36,
    )
    scale: dict[str, Annotated[Number, Field(ge=0, le=1000)]] = setting(
        {}, title="Scale the sources", help="A factor on the emission of each source group, to try a cut or a rise."
    )
    fleet: Literal["old", "new"] = setting(
        "old",
        title="Vehicles",
        help="A new fleet emits far less NOx, above all trucks.",
        options={"old": "Old, as in Scotland in 2013", "new": "New, as forecast for 2025"},
    )
    no2_method: Literal["arm2", "fixed"] = setting(
        "arm2",
        title="NO₂ in NOx",
        help="Thick plumes run short of the ozone that makes NO₂.",
        options={"arm2": "50 to 90 %, by the total (ARM2)", "fixed": "80 %, as in Russian permits"},
    )
    pollutants: dict[PollutantKey, PollutantSettings] = setting(
        {},
        title="Properties of pollutants",
        help="Unless something is set here, a pollutant stays in the air, which errs on the safe side.",
    )
    rain_mm_h: Number = setting(
        0, title="Rain", unit="mm/h", help="It washes out dust and soluble gases.", ge=0, le=200
    )
    boundary_exchange_m_s: _BoundaryRates | None = setting(
        None,
        title="Exchange at the boundaries",
        unit="m/s",
        help=(
            "The η of Ravshanov and Nasrullaev (2024), which draws the air at the sides and the top towards the "
            "background. One rate, or five: upwind, downwind, the two sides and the top."
        ),
        automatic="none",
    )
    ond86_a: Number = setting(
        200,
        title="OND-86 coefficient A",
        help="The region's coefficient: 250 for southern Central Asia, 140 round Moscow.",
        step=20,
        ge=100,
        le=300,
    )


class EmissionTiming(Section):
    groups: GroupNames = setting(
        (), title="Sources", help="Each takes its own time to compute.", automatic="All that emit it"
    )
    start_min: _Minutes = setting(0, title="Emission starts at", unit="min", help="It is zero before.")
    stop_min: _Minutes | None = setting(
        None, title="Emission stops at", unit="min", help="The cloud is followed on.", automatic="never"
    )
    ramp_per_s: Number | None = setting(
        None,
        title="Ramp χ",
        unit="1/s",
        help="The emission rises as 1 − exp(−χt): with 0.01 it is nearly full after 5 minutes.",
        step=0.01,
        automatic="at once",
        gt=0,
        le=100,
    )
    schedule: tuple[tuple[_Minutes, Annotated[Number, Field(ge=0, le=1e6)]], ...] = setting(
        (), title="Schedule", help="Each factor on the emission holds from its minute on.", max_length=2000
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.stop_min is not None and self.stop_min <= self.start_min:
            raise ValueError("an emission must stop after it starts")
        if any(later[0] <= earlier[0] for earlier, later in pairwise(self.schedule)):
            raise ValueError("the minutes of a schedule must rise from row to row")
        return self


class WindShift(Section):
    at_min: Number = setting(
        title="Time of the change", unit="min", help="From the start of the release.", gt=0, le=1440
    )
    from_deg: Number | None = setting(
        None, title="From", unit="°", help="Clockwise from true north.", step=15, automatic="unchanged", ge=0, le=360
    )
    speed_m_s: Number | None = setting(
        None,
        title="Speed",
        unit="m/s",
        help="The mean speed of the approaching wind.",
        step=0.5,
        automatic="unchanged",
        ge=0.5,
        le=50,
    )


class ReleaseSettings(Section):
    pollutant: PollutantKey | None = setting(
        None,
        title="Pollutant",
        help="One is followed at a time. By default it is the one that the first source emits most of.",
    )
    duration_min: Number = setting(20, title="Follow for", unit="min", help="From the start.", ge=0.5, le=1440)
    emissions: tuple[EmissionTiming, ...] = setting(
        (EmissionTiming(),),
        title="Emissions",
        help="When each source group emits. A group that none of these names emits nothing.",
        max_length=50,
    )
    winds: tuple[WindShift, ...] = setting(
        (),
        title="Changes of wind",
        help="A new direction takes a new wind to be computed. Stability and mixing height stay.",
        max_length=24,
    )
    start: Literal["background", "clean", "steady"] = setting(
        "background",
        title="Start from",
        help="What the air holds at minute 0.",
        options={"background": "The background", "clean": "Clean air", "steady": "The sources' steady plumes"},
    )
    initial_map: FilePath | None = setting(
        None, title="Initial concentration", unit="µg/m³", help="A GeoTIFF of what the air holds at minute 0."
    )
    initial_depth_m: Number = setting(
        20,
        title="Depth of the initial concentration",
        unit="m",
        help="The initial map fills the air to this height.",
        step=5,
        ge=1,
        le=2000,
    )
    arrival_ug_m3: Number = setting(
        1,
        title="Arrival level",
        unit="µg/m³",
        help="The cloud has arrived when the air holds this much more than the background.",
        gt=0,
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if any(later.at_min <= earlier.at_min for earlier, later in pairwise(self.winds)):
            raise ValueError("the changes of wind must be in the order of their minutes")
        return self
