"""Long-range sound against reference solutions and its own laws. No field data were available."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

from engine.common import Array
from engine.noise import level, plant_spectrum
from engine.noise.long_range import A_WEIGHTS, CENTRES_HZ, Air, PropagationPath, atmospheric_transmission, routine_air
from engine.noise.long_range._path import RANGES_M
from engine.weather import BoundaryLayer
from validation.checks import HIGHER, LOWER, Claim, Row, Table
from validation.long_range_cases import benchmark_errors, refraction_errors, shadow_errors
from validation.long_range_year import year_table

PLANT = np.repeat(plant_spectrum(100.0), 3)
FAR = RANGES_M >= 100
DOWNWIND = 90
UPWIND = 270
_PAGE = "docs/long_range.md"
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
        (path.gains.total * atmospheric_transmission(path.ranges_m, *path.air.absorption_conditions))
        @ (spectrum * A_WEIGHTS)
    )


def reversed_path(path: PropagationPath) -> PropagationPath:
    """Source and receiver swapped, and the wind reversed."""
    air = replace(path.air, east_m_s=-path.air.east_m_s, north_m_s=-path.air.north_m_s)
    ends = {"source_m": path.receiver_m, "receiver_m": path.source_m}
    return replace(path, air=air, bearing_deg=path.bearing_deg + 180, **ends)  # type: ignore[arg-type]


def swept(number: int, seed: int = _SEED) -> Iterator[tuple[float, PropagationPath]]:
    """The wind speed and a path within 30° of downwind, over the weathers of Abramov et al. (1994)."""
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


def _references(shared: Path) -> Table:
    shadows = cache(lambda: list(shadow_errors(shared)))

    def worst(errors: Iterable[Array]) -> float:
        return np.max([np.nanmax(abs(each)) for each in errors])

    def refraction(method: str, lowest_hz: float = 0) -> list[Array]:
        return [errors for _, errors in refraction_errors(shared, method, lowest_hz)]

    def full_wave() -> tuple[float, float]:
        errors = refraction("full wave")
        return len(errors), worst(errors)

    def shadow_span(profile: str) -> tuple[float, float]:
        errors = np.array([whole for case, _, whole in shadows() if case["profile"] == profile])
        return errors.min(), errors.max()

    rows = [
        Row("Full wave, {} cases to 5 km, worst", full_wave),
        Row(
            "Full wave, the four cases of Attenborough et al. (1995) as recomputed, worst",
            lambda: [worst(benchmark_errors(shared))],
        ),
        Row(
            "Rays alone, from 250 Hz and 1 km, rms of the worst band",
            lambda: [np.max([np.sqrt(np.nanmean(errors**2)) for errors in refraction("rays", 250)])],
        ),
        Row("Both as Leeward joins them, worst band", lambda: [worst(refraction("joined"))]),
        Row("Scattering integral, worst", lambda: [worst(integral for _, integral, _ in shadows())]),
    ]
    for profile, name in (("log-1", "logarithmic"), ("linear-0.02", "weak linear")):
        label = f"Shadow against runs through random eddies, {name} profile"
        rows.append(Row(label, partial(shadow_span, profile), {"dB": (HIGHER, LOWER)}))
    return Table(_PAGE, "against a reference", {"dB": LOWER}, rows, other_columns=1)


def _refinement() -> Table:
    def changes_db(path: PropagationPath) -> tuple[float, float]:
        finer = replace(path, fineness=2)
        received = (
            finer.gains.total * atmospheric_transmission(RANGES_M, *path.air.absorption_conditions) * PLANT * A_WEIGHTS
        )
        counted = (received > 1e-3 * received.sum(axis=1)[:, None]) & FAR[:, None]
        bands = abs(level(path.gains.total / finer.gains.total))[counted]
        return abs(dba(path) - dba(finer))[FAR].max(), bands.max()

    cases = {
        "Waveguide, 3 m/s": PropagationPath(west_wind(3), DOWNWIND, 5, 4, 200),
        "Waveguide, 8 m/s at 50°": PropagationPath(west_wind(8), 40, 5, 4, 200),
        "Waveguide, clear night": PropagationPath(west_wind(2, inverse_length=0.05), DOWNWIND, 5, 4, 200),
        "Waveguide, over water": PropagationPath(west_wind(5, inverse_length=0.01), DOWNWIND, 5, 4, 20_000),
        "Shadow, 3 m/s": PropagationPath(west_wind(3), UPWIND, 5, 4, 200),
        "Shadow, 8 m/s at 20°": PropagationPath(west_wind(8), 250, 5, 4, 200),
        "Shadow, sunny day": PropagationPath(west_wind(2, inverse_length=-0.05), 0, 5, 4, 200),
    }
    rows = [Row(name, partial(changes_db, path)) for name, path in cases.items()]
    columns = {"dBA": LOWER, "worst band within 30 dB of the total": LOWER}
    return Table(_PAGE, "every resolution doubled, 100 m to 10 km", columns, rows, other_columns=1)


def _swept_figures() -> pd.DataFrame:
    """A row for each weather."""
    rows = []
    for number, (speed, down) in enumerate(swept(_SWEPT)):
        up = replace(down, bearing_deg=down.bearing_deg + 180)
        gains = level(np.array([down.gains.total, up.gains.total])[:, FAR])
        levels = np.array([dba(down), dba(up)]).T[FAR]
        either = (down, up)[number % 2]
        rows.append(
            {
                "finite": np.isfinite(gains).mean(),
                "gain": gains.max(),
                "lead": (dba(down) - dba(up))[RANGES_M > 1000].min() if speed > 5 else np.inf,
                "swapped": abs(dba(either) - dba(reversed_path(either))).max(),
                "step": step_db(levels),
                "slope": abs(np.diff(levels, axis=0)).max(),
            }
        )
    return pd.DataFrame(rows)


def _sweep() -> Table:
    figures = cache(_swept_figures)

    def highest(name: str) -> list[float]:
        return [figures()[name].max(skipna=False)]

    rows = [
        # Rounded down, so that 100 % means all.
        Row("Finite levels", lambda: [np.floor(100 * figures()["finite"].mean())], {"found": HIGHER}),
        Row("Highest band over free field with absorption, dB", partial(highest, "gain")),
        Row(
            "Least lead of downwind over upwind, beyond 1 km and above 5 m/s, dBA",
            lambda: [figures()["lead"].min(skipna=False)],
            {"found": HIGHER},
        ),
        Row("Source and receiver swapped and the wind reversed, dBA", partial(highest, "swapped")),
        Row("Largest step along a bearing, dBA", partial(highest, "step")),
        Row("Steepest slope, at the edge of a shadow, dBA in 2 % of the range", partial(highest, "slope")),
    ]
    title = f"{_SWEPT} seeded weathers: to 25 m/s, -40 to +40 K/km, snow to water"
    return Table(_PAGE, title, {"found": LOWER}, rows, other_columns=1)


def _sensitivity() -> Table:
    """Round the usual weather of Abramov et al. (1994), 6 m/s at 2 m and -9 K/km, in their bands and ranges."""

    def usual(speed: float = 6, gradient: float = -9, temperature_c: float = 15) -> Air:
        return west_wind(speed, gradient, height_m=2, roughness_m=0.03, temperature_c=temperature_c)

    def weather(**change: float) -> Callable[[PropagationPath], PropagationPath]:
        return lambda path: replace(path, air=usual(**change))

    def air(change: Callable[[Air], Air]) -> Callable[[PropagationPath], PropagationPath]:
        return lambda path: replace(path, air=change(path.air))

    changes = {
        "Wind +0.5 m/s": weather(speed=6.5),
        "Direction +10°": lambda path: replace(path, bearing_deg=path.bearing_deg + 10),
        "Temperature +1 K": weather(temperature_c=16),
        "Gradient +1 K/km": weather(gradient=-8),
        "Humidity +10 %": air(lambda old: replace(old, humidity_pct=old.humidity_pct + 10)),
        "Pressure -100 mm Hg": air(lambda old: replace(old, pressure_kpa=old.pressure_kpa - 13.33)),
        "Turbulence doubled": air(lambda old: replace(old, ct2=2 * old.ct2, cv2=2 * old.cv2)),
    }
    bearings = {"downwind": DOWNWIND, "45° off": 135, "across": 180, "135° off": 225, "upwind": UPWIND}
    bands = (CENTRES_HZ > 300) & (CENTRES_HZ < 2100)
    ranges = slice(np.searchsorted(RANGES_M, 3000), None)
    paths = [PropagationPath(usual(), bearing, 5, 1.5, 200, 6000, bands) for bearing in bearings.values()]

    def largest_db(change: Callable[[PropagationPath], PropagationPath]) -> list[float]:
        return [abs(dba(change(path), bands) - dba(path, bands))[ranges].max() for path in paths]

    rows = [Row(name, partial(largest_db, change)) for name, change in changes.items()]
    title = "largest change at 3 to 6 km, 315 to 2000 Hz, dBA"
    return Table(_PAGE, title, dict.fromkeys(bearings, LOWER), rows, other_columns=1)


def claims(shared: Path) -> list[Claim]:
    return [_references(shared), _refinement(), _sweep(), _sensitivity(), year_table(_PAGE)]
