"""Bands, indicators, the power of roads and trains, and the weather's part."""

import numpy as np
import pandas as pd
import pytest

from engine.noise import (
    DrivingConditions,
    a_weighted,
    air_absorption,
    energy,
    favourable_shares,
    indicators,
    level,
    plant_spectrum,
    road_power,
    train_power,
)
from engine.norms import NOISE_NORMS, noise_limit
from engine.norms._noise_limits import noise_rule
from engine.stages.noise._sources import audible_range_m
from engine.study import NormSettings
from engine.weather import Rose

SANPIN = "RU_SanPiN_1.2.3685-21"


def town_road(light, heavy=0):
    return road_power(np.array([[[light, 0, heavy, 0, 0]]], dtype=float), np.full((1, 1, 5), 50.0), DrivingConditions())


def test_air_absorption_matches_the_table_of_iso_9613():
    np.testing.assert_allclose(1000 * air_absorption(10, 70)[1:], [0.1, 0.4, 1, 1.9, 3.7, 9.7, 32.8, 117], atol=0.15)


def test_a_dba_figure_keeps_its_level():
    assert level(a_weighted(plant_spectrum(92))) == pytest.approx(92)


def test_lden_weights_evening_and_night():
    assert indicators(energy([60, 55, 50]), 12) == pytest.approx({"day": 60, "evening": 55, "night": 50, "lden": 60})
    assert indicators(np.array([1e6, 0, 1]), 16)["day"] == pytest.approx(60 + 10 * np.log10(0.75))


def test_a_thousand_cars_an_hour_at_town_speed():
    assert level(a_weighted(town_road(1000))).item() == pytest.approx(81.45, abs=0.01)


def test_a_busy_road_is_not_cut_off_while_it_is_still_loud():
    np.testing.assert_allclose(
        audible_range_m(np.vstack([town_road(20, 1), town_road(1000, 70)])), [500, 2000], rtol=0.2
    )


def test_trains_are_near_the_table_that_they_were_fitted_to(shared):
    table = pd.read_csv(shared / "reference/noise/rail_emission/one_unit_per_hour.csv")
    # One unit an hour is one in 1000 v metres of track.
    for vehicle, kind in {
        "SNCF67": "tram",
        "SNCF47": "electric",
        "SNCF37": "diesel",
        "SNCF72": "passenger",
        "SNCF79": "freight",
    }.items():
        assert (table["vehicle"] == vehicle).any()
        for (speed, length), rows in table[table["vehicle"] == vehicle].groupby(["speed_kmh", "length_m"]):
            one_more = train_power(kind, speed, 100 + length) - train_power(kind, speed, 100)
            stated = level(energy(rows["lwa_db_per_m"]).sum())
            assert level(a_weighted(one_more).sum() / (1000 * speed)) == pytest.approx(stated, abs=1)


def test_sound_bends_down_with_the_wind_by_day_and_unless_against_it_at_night():
    west_wind = Rose.from_shares([0, 0, 0, 0, 0, 0, 1, 0], 8, 0.2)
    day, evening, night = favourable_shares(west_wind, 0)[:, [27, 9]]  # from the west, and from the east
    assert [*day, *evening, *night] == pytest.approx([0.8, 0, 0.9, 0.1, 1, 0.2], abs=0.02)
    np.testing.assert_allclose(favourable_shares(west_wind, 10), np.roll(favourable_shares(west_wind, 0), 1, axis=1))


def test_limits_follow_the_place_and_say_when_they_are_unchecked():
    norms = NormSettings(noise=SANPIN)
    assert [noise_limit(norms.at(place), "night").value for place in ("housing", "hospital")] == [45, 35]
    assert noise_limit(norms, "night", indoors=True).value == 30
    assert (noise_limit(norms, "octaves_night").value, noise_limit(norms, "lden")) == (0, None)
    assert noise_limit(NormSettings(noise="WHO_2018", place="school"), "night").value == 45  # that for housing
    assert [noise_limit(norms.at(place), "day").checked for place in ("housing", "school")] == [True, False]


def test_the_limits_are_those_of_the_reference(shared):
    table = pd.read_csv(shared / "reference/norms/noise_limits.csv")
    places = {f"{place}_territory": (place, False) for place in ("housing", "school", "hospital")}
    places |= {"dwelling_facade": ("housing", False), "playground": ("recreation", False)}
    places |= {"spz_boundary": ("zone_edge", False), "living_room": ("housing", True)}
    places |= {"hospital_ward": ("hospital", True), "classroom": ("school", True)}
    table = table[table["norm_set"].isin(NOISE_NORMS) & table["noise_source"].isin(["all", "road"])]
    assert set(table["norm_set"]) == set(NOISE_NORMS) - {"own"}
    for _, row in table.iterrows():
        prefix = {"LAmax": "max_", "octave": "octaves_"}.get(row["indicator"], "")
        for period in {"any": ["day", "night"], "24h": ["lden"]}.get(row["period"], [row["period"]]):
            rule = noise_rule(row["norm_set"], prefix + period, *places[row["place"]])
            stated = row.filter(regex="^(hz_|limit_db)").dropna().tolist()
            assert (rule.level_db.ravel().tolist(), rule.checked) == (stated, row["checked"] == "yes")
