"""The worst case: each place's highest short-term value over all weathers, and the OND-86 figure of each stack."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.air import Stack, ond86_peak
from engine.common import Array, Notice, pollutant_label
from engine.site import Site
from engine.stages.air._matrix import Legend, Series, SourceReceptorMatrix, SourceResponse, add_no2
from engine.stages.air._met_cases import MetCases
from engine.stages.air._sources import ROADS, averaging_min, mapped_pollutants
from engine.stages.base import StageResult, Targets
from engine.study import Study
from engine.weather import STABILITIES, MetClasses, scanned_conditions

_DIRECTIONS = 360  # the narrowest plumes are about 3° wide
# Roads are worst in the stillest air, so they are solved for these stabilities and speeds, and scaled to the rest.
_FOR_ROADS = (("F", 0.5), ("D", 0.5), ("F", 2), ("D", 2))
_ROWS_AT_ONCE = 200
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
                found[f"air_{pollutant}_worst_{key}"] = Legend(pollutant, label, unit, None, classes, on_facades=False)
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

    def _add_more(self, targets: Targets, study: Study, findings: StageResult) -> None:
        if rows := [row for share in self.shares for row in self._beside_ond86(share, targets, study)]:
            findings.tables["ond86"] = pd.DataFrame(rows)

    def _hour_weights(self, totals: Array, name: str, study: Study) -> Array:
        return np.arange(self.hour_count) == totals.argmax(axis=1)[:, None]

    def _beside_ond86(self, share: SourceResponse, targets: Targets, study: Study) -> list[dict[str, object]]:
        """The stack alone, with no background: by OND-86, and at the highest cell of the map."""
        part = share.part
        stack = share.part.emitter
        air = study.air
        if not isinstance(stack, Stack):
            return []
        # The highest cell is sought in a sample of the map, and then round the best of the sample.
        cells = targets.points[: targets.cell_count, :2]
        distance = np.hypot(*(cells - stack.place).T)
        rows = np.union1d(np.arange(0, len(cells), 1 + len(cells) // 1500), np.argsort(distance)[:300])
        for _ in range(2):
            highest = np.concatenate(
                [share.series(part).max(axis=1) for part in np.array_split(rows, 1 + len(rows) // _ROWS_AT_ONCE)]
            )
            best = rows[highest.argmax()]
            peak = highest.max()
            rows = np.argsort(np.hypot(*(cells - cells[best]).T))[:200]
        rates = {key: rate * air.scale.get(part.group, 1) for key, rate in part.rates.items()}
        alone = add_no2({key: np.array([rate * peak]) for key, rate in rates.items()}, air)
        if "nox" in rates:  # permits under the method count 80 % as NO2
            rates["no2"] = rates.get("no2", 0) + 0.8 * rates.pop("nox")
        found: list[dict[str, object]] = []
        for pollutant, rate in sorted(rates.items()):
            settling = 3 if pollutant == "tsp" or part.removal.settling_m_s > 0.05 else 1
            shape = (
                stack.height_m,
                stack.diameter_m,
                stack.exit_velocity_m_s,
                (stack.temperature_k or self.air_k) - self.air_k,
            )
            ond = ond86_peak(rate, *shape, air.ond86_a, settling)
            found.append(
                {
                    "source": part.name,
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


def worst_survey(roughness_m: float, temperature_c: float) -> MetCases:
    conditions, stability = scanned_conditions(roughness_m, temperature_c)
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
    roads = MetClasses([every.layers[kind] for kind in every.kind[chosen]], nearest, speeds[chosen][nearest] / speeds)
    plumes, roads = (
        MetClasses(c.layers, c.kind.repeat(_DIRECTIONS), c.factor.repeat(_DIRECTIONS)) for c in (every, roads)
    )
    return MetCases(np.tile(np.arange(_DIRECTIONS) * 360 / _DIRECTIONS, len(speeds)), lambda most: plumes, roads)


def solved_worst_case(site: Site, study: Study, roughness_m: float, survey: MetCases) -> WorstCase:
    conditions, stability = scanned_conditions(roughness_m, study.weather.temperature_c)
    speeds = conditions.speed_m_s
    survey.findings.notices.append(
        f"Each place has its own worst weather, among all directions, {speeds.min():g} to {speeds.max():g} m/s and the "
        "classes A to F, low morning lids too, however rare. The map is not of one moment."
        + (
            " The traffic is that of an average daytime hour."
            if any(s.part.group == ROADS for s in survey.shares)
            else ""
        )
    )
    pollutants = mapped_pollutants(site, study.air)
    kelvin = study.weather.temperature_c + 273.15
    return WorstCase(
        pollutants,
        survey.shares,
        len(survey.from_deg),
        survey.findings,
        speeds,
        stability,
        conditions.mixing_height_m,
        kelvin,
    )
