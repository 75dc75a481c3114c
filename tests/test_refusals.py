"""A refused setting goes by its label in the dashboard, and by its key in a study file."""

import math
import re
from typing import get_args, get_origin

import pytest

from engine.common import Section, bare_annotation
from engine.errors import InputError
from engine.study import Study, setting_label, study_of_choices

BAD_VALUES = (-1e13, 1e13, 0.123, math.nan, True, None, "?", [], [-1e13], [[1e13, 1e13]], {"x": -1}, {"x": [1]})
# The least with which each section that has required keys is accepted.
LEAST = {
    "RoseSettings": {"share_pct": [12.5] * 8, "speed_m_s": 3},
    "WindShift": {"at_min": 1},
    "AirLayerSettings": {"top_m": 10},
    "SoundingLevel": {"height_m": 10},
    "TrialSourceSettings": {"lonlat": [0, 0]},
    "OwnLimit": {"of": "no2", "period": "1h", "value": 1},
    "LayerSpec": {"path": "houses.shp"},
    "Change": {"kind": "road", "action": "remove", "name": "High Street"},
}
# A key of several words, a path of keys, a section's head, or pydantic's words.
INTERNAL = re.compile(
    r"[a-z0-9]_[a-z0-9]|[a-z]\.[a-z]+\b(?<!\.shp)|\[[a-z]+\]|should|valid|tuple|dictionary|\bNone\b| nan\b"
)


def sections(model=Study, wrap=lambda keys: keys):
    """Each section, with a function that gives the study in which it has these keys."""
    yield model, wrap
    for key, field in model.model_fields.items():
        annotation = bare_annotation(field.annotation)
        origin = get_origin(annotation)
        inner = get_args(annotation)[0 if origin is tuple else 1] if origin in (tuple, dict) else annotation
        if get_origin(inner) or not (isinstance(inner, type) and issubclass(inner, Section)):
            continue
        least = LEAST.get(inner.__name__, {})

        def within(keys, key=key, origin=origin, least=least):
            return wrap({key: {tuple: [least | keys], dict: {"so2": least | keys}, None: least | keys}[origin]})

        yield from sections(inner, within)


def refusal(data, make=study_of_choices):
    try:
        make(data)
    except InputError as error:
        return str(error)
    return ""


def test_no_bad_value_of_any_setting_is_refused_by_a_key():
    refused = set()
    for model, wrap in sections():
        assert refusal(wrap({})) == ""
        assert not INTERNAL.search(refusal(wrap({"no_such_key": 1})) or "a_key")
        for key, field in model.model_fields.items():
            values = ("EPSG:0",) if key == "crs" else BAD_VALUES  # PROJ searches its whole database for any other text
            messages = [message for value in values if (message := refusal(wrap({key: value})))]
            assert [message for message in messages if INTERNAL.search(message)] == []
            assert any(field.title in message for message in messages), f"{model.__name__}.{key}"
            refused.add(f"{model.__name__}.{key}")
    assert {"LayerSpec.crs", "Change.values", "PollutantSettings.decay_per_s", "SoundingLevel.ct2"} <= refused


def change(kind, **keys):
    return {"changes": [LEAST["Change"], {"kind": kind, "points": [[0, 0], [1, 1]], **keys}]}


