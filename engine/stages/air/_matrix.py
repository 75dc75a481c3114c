"""Each source's response at each target, and their sum under a study's scales, background and chemistry."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple

import numba
import numpy as np
import pandas as pd

from engine.air import HourlySequence, PolarResponse, SectorResponse
from engine.common import Array, Notice, Progress, digest, no_progress, pollutant_label
from engine.field import Limit, Quantity
from engine.norms import Sum, summation_groups
from engine.site import Domain, Site
from engine.stages.air._background import no_room_notices, without_round_off
from engine.stages.air._sources import BACKGROUND, EmissionSource, averaging_min, emission_notices
from engine.stages.air._totals import SUM_UNIT, UNIT, Series, add_no2, short_limit, sum_notices, with_sums
from engine.stages.base import STREET_LEVEL_M, MapSet, SolverLog, StageResult, Targets
from engine.stages.wind import barrier_notices
from engine.study import AirSettings, Study

_VALUES_AT_ONCE = 300_000  # so that a chunk's hours stay in the processor's cache


class SourceResponse(NamedTuple):
    """`response` is in µg/m³ for a rate of 1."""

    source: EmissionSource
    response: SectorResponse | PolarResponse
    hours: HourlySequence

    def series(self, rows: Array) -> Array:
        return self.response.series(rows, self.hours)


class Legend(NamedTuple):
    """What a field is, and how it is called and judged."""

    quantity: Quantity
    label: str
    unit: str
    limit: Limit | None = None
    classes: tuple[str, ...] = ()
    on_facades: bool = True


def air_quantity(pollutant: str, statistic: str) -> Quantity:
    """One weather has 'mean' and 'deposition'. Other statistics are what follows the pollutant in a field's name."""
    return Quantity("air", statistic, pollutant, title=pollutant_label(pollutant))


def air_targets(site: Domain) -> Targets:
    return Targets(site, STREET_LEVEL_M, facades=True)


