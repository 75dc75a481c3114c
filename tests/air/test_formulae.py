import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.air import ReleaseTiming, no2_from_nox, ond86_peak, road_emission, settling_velocity


def test_ond86_gives_its_own_worked_example():
    peak = ond86_peak(12, 35, 1.4, 7, 100, 200, 1)
    assert peak == pytest.approx((186, 430, 2.22), rel=0.01)


@pytest.mark.parametrize(("diameter_um", "m_s"), [(1, 3.5e-5), (10, 3.06e-3), (100, 0.249)])
def test_drops_of_water_fall_at_their_known_speeds(diameter_um, m_s):
    assert settling_velocity(diameter_um, 1000) == pytest.approx(m_s, rel=0.03)


def test_no2_is_nine_tenths_of_little_nox_and_half_of_much():
    np.testing.assert_allclose(no2_from_nox(np.array([10.0, 1000]), "arm2", 0, None), [9, 500], rtol=1e-6)


@given(st.floats(0, 400), st.floats(0, 2000))
def test_no2_comes_of_the_total_whether_its_nox_is_background_or_emitted(background, emitted):
    def alone(nox):
        return no2_from_nox(np.array([nox]), "arm2", 0, None)[0]

    added = no2_from_nox(np.array([emitted]), "arm2", alone(background), background)[0]
    assert 0 <= added <= 0.9 * emitted + 1e-3
    assert alone(background) + added == pytest.approx(max(alone(background + emitted), alone(background)), abs=0.01)


def test_a_new_fleet_emits_less_and_a_queue_more():
    flow = np.array([[900.0, 50, 50]])
    old, new, queue = (
        road_emission("nox", flow, np.full((1, 3), speed), fleet)[0]
        for speed, fleet in ((50, "old"), (50, "new"), (10, "old"))
    )
    assert old == pytest.approx((900 * 0.2984 + 100 * 3.395) / 3.6e6)
    assert new < old / 2 < queue / 4


@given(st.integers(0, 1000))
def test_a_timing_emits_the_same_mass_however_time_is_cut(seed):
    timing = ReleaseTiming(10, 70, schedule=((0, 1), (30, 3), (50, 0.5)))
    edges = np.union1d([0, 100], np.random.default_rng(seed).uniform(0, 100, seed % 30))
    assert timing.means(edges) @ np.diff(edges) == pytest.approx(20 + 60 + 10)
