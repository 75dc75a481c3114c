"""The reference cases of long-range sound, run through Leeward's own solvers."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from engine.common import Array
from engine.noise import level
from engine.noise.long_range import CENTRES_HZ, HEIGHTS_M, NOMINAL_HZ, Air, PropagationPath
from engine.noise.long_range._full_wave import FullWave
from engine.noise.long_range._losses import BAND_WIDTH, impedance, tones
from engine.noise.long_range._ray_sum import ray_pressures, sum_rays
from engine.noise.long_range._rays import eigenrays
from engine.noise.long_range._scatter import SingleScattering

Case = dict[str, Any]
_Z = HEIGHTS_M
PROFILES = {
    "uniform": 343 + 0 * _Z,
    "linear+0.02": 343 + 0.02 * np.minimum(_Z, 500),
    "linear+0.1": 343 + 0.1 * np.minimum(_Z, 1000),
    "log+1": 343 + np.log1p(np.minimum(_Z, 500) / 0.1),
    "linear-0.02": 343 - 0.02 * _Z,
    "linear-0.1": 343 - 0.1 * np.minimum(_Z, 1900),
    "log-1": 343 - np.log1p(_Z / 0.1),
}
_EDGES = np.geomspace(80, 5600, 1200)


def reference(shared: Path, name: str) -> Case:
    return json.loads((shared / "reference/acoustics" / f"{name}.json").read_text(encoding="utf-8"))


def still_air(speed: Array, ct2: float = 0, cv2: float = 0) -> Air:
    """With this sound speed on HEIGHTS_M. The turbulence scatters as it would at 293 K and 343 m/s."""
    kelvin = (speed / 20.067) ** 2
    return Air(kelvin, 0 * _Z, 0 * _Z, ct2 * (kelvin / 293) ** 2, cv2 * (speed / 343) ** 2)


def _smoothed(gain: Array, ranges: list[float]) -> Array:
    behind = np.append(np.cumsum((gain * np.diff(_EDGES))[::-1])[::-1], 0)
    near, far = (np.interp(side * np.array(ranges), _EDGES, behind) for side in (0.9, 1.1))
    return level(np.maximum((near - far) / (0.2 * np.array(ranges)), 1e-30))


def full_wave_db(speed: Array, ends: tuple[float, float], hz: Array, ground: Array, ranges: list[float]) -> Array:
    wave = FullWave(still_air(speed).towards(0), *ends, _EDGES)
    everywhere = np.ones(len(_EDGES) - 1, bool)
    return _smoothed(np.mean([wave.gain(*tone, everywhere) for tone in zip(hz, ground, strict=True)], axis=0), ranges)


def refraction_errors(shared: Path, method: str, lowest_hz: float = 0) -> Iterator[tuple[Case, Array]]:
    """dB at each range, NaN where there is no reference. `method` is 'full wave', 'rays' (1 km on) or 'joined'."""
    data = reference(shared, "refraction_fullwave")
    ends = (data["zs"], data["zr"])
    ranges = data["range_m"]
    cells = np.sqrt(_EDGES[:-1] * _EDGES[1:])
    for case in data["cases"]:
        speed = PROFILES[case["profile"]]
        hz = case["band_hz"]
        sigma = case["sigma_kPa_s_m2"]
        if hz < lowest_hz or (method == "rays" and "+" not in case["profile"]):
            continue
        if method == "full wave":
            found = full_wave_db(speed, ends, tones(hz, 9), impedance(tones(hz, 9), sigma), ranges)
        elif method == "rays":
            rays = eigenrays(still_air(speed).towards(0), *ends, cells)
            pressure = ray_pressures(rays, cells, hz, impedance(hz, sigma))
            gain = sum_rays(rays, pressure, np.ones(len(pressure)), hz, hz * BAND_WIDTH, len(cells)).coherent
            found = np.where(np.array(ranges) >= 1000, _smoothed(gain, ranges), np.nan)
        else:
            path = PropagationPath(still_air(speed), 0, *ends, sigma, ranges[-1], hz == NOMINAL_HZ)
            found = np.interp(np.array(ranges), path.ranges_m, level(path.gains.direct.sum(axis=1) + 1e-30))
        yield case, found - np.array(case["level_db"], dtype=float)


def benchmark_errors(shared: Path) -> Iterator[Array]:
    """dB in the four cases of Attenborough et al. (1995), as recomputed."""
    data = reference(shared, "benchmark_1995_recomputed")
    ducted = 343 + np.interp(_Z, [0, 100, 300], [0, 10, -10])
    speeds = (PROFILES["uniform"], PROFILES["linear+0.1"], PROFILES["linear-0.1"], ducted)
    for case, speed in zip(data["cases"], speeds, strict=True):
        tone = np.array([case["f_hz"]]), np.array([complex(*case["Z"])])
        found = full_wave_db(speed, (data["zs"], data["zr"]), *tone, data["range_m"])
        yield found - np.array(case["smoothed_level_db"], dtype=float)


def shadow_errors(shared: Path) -> Iterator[tuple[Case, Array, Array]]:
    """dB: the scattering integral against the same integral, and the whole level against the turbulent ensemble."""
    data = reference(shared, "shadow_turbulence")
    ends = (data["zs"], data["zr"])
    sigma = data["sigma_kPa_s_m2"]
    ranges = data["range_m"]
    for case in data["cases"]:
        air = still_air(PROFILES[case["profile"]], data["turbulence"]["CT2"], data["turbulence"]["Cv2"])
        hz = case["f_hz"]
        scatter = SingleScattering(air, air.towards(0), ends, sigma, np.array([hz]), 0, np.zeros(1))
        integral = level([scatter.volumes(r).gain.sum() for r in ranges])
        path = PropagationPath(air, 0, *ends, sigma, ranges[-1], np.isclose(CENTRES_HZ, hz, rtol=0.02))
        whole = np.interp(ranges, path.ranges_m, level((path.gains.direct + path.gains.scattered).sum(axis=1)))
        yield case, integral - case["single_scatter_db"], whole - case["turbulent_pe_db"]
