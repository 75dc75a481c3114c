"""Whole paths against laws that need no reference data."""

from dataclasses import replace

import numpy as np
import pytest

from engine.common import no_progress
from engine.noise import level
from engine.noise.long_range import (
    CENTRES_HZ,
    HEIGHTS_M,
    NOMINAL_HZ,
    REGIMES,
    Air,
    LoudSource,
    PropagationPath,
    Pulse,
    _path,
    polar_field,
)
from engine.noise.long_range._path import RANGES_M
from validation.long_range import DOWNWIND, FAR, UPWIND, dba, reversed_path, step_db, swept, west_wind

Z = HEIGHTS_M
FEW = np.isin(NOMINAL_HZ, [63, 250, 630, 2000])


@pytest.mark.parametrize(("speed", "down"), list(swept(4)))
def test_over_the_range_that_abramov_et_al_tested(speed, down):
    down = replace(down, bands=FEW)
    up = replace(down, bearing_deg=down.bearing_deg + 180)
    for path in (down, up):
        gains = level(path.gains.total[:, FEW])
        assert np.isfinite(gains).all()
        assert gains.max() < 25
        assert step_db(dba(path)[FAR]) < 1
    assert speed < 5 or (dba(up) < dba(down))[RANGES_M > 1000].all()
    assert dba(reversed_path(up)) == pytest.approx(dba(up), abs=0.1)


@pytest.mark.parametrize(("bearing", "regime", "tolerance"), [(DOWNWIND, "waveguide", 0.1), (UPWIND, "shadow", 0.5)])
def test_refining_and_swapping_change_little(bearing, regime, tolerance):
    path = PropagationPath(west_wind(3), bearing, 8, 2, 200, 3000, np.arange(27) % 3 == 1)
    assert REGIMES[path.regime[-1]] == regime
    assert abs(dba(replace(path, fineness=2)) - dba(path))[path.ranges_m >= 100].max() < tolerance
    assert dba(reversed_path(path)) == pytest.approx(dba(path), abs=0.1)


def test_still_air_is_neutral_and_a_breath_of_wind_changes_nothing():
    still = PropagationPath(Air(288 + 0 * Z, 0 * Z, 0 * Z, 0 * Z, 0 * Z), 90, 2, 1.5, 1e12, 2000, FEW)
    assert not still.regime.any()
    assert level(still.gains.total[-1, FEW]) == pytest.approx(6.0, abs=0.05)  # a rigid plane doubles the pressure
    grass = replace(still, resistivity_kpa_s_m2=200)
    for bearing in (DOWNWIND, UPWIND):  # these go by the full wave, and still air by two rays
        breath = replace(grass, air=replace(still.air, east_m_s=1e-4 * np.log1p(Z)), bearing_deg=bearing)
        assert not breath.column.is_uniform
        assert level(breath.gains.total[:, FEW]) == pytest.approx(level(grass.gains.total[:, FEW]), abs=0.5)


def test_rays_and_the_full_wave_agree_where_they_are_joined(monkeypatch):
    path = PropagationPath(west_wind(4), DOWNWIND, 5, 2, 200, 3000, (CENTRES_HZ > 240) & (CENTRES_HZ < 1100))
    joined = dba(path)
    assert path.gains.ray_share[-1, path.bands][[0, -1]] == pytest.approx([0, 1])
    monkeypatch.setattr(_path, "_RAYS_FROM_HZ", (1e5, 2e5))
    assert joined == pytest.approx(dba(replace(path)), abs=1)


def test_no_step_where_the_waveguide_turns_into_shadow():
    air = west_wind(4, 0)
    levels = [dba(PropagationPath(air, bearing, 5, 2, 200, 2000, FEW)) for bearing in (-0.02, 0, 0.02)]
    assert abs(np.diff(levels, axis=0)).max() < 1


def test_a_shadow_near_the_source_or_in_a_gale_is_no_hole():
    path = PropagationPath(west_wind(24, -10, roughness_m=0.3), UPWIND, 0.7, 1.8, 20, bands=FEW)
    assert level(path.gains.total[:, FEW]).min() > -55
    assert step_db(dba(path)) < 1


def test_a_deep_shadow_is_as_loud_as_the_turbulence_is_strong():
    path = PropagationPath(west_wind(5), UPWIND, 5, 2, 200, 3000, NOMINAL_HZ == 250)
    doubled = replace(path, air=replace(path.air, ct2=2 * path.air.ct2, cv2=2 * path.air.cv2))
    assert dba(doubled)[-1] - dba(path)[-1] == pytest.approx(3, abs=0.3)


def test_a_fan_has_no_step_and_matches_single_paths_and_a_part_of_itself():
    band = NOMINAL_HZ == 630
    path = PropagationPath(west_wind(6), 0, 5, 2, 200, 1500, band)
    whole, part = (
        level(polar_field(path, 36, np.ones(27), wanted, no_progress).gain[:, -1, band].ravel())
        for wanted in (np.arange(360), np.array([185]))
    )
    assert np.ptp(whole) > 15
    assert abs(whole - np.roll(whole, 1)).max() < 1
    assert part[185] == pytest.approx(whole[185], abs=0.3)
    for bearing in (45, 135, 225):
        assert whole[bearing] == pytest.approx(
            level(replace(path, bearing_deg=bearing).gains.total[-1, band][0]), abs=0.5
        )


def test_late_arrivals_stretch_a_pulse_and_keep_its_energy():
    pulse = Pulse(0.1, 1, np.ones(2))
    time, intensity = pulse.received(np.array([3.0, 3.25]), np.array([0.75, 0.25]))
    assert np.interp([2.99, 3.05, 3.2, 3.3, 3.4], time, intensity) == pytest.approx([0, 0.75, 0, 0.25, 0])
    assert np.trapezoid(intensity, time) == pytest.approx(pulse.duty, rel=0.01)


def test_a_beam_has_the_width_of_its_aperture():
    horn = LoudSource("", np.zeros((1, 2)), 5, np.ones(27), np.ones(24), 90, aperture_m=(3, 2))
    half_power_deg = np.degrees(0.443 * 0.34 / 3)  # of sin(x)/x at 1 kHz
    beam = horn.beam(np.array([90, 90 + half_power_deg, 270]), np.zeros((1, 27)))[:, 0, NOMINAL_HZ == 1000].ravel()
    assert level(beam) == pytest.approx([0, -3, -25], abs=0.3)
