"""The section [noise]."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from engine.common import Number, Section, no_booleans, setting


class NoiseSettings(Section):
    range_m: Number | None = setting(
        None,
        title="Range",
        unit="m",
        help="Sources farther than this from a place do not count there.",
        step=100,
        automatic="by loudness",
        ge=10,
        le=5000,
    )
    reflections: Annotated[int, BeforeValidator(no_booleans)] = setting(
        1,
        title="Reflections",
        help="Echoes make streets and yards a few decibels louder.",
        options={0: "None: quick preview", 1: "From one wall", 2: "From up to two walls: slower"},
        ge=0,
        le=2,
    )
    around: Literal["none", "points", "all"] = setting(
        "points",
        title="Sound goes round obstacles",
        help="Paths round the sides of buildings and barriers. They add little to the noise of a road.",
        options={"points": "From point sources", "all": "From all sources: slower", "none": "Never"},
    )
    ground_g: Number = setting(
        0,
        title="Share of soft ground",
        help="0 for paving and water, 1 for grass and fields. It applies where no ground polygon does.",
        step=0.1,
        ge=0,
        le=1,
    )
    wall_absorption: Number = setting(
        0.1,
        title="Absorption of walls",
        help="0.1 for masonry and glass. It applies to buildings, and to barriers with no absorption of their own.",
        step=0.1,
        ge=0,
        le=1,
    )
    favourable_share: Number | None = setting(
        None,
        title="Share of favourable weather",
        help="The share of the time in which wind or an inversion bends sound down to the ground.",
        step=0.1,
        automatic="from the wind rose",
        ge=0,
        le=1,
    )
    precision: Literal["usual", "fine", "full"] = setting(
        "usual",
        title="Precision",
        help="How many of the paths are traced. Quiet places in a dense town gain most from more.",
        options={"usual": "Usual", "fine": "Fine: slower", "full": "Every path: small areas only"},
    )
    road_tables: Literal[2021, 2015] = setting(
        2021,
        title="Road emission tables",
        help="The edition of CNOSSOS-EU's tables. By that of 2015 cars are 2 to 3 dB quieter.",
    )
    road_gradients: bool = setting(
        True,
        title="Road gradients",
        help="Engines are louder on a slope. Switch this off if the DEM is too rough to give a road's gradient.",
    )
    road_temperature_c: Number = setting(
        20,
        title="Temperature for tyres",
        unit="°C",
        help="The air's mean over the year. Tyres are louder in the cold.",
        ge=-20,
        le=40,
    )
    studded_share: Number = setting(
        0,
        title="Share of studded tyres",
        help="Of the cars, over the whole year: half of them for six months is 0.25.",
        step=0.05,
        ge=0,
        le=1,
    )
    window_open_db: Number = setting(
        10,
        title="An open window takes",
        unit="dB",
        help="From the facade to the room. About 10 for a window wide open, 15 for one that is tilted.",
        ge=0,
        le=60,
    )
    window_closed_db: Number = setting(
        25,
        title="A closed window takes",
        unit="dB",
        help="About 25 for plain double glazing, 35 or more for soundproof windows.",
        ge=0,
        le=60,
    )
