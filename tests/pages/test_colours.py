import numpy as np
import pytest
from rasterio.transform import Affine

from engine.export import scale_of
from engine.field import Field, Limit
from pages.parts.map.colours import legend


def field_of(values, unit, limit=None):
    rule = None if limit is None else Limit(value=limit, norm="", kind="limit", source="")
    values = np.array([values], dtype=np.float32)
    return Field(
        name="", label="", unit=unit, values=values, transform=Affine.identity(), crs="", height_m=2, limit=rule
    )


@pytest.mark.parametrize(("unit", "limit"), [("dBA", 45), ("dBA", 53), ("µg/m³", 200), ("µg/m³", 0.001)])
def test_a_cell_is_warm_exactly_when_it_counts_as_above_the_limit(unit, limit):
    field = field_of(np.float32([0, 0.9, 1, 1.00001, 1.2, 100]) * np.float32(limit), unit, limit)
    red, _, blue = scale_of(field).paint(field.values)[0].T
    assert list(red > blue) == list(field.above_limit[0]) == [False] * 3 + [True] * 3


def test_noise_keeps_the_usual_classes_whatever_the_limit():
    usual = list(range(35, 81, 5))
    assert [list(scale_of(field_of([60], "dBA", limit)).breaks) for limit in (None, 45, 55)] == [usual] * 3
    assert list(scale_of(field_of([60], "dBA", 53)).breaks) == sorted([*usual, 53])


def test_decibels_over_a_limit_turn_warm_above_zero():
    field = field_of([-30, -6, 0, 0.1, 6, 40], "dB", 0)
    colours = scale_of(field).paint(field.values)[0]
    assert list(colours[:, 0] > colours[:, 2]) == [False] * 3 + [True] * 3
    assert len(np.unique(colours, axis=0)) == 6


@pytest.mark.parametrize("unit", ["hours a year", "days a year"])
def test_never_is_a_class_of_its_own_and_the_rest_are_whole(unit):
    assert list(scale_of(field_of([0, 1, 30], unit)).breaks) == [0, 1, 2, 5, 10, 20]
    assert list(scale_of(field_of([0, 0], unit)).breaks) == [0]


@pytest.mark.parametrize("limit", [None, 0, 18])
@pytest.mark.parametrize("value", [0, np.nan])
@pytest.mark.parametrize("unit", ["µg/m³", "m/s", "dBA", "dB", "hours a year", "min"])
def test_a_field_with_nothing_in_it_has_a_scale_and_a_legend(unit, value, limit):
    field = field_of([value] * 2, unit, limit)
    scale = scale_of(field)
    red, _, blue = scale.paint(field.values)[0, 0]
    assert red <= blue
    assert np.all(np.diff(scale.breaks) > 0)
    assert "nan" not in legend(field, scale, gaps=True)
