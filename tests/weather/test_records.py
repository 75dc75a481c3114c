import gzip
import json

import numpy as np
import pandas as pd
import pytest

from engine.errors import InputError
from engine.run import inspect_study, open_study
from engine.weather import weather_kind
from engine.weather._compass import bearing
from engine.weather._files import read_profile, read_record
from tests.sites import told, write_district

TIMES = pd.date_range("2024-02-27", periods=120, freq="h")
SPEEDS = np.round(np.random.default_rng(0).weibull(2, 120) * 5, 1)
DIRECTIONS = np.random.default_rng(1).integers(0, 16, 120) * 22.5


def table(**columns):
    return pd.DataFrame({"time": TIMES, "wind_speed_m_s": SPEEDS, "wind_direction": DIRECTIONS} | columns)


def read(path, frame, **how):
    frame.to_csv(path, index=False, **how)
    return read_record(path, notices := []), notices


def test_real_files_agree_with_their_published_figures(shared):
    folder = shared / "inputs/weather"
    truths = {
        name: truth for name, truth in json.loads((folder / "truth.json").read_text("utf-8")).items() if name[0] != "_"
    }
    assert len(truths) == 11
    keys = ("rows", "speed_missing", "mean_speed_m_s", "max_speed_m_s", "share_speed_below_0_5", "mean_temp_c")
    for name, truth in truths.items():
        assert weather_kind(folder / name) == "weather"
        facts = read_record(folder / name, []).facts()
        assert facts.pop("rose8_counts") == list(truth["rose8_counts"].values())
        assert list(facts.values()) == pytest.approx([truth[key] for key in keys], abs=1e-3)


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M", "encoding": "utf-16"},
        {"sep": "\t", "date_format": "%m/%d/%y %I:%M %p"},
        {"date_format": "%d %b %Y %H:%M"},
        {"date_format": "%Y%m%d%H"},
        {"date_format": "%Y-%m-%dT%H:%M:%S+03:00", "compression": "gzip"},
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, how):
    record, notices = read(tmp_path / "w.csv", table(), **how)
    assert list(record.time) == list(TIMES)
    np.testing.assert_array_equal([record.speed_m_s, record.from_deg], [SPEEDS, DIRECTIONS])
    assert told(notices, "29 February")
    assert told(notices, "does not cover the seasons")


def test_a_workbook_with_the_date_and_hour_apart(tmp_path):
    frame = pd.DataFrame(
        {"Дата": TIMES.normalize(), "Час": TIMES.hour, "Скорость, км/ч": SPEEDS * 3.6, "Направление": DIRECTIONS}
    )
    frame.to_excel(tmp_path / "w.xlsx", index=False, startrow=2)
    record = read_record(tmp_path / "w.xlsx", [])
    assert list(record.time) == list(TIMES)
    np.testing.assert_allclose(record.speed_m_s, SPEEDS)


@pytest.mark.parametrize(
    ("title", "factor"), [("Wind speed (knots)", 1.943844), ("wind_speed_10m (mp/h)", 2.236936), ("WS [m s-1]", 1)]
)
def test_the_unit_is_read_from_the_name(tmp_path, title, factor):
    record, notices = read(
        tmp_path / "w.csv", table(wind_speed_m_s=SPEEDS * factor).rename(columns={"wind_speed_m_s": title})
    )
    np.testing.assert_allclose(record.speed_m_s, SPEEDS, rtol=1e-5)
    assert not told(notices, "has no unit")


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        ("SSW", 202.5),
        ("ЮЮЗ", 202.5),
        ("с-в", 45),
        ("Wind blowing from the east-southeast", 112.5),
        ("Ветер, дующий с севера", 0),
    ],
)
def test_directions_in_words(text, degrees):
    assert bearing(text) == degrees


