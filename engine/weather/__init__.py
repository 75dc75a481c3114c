"""Weather to the structure of the boundary layer."""

from engine.weather._boundary_layer import GRAVITY, KARMAN, STRESS_PER_TKE, BoundaryLayer, Profile, profile_shape
from engine.weather._classes import REFERENCE_M, STABILITIES, MetClasses, MetConditions, scanned_conditions
from engine.weather._compass import POINTS
from engine.weather._files import weather_kind
from engine.weather._hours import Hours
from engine.weather._rose import Rose
from engine.weather._sounding import read_sounding, tidy_sounding, with_wind_directions
from engine.weather._weather import Weather, load_weather

__all__ = [
    "GRAVITY",
    "KARMAN",
    "POINTS",
    "REFERENCE_M",
    "STABILITIES",
    "STRESS_PER_TKE",
    "BoundaryLayer",
    "Hours",
    "MetClasses",
    "MetConditions",
    "Profile",
    "Rose",
    "Weather",
    "load_weather",
    "profile_shape",
    "read_sounding",
    "scanned_conditions",
    "tidy_sounding",
    "weather_kind",
    "with_wind_directions",
]