@dataclass(eq=False)
class SourceReceptorMatrix:
    """The solution of an air stage, and its detail. `background_left` is the share that removal leaves at each row."""

    pollutants: list[str]
    responses: list[SourceResponse]
    hour_count: int
    log: SolverLog
    background_left: dict[str, Array] = field(default_factory=dict, kw_only=True)
    # The statistics at all targets under the [air] and [norms] last used, and the digest of those.
    _at_targets: tuple[str, dict[str, Array]] = field(default=("", {}), init=False)

    # The stage's main statistic, which `breakdown` explains, and its ending in the names of fields and tables.
    statistic: ClassVar[str]
    suffix: ClassVar[str]

    def at_targets(self, site: Site, study: Study, progress: Progress = no_progress) -> dict[str, Array]:
        """`statistics` at all the targets. The last are kept, since a year's take a minute."""
        rules = Study(air=study.air, norms=study.norms)
        key, values = self._at_targets
        if key != digest(rules):
            values = self.statistics(np.arange(len(air_targets(site).points)), rules, progress)
            self._at_targets = digest(rules), values
        return values

    def present(self, site: Site, study: Study) -> StageResult:
        result = StageResult.after(self.log, self)
        result.notices = [*emission_notices(site, self.air_settings(study)), *barrier_notices(site), *result.notices]
        targets = air_targets(site)
        air = study.air
        values = self.at_targets(site, study)
        for name, legend in self.legends(study, result.notices).items():
            own = values[name] if legend.on_facades else values[name][: targets.receptor_rows.stop]
            quantity = self._with_background(legend, study)
            result.add(targets, own, name, legend.label, legend.unit, legend.limit, legend.classes, quantity=quantity)
        self._add_more(targets, study, result)
        result.notices += no_room_notices(result.fields.values())
        result.notices += sum_notices(self.pollutants, {response.source.group for response in self.responses}, air)
        if idle := [key for key in air.background_ug_m3 if key not in self.pollutants]:
            result.notices.append(
                Notice.warning(
                    "a background is given for {names}, which no source emits, so it has no map.",
                    names=", ".join(map(pollutant_label, idle)),
                )
            )
        rows = np.arange(len(targets.points))[targets.receptor_rows]
        if len(rows):
            step = self._rows_at_once()
            table = pd.concat([self.breakdown(rows[n : n + step], study) for n in range(0, len(rows), step)])
            table.insert(0, "receptor", targets.receptor_names[table.pop("row") - rows[0]])
            result.tables[f"contributions{self.suffix}"] = table
        return result

    @classmethod
    def air_settings(cls, study: Study) -> AirSettings:
        """As this stage takes them: the year and the worst case are dry."""
        return study.air if cls.statistic == "mean" else study.air.model_copy(update={"rain_mm_h": 0})

    def legends(self, study: Study, notices: list[Notice]) -> dict[str, Legend]:
        """Of each field that `statistics` gives."""
        raise NotImplementedError

    def statistics(self, rows: Array, study: Study, progress: Progress = no_progress) -> dict[str, Array]:
        """Each field's values at these rows of the targets."""
        chunks = np.array_split(rows, -(-len(rows) // self._rows_at_once()))
        reduce = self._reducer(study)
        sums = self.sums(study)
        found = []
        pool = ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS)
        try:
            for part in pool.map(lambda chunk: reduce(self.series(chunk, study.air, sums)), chunks):
                found.append(part)
                if len(found) % 50 == 0:
                    progress(len(found) / len(chunks))
        finally:
            pool.shutdown(cancel_futures=True)
        values = {key: np.concatenate([part[key] for part in found]) for key in found[0]}
        for name, legend in self.legends(study, []).items():
            background = self._with_background(legend, study).background
            values[name] = without_round_off(values[name], legend.limit, background)
        return values

    def sums(self, study: Study) -> dict[str, Sum]:
        """The summation groups to which a source adds."""
        minutes = None if self.statistic == "annual" else averaging_min(study)
        groups = summation_groups(study.norms, [*self.pollutants, *study.air.background_ug_m3], minutes)
        return {key: group for key, group in groups.items() if set(group.weights) & set(self.pollutants)}

    def series(self, rows: Array, air: AirSettings, sums: dict[str, Sum] | None = None) -> Series:
        totals = add_no2(self._emitted(self.responses, rows, air), air)
        for pollutant, values in self._background(rows, air).items():
            totals[pollutant] += values
        return with_sums(totals, sums or {}, air.background_ug_m3)

    def breakdown(self, rows: Array, study: Study, name: str | None = None) -> pd.DataFrame:
        """What each group adds at these rows: the columns row, pollutant, group, ug_m3 and share_pct.

        It is of the field `name`, or else of every pollutant's field of this stage's `statistic`.
        """
        air = study.air
        sums = self.sums(study) if name else {}
        if name:
            quantities = [self.legends(study, [])[name].quantity]
        else:
            quantities = [air_quantity(pollutant, self.statistic) for pollutant in self.pollutants]
        totals = self.series(rows, air, sums)
        own = self._emitted(self.responses, rows, air)
        weights = {of.pollutant: self._hour_weights(totals[of.pollutant], of, study) for of in quantities}
        if "nox" in own:  # each group has its part of the NOx, and so of the NO2 that is made
            yield_ = add_no2({"nox": own["nox"]}, air)["no2"] / np.maximum(own["nox"], 1e-30)
        found = []
        for group in [*dict.fromkeys(response.source.group for response in self.responses), None]:
            if members := [response for response in self.responses if response.source.group == group]:
                values = self._emitted(members, rows, air)
                emitted = {key for s in members for key in s.source.rates}
                values = {key: values[key] for key in emitted}
                if "nox" in values:
                    values["no2"] = values.get("no2", 0) + yield_ * values["nox"]
            else:
                values = {key: np.full((len(rows), 1), level) for key, level in air.background_ug_m3.items()}
                values |= self._background(rows, air)
            values = with_sums(values, sums, {})
            for key in sorted(set(values) & set(weights)):
                amount, whole = ((part[key] * weights[key]).sum(axis=1) for part in (values, totals))
                columns = {"row": rows, "pollutant": key, "group": group or BACKGROUND, "ug_m3": amount}
                found.append(pd.DataFrame(columns | {"share_pct": 100 * amount / np.maximum(whole, 1e-30)}))
        table = pd.concat(found).sort_values(["row", "pollutant", "ug_m3"], ascending=[True, True, False])
        return table.round({"share_pct": 2}).reset_index(drop=True)

    def limit(self, name: str, study: Study) -> Limit | None:
        legend = self.legends(study, []).get(name)
        return legend.limit if legend else None

    def causes(self, name: str, site: Site, study: Study, cells: Array, facades: Array) -> pd.Series:
        """Each group's mean share of a field at some outdoor cells and facade points."""
        rows = np.concatenate([cells, facades + air_targets(site).facade_rows.start])
        return self.breakdown(rows, study, name).groupby("group")["share_pct"].mean() / 100

    def _with_background(self, legend: Legend, study: Study) -> Quantity:
        """The field's quantity, with the background that it holds if it is a concentration or a sum of them."""
        key = legend.quantity.pollutant
        levels = study.air.background_ug_m3
        if legend.unit == SUM_UNIT:
            weights = self.sums(study)[key].weights
            return replace(legend.quantity, background=sum(weights[of] * levels.get(of, 0) for of in weights))
        if legend.unit != UNIT:
            return legend.quantity
        left = float(self.background_left[key].min()) if key in self.background_left else 1.0
        return replace(legend.quantity, background=levels.get(key, 0), background_left=left)

    def _short_legends(self, study: Study, words: str, notices: list[Notice]) -> dict[str, Legend]:
        """For each pollutant and summation group, against the short-term limits."""
        found = {
            key: Legend(
                air_quantity(key, self.statistic),
                f"{pollutant_label(key)} ({words})",
                UNIT,
                short_limit(study, key, notices),
            )
            for key in self.pollutants
        }
        found |= self._sum_legends(study, words)
        return {f"air_{key}{self.suffix}": legend for key, legend in found.items()}

    def _sum_legends(self, study: Study, words: str) -> dict[str, Legend]:
        return {
            key: Legend(
                air_quantity(key, self.statistic),
                f"{pollutant_label(key)} ({words}, acting together)",
                SUM_UNIT,
                group.limit,
            )
            for key, group in self.sums(study).items()
        }

    def _reducer(self, study: Study) -> Callable[[Series], dict[str, Array]]:
        """From the hours at some rows to the fields' values there."""
        raise NotImplementedError

    def _add_more(self, targets: Targets, study: Study, result: StageResult) -> None:
        """The stage's other maps, tables and notices."""

    def _hour_weights(self, totals: Array, quantity: Quantity, study: Study) -> Array:
        """How much each hour counts in a field."""
        return np.full((1, self.hour_count), 1 / self.hour_count, np.float32)

    def _rows_at_once(self) -> int:
        return max(1, _VALUES_AT_ONCE // self.hour_count)

    def _emitted(self, responses: list[SourceResponse], rows: Array, air: AirSettings) -> Series:
        totals = {pollutant: np.zeros((len(rows), self.hour_count), np.float32) for pollutant in self.pollutants}
        for response in responses:
            series = response.series(rows)
            for pollutant, rate in response.source.rates.items():
                totals[pollutant] += np.float32(rate * air.scale.get(response.source.group, 1)) * series
        return totals

    def _background(self, rows: Array, air: AirSettings) -> Series:
        found = {}
        for key, level in air.background_ug_m3.items():
            if key in self.pollutants:
                left = self.background_left[key][rows] if key in self.background_left else np.ones(len(rows))
                found[key] = (level * left)[:, None].astype(np.float32)
        return found


def matrices_by_field(maps: MapSet) -> dict[str, SourceReceptorMatrix]:
    """What each air field was added up from."""
    parts = maps._stages.values()
    return {
        name: part.detail for part in parts if isinstance(part.detail, SourceReceptorMatrix) for name in part.fields
    }
