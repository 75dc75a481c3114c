"""Solved parts, and their sum under a study's scales, background and chemistry, none of which needs a new solve."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numba
import numpy as np
import pandas as pd

from engine.air import HourlySequence, PolarResponse, SectorResponse, no2_from_nox
from engine.common import Array, Notice, Progress, join_names, no_progress, pollutant_label
from engine.field import Limit
from engine.norms import NORMS, Sum, air_limit, air_periods, summation_groups
from engine.site import Site
from engine.stages.air._sources import BACKGROUND, EmissionSource, averaging_min
from engine.stages.base import StageResult, Targets
from engine.stages.wind import STREET_LEVEL_M
from engine.study import AirSettings, Study

UNIT = "µg/m³"
SUM_UNIT = "× MPC"
UG_PER_G = 1e6
# The keys of [air] that `SourceReceptorMatrix.assess` applies, and those that only say which stages run.
NEEDS_NO_SOLVE = {"scale", "background_ug_m3", "no2_method", "ond86_a", "year", "worst_case"}
_VALUES_AT_ONCE = 300_000  # so that a chunk's hours stay in the processor's cache

Series = dict[str, Array]  # µg/m³ by pollutant, each shaped (row, hour)


class SourceResponse(NamedTuple):
    """`response` is in µg/m³ for a rate of 1."""

    part: EmissionSource
    response: SectorResponse | PolarResponse
    hours: HourlySequence

    def series(self, rows: Array) -> Array:
        return self.response.series(rows, self.hours)


class Legend(NamedTuple):
    """What a field is: of which pollutant or summation group, and how it is called and judged."""

    of: str
    label: str
    unit: str
    limit: Limit | None = None
    classes: tuple[str, ...] = ()
    on_facades: bool = True


def air_targets(site: Site) -> Targets:
    return Targets(site, STREET_LEVEL_M, facades=True)


def short_limit(study: Study, pollutant: str, notices: list[Notice]) -> Limit | None:
    limit = air_limit(study.norms, pollutant, averaging_min(study))
    if limit is None and pollutant != "nox":
        periods = ", ".join(air_periods(study.norms, pollutant))
        reason = f"limits it only for other averaging times ({periods})" if periods else "has no limit for it"
        norm = "the study" if study.norms.air == "own" else NORMS["air"][study.norms.air]["title"]
        notices.append(
            Notice.info(
                "{pollutant} is not compared with a limit: {norm} {reason}.",
                pollutant=pollutant_label(pollutant),
                norm=norm,
                reason=reason,
            )
        )
    return limit


def add_no2(totals: Series, air: AirSettings) -> Series:
    """From the sources' own concentrations to those after NOx has turned into NO2."""
    if "nox" not in totals:
        return totals
    background = air.background_ug_m3
    made = no2_from_nox(totals["nox"], air.no2_method, background.get("no2", 0), background.get("nox"))
    return totals | {"no2": made + totals.get("no2", 0)}


def _with_sums(values: Series, sums: dict[str, Sum], others: dict[str, float]) -> Series:
    """`others` stand in for the members that `values` lack."""
    return values | {
        key: np.asarray(sum(weight * values.get(member, others.get(member, 0)) for member, weight in weights.items()))
        for key, (weights, _) in sums.items()
        if set(weights) & set(values)
    }


def sum_notices(pollutants: list[str], groups: set[str], air: AirSettings) -> list[str]:
    notices = []
    background = air.background_ug_m3
    if "nox" in pollutants:
        notices.append(
            Notice.info("80% of the emitted NOx is counted as NO₂.")
            if air.no2_method == "fixed"
            else Notice.info(
                "NO₂ is 90% to 50% of the total NOx, background included, falling as that rises (the US EPA's ARM2)."
            )
        )
    if bare := [pollutant_label(key) for key in pollutants if key not in background and key != "nox"]:
        notices.append(
            Notice.info(
                "No background was given for {names}: the maps show the study's own sources alone.",
                names=", ".join(bare),
            )
        )
    if scaled := [f"'{group}' × {factor:g}" for group, factor in air.scale.items() if group in groups and factor != 1]:
        notices.append(Notice.warning("emissions are scaled: {names}.", names=", ".join(scaled)))
    if unknown := [group for group in air.scale if group not in groups]:
        notices.append(
            Notice.warning(
                "there is no source group {names} to scale. The groups are {names_2}.",
                names=join_names(unknown),
                names_2=join_names(sorted(groups), 20),
            )
        )
    return notices


