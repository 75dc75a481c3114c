import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.air.layered import Schedule
from engine.errors import InputError
from engine.site.read import read_schedule
from engine.stages.cycles import PRESETS
from engine.stages.cycles._schedules import FittedSchedule

FACTORS = st.lists(st.integers(0, 20), min_size=1, max_size=30).filter(any)
DAY = tuple(hour / 4 for hour in range(24))
MONTHS = ["Январь", "фев", "March", "Apr.", "май", "jun", "JUL", "Aug", "Sept", "Oct", "Nov", "Dec"]


@given(FACTORS)
def test_a_profile_passes_through_its_factors(factors):
    times = np.arange(len(factors)) / len(factors) * 50
    np.testing.assert_allclose(Schedule.through(50, factors).at(times), factors, atol=1e-9)


@given(FACTORS, st.sampled_from([0.03, 1e-4]))
def test_steps_keep_their_mean_reach_their_factors_and_do_not_overshoot(factors, tolerance):
    whole = Schedule.of_steps(np.ones(len(factors)), np.array(factors))
    fit = whole.within(tolerance).at(np.arange(0, len(factors), 0.05))
    slack = tolerance * np.mean(factors) + 1e-6
    assert fit.mean() == pytest.approx(np.mean(factors))
    assert min(factors) - slack <= fit.min() <= fit.max() <= max(factors) + slack
    np.testing.assert_allclose(fit[10::20], factors, atol=0.003 * max(factors) + slack)


def test_a_tighter_tolerance_takes_more_harmonics():
    loose, tight = (
        FittedSchedule.of_steps(*PRESETS["shift_work"], tolerance).schedule.harmonics for tolerance in (0.1, 1e-4)
    )
    assert 0 < loose < tight


def test_months_have_their_own_lengths():
    schedule = FittedSchedule.of_steps("months", np.eye(12)[1], 1e-3).schedule
    assert schedule.at(86400 * np.array([31, 45, 59])) == pytest.approx([0.5, 1, 0.5], abs=0.005)


def read(tmp_path, header, rows, encoding="utf-8"):
    path = tmp_path / "cycle.csv"
    path.write_text("\n".join([header, *rows]), encoding=encoding)
    notices = []
    return read_schedule(path, notices), " ".join(notices)


@pytest.mark.parametrize(
    ("header", "rows", "notice"),
    [
        ("hour,factor", [f"{h},{DAY[h]}" for h in range(24)][::-1], ""),
        ("hour,factor", [*(f"{h},{DAY[h]}" for h in range(24)), "Total,69"], "line 26: a total"),
        ("Hour,Factor", [f"{h + 1},{DAY[h]}" for h in range(24)], "hour 1 was taken as 0:00 to 1:00"),
        ("Котельная\n\nЧас;Коэффициент", [f"{h:02}:00;{DAY[h]}".replace(".", ",") for h in range(24)], "Windows-1251"),
        ("time,load (%)", [f"{h}-{(h + 1) % 24},{100 * DAY[h]}" for h in range(24)], "divided by 100"),
        ("hour,factor,note", [f"{h % 12 or 12} {'AP'[h // 12]}M,{100 * DAY[h]}%,x" for h in range(24)], "'note'"),
    ],
)
def test_a_day_however_it_is_written(tmp_path, header, rows, notice):
    found, notices = read(tmp_path, header, rows, "cp1251")
    assert found == ("hours", DAY) and notice in notices


def test_months_days_a_week_of_hours_and_a_workbook(tmp_path):
    assert read(tmp_path, "month,factor", [f"{m},{n}" for n, m in enumerate(MONTHS)])[0] == ("months", (*range(12),))
    assert read(tmp_path, "date,factor", ["01.03.2025,3", "28.02.2025,2", "27.02.2025,1"])[0] == ("days", (1, 2, 3))
    names = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"]
    week = [f"{day},{h},{(n - 1) % 7 * 24 + h}" for n, day in enumerate(names) for h in range(24)]
    assert read(tmp_path, "weekday,hour,factor", week)[0] == ("hours", (*range(168),))
    pd.DataFrame({"hour": range(24), "factor": DAY}).to_excel(tmp_path / "cycle.xlsx", index=False)
    assert read_schedule(tmp_path / "cycle.xlsx", []) == ("hours", DAY)


@pytest.mark.parametrize(
    ("header", "rows", "cause"),
    [
        ("hour,factor", [f"{h},1" for h in range(8, 17)], "no row for hour 0:00"),
        ("day,factor", [f"{day},1" for day in ("Mon.", "Tue.", "Wed.", "Thu.", "Fri.")], "no row for day 6"),
        ("day,hour,factor", [f"{day},{h},1" for day in ("Mon", "Tue") for h in range(24)], "hour 0:00 of day 3"),
        ("weekday,factor", [f"{day},1" for day in range(1, 6)], "no row for day 6"),
        ("day,factor", ["1,1", "1,2"], "line 3: this day is listed twice"),
        ("day,factor", ["1,1", "2,"], "line 3: the factor ''"),
        ("day,factor", ["1,-1"], "line 2: the factor '-1'"),
        ("day,factor", ["1,0"], "every factor is zero"),
        ("hour,factor", ["8:30,1"], "not one whole hour"),
        ("hour,factor", ["8-17,1"], "not one whole hour"),
        ("day,factor", ["900,1"], "the limit is 744"),
        ("hour,factor", [], "no rows"),
        ("when,what", ["1,1"], "no header row"),
    ],
)
def test_a_table_in_doubt_is_refused(tmp_path, header, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, header, rows)
