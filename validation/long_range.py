"""Long-range sound against reference solutions and its own laws. No field data were available."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.common import Array
from engine.noise import level, plant_spectrum
from engine.noise.long_range import (
    A_WEIGHTS,
    CENTRES_HZ,
    RANGES_M,
    Air,
    PropagationPath,
    atmospheric_transmission,
    routine_air,
)
from engine.weather import BoundaryLayer
from validation.long_range_cases import benchmark_errors, refraction_errors, shadow_errors
from validation.long_range_year import year_rows

PLANT = np.repeat(plant_spectrum(100.0), 3)
FAR = RANGES_M >= 100
DOWNWIND = 90
UPWIND = 270
_SWEPT = 24
_SEED = 1994


def west_wind(
    speed: float, gradient_k_km: float | None = None, inverse_length: float = 0, height_m: float = 10, **more: float
) -> Air:
    layer = BoundaryLayer.from_wind(speed, height_m, more.pop("roughness_m", 0.1), inverse_length, **more)
    return routine_air(layer, 270, None if gradient_k_km is None else (gradient_k_km, 200))


def dba(path: PropagationPath, spectrum: Array = PLANT) -> Array:
    """By range, less the spreading."""
    return level(
        (path.gains.total * atmospheric_transmission(path.ranges_m, *path.air.absorbing)) @ (spectrum * A_WEIGHTS)
    )


def reversed_path(path: PropagationPath) -> PropagationPath:
    """Source and receiver swapped, and the wind reversed."""
    air = replace(path.air, east_m_s=-path.air.east_m_s, north_m_s=-path.air.north_m_s)
    ends = {"source_m": path.receiver_m, "receiver_m": path.source_m}
    return replace(path, air=air, bearing_deg=path.bearing_deg + 180, **ends)  # type: ignore[arg-type]


def swept(number: int, seed: int = _SEED) -> Iterator[tuple[float, PropagationPath]]:
    """The wind speed and a path within 30° of downwind, over the paper's range of weather."""
    random = np.random.default_rng(seed)
    speeds, gradients = (random.permutation(np.linspace(a, b, number)) for a, b in ((0.5, 25), (-40, 40)))
    for speed, gradient in zip(speeds, gradients, strict=True):
        air = west_wind(speed, gradient, roughness_m=random.choice([0.01, 0.1, 0.3]))
        ends = np.exp(random.uniform(np.log([0.5, 1]), np.log([50, 20])))
        yield (
            speed,
            PropagationPath(
                air, DOWNWIND + random.uniform(-30, 30), ends[0], ends[1], random.choice([20, 200, 20_000])
            ),
        )


def step_db(levels: Array) -> float:
    """The largest change between neighbours that those on either side do not share: a step, not a slope."""
    return float(abs(np.diff(levels, 3, axis=0)).max() / 2)


def _references(shared: Path) -> Iterator[str]:
    yield "| against a reference | dB | allowed |\n|---|---|---|"
    full = max(np.nanmax(abs(errors)) for _, errors in refraction_errors(shared, "full wave"))
    yield f"| Full wave, 39 cases to 5 km, worst | {full:.2f} | 0.5 |"
    benchmark = max(np.nanmax(abs(errors)) for errors in benchmark_errors(shared))
    yield f"| Full wave, the four cases of Attenborough et al. (1995) as recomputed, worst | {benchmark:.2f} | 0.5 |"
    rays = max(np.sqrt(np.nanmean(errors**2)) for _, errors in refraction_errors(shared, "rays", 250))
    yield f"| Rays alone, from 250 Hz and 1 km, rms of the worst band | {rays:.2f} | 3 |"
    joined = max(np.nanmax(abs(errors)) for _, errors in refraction_errors(shared, "joined"))
    yield f"| Both as Leeward joins them, worst band | {joined:.2f} | |"
    shadows = list(shadow_errors(shared))
    yield f"| Scattering integral, worst | {max(abs(same).max() for _, same, _ in shadows):.2f} | 0.5 |"
    for profile, name, allowed in (("log-1", "logarithmic", "3"), ("linear-0.02", "weak linear", "")):
        errors = np.array([whole for case, _, whole in shadows if case["profile"] == profile])
        span = f"{errors.min():+.1f} to {errors.max():+.1f}"
        yield f"| Shadow against runs through random eddies, {name} profile | {span} | {allowed} |"