@dataclass(eq=False)
class SourceReceptorMatrix(ABC):
    """`solving` has the notices of the solves. `background_left` is the share that removal leaves at each row."""

    pollutants: list[str]
    shares: list[SourceResponse]
    hour_count: int
    solving: StageResult
    background_left: dict[str, Array] = field(default_factory=dict, kw_only=True)
    suffix: ClassVar[str]  # of the fields that `breakdown` explains

    def assess(self, site: Site, study: Study, progress: Progress = no_progress) -> StageResult:
        findings = StageResult(notices=list(self.solving.notices), converged=self.solving.converged, detail=self)
        targets = air_targets(site)
        air = study.air
        values = self.measured(np.arange(len(targets.points)), study, progress)
        for name, (_, label, unit, limit, classes, on_facades) in self.legends(study, findings.notices).items():
            last = None if on_facades else targets.receptor_rows.stop
            findings.add(targets, values[name][:last], name, label, unit, limit, classes)
        self._add_more(targets, study, findings)
        findings.notices += sum_notices(self.pollutants, {share.part.group for share in self.shares}, air)
        if idle := [key for key in air.background_ug_m3 if key not in self.pollutants]:
            findings.notices.append(
                Notice.warning(
                    "a background is given for {names}, which no source emits, so it has no map.",
                    names=join_names(idle),
                )
            )
        rows = np.arange(len(targets.points))[targets.receptor_rows]
        if len(rows):
            step = self._rows_at_once()
            table = pd.concat([self.breakdown(rows[n : n + step], study) for n in range(0, len(rows), step)])
            table.insert(0, "receptor", targets.receptor_names[table.pop("row") - rows[0]])
            findings.tables[f"contributions{self.suffix}"] = table
        return findings

    @abstractmethod
    def legends(self, study: Study, notices: list[Notice]) -> dict[str, Legend]:
        """Of each field that `measured` gives."""

    def measured(self, rows: Array, study: Study, progress: Progress = no_progress) -> dict[str, Array]:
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
        return {key: np.concatenate([part[key] for part in found]) for key in found[0]}

    def sums(self, study: Study) -> dict[str, Sum]:
        """The summation groups to which a source adds."""
        minutes = None if self.suffix == "_annual" else averaging_min(study)
        groups = summation_groups(study.norms, [*self.pollutants, *study.air.background_ug_m3], minutes)
        return {key: group for key, group in groups.items() if set(group.weights) & set(self.pollutants)}

    def series(self, rows: Array, air: AirSettings, sums: dict[str, Sum] | None = None) -> Series:
        totals = add_no2(self._emitted(self.shares, rows, air), air)
        for pollutant, values in self._background(rows, air).items():
            totals[pollutant] += values
        return _with_sums(totals, sums or {}, air.background_ug_m3)

    def breakdown(self, rows: Array, study: Study, name: str | None = None) -> pd.DataFrame:
        """What each group adds at these rows: the columns row, pollutant, group, ug_m3 and share_pct.

        It is of the field `name`, or else of every pollutant's field with this stage's `suffix`.
        """
        air = study.air
        sums = self.sums(study) if name else {}
        names = (
            {self.legends(study, [])[name].of: name} if name else {p: f"air_{p}{self.suffix}" for p in self.pollutants}
        )
        totals = self.series(rows, air, sums)
        own = self._emitted(self.shares, rows, air)
        weights = {key: self._hour_weights(totals[key], name, study) for key, name in names.items()}
        if "nox" in own:  # each group has its part of the NOx, and so of the NO2 that is made
            yield_ = add_no2({"nox": own["nox"]}, air)["no2"] / np.maximum(own["nox"], 1e-30)
        found = []
        for group in [*dict.fromkeys(share.part.group for share in self.shares), None]:
            if members := [share for share in self.shares if share.part.group == group]:
                values = self._emitted(members, rows, air)
                emitted = {key for s in members for key in s.part.rates}
                values = {key: values[key] for key in emitted}
                if "nox" in values:
                    values["no2"] = values.get("no2", 0) + yield_ * values["nox"]
            else:
                values = {key: np.full((len(rows), 1), level) for key, level in air.background_ug_m3.items()}
                values |= self._background(rows, air)
            values = _with_sums(values, sums, {})
            for key in sorted(set(values) & set(names)):
                amount, whole = ((part[key] * weights[key]).sum(axis=1) for part in (values, totals))
                columns = {"row": rows, "pollutant": key, "group": group or BACKGROUND, "ug_m3": amount}
                found.append(pd.DataFrame(columns | {"share_pct": 100 * amount / np.maximum(whole, 1e-30)}))
        table = pd.concat(found).sort_values(["row", "pollutant", "ug_m3"], ascending=[True, True, False])
        return table.round({"share_pct": 2}).reset_index(drop=True)

    def limit(self, name: str, study: Study) -> Limit | None:
        return legend.limit if (legend := self.legends(study, []).get(name)) else None

    def causes(self, name: str, site: Site, study: Study, cells: Array, facades: Array) -> pd.Series:
        """Each group's mean share of a field at some outdoor cells and facade points."""
        rows = np.concatenate([cells, facades + air_targets(site).facade_rows.start])
        return self.breakdown(rows, study, name).groupby("group")["share_pct"].mean() / 100

    def _short_legends(self, study: Study, words: str, notices: list[Notice]) -> dict[str, Legend]:
        """For each pollutant and summation group, against the short-term limits."""
        found = {
            key: Legend(key, f"{pollutant_label(key)} ({words})", UNIT, short_limit(study, key, notices))
            for key in self.pollutants
        }
        found |= self._sum_legends(study, words)
        return {f"air_{key}{self.suffix}": legend for key, legend in found.items()}

    def _sum_legends(self, study: Study, words: str) -> dict[str, Legend]:
        return {
            key: Legend(key, f"{pollutant_label(key)} ({words}, acting together)", SUM_UNIT, group.limit)
            for key, group in self.sums(study).items()
        }

    @abstractmethod
    def _reducer(self, study: Study) -> Callable[[Series], dict[str, Array]]:
        """From the hours at some rows to the fields' values there."""

    def _add_more(self, targets: Targets, study: Study, findings: StageResult) -> None:  # noqa: B027 (it is optional)
        """The stage's other maps, tables and notices."""

    def _hour_weights(self, totals: Array, name: str, study: Study) -> Array:
        """How much each hour counts in a field."""
        return np.full((1, self.hour_count), 1 / self.hour_count, np.float32)

    def _rows_at_once(self) -> int:
        return max(1, _VALUES_AT_ONCE // self.hour_count)

    def _emitted(self, shares: list[SourceResponse], rows: Array, air: AirSettings) -> Series:
        totals = {pollutant: np.zeros((len(rows), self.hour_count), np.float32) for pollutant in self.pollutants}
        for share in shares:
            series = share.series(rows)
            for pollutant, rate in share.part.rates.items():
                totals[pollutant] += np.float32(rate * air.scale.get(share.part.group, 1)) * series
        return totals

    def _background(self, rows: Array, air: AirSettings) -> Series:
        return {
            key: (level * (self.background_left[key][rows] if key in self.background_left else np.ones(len(rows))))[
                :, None
            ].astype(np.float32)
            for key, level in air.background_ug_m3.items()
            if key in self.pollutants
        }
