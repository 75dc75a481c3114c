"""No figure reads as nothing, as the whole, or as the limit that it is set against, unless it is so."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.transform import Affine

from engine.assess import facade_verdict, format_value, verdict
from engine.assess._verdict import Check
from engine.common.figures import (
    figure,
    format_area,
    format_length,
    hectares,
    millions,
    part_of_area,
    percent,
    percent_number,
    significant,
)
from engine.errors import InputError
from engine.field import Field, Limit, Quantity
from engine.site import Area

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=50)
sizes = st.floats(-5, 8).map(lambda exponent: 10**exponent)
# Factors close to 1, on either side of it.
near = st.builds(lambda sign, exponent: 1 + sign * 10**exponent, st.sampled_from([-1, 1]), st.floats(-7, -0.5))


def read(text):
    return float(re.search(r"-?\d[\d,.]*(e-\d+)?", text)[0].rstrip(".").replace(",", ""))


def limit_of(value):
    return Limit(value=value, norm="SanPiN", kind="limit", source="")


def field_of(value, unit, limit=None):
    values = np.float32([[value]])
    place = {"transform": Affine.scale(2), "crs": "", "height_m": 2}
    return Field(name="", label="It", unit=unit, values=values, limit=limit and limit_of(limit), **place)


@seeded
@given(sizes, near, st.integers(0, 2))
def test_a_figure_keeps_its_side_of_zero_and_of_the_limit(limit, factor, decimals):
    value = limit * factor
    shown = read(figure(value, decimals, limit))
    assert shown > 0 and np.sign(shown - limit) == np.sign(value - limit)
    assert abs(shown - value) <= 0.5001 * 10**-decimals
    assert figure(-value, decimals) == "-" + figure(value, decimals)
    assert read(significant(value)) == pytest.approx(value, rel=0.0051) and "e" not in significant(value)


@seeded
@given(near)
def test_a_share_reads_as_none_or_all_only_if_it_is(factor):
    for share in (factor, abs(1 - factor)):
        assert read(percent(share)) not in (0, 100)
        assert read(percent(share)) == pytest.approx(100 * share, abs=0.5001)
        assert percent_number(100 * share) not in (0, 100)


@seeded
@given(sizes, near)
def test_an_area_is_never_nothing_and_reads_the_same_in_a_table(area_m2, factor):
    words = format_area(area_m2)
    assert hectares(area_m2) == pytest.approx(read(words) / (1 if words.endswith("ha") else 1e4))
    assert hectares(area_m2) > 0
    part, _, whole = part_of_area(area_m2 * min(factor, 1 / factor), area_m2).partition(" of the ")
    assert whole == words != part


@seeded
@given(st.sampled_from([0.001, 0.3, 1.6, 45, 55, 200, 5000]), near, st.sampled_from(["dBA", "µg/m³", "× MPC"]))
def test_a_verdict_agrees_with_the_figures_that_it_gives(limit, factor, unit):
    field = field_of(limit * factor, unit, limit)
    words = verdict(field)
    highest = read(re.split("reaches|highest value is", words)[1])
    assert (highest > limit) == ("is above" in words) == bool(field.above_limit.any())
    on_walls = facade_verdict(field, field.values[0], np.zeros(1))
    assert read(on_walls) == highest and ("is above" in on_walls) == (highest > limit) and "none" not in on_walls
    if highest > limit:
        about = {"name": "", "label": "", "unit": unit, "quantity": Quantity(), "subject": "", "limit": field.limit}
        told = Check(**about, area_m2=4, highest=field.max, buildings=1).in_words()
        assert told.startswith("Just above") or read(told) > 0
        assert "0 residents" not in told


def test_the_usual_figures_stay_short():
    assert [percent(share) for share in (0, 1e-9, 0.003, 0.25, 0.997, 1)] == [
        *("0%", "under 0.01%", "0.3%", "25%", "99.7%", "100%")
    ]
    assert [format_area(area) for area in (0, 25, 12_340)] == ["0 m²", "25 m²", "1.23 ha"]
    assert [format_length(length) for length in (40.2, 1234)] == ["40 m", "1.2 km"]
    assert [millions(41_234), millions(2.44e6), millions(12.02e6, 12e6)] == ["41,000", "2.4 million", "12.02 million"]
    assert part_of_area(799_975, 8e5) == "all but 25 m² of the 80.00 ha"
    assert part_of_area(8e5, 8e5) == "all 80.00 ha"
    assert format_value(55.04, "dBA") == "55.0 dBA"
    assert format_value(55.04, "dBA", limit_of(55)) == "55.04 dBA"
    assert format_value(np.float32(0.3), "µg/m³", limit_of(0.3)) == "0.3 µg/m³"
    assert [format_value(days, "days a year") for days in (0.3, 1)] == ["0.3 days a year", "1 day a year"]


def test_a_cloud_that_never_arrives_or_is_there_from_the_start_has_no_time():
    assert verdict(field_of(0, "min")) == "It: the cloud reaches 4 m², all of it from the start."
    assert "under the arrival level" in verdict(replace(field_of(0, "min"), values=np.float32([[np.nan]])))


def test_an_area_just_over_the_limit_is_refused_with_its_true_size():
    with pytest.raises(InputError, match=r"is 20\.04 km by 300 m; the limit is 20 km"):
        Area.covering((0, 0, 20_040, 300), None, exact=True)
