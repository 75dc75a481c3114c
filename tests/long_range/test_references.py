"""Each solver against the reference solutions, to the tolerances that come with them."""

import numpy as np
import pandas as pd
import pytest

from engine.noise import air_absorption, level
from engine.noise.long_range import CENTRES_HZ, HEIGHTS_M, NOMINAL_HZ, Air, PropagationPath, ray_trajectory
from engine.noise.long_range._air import AirColumn, sound_speed
from engine.noise.long_range._losses import BAND_WIDTH, absorption_db_m, impedance, tones
from engine.noise.long_range._ray_sum import ray_pressures, sum_rays
from engine.noise.long_range._rays import eigenrays
from validation.long_range_cases import benchmark_errors, reference, refraction_errors, shadow_errors, still_air

Z = HEIGHTS_M


def test_absorption_matches_the_standard(shared):
    table = pd.read_csv(shared / "reference/acoustics/air_absorption_iso9613_1.csv")
    assert len(table) == 264
    exact = CENTRES_HZ[np.searchsorted(NOMINAL_HZ, table["nominal_hz"])]
    found = absorption_db_m(exact, *table[["T_celsius", "RH_percent", "pressure_kPa"]].to_numpy().T)
    np.testing.assert_allclose(1000 * found, table["alpha_db_per_km"], rtol=1e-5)
    table = pd.read_csv(shared / "reference/acoustics/air_absorption_published_check.csv")
    assert len(table) == 18
    exact = CENTRES_HZ[np.searchsorted(NOMINAL_HZ, table["nominal_hz"])]
    found = absorption_db_m(exact, table["T_celsius"], table["RH_percent"], 101.325)
    np.testing.assert_allclose(1000 * found, table["iso_table1_db_per_km"], rtol=0.005)


def test_absorption_is_that_of_the_noise_map():
    np.testing.assert_allclose(absorption_db_m(CENTRES_HZ[1::3], 7, 55, 101.325), air_absorption(7, 55))


def test_ground_effect_of_tones_and_bands(shared):
    data = reference(shared, "ground_effect")
    assert len(data["cases"]) == 12
    for case in data["cases"]:
        ranges = np.array([float(case["range_m"])])
        rays = eigenrays(still_air(343 + 0 * Z).towards(0), case["zs"], case["zr"], ranges)

        def gain(hz, width_hz, rays=rays, ranges=ranges, case=case):
            pressure = ray_pressures(rays, ranges, hz, impedance(hz, case["sigma_kPa_s_m2"]))
            return sum_rays(rays, pressure, np.ones(2), hz, width_hz, 1).coherent[0]

        assert level([gain(hz, 0) for hz in data["f_hz"]]) == pytest.approx(case["level_db"], abs=0.01)
        bands = [np.mean([gain(tone, hz * BAND_WIDTH / 5) for tone in tones(hz, 5)]) for hz in data["f_hz"]]
        assert level(bands) == pytest.approx(case["third_octave_level_db"], abs=0.1)


def test_all_rays_of_a_linear_profile(shared):
    cases = reference(shared, "rays_linear_profile")["downward"]
    assert len(cases) == 5
    for case in cases:
        column = still_air(343 + case["g"] * Z).towards(0)
        rays = eigenrays(column, case["zs"], case["zr"], np.array([float(case["range_m"])]))
        rays = rays.where(rays.beyond_m <= 0)
        wanted = pd.DataFrame(case["rays"]).sort_values("launch_deg")
        launch = np.degrees(np.arccos(rays.slowness * column.effective_at(case["zs"]))) * np.where(
            rays.leaves_up, 1, -1
        )
        rays = rays.where(launch.argsort())
        launch = np.sort(launch)
        assert len(launch) == case["count"]
        np.testing.assert_allclose(launch, wanted["launch_deg"], atol=0.001)
        np.testing.assert_allclose(rays.time_s, wanted["time_s"], atol=1e-6, rtol=0)
        np.testing.assert_allclose(level(rays.gain), wanted["level_re_free_db"], atol=0.05)
        np.testing.assert_array_equal(
            [rays.apexes, rays.bounces, rays.caustics], wanted[["apexes", "reflections", "caustics"]].T
        )


def test_a_shadow_starts_where_the_grazing_ray_ends(shared):
    cases = reference(shared, "rays_linear_profile")["shadow_boundary"]
    assert len(cases) == 12
    for case in cases:
        ranges = case["shadow_range_m"] * np.array([0.998, 1.002])
        rays = eigenrays(still_air(343 + case["g"] * np.minimum(Z, 1500)).towards(0), case["zs"], case["zr"], ranges)
        assert set(rays.at[rays.beyond_m <= 0]) == {0}


def test_rays_in_wind(shared):
    speed = sound_speed(288.15 - 0.0065 * Z)
    wind = np.log1p(Z / 0.1)
    rays = reference(shared, "rays_moving_medium")["rays"]
    assert len(rays) == 9
    for ray in rays:
        towards, rise = np.radians([ray["wind_towards_deg"], ray["normal_elevation_deg"]])
        column = AirColumn(speed, wind * np.cos(towards), wind * np.sin(towards))
        at_source = sound_speed(288.15 - 0.0065 * 5) + np.cos(rise) * np.log1p(5 / 0.1) * np.cos(towards)
        slowness = np.array([np.cos(rise) / at_source])
        apex = column.turning_height(slowness, 5, True)
        x, y, time = sum(np.array(column.leg(slowness, end, apex, 72))[:, 0] for end in (5, 1.5))
        assert (x, y, apex[0]) == pytest.approx((ray["x_m"], ray["y_m"], ray["apex_m"]), abs=0.1)
        assert time == pytest.approx(ray["time_s"], abs=3e-4)


def test_full_wave(shared):
    refraction_db = [np.nanmax(abs(errors)) for _, errors in refraction_errors(shared, "full wave")]
    benchmark_db = [np.nanmax(abs(errors)) for errors in benchmark_errors(shared)]
    assert (len(refraction_db), len(benchmark_db)) == (39, 4)
    assert np.max(refraction_db + benchmark_db) < 0.5


def test_rays_against_the_full_wave(shared):
    rms_db = [np.sqrt(np.nanmean(errors**2)) for _, errors in refraction_errors(shared, "rays", 250)]
    assert len(rms_db) == 12
    assert np.max(rms_db) < 3


def test_shadow(shared):
    errors = list(shadow_errors(shared))
    assert [case["profile"] for case, _, _ in errors] == 3 * ["linear-0.02"] + 3 * ["log-1"]
    for case, same_integral, ensemble in errors:
        assert abs(same_integral).max() < 0.5
        if case["profile"] == "log-1":
            assert abs(ensemble).max() < 3


def test_the_rays_that_are_drawn_end_at_the_receiver():
    path = PropagationPath(Air(288 + 0 * Z, np.log1p(Z / 0.1), 0 * Z, 0 * Z, 0 * Z), 90, 12, 3, 200)
    rays = path.loudest_rays(1500, 6)
    ends = [
        ray_trajectory(path.column, 12, *ray, 1500, 200)[[0, -1]]
        for ray in zip(rays.slowness, rays.leaves_up, strict=True)
    ]
    np.testing.assert_allclose(ends, 6 * [[[0, 12], [1500, 3]]], atol=0.3)
