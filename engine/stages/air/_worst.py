"""The worst case: each place's highest short-term value over all weathers, and the OND-86 figure of each stack."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.air import Stack, ond86_peak
from engine.common import Array, Notice, pollutant_label
from engine.field import Quantity
from engine.site import Site
from engine.stages.air._matrix import Legend, SourceReceptorMatrix, SourceResponse, air_quantity
from engine.stages.air._met_cases import MetCasePlan, MetCases, MetCaseSetup
from engine.stages.air._sources import NO_EMISSION, averaging_min, daytime_traffic_notices
from engine.stages.air._totals import Series, add_no2
from engine.stages.base import Stage, StageResult, Targets, solve_plan
from engine.study import Study
from engine.weather import STABILITIES, MetClasses, MetConditions, Weather, scanned_conditions

_DIRECTIONS = 360  # the narrowest plumes are about 3° wide
# Roads are worst in the stillest air, so they are solved for these stabilities and speeds, and scaled to the rest.
_FOR_ROADS = (("F", 0.5), ("D", 0.5), ("F", 2), ("D", 2))
_ROWS_AT_ONCE = 200
_PERMIT_NO2_SHARE = 0.8  # of NOx, as permits under OND-86 count it
_WEATHER = (
    ("from", "wind direction", "°", ()),
    ("speed", "wind speed at 10 m", "m/s", ()),
    ("stability", "stability", "class", tuple(STABILITIES)),
    ("lid", "mixing height", "m", ()),
)


@dataclass(eq=False)
class WorstCase(SourceReceptorMatrix):
    """The hours are every direction of the first condition, then of the second, and so on."""

    speed_m_s: Array
    stability: Array
    mixing_height_m: Array
    air_k: float
    statistic = "worst"
    suffix = "_worst"

    def weather_at(self, row: int, pollutant: str, study: Study) -> tuple[float, float, str, float]:
        """The direction (°), speed (m/s), stability class and mixing height (m) that are worst at one row."""
        series = self.series(np.array([row]), study.air, self.sums(study))
        condition, from_deg = divmod(int(series[pollutant].argmax()), _DIRECTIONS)
        return (
            from_deg,
            self.speed_m_s[condition],
            STABILITIES[self.stability[condition]],
            self.mixing_height_m[condition],
        )

    def legends(self, study: Study, notices: list[Notice]) -> dict[str, Legend]:
        found = self._short_legends(study, f"worst {averaging_min(study):g}-minute mean", notices)
        for pollutant in self.pollutants:
            for key, words, unit, classes in _WEATHER:
                label = f"{pollutant_label(pollutant)} (worst {words})"
                quantity = air_quantity(pollutant, f"worst_{key}")
                found[f"air_{pollutant}_worst_{key}"] = Legend(quantity, label, unit, None, classes, on_facades=False)
        return found

    def _reducer(self, study: Study) -> Callable[[Series], dict[str, Array]]:
        def reduce(series: Series) -> dict[str, Array]:
            found = {}
            for key, values in series.items():
                hour = values.argmax(axis=1)
                name = f"air_{key}_worst"
                condition, found[f"{name}_from"] = np.divmod(hour, _DIRECTIONS)
                found[name] = values[np.arange(len(values)), hour]
                found[f"{name}_speed"] = self.speed_m_s[condition]
                found[f"{name}_stability"] = self.stability[condition] + 1
                found[f"{name}_lid"] = self.mixing_height_m[condition]
            return found

        return reduce

    def _add_more(self, targets: Targets, study: Study, result: StageResult) -> None:
        if rows := [row for response in self.responses for row in self._beside_ond86(response, targets, study)]:
            result.tables["ond86"] = pd.DataFrame(rows)

    def _hour_weights(self, totals: Array, quantity: Quantity, study: Study) -> Array:
        return np.arange(self.hour_count) == totals.argmax(axis=1)[:, None]

    def _beside_ond86(self, response: SourceResponse, targets: Targets, study: Study) -> list[dict[str, object]]:
        """The stack alone, with no background: by OND-86, and at the highest cell of the map."""
        source = response.source
        stack = source.emitter
        air = study.air
        if not isinstance(stack, Stack):
            return []
        # The highest cell is sought in a sample of the map, and then round the best of the sample.
        cells = targets.points[: targets.cell_count, :2]
        distance = np.hypot(*(cells - stack.place).T)
        rows = np.union1d(np.arange(0, len(cells), 1 + len(cells) // 1500), np.argsort(distance)[:300])
        for _ in range(2):
            highest = np.concatenate(
                [response.series(part).max(axis=1) for part in np.array_split(rows, 1 + len(rows) // _ROWS_AT_ONCE)]
            )
            best = rows[highest.argmax()]
            peak = highest.max()
            rows = np.argsort(np.hypot(*(cells - cells[best]).T))[:200]
        rates = {key: rate * air.scale.get(source.group, 1) for key, rate in source.rates.items()}
        alone = add_no2({key: np.array([rate * peak]) for key, rate in rates.items()}, air)
        if "nox" in rates:
            rates["no2"] = rates.get("no2", 0) + _PERMIT_NO2_SHARE * rates.pop("nox")
        found: list[dict[str, object]] = []
        for pollutant, rate in sorted(rates.items()):
            settling = 3 if pollutant == "tsp" or source.removal.settling_m_s > 0.05 else 1
            shape = (
                stack.height_m,
                stack.diameter_m,
                stack.exit_velocity_m_s,
                (stack.temperature_k or self.air_k) - self.air_k,
            )
            ond = ond86_peak(rate, *shape, air.ond86_a, settling)
            found.append(
                {
                    "source": source.name,
                    "pollutant": pollutant,
                    "ug_m3": float(alone[pollutant][0]),
                    "distance_m": round(distance[best]),
                }
                | {
                    "ond86_ug_m3": ond.ug_m3,
                    "ond86_distance_m": round(ond.distance_m),
                    "ond86_wind_m_s": round(ond.wind_m_s, 2),
                }
                | {"ond86_a": air.ond86_a, "ond86_f": settling}
            )
        return found


def _met_cases(conditions: MetConditions, stability: Array) -> MetCases:
    speeds = conditions.speed_m_s
    every = conditions.classes(len(speeds))
    chosen = np.array(
        [np.flatnonzero((stability == STABILITIES.index(name)) & (speeds == speed))[0] for name, speed in _FOR_ROADS]
    )
    # Unstable air dilutes a road's exhaust more than neutral air does, so taking it for neutral errs on the safe side.
    nearest = (
        3 * np.abs((stability[:, None] > 3) * 2 + 3 - stability[chosen])
        + np.abs(np.log(speeds[:, None] / speeds[chosen]))
    ).argmin(axis=1)
    roads = MetClasses(
        [every.layers[class_index] for class_index in every.class_index[chosen]],
        nearest,
        speeds[chosen][nearest] / speeds,
    )
    plumes, roads = (
        MetClasses(c.layers, c.class_index.repeat(_DIRECTIONS), c.factor.repeat(_DIRECTIONS)) for c in (every, roads)
    )
    return MetCases(np.tile(np.arange(_DIRECTIONS) * 360 / _DIRECTIONS, len(speeds)), lambda most: plumes, roads)


@dataclass(frozen=True, eq=False)
class WorstCaseInputs:
    setup: MetCaseSetup
    temperature_c: float


def _select(site: Site, study: Study, weather: Weather) -> WorstCaseInputs | None:
    setup = MetCaseSetup.of(site, study, weather)
    return WorstCaseInputs(setup, study.weather.temperature_c) if setup else None


class _WorstCasePlan(MetCasePlan):
    def __init__(self, inputs: WorstCaseInputs) -> None:
        self._inputs = inputs
        self._conditions, self._stability = scanned_conditions(inputs.setup.roughness_m, inputs.temperature_c)
        super().__init__(inputs.setup, _met_cases(self._conditions, self._stability))

    def solution(self) -> WorstCase:
        speeds = self._conditions.speed_m_s
        self.log.notices.append(
            Notice.info(
                "Each place has its own worst weather, among all directions, {lowest:g} to {highest:g} m/s and the "
                "classes A to F, low morning inversions too, however rare. The map is not of one moment.",
                lowest=speeds.min(),
                highest=speeds.max(),
            )
        )
        self.log.notices += daytime_traffic_notices(self._inputs.setup.transport.sources)
        return WorstCase(
            self._inputs.setup.transport.pollutants,
            self.responses,
            len(speeds) * _DIRECTIONS,
            self.log,
            speeds,
            self._stability,
            self._conditions.mixing_height_m,
            self._inputs.temperature_c + 273.15,
        )


WORST = Stage(
    name="worst",
    select=_select,
    solve=solve_plan(_WorstCasePlan),
    present=WorstCase.present,
    plan=_WorstCasePlan,
    prepare=WorstCase.at_targets,
    title="worst-case",
    activity="Trying every wind and weather",
    no_sources=NO_EMISSION,
    duration="It tries every wind direction, speed and stability: some five minutes for a built-up square kilometre.",
    kernels="air",
)
