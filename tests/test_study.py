from typing import Literal, get_args, get_origin

import pytest

from engine.common import Section, bare_annotation, describe_setting
from engine.errors import InputError
from engine.study import Study

NOT_YET_DESCRIBED = ("engine.study._changes", "engine.io._layer_spec")
# How a key's name ends, and the unit that it must then show. The first that fits counts.
UNITS = {
    "_kpa_s_m2": "kPa s/m²",
    "_g_m2_s": "g/m²/s",
    "_m2_s": "m²/s",
    "_m_s": "m/s",
    "_per_s": "1/s",
    "_s": "s",
    "_min": "min",
    "_m": "m",
    "_m2": "m²",
    "_um": "µm",
    "_ug_m3": "µg/m³",
    "_kg_m3": "kg/m³",
    "_mm_h": "mm/h",
    "_deg": "°",
    "_c": "°C",
    "_k_km": "K/km",
    "_kpa": "kPa",
    "_pct": "%",
    "_db": "dB",
    "_dba": "dBA",
    "_hz": "Hz",
}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 1\n[weather]\nwind_sped_m_s = 3", "nearest known one is 'wind_speed_m_s'"),
        ("format = 1\n[wether]", "nearest known one is 'weather'"),
        ("format = 2", "format"),
        ('format = 1\n[site]\nedits = [{role = "roads", path = "a.csv", row = 2}]', "dashboard alone"),
        ("[site]", "format = 1"),
        ("format = 1\n[weather]\nwind_speed_m_s = nan", "wind_speed_m_s"),
        ("format = 1\n[weather]\nwind_speed_m_s = true", "a number is needed"),
        ('format = 1\n[weather]\nstability = "F"\nobukhov_length_m = 30', "not both"),
        ('format = 1\n[site]\ncrs = "EPSG:0"', "not a known coordinate system"),
        ("format = 1\n[site]\nbounds = [3, 1, 2, 4]", "west below east"),
        ('format = 1\n[site]\nterrain = "C:\\data\\dem.tif"', "Write paths with /"),
        ("format = 1\n[weather]\nrose = {share_pct = [9, 9, 9, 9, 9, 9, 9, 9], speed_m_s = 3}", "add up to 72"),
    ],
)
def test_a_bad_study_file_is_refused_with_the_cause(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=rf"s\.toml: .*{message}"):
        Study.from_file(tmp_path / "s.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
def test_paths_are_relative_to_the_file_in_any_encoding(tmp_path, encoding):
    text = 'format = 1\n[site]\nbuildings = ["дома.shp", {path = "b.gpkg", layer = "new"}]'
    (tmp_path / "s.toml").write_text(text, encoding)
    first, second = Study.from_file(tmp_path / "s.toml").site.buildings
    assert (first.path, second.path, second.layer) == (tmp_path / "дома.shp", tmp_path / "b.gpkg", "new")


def sections_within(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
        parts = [field.annotation for field in annotation.model_fields.values()]
    else:
        parts = get_args(annotation)
    for part in parts:
        yield from sections_within(part)


def test_every_setting_has_a_title_help_and_the_unit_of_its_name():
    sections = {model for model in sections_within(Study) if model.__module__ not in NOT_YET_DESCRIBED} - {Study}
    assert {"NoiseSettings", "PollutantSettings", "SoundingLevel"} <= {model.__name__ for model in sections}
    for model in sections:
        for key, field in model.model_fields.items():
            description = describe_setting(model, key)
            unit = next((unit for ending, unit in UNITS.items() if key.endswith(ending)), None)
            assert unit in (None, description.unit), f"{model.__name__}.{key}"
            annotation = bare_annotation(field.annotation)
            if get_origin(annotation) is Literal:
                assert set(description.options) == set(get_args(annotation)), f"{model.__name__}.{key}"


def test_a_key_with_no_description_is_noticed():
    class Bare(Section):
        depth_m: float = 1

    with pytest.raises(LookupError, match=r"Bare\.depth_m"):
        describe_setting(Bare, "depth_m")
