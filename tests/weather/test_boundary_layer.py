import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.weather import BoundaryLayer
from engine.weather._boundary_layer import inverse_obukhov_length


@given(st.floats(0.5, 30), st.floats(0.001, 2), st.sampled_from("ABCDEF"))
def test_the_profile_rises_from_zero_through_the_measured_speed(speed, roughness, stability):
    layer = BoundaryLayer.from_wind(speed, 10, roughness, inverse_obukhov_length(stability, roughness))
    assert layer.speed([0, 10]) == pytest.approx([0, speed])
    assert (np.diff(layer.speed(np.geomspace(0.1, 1000, 50))) > 0).all()
    assert np.sign(layer.inverse_length) == np.sign(ord(stability) - ord("D"))


@pytest.mark.parametrize(("inverse_length", "phi"), [(0, 1), (0.005, 1.25), (-0.05, 9**-0.25)])
def test_shear_follows_businger_and_dyer(inverse_length, phi):
    layer = BoundaryLayer.from_wind(5, 10, 0.01, inverse_length)
    shear = (layer.speed(10.01) - layer.speed(9.99)) / 0.02
    assert 0.4 * 10 * shear / layer.friction_velocity_m_s == pytest.approx(phi, rel=0.01)
