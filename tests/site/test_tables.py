import csv
import io
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from engine.errors import InputError
from engine.io import Header, parse_number, table_bytes
from engine.run import inspect_study, open_study
from engine.site.load import source_table
from engine.site.read import TEMPLATES, template
from tests.sites import HOUSES, ORIGIN, lonlat, site_in, site_of, told, write_layer, write_workbook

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


def test_a_russian_inventory_in_excel(tmp_path):
    rows = [
        ["Параметры источников выбросов"],
        [],
        ["Наименование", "Долгота", "Широта", "Высота трубы", "Диаметр устья", "Температура", "Диоксид азота", "SO2"],
        [None, "град", "град", "м", "мм", "°С", "т/год", "кг/ч"],
        ["Котельная", 24.93, "60°10'12\"", "30,5", 800, 120, 31.536, 7.2],
        ["Итого", None, None, None, None, None, 31.536, 7.2],
    ]
    write_workbook(tmp_path / "инвентаризация.xlsx", Титул=[["Том 1"]], Таблица=rows)
    source = source_table(site_in(tmp_path)).iloc[0]
    wanted = {"lat": 60.17, "height_m": 30.5, "diameter_m": 0.8, "temperature_c": 120, "no2_g_s": 1, "so2_g_s": 2}
    assert source[list(wanted)].to_dict() == pytest.approx(wanted)


def test_columns_can_be_named_in_the_study(tmp_path):
    (tmp_path / "s.csv").write_text("A,B,C,D,height_m\n24.9,60.1,100,3.6,1")
    columns = {"A": "lon", "B": "lat", "C": "height_ft", "D": "so2_kg_h", "height_m": ""}
    source = site_of(sources={"path": tmp_path / "s.csv", "columns": columns}).sources.iloc[0]
    assert (source["height_m"], source["so2_g_s"]) == pytest.approx((30.48, 1))


def test_each_template_is_read_in_its_own_role_with_no_doubt(tmp_path):
    for name in TEMPLATES:
        (tmp_path / f"{name}.csv").write_bytes(template(name, lonlat(0, 0)))
    study = open_study(tmp_path)
    facts = inspect_study(study)
    roles = {row["role"]: Path(row["path"]).stem for row in facts["layers"]}
    roles |= {"weather": study.weather.file.stem, "profile": study.weather.profile.stem}
    assert roles == {name: name for name in TEMPLATES}
    assert [notice for notice in facts["notices"] if notice.startswith("Check") and "weather" not in notice] == []


@pytest.mark.parametrize("units", [",-,%", ",-,-"])
def test_a_row_of_units_may_hold_only_signs(tmp_path, units):
    path = tmp_path / "roads.csv"
    path.write_text(f'wkt,vehicles_24h,heavy_pct\n{units}\n"LINESTRING (15 50, 15.002 50)",2400,5\n')
    site = site_of(roads=path)
    assert len(site.roads) == 1
    assert told(site.notices, "taken for its units")


def test_a_row_of_units_may_repeat_those_of_the_names_but_not_contradict_them(tmp_path):
    table = "name,lon,lat,height_m\n,deg,deg,{}\nYard,24.9,60.1,1.5\nTotal,24.91,60.11,4\nTotal,49.81,120.21,5.5\n"
    (tmp_path / "r.csv").write_text(table.format("m"))
    assert list(site_of(receptors=tmp_path / "r.csv").receptors["height_m"]) == [1.5, 4]
    (tmp_path / "r.csv").write_text(table.format("ft"))
    with pytest.raises(InputError, match="'height_m' is in m by its name, and in ft by the row below"):
        site_of(receptors=tmp_path / "r.csv")


def test_one_workbook_may_hold_the_weather_and_the_stacks(tmp_path):
    write_workbook(tmp_path / "plant.xlsx", Weather=TEMPLATES["weather"], Stacks=[HEADER, *ROWS])
    facts = inspect_study(open_study(tmp_path))
    assert (facts["stack_count"], facts["weather"]["hours"]) == (2, 24)


@pytest.mark.parametrize(
    ("titles", "cells"), [("pollutant;emission;unit", "SO2;7,2;kg/h"), ("SO2", "63,072 т/год"), ("so2_g_s", "7,2 kg/h")]
)
def test_the_unit_of_an_emission_may_stand_in_each_row(tmp_path, titles, cells):
    (tmp_path / "t.csv").write_text(f"lon;lat;height_m;{titles}\n24,9;60,1;10;{cells}", "utf-8")
    assert site_of(sources=tmp_path / "t.csv").sources["so2_g_s"][0] == pytest.approx(2)


def test_x_and_y_may_be_degrees_and_a_swap_is_named(tmp_path):
    write_layer(tmp_path / "b.gpkg", HOUSES)
    (tmp_path / "stacks.csv").write_text("x,y,height_m\n{},{},9".format(*lonlat(40, 140)))
    np.testing.assert_allclose(shapely.get_coordinates(site_in(tmp_path).sources.geometry) - ORIGIN, [[40, 140]], 1e-4)
    (tmp_path / "stacks.csv").write_text("x,y,height_m\n{},{},9".format(*ORIGIN[::-1]))
    with pytest.raises(InputError, match="with x and y swapped"):
        site_in(tmp_path)


@pytest.mark.parametrize(("unit", "diameter"), [("cm", 38.1), ("in", 15), ("mm", 381)])
def test_a_row_of_units_is_followed(tmp_path, unit, diameter):
    text = f"name,lon,lat,height,diameter,velocity,so2\n,deg,deg,m,{unit},ft/s,g/s\nKiln,15,50,20,{diameter},10,1\n"
    (tmp_path / "t.csv").write_text(text)
    source = site_of(sources=tmp_path / "t.csv").sources.iloc[0]
    assert (source["diameter_m"], source["exit_velocity_m_s"]) == pytest.approx((0.381, 3.048))


def test_names_that_look_alike_are_one_group(tmp_path):
    groups = ["Café nord", "Cafe\u0301 nord", "Café\xa0nord", "Café nord\0"]
    rows = [f"Flue {n},15,50,20,1,{group}" for n, group in enumerate(groups)]
    (tmp_path / "t.csv").write_text("\n".join(["name,lon,lat,height_m,so2_g_s,group", *rows, ""]), "utf-8")
    assert site_of(sources=tmp_path / "t.csv").sources["group"].tolist() == ["Café nord"] * 4


def test_of_a_workbook_the_sheet_with_the_wanted_header_is_taken(tmp_path):
    write_workbook(tmp_path / "book.xlsx", Notes=[["Measured in May"]], Levels=[["z", "u"], [10, 3]])
    assert table_bytes(tmp_path / "book.xlsx").split() == [b"Measured", b"in", b"May"]
    assert table_bytes(tmp_path / "book.xlsx", Header(lambda keys: "z" in keys, "z")).split() == [b"z,u", b"10,3"]
