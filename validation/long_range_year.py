"""The classes of weather behind the long-term level, against a solve for every hour."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy.sparse import csr_array

from engine.common import app_folder, no_progress
from engine.noise import level, plant_spectrum
from engine.noise.long_range import (
    A_WEIGHTS,
    Climate,
    LoudSource,
    PropagationPath,
    atmospheric_transmission,
    routine_air,
    source_bearings,
)
from engine.noise.long_range._losses import SEA_LEVEL_KPA
from engine.study import Study
from engine.weather import BoundaryLayer, load_weather
from validation.checks import LOWER, NEARER_0, Row, Table

_HOURS = 100
_RANGES_M = (300, 1000, 3000)


def class_errors_db() -> dict[int, tuple[float, float]]:
    """By range in m: the error of the mean level, and the root mean square of single hours' errors."""
    hours = load_weather(Study.from_file(app_folder() / "sample_data/study.toml").weather).hours((69.2, 41.5), [])
    night = (hours.time.hour < 7) | (hours.time.hour == 23)
    weather = replace(hours.conditions, **{k: v[night] for k, v in vars(hours.conditions).items() if np.ndim(v)})
    from_deg = hours.from_deg[night]
    tried = np.linspace(0, night.sum() - 1, _HOURS).astype(int)
    source = LoudSource("", np.zeros((1, 2)), 5, np.repeat(plant_spectrum(100.0), 3), np.ones(24))
    states = np.column_stack(
        [weather.speed_m_s, weather.inverse_length, weather.mixing_height_m, weather.temperature_c]
    )
    layers = [BoundaryLayer.from_wind(speed, 10, weather.roughness_m, *rest) for speed, *rest in states[tried].tolist()]
    bearing_index = np.arange(_HOURS) * 37 % len(source_bearings(source))
    paths = [
        PropagationPath(routine_air(layer, from_deg[hour]), bearing, 5, 4, 200, _RANGES_M[-1])
        for layer, hour, bearing in zip(layers, tried, source_bearings(source)[bearing_index], strict=True)
    ]
    sent = source.spectrum * A_WEIGHTS
    exact = np.array(
        [
            (path.gains.total * atmospheric_transmission(path.ranges_m, *path.air.absorption_conditions)) @ sent
            for path in paths
        ]
    )
    climate = Climate(weather, from_deg, 70, SEA_LEVEL_KPA)
    each = csr_array((np.ones(_HOURS), (np.arange(_HOURS), tried)))
    table = climate.period_means(source, climate.levels(paths[0], [source], no_progress)[0], each)
    classed = table.reshape(len(source_bearings(source)), -1, _HOURS)[bearing_index, :, np.arange(_HOURS)]
    errors = {}
    for range_m in _RANGES_M:
        by_class, true = (part[:, abs(paths[0].ranges_m - range_m).argmin()] for part in (classed, exact))
        bias = level(by_class.mean() / true.mean())
        scatter = np.sqrt(np.mean(level(by_class / true) ** 2))
        errors[range_m] = (float(bias), float(scatter))
    return errors


def year_table(page: str) -> Table:
    errors = cache(class_errors_db)

    def at(range_m: int) -> tuple[float, float]:
        return errors()[range_m]

    title = f"classes against {_HOURS} night hours of the sample, each solved, dBA"
    rows = [Row(f"{range_m} m", partial(at, range_m)) for range_m in _RANGES_M]
    return Table(page, title, {"mean level": NEARER_0, "one hour, rms": LOWER}, rows)
