import csv
import io

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from engine._numbers import parse_number
from engine.errors import InputError
from engine.site._facts import source_table
from tests.sites import HOUSES, lonlat, site_of, told, write_layer

HEADER = ["name", "lon", "lat", "height_m", "so2_g_s"]
ROWS = [["Котельная, №1", 24.93, 60.17, 30.5, 1.25], ["Kiln", 24.931, 60.171, 12, 0.004]]


@given(
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1251"]),
    comma=st.booleans(),
    upper=st.booleans(),
    title=st.booleans(),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_a_table_reads_the_same_however_it_was_saved(
    tmp_path_factory, separator, encoding, comma, upper, title, newline
):
    writer = csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=newline)
    writer.writerows([["Stacks of the plant"], []] if title else [])
    writer.writerow([name.upper() if upper else name for name in HEADER])
    for name, *numbers in ROWS:
        writer.writerows([[name, *(str(n).replace(".", "," if comma else ".") for n in numbers)], [""] * 5])
    path = tmp_path_factory.mktemp("table") / "stacks.csv"
    path.write_bytes(text.getvalue().encode(encoding))
    assert source_table(site_of(sources=path))[HEADER].to_numpy().tolist() == ROWS


@given(st.floats(-1e9, 1e9))
def test_a_number_survives_being_written(value):
    assert parse_number(repr(value), {"."}) == value


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,lon,lat,height_m,so2_g_s\nA,24.9,60.1,tall,1", r"line 2 \('A'\).*'tall'.*not a number"),
        ("name,lon,lat,height_m,so2_g_s\nA,24.9,60.1,10,-1", "outside the range"),
        ("name,lon,lat,so2_g_s\nA,24.9,60.1,1", "needs its height"),
        ('name,lon,lat,height_m,so2_g_s\nA,24.9,60.1,10,"1,250"', "decimals or thousands"),
        ("name,lon,lat,height_m,so2_g_s\nA,24.9,60.1,10,1,5", "more cells than column names"),
        ("name,height_m\nA,10", "lon and lat"),
        ("", "empty"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, table, message):
    (tmp_path / "stacks.csv").write_text(table)
    with pytest.raises(InputError, match=rf"stacks\.csv.*{message}"):
        site_of(sources=tmp_path / "stacks.csv")


def test_emissions_in_other_units_and_spellings(tmp_path):
    (tmp_path / "s.csv").write_text(
        "lon,lat,height_m,PM2.5 (kg/h),emission_g_s,pollutant\n24.9,60.1,10,3.6,2,NO₂", "utf-8"
    )
    source = site_of(sources=tmp_path / "s.csv").sources.iloc[0]
    assert (source["pm25_g_s"], source["no2_g_s"]) == pytest.approx((1, 2))


def test_a_stack_inside_a_house_is_put_on_its_roof(tmp_path):
    (tmp_path / "s.csv").write_text("lon,lat,height_m,so2_g_s\n{},{},3,1".format(*lonlat(80, 70)))
    site = site_of(sources=tmp_path / "s.csv", buildings=write_layer(tmp_path / "b.gpkg", HOUSES[:1], height=[12]))
    assert site.sources["outlet_m"][0] == 13
    assert told(site.notices, "above the roof")


LINE = shapely.LineString([(0, 0), (100, 0)])


def vehicles_a_day(site):
    return site.roads.flow_per_h.sum(axis=2) @ [12, 4, 8]


def test_traffic_is_counted_or_follows_the_class(tmp_path):
    lines = [shapely.LineString([(0, y), (100, y)]) for y in (0, 20, 40)]
    columns = {"highway": ["primary", "residential", "footway"], "AADT": [12_000, None, None]}
    site = site_of(roads=write_layer(tmp_path / "r.gpkg", lines, **columns))
    np.testing.assert_allclose(vehicles_a_day(site), [12_000, 500, 0])


@pytest.mark.parametrize(("columns", "total"), [({"highway": ["residential"] * 2}, 500), ({"aadt": [300, 400]}, 700)])
def test_a_street_drawn_once_each_way_adds_counts_but_not_guesses(tmp_path, columns, total):
    site = site_of(roads=write_layer(tmp_path / "r.gpkg", [LINE, LINE.reverse()], **columns))
    assert vehicles_a_day(site).sum() == pytest.approx(total)
    assert told(site.notices, "drawn twice")


def test_one_stray_byte_does_not_garble_a_utf8_table(tmp_path):
    (tmp_path / "s.csv").write_bytes("name,lon,lat,height_m\nКотельная,24.9,60.1,9\n".encode() + b"Caf\xe9,24.9,60.1,8")
    assert site_of(sources=tmp_path / "s.csv").sources["name"][0] == "Котельная"
