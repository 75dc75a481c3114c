"""The classes of weather behind the long-term level, against a solve for every hour."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from engine.common import app_folder, no_progress
from engine.noise import level, plant_spectrum
from engine.noise.long_range import (
    A_WEIGHTS,
    SEA_LEVEL_KPA,
    Climate,
    LoudSource,
    PropagationPath,
    atmospheric_transmission,
    routine_air,
    source_bearings,
)
from engine.study import Study
from engine.weather import BoundaryLayer, load_weather

_HOURS = 100
_RANGES_M = (300, 1000, 3000)


def year_rows() -> Iterator[str]:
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
    spoke = np.arange(_HOURS) * 37 % len(source_bearings(source))
    paths = [
        PropagationPath(routine_air(layer, from_deg[hour]), bearing, 5, 4, 200, _RANGES_M[-1])
        for layer, hour, bearing in zip(layers, tried, source_bearings(source)[spoke], strict=True)
    ]
    sent = source.spectrum * A_WEIGHTS
    exact = np.array(
        [(path.gains.total * atmospheric_transmission(path.ranges_m, *path.air.absorbing)) @ sent for path in paths]
    )
    climate = Climate(weather, from_deg, 70, SEA_LEVEL_KPA)
    each = csr_array((np.ones(_HOURS), (np.arange(_HOURS), tried)))
    table = climate.mixed(source, climate.levels(paths[0], [source], no_progress)[0], each)
    classed = table.reshape(len(source_bearings(source)), -1, _HOURS)[spoke, :, np.arange(_HOURS)]
    yield f"\n| classes against {_HOURS} night hours of the sample, each solved, dBA | mean level | one hour, rms |"
    yield "|---|---|---|"
    for range_m in _RANGES_M:
        mine, true = (part[:, abs(paths[0].ranges_m - range_m).argmin()] for part in (classed, exact))
        bias = level(mine.mean() / true.mean())
        scatter = np.sqrt(np.mean(level(mine / true) ** 2))
        yield f"| {range_m} m | {bias:+.1f} | {scatter:.1f} |"
