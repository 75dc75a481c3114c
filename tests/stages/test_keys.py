"""Whatever is changed: where a stage's key stays, so do its results."""

import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from pydantic import BaseModel
from rasterio.transform import Affine

from engine.errors import InputError
from engine.export import csv_of
from engine.site import Site
from engine.stages import STAGES, solve_stages
from engine.study import NormSettings, Study, WeatherSettings
from engine.weather import Weather
from tests.stages.changes import District

SEED = 15


@pytest.fixture(scope="module")
def district(tmp_path_factory):
    return District(tmp_path_factory.mktemp("district"))


@pytest.fixture(scope="module")
def edited(district):
    """Each edit alone, with its scenario."""
    return [(edit, district.scenario(edit)) for edit in district.edits(SEED)]


def leaves(value, path=""):
    """All that can be reached from a value, by its path. This shares no code with `digest`."""
    yield path, type(value)
    if dataclasses.is_dataclass(value):
        parts = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    elif isinstance(value, BaseModel):
        parts = dict(value)
    elif isinstance(value, pd.DataFrame):
        parts = {"index": value.index.to_numpy()} | {name: column.to_numpy() for name, column in value.items()}
    elif isinstance(value, dict):
        parts = value
    elif isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.dtype == object):
        parts = dict(enumerate(value))
    else:
        yield path, _plain(value)
        return
    for name, part in parts.items():
        yield from leaves(part, f"{path}.{name}")


def _plain(value):
    if isinstance(value, np.ndarray | pd.Index):
        return np.shape(value), np.asarray(value).tobytes()
    if isinstance(value, shapely.Geometry):
        return value.wkb
    if isinstance(value, Affine):
        return value.to_gdal()
    if isinstance(value, pyproj.CRS):
        return value.to_wkt()
    assert value is None or value is pd.NA or isinstance(value, str | int | float | np.generic), type(value)
    return repr(float(value)) if isinstance(value, int | float | np.number) else repr(value)


def content(value):
    return [(path, leaf) for path, leaf in leaves(value) if not isinstance(leaf, type)]


def outputs(result):
    return content(
        [result.fields, result.at_receptors, result.at_facades, result.tables, result.notices, result.headline]
    )


@pytest.mark.parametrize("stage", STAGES)
def test_a_solve_cannot_reach_the_site_the_study_or_a_file(district, stage):
    kinds = {leaf for _, leaf in leaves(district.scenario().inputs(stage)) if isinstance(leaf, type)}
    assert not [
        kind for kind in kinds if issubclass(kind, Site | Study | Weather | WeatherSettings | NormSettings | Path)
    ]


@pytest.mark.parametrize("stage", STAGES)
def test_equal_keys_give_equal_results(district, edited, stage, coarse):
    """The solution from before, presented for the changed study, is what a fresh run of that study gives.

    A fresh run for each edit would take an hour. So each edit alone is shown to leave the inputs as they are, and
    then all that do are run together.
    """
    base = district.scenario()
    harmless = [edit for edit, scenario in edited if scenario.key(stage) == base.key(stage)]
    assert 20 < len(harmless) < len(edited) - 3
    inputs = content(base.inputs(stage))
    for edit, scenario in edited:
        if edit in harmless:
            assert content(scenario.inputs(stage)) == inputs, edit.title

    together = combined(district, harmless, stage, base.key(stage))
    before, fresh = (dict(solve_stages(scenario, [stage]))[stage].solution for scenario in (base, together))
    present = STAGES[stage].present
    present(before, base.site, base.study)  # which may leave something in the solution
    expected = present(fresh, together.site, together.study)
    assert expected.fields or expected.tables
    assert outputs(present(before, together.site, together.study)) == outputs(expected)

    # A file in a folder of results is kept on the strength of its output key.
    unseen = [edit for edit, scenario in edited if scenario.output_key(stage) == base.output_key(stage)]
    alike = combined(district, unseen, stage, base.key(stage))
    ours, theirs = (present(before, scenario.site, scenario.study) for scenario in (base, alike))
    assert content(ours.fields) == content(theirs.fields)
    assert list(map(csv_of, ours.tables.values())) == list(map(csv_of, theirs.tables.values()))


def combined(district, edits, stage, key):
    """With as many of these edits as go together; some rule each other out, such as two schedules."""
    kept = []

    def add(some):
        try:
            if district.scenario(*kept, *some).key(stage) == key:
                kept.extend(some)
                return
        except InputError:
            pass
        if len(some) > 1:
            add(some[: len(some) // 2])
            add(some[len(some) // 2 :])

    # One that types a value as it is comes first, so that it does not undo a change of that value.
    add(sorted(edits, key=lambda edit: not edit.title.endswith("as it is")))
    assert len(kept) > 0.8 * len(edits)
    return district.scenario(*kept)


@pytest.mark.parametrize(
    ("title", "affected"),
    [
        ("air.background_ug_m3", set()),
        ("norms.own", set()),
        ("noise.window_open_db", set()),
        ("buildings 0 use", set()),
        ("sources 1 sound_power_dba", {"noise"}),
        ("sources 1 wkt", {"noise"}),
        ("sources 0 so2_g_s", {"air", "year", "worst"}),
        ("weather.wind_from_deg", {"wind", "air"}),
        ("weather.file", {"noise", "year", "comfort"}),
        ("trees 0 height_m", {"wind", "air", "year", "worst", "comfort"}),
    ],
)
def test_an_edit_outdates_no_map_that_it_cannot_change(district, edited, title, affected):
    base = district.scenario()
    (scenario,) = (scenario for edit, scenario in edited if edit.title == title)
    stages = ("wind", "air", "noise", "year", "worst", "comfort")
    assert {stage for stage in stages if scenario.key(stage) != base.key(stage)} == affected