@pytest.mark.parametrize(
    ("data", "on_screen", "in_file"),
    [
        (
            {"weather": {"wind_from_deg": 400}},
            "Weather: “Wind from (°)” must be at most 360, not 400.",
            "weather.wind_from_deg",
        ),
        ({"weather": {"wind_from_deg": 360.0000001}}, "at most 360, not 360.0000001.", "wind_from_deg"),
        ({"weather": {"roughness_m": 0}}, "at least 0.00001, not 0.", "roughness_m"),
        (
            {"weather": {"measured_at_m": 1, "roughness_m": 1}},
            "“Wind measured at (m)” must be at least twice “Roughness length (m)”.",
            "measured_at_m must be at least twice roughness_m",
        ),
        ({"weather": {"stability": "F", "obukhov_length_m": 9}}, "“Obukhov length (m)”", "obukhov_length_m"),
        ({"weather": {"obukhov_length_m": 0}}, "“Obukhov length (m)” must", "obukhov_length_m must"),
        ({"site": {"bounds": [3, 1, 2, 4]}}, "“Study area” must go", "bounds must go"),
        (
            {"site": {"roads": {"path": "in/a.shp", "crs": "x"}}},
            "a.shp: “Coordinate system of this layer”: 'x'",
            "site.roads.crs",
        ),
        ({"air": {"background_ug_m3": {"no2": -1}}}, "“Background (µg/m³)” for NO₂ must", "background_ug_m3.no2"),
        ({"air": {"pollutants": {"so2": {"decay_per_s": 2}}}}, "pollutants, SO₂: “Decay (1/s)”", "so2.decay_per_s"),
        (
            {"release": {"winds": [{"at_min": 1}, {"at_min": 0}]}},
            "Changes of wind, row 2: “Time of the change (min)” must be above 0",
            "release.winds.at_min",
        ),
        ({"release": {"emissions": [{"schedule": [[1, 1], [2, -1]]}]}}, "“Schedule” in row 2 must", "schedule"),
        (
            {"cycles": {"hours": [1], "days": [1]}},
            "“Your factors, by hour” and “Your factors, by day”",
            "hours and days",
        ),
        ({"cycles": {"layers": [{"top_m": 9}] * 2}}, "each “Top (m)” must", "each top_m must"),
        ({"cycles": {"layers": [{"top_m": 9}], "inversion": {}}}, "“Vertical diffusivity (m²/s)”", "kz_m2_s"),
        ({"waves": {"bands_hz": [80]}}, "set “Width of the bands”", "set band_width"),
        ({"waves": {"radius_m": 9}}, "“Centre of the circle”", "centre_lonlat"),
        ({"long_range": {"source": {"lon": 1}}}, "Loud source: give both “Longitude”", "lon and lat"),
        ({"long_range": {"source": {"pulse_s": 1}}}, "“One pulse every (s)”", "period_s"),
        ({"long_range": {"source": {"pattern_db": [0]}}}, "needs “Faces (°)”", "needs facing_deg"),
        ({"long_range": {"source": {"pulse_shape": [0, 0]}}}, "“Shape of the pulse”", "pulse_shape"),
        ({"long_range": {"sounding": "a", "temperature_gradient_k_km": 1}}, "“Mast or sounding”", "levels"),
        ({"norms": {"own": [{"of": "noise", "period": "1h", "value": 1}]}}, "row 1: a limit on noise", "max_day"),
        (change("road"), "Change 2 (road): a new road needs its “Vehicles a day”.", "vehicles_24h"),
        (change("road", values={"vehicles_24h": -1}), "“Vehicles a day” cannot be negative", "'vehicles_24h' cannot"),
        (change("road", values={"vehicles_24h": None}), "“Vehicles a day” needs a value", "vehicles_24h"),
        (change("barrier", values={"height_m": "tall"}), "“Height (m)” must be a number", "'height_m' must"),
        (change("barrier", values={"height_m": 3, "speed_kmh": 1}), "not that of a barrier", "no 'speed_kmh'"),
        (change("barrier", values={"height_m": 3}, at=[0, 0]), "can be moved", "'move_to'"),
        (change("barrier", action="remove"), "from the list", "'points'"),
    ],
)
def test_a_refusal_has_labels_on_the_screen_and_keys_in_a_file(data, on_screen, in_file):
    assert on_screen in refusal(data)
    assert not INTERNAL.search(refusal(data))
    assert in_file in refusal(data, Study.from_dict)


def test_good_choices_give_the_study_of_the_same_keys():
    data = {"site": {"buildings": "houses.shp"}, "release": {"winds": [{"at_min": 2}]}}
    assert study_of_choices(data) == Study.from_dict(data)
    assert setting_label("long_range.source.height_m") == "“Height of the source (m)”"