def _refinement() -> Iterator[str]:
    yield "\n| every resolution doubled, 100 m to 10 km | dBA | worst band within 30 dB of the total | paper |"
    yield "|---|---|---|---|"
    cases = {
        "Waveguide, 3 m/s": PropagationPath(west_wind(3), DOWNWIND, 5, 4, 200),
        "Waveguide, 8 m/s at 50°": PropagationPath(west_wind(8), 40, 5, 4, 200),
        "Waveguide, clear night": PropagationPath(west_wind(2, inverse_length=0.05), DOWNWIND, 5, 4, 200),
        "Waveguide, over water": PropagationPath(west_wind(5, inverse_length=0.01), DOWNWIND, 5, 4, 20_000),
        "Shadow, 3 m/s": PropagationPath(west_wind(3), UPWIND, 5, 4, 200),
        "Shadow, 8 m/s at 20°": PropagationPath(west_wind(8), 250, 5, 4, 200),
        "Shadow, sunny day": PropagationPath(west_wind(2, inverse_length=-0.05), 0, 5, 4, 200),
    }
    for name, path in cases.items():
        finer = replace(path, fineness=2)
        heard = finer.gains.total * atmospheric_transmission(RANGES_M, *path.air.absorbing) * PLANT * A_WEIGHTS
        bands = abs(level(path.gains.total / finer.gains.total))[
            (heard > 1e-3 * heard.sum(axis=1)[:, None]) & FAR[:, None]
        ]
        total = abs(dba(path) - dba(finer))[FAR].max()
        yield f"| {name} | {total:.2f} | {bands.max():.2f} | {0.5 if 'Shadow' in name else 0.1} |"


def _sweep() -> Iterator[str]:
    rows = []
    for number, (speed, down) in enumerate(swept(_SWEPT)):
        up = replace(down, bearing_deg=down.bearing_deg + 180)
        gains = level(np.array([down.gains.total, up.gains.total])[:, FAR])
        lead = (dba(down) - dba(up))[RANGES_M > 1000].min() if speed > 5 else np.inf
        swapped = abs(dba(path := (down, up)[number % 2]) - dba(reversed_path(path))).max()
        levels = np.array([dba(down), dba(up)]).T[FAR]
        rows.append(
            [np.isfinite(gains).mean(), gains.max(), lead, swapped, step_db(levels), abs(np.diff(levels, axis=0)).max()]
        )
    finite, gain, lead, swapped, step, slope = np.transpose(rows)
    yield f"\n| {_SWEPT} seeded weathers: to 25 m/s, -40 to +40 K/km, snow to water | found | wanted |\n|---|---|---|"
    yield f"| Finite levels | {finite.mean():.0%} | 100% |"
    yield f"| Highest band over free field with absorption, dB | {gain.max():.1f} | 25 at most |"
    yield f"| Least lead of downwind over upwind, beyond 1 km and above 5 m/s, dBA | {lead.min():.1f} | over 0 |"
    yield f"| Source and receiver swapped and the wind reversed, dBA | {swapped.max():.2f} | under 1 |"
    yield f"| Largest step along a bearing, dBA | {step.max():.2f} | under 1 |"
    yield f"| Steepest slope, at the edge of a shadow, dBA in 2 % of the range | {slope.max():.1f} | |"


def _sensitivity() -> Iterator[str]:
    """Round the paper's usual weather, 6 m/s at 2 m and -9 K/km, in its bands and at its ranges."""

    def usual(speed: float = 6, gradient: float = -9, warmth: float = 15) -> Air:
        return west_wind(speed, gradient, height_m=2, roughness_m=0.03, temperature_c=warmth)

    def weather(**change: float) -> Callable[[PropagationPath], PropagationPath]:
        return lambda path: replace(path, air=usual(**change))

    def air(change: Callable[[Air], Air]) -> Callable[[PropagationPath], PropagationPath]:
        return lambda path: replace(path, air=change(path.air))

    changes = {
        "Wind +0.5 m/s": weather(speed=6.5),
        "Direction +10°": lambda path: replace(path, bearing_deg=path.bearing_deg + 10),
        "Temperature +1 K": weather(warmth=16),
        "Gradient +1 K/km": weather(gradient=-8),
        "Humidity +10 %": air(lambda old: replace(old, humidity_pct=old.humidity_pct + 10)),
        "Pressure -100 mm Hg": air(lambda old: replace(old, pressure_kpa=old.pressure_kpa - 13.33)),
        "Turbulence doubled": air(lambda old: replace(old, ct2=2 * old.ct2, cv2=2 * old.cv2)),
    }
    bearings = {"downwind": DOWNWIND, "45° off": 135, "across": 180, "135° off": 225, "upwind": UPWIND}
    bands = (CENTRES_HZ > 300) & (CENTRES_HZ < 2100)
    ranges = slice(np.searchsorted(RANGES_M, 3000), None)
    paths = [PropagationPath(usual(), bearing, 5, 1.5, 200, 6000, bands) for bearing in bearings.values()]
    yield f"\n| largest change at 3 to 6 km, 315 to 2000 Hz, dBA | {' | '.join(bearings)} | paper |"
    yield "|---" * (len(bearings) + 2) + "|"
    for name, change in changes.items():
        moved = [abs(dba(change(path), bands) - dba(path, bands))[ranges].max() for path in paths]
        yield f"| {name} | {' | '.join(f'{db:.1f}' for db in moved)} | 1 |"


def report(shared: Path) -> Iterator[str]:
    for part in (_references(shared), _refinement(), _sweep(), _sensitivity(), year_rows()):
        yield from part
