import numpy as np
import pytest

from engine.air import road_emission
from engine.air._rise import plume_rise
from engine.weather import BoundaryLayer
from validation.air import among_buildings, scores

NEUTRAL = BoundaryLayer.from_wind(5, 50, 0.1, mixing_height_m=2000)


def test_buoyant_rise_is_the_two_thirds_law_at_its_final_distance():
    flux = 9.81 * 10 * 1.0**2 * (400 - 288.15) / 400
    distance = 3.5 * 14 * flux ** (5 / 8)
    rise = plume_rise(NEUTRAL, 50, 2, 10, 400).height_m - 50
    assert rise == pytest.approx(1.6 * flux ** (1 / 3) * distance ** (2 / 3) / 5, rel=0.005)


def test_stable_air_holds_a_plume_down_and_a_vent_has_no_rise():
    stable = BoundaryLayer.from_wind(5, 50, 0.1, 0.05)
    assert 50 < plume_rise(stable, 50, 2, 10, 400).height_m < plume_rise(NEUTRAL, 50, 2, 10, 400).height_m
    assert plume_rise(NEUTRAL, 50, 0, 0, 400).height_m == 50


def test_a_slow_cold_jet_is_pulled_below_the_tip():
    assert plume_rise(NEUTRAL, 50, 2, 1, 288).height_m < 50


def test_road_emission_is_flow_times_factor():
    # 3600 cars an hour pass once a second, and at 50 km/h each leaves 0.2984 g on a kilometre.
    assert road_emission("nox", np.array([3600, 0, 0]), np.full(3, 50)) == pytest.approx(0.2984e-3)


def test_a_source_behind_a_tower_matches_the_tunnel(shared):
    _, fac2, bias, _ = scores(*among_buildings(shared / "reference/wind/aij_h", "concentration.csv"))
    assert fac2 >= 0.6
    assert abs(bias) <= 0.3
