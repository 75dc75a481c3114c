import csv
from typing import get_args

import numpy as np
import pytest

from engine.assess._exposure import affected_share
from engine.common import pollutant_key
from engine.norms import NOISE_NORMS, NORMS, air_limit, allowed_share, noise_limit, period_limit
from engine.study import NormSettings

SANPIN = "RU_SanPiN_1.2.3685-21"


@pytest.mark.parametrize(
    ("norm", "pollutant", "minutes", "value"),
    [
        (SANPIN, "no2", 20, 200),
        (SANPIN, "no2", 60, None),
        (SANPIN, "tracer", 20, None),
        ("WHO_2021", "so2", 10, 500),
        ("WHO_2021", "so2", 60, None),
        ("WHO_2021", "pm25", 60, None),
        ("EU_2008/50", "so2", 60, 350),
        ("EU_2008/50", "no2", 20, None),
        ("EU_2024/2881", "pm10", 60, None),
    ],
)
def test_a_value_meets_only_a_limit_of_its_own_averaging_time(norm, pollutant, minutes, value):
    limit = air_limit(NormSettings(air=norm), pollutant, minutes)
    assert (limit and limit.value) == value


def test_every_norm_that_a_study_may_name_has_a_table():
    for subject, table in (("air", NORMS["air"]), ("noise", NOISE_NORMS)):
        assert set(get_args(NormSettings.model_fields[subject].annotation)) == set(table)


def test_the_limits_on_air_are_those_of_the_reference(shared):
    periods = {"max_single": "20-30min", "annual": "year", "monthly": "month", "3month_rolling": "3months"}
    periods["8h_daily_max"] = "8h"
    with (shared / "reference/norms/air_limits.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["norm_set"] in NORMS["air"] and row["kind"] != "target"]
    rows = [row for row in rows if row["averaging"] not in ("peak_season", "not_stated")]
    assert len(rows) > 120
    for row in rows:
        norms, pollutant = NormSettings(air=row["norm_set"]), pollutant_key(row["pollutant"])
        limit = period_limit(norms, pollutant, period := periods.get(row["averaging"], row["averaging"]))
        assert (limit.value, limit.checked) == (float(row["limit_ug_m3"]), row["checked"] == "yes"), row
        if period != "8h":
            allowed = float(row["permitted_exceedances"] or 0) / (8760 if period == "1h" else 365)
            assert allowed_share(norms, pollutant, period) == pytest.approx(
                allowed or 1 - float(row["percentile"] or 100) / 100
            )


def test_limits_follow_the_place_and_the_users_own_come_first():
    own = [
        {"of": "NO₂", "period": "year", "value": 30},
        {"of": "noise", "period": "night", "value": 38, "place": "school"},
    ]
    norms = NormSettings(own=own)
    assert [air_limit(norms.at(place), "no2", 20).value for place in ("school", "hospital")] == [200, 160]
    assert period_limit(norms.at("hospital"), "no2", "year").value == 30
    assert [noise_limit(norms.at(place), "night").value for place in ("housing", "school")] == [45, 38]
    assert air_limit(NormSettings(air="own", own=own), "no2", 20) is None


@pytest.mark.parametrize(
    ("effect", "levels", "shares"),
    [("highly_annoyed", [44, 55, 65], [0, 0.110, 0.209]), ("highly_sleep_disturbed", [39, 45, 55], [0, 0.029, 0.062])],
)
def test_the_effects_of_road_noise_are_the_directives(effect, levels, shares):
    assert affected_share("road", effect, np.array(levels)) == pytest.approx(shares, abs=6e-4)