def test_calms_are_not_north_and_gaps_are_told(tmp_path):
    speeds = np.where(np.arange(120) < 60, 0, np.where(np.arange(120) < 70, -999, 4))
    record, notices = read(
        tmp_path / "w.csv", table(wind_speed_m_s=speeds, wind_direction=np.where(speeds > 0, 180, 0))
    )
    facts = record.facts()
    assert facts["rose8_counts"] == [0, 0, 0, 0, 50, 0, 0, 0]
    assert (facts["calm_share"], facts["mean_speed_m_s"]) == pytest.approx((60 / 110, 200 / 110), abs=1e-3)
    for words in ("10 records with no valid speed", "add up to 10 hours", "one direction"):
        assert told(notices, words)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"wind_speed_m_s": 0}, "no row has both"),
        ({"wind_direction": "up"}, "line 2: 'up' is not a direction"),
        ({"wind_direction": DIRECTIONS // 10}, "tens of degrees"),
        ({"time": "noon"}, "not a date"),
    ],
)
def test_a_record_that_cannot_be_understood_is_refused(tmp_path, columns, message):
    with pytest.raises(InputError, match=rf"w\.csv.*{message}"):
        read(tmp_path / "w.csv", table(**columns))


@pytest.mark.parametrize(
    "content",
    [gzip.compress(b"time,ws,wd\n" * 999, mtime=0)[:30], b"PK\x03\x04 no workbook", b"", b"\x00\x01\xfe" * 99],
)
def test_a_damaged_file_is_refused(tmp_path, content):
    (tmp_path / "w.dat").write_bytes(content)
    with pytest.raises(InputError, match=r"w\.dat"):
        read_record(tmp_path / "w.dat", [])


def test_a_profile_is_sorted_and_repeats_are_averaged(tmp_path):
    (tmp_path / "p.csv").write_text("Z (m);U (m/s);k\n30;6;\n0;0;\n10;4,5;0,3\n10;4,7;0,5")
    np.testing.assert_allclose(read_profile(tmp_path / "p.csv", []), [[10, 30], [4.6, 6], [0.4, np.nan]])


def test_a_folder_may_hold_a_record_and_a_profile(tmp_path):
    table().to_csv(write_district(tmp_path) / "station.csv", index=False)
    (tmp_path / "mast.csv").write_text("z,u\n2,3\n10,4\n40,5")
    study = open_study(tmp_path)
    assert (study.weather.file.name, study.weather.profile.name) == ("station.csv", "mast.csv")
    assert inspect_study(study)["weather"]["hours"] == 120


@pytest.mark.parametrize(
    "text",
    [
        '"STATION","DATE","NAME","WND","TMP"\n"1","2021-03-04T05:20:00","A, B","110,1,N,0050,1","-0025,1"',
        "2021-03-04,05,-2.5,,80,,,110,18.0,,1010.1,,3",
    ],
)
def test_noaa_csv_and_meteostat_without_a_header(tmp_path, text):
    (tmp_path / "w.csv").write_text(text)
    record = read_record(tmp_path / "w.csv", [])
    assert record.time[0] == pd.Timestamp("2021-03-04 05:00")
    assert (record.speed_m_s[0], record.from_deg[0], record.temperature_c[0]) == pytest.approx((5, 110, -2.5))


def test_temperatures_that_cannot_be_read_are_not_dropped_in_silence(tmp_path):
    record, notices = read(tmp_path / "w.csv", table(temperature=["(2.5)", "4"] * 60))
    assert record.facts()["mean_temperature_c"] is None
    assert told(notices, "'(2.5)' is not a temperature")


EIGHTHS = np.arange(120) % 9


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("cloud_cover (%)", EIGHTHS * 12.5),
        ("Cloud oktas", EIGHTHS),
        ("clouds", EIGHTHS / 8),
        ("Облачность, баллы", EIGHTHS * 1.25),
        ("N", ["Облаков нет." if n == 0 else f"{n * 12.5}%" for n in EIGHTHS]),
    ],
)
def test_cloud_is_read_in_any_scale(tmp_path, title, cells):
    record, _ = read(tmp_path / "w.csv", table(**{title: cells}))
    assert record.more["cloud"] == pytest.approx(EIGHTHS / 8)
