"""The maps of a project: which are there, which are out of date, and the job that computes the rest."""

import tempfile
import threading
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from engine.assess import Remedy
from engine.field import Field
from engine.pipeline import Results, Scenario, coarse_site, collect, combine
from engine.project import BASE, Project
from engine.service._jobs import CachedResult, Job, Status
from engine.site import Site
from engine.stages import STAGES, USUAL
from engine.stages.air import SourceReceptorMatrix
from engine.stages.base import StageResult
from engine.tasks import Store


@dataclass(frozen=True, eq=False)
class Computed:
    """One stage's findings, and the scenario that they hold for."""

    stage: str
    finished: CachedResult
    variant: Scenario

    @property
    def site(self) -> Site:
        return self.variant.site

    @cached_property
    def results(self) -> Results:
        """Air maps follow a new scale, background or norm with no new solve."""
        finished = self.finished
        study = self.variant.study
        if isinstance(solved := finished.findings.detail, SourceReceptorMatrix) and finished.summed_for != (
            study.air,
            study.norms,
        ):
            finished.findings = solved.assess(self.site, study)
            finished.summed_for = (study.air, study.norms)
        return collect(
            self.site, study, [finished.findings], {self.stage: finished.seconds}, self.variant.notices(self.stage)
        )

    @lru_cache(maxsize=2)  # noqa: B019 (it holds on to two results at most)
    def at_height(self, height_m: float) -> Results:
        """The wind's maps at another height, cut from the field that was solved."""
        assert self.results._volume is not None
        self.results._volume.add_maps(self.site, height_m, findings := StageResult())
        receptors = self.results.receptors.assign(**findings.at_receptors)
        return replace(self.results, fields=findings.fields, receptors=receptors)


class Sketch(NamedTuple):
    """Coarse fields of a stage that is being computed, on their own `site`."""

    stage: str
    variant: Scenario
    site: Site
    fields: dict[str, Field]


class Maps:
    """A `scenario` of None is the one that the project shows."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self.store = Store(project.folder / "store")
        self.status = Status("done")
        self.running: list[str] = []
        self.remedy: tuple[Scenario, Remedy] | None = None
        self.sketch: Sketch | None = None
        self._latest: dict[str, dict[str, Computed]] = {}  # by scenario and stage
        self._combined: list[tuple[list[Results], Results]] = []
        self._job: tuple[Job, Scenario, str] | None = None
        self._queue: list[tuple[str, list[str]]] = []
        self._lock = threading.RLock()  # two tabs may show one project

    @property
    def computed(self) -> dict[str, Computed]:
        """For each stage the results that hold now, or else the last that did."""
        return self._of(None)

    def is_current(self, stage: str, scenario: str | None = None) -> bool:
        found = self._of(scenario).get(stage)
        return found is not None and self.project.site is not None and found.variant is self.project.variant(scenario)

    def due(self, scenario: str | None = None) -> list[str]:
        """The possible stages with no result for the present inputs. The slow ones wait to be asked for."""
        return [stage for stage in self.possible(scenario) if stage in USUAL and not self.is_current(stage, scenario)]

    def possible(self, scenario: str | None = None) -> list[str]:
        return self.project.variant(scenario).possible if self.project.site else []

    def ready(self, scenario: str | None = None) -> list[str]:
        return [stage for stage in self.possible(scenario) if self.is_current(stage, scenario)]

    def results(self, stage: str, scenario: str | None = None) -> Results:
        """Of a stage that has been computed."""
        with self._lock:
            return self._of(scenario)[stage].results

    def current(self, scenario: str | None = None, stages: list[str] | None = None) -> Results | None:
        """All that is up to date, or what is of these `stages`."""
        with self._lock:
            parts = [
                self.results(stage, scenario) for stage in self.ready(scenario) if stages is None or stage in stages
            ]
            if not parts:
                return None
            whole = next((whole for known, whole in self._combined if known == parts), None)
            if whole is None:
                whole = combine(parts, parts[0].study)
                self._combined = [(parts, whole), *self._combined[:3]]
            return whole

    def start(self, shown: str | None = None) -> None:
        """Compute what is due, beginning with the stage that is `shown`; or else a slow stage alone."""
        stages = [shown] if shown and shown not in USUAL else self.due()
        stages.sort(key=lambda stage: stage != shown)
        # With its wind at hand, the air comes nearly as soon as a sketch of it would.
        sketched = shown in USUAL and not (shown == "air" and self.is_current("wind"))
        self.start_all([self.project.scenario], stages, sketched)

    def start_all(self, scenarios: list[str], stages: list[str], sketched: bool = False) -> None:
        """Those of these stages that each scenario lacks, one scenario after another."""
        with self._lock:
            self.cancel()
            self._queue = [(name, stages) for name in scenarios]
            self._next(sketched)

    def seek(self, remedy: str, **asked: Any) -> None:
        """Work out a remedy that takes solves. `asked` are its arguments."""
        with self._lock:
            self.cancel()
            self.remedy = None
            self._launch(self.project.scenario, {}, (remedy, asked))

    def poll(self) -> bool:
        """Take in what the job has finished; true if there is news beyond progress."""
        with self._lock:
            if self._job is None:
                return False
            job, variant, scenario = self._job
            self.status = job.status()
            finished = job.take_finished()
            for stage, found in finished.items():
                if isinstance(found, Remedy):
                    self.remedy = variant, found
                else:
                    self._latest.setdefault(scenario, {})[stage] = Computed(stage, found, variant)
            ended = self.status.state != "running"
            if (drawn := job.take_sketch()) and (coarse := coarse_site(variant.site)):
                self.sketch = Sketch(self.running[0], variant, coarse, drawn.fields)
            if ended or (self.sketch and self.sketch.stage in finished):
                self.sketch = None
            if ended:
                self._job = None
                self.running = []
                self._queue = self._queue * (self.status.state == "done")
                self._next()
            return bool(finished or drawn) or ended

    def cancel(self) -> None:
        with self._lock:
            self._queue = []
            if self._job:
                self._job[0].cancel()
                self.poll()

    def _next(self, sketched: bool = False) -> None:
        while self._queue and not self._job:
            scenario, wanted = self._queue.pop(0)
            possible = self.possible(scenario) if scenario in self.project.scenarios else []
            if stages := [stage for stage in wanted if stage in possible and not self.is_current(stage, scenario)]:
                self._launch(
                    scenario, {stage: self.project.variant(scenario).key(stage) for stage in stages}, None, sketched
                )

    def _launch(
        self,
        scenario: str,
        keys: dict[str, str],
        remedy: tuple[str, dict[str, Any]] | None = None,
        sketched: bool = False,
    ) -> None:
        variant = self.project.variant(scenario)
        folder = Path(tempfile.mkdtemp(dir=self.project.scratch))
        job = Job(variant.study, keys, folder, self.store, remedy, sketched)
        self._job = (job, variant, scenario)
        self.status = Status()
        self.running = list(keys) or ["remedy"]

    def _of(self, scenario: str | None) -> dict[str, Computed]:
        with self._lock:
            name = self.project.scenario if scenario is None else scenario
            self._latest = {key: found for key, found in self._latest.items() if key in self.project.scenarios}
            latest = self._latest.setdefault(name, dict(self._latest.get(BASE, {})))
            for stage in self.possible(name):
                variant = self.project.variant(name)
                if (stage not in latest or latest[stage].variant is not variant) and (
                    found := self._find(stage, variant)
                ):
                    latest[stage] = Computed(stage, found, variant)
            return {stage: latest[stage] for stage in STAGES if stage in latest}

    def _find(self, stage: str, variant: Scenario) -> CachedResult | None:
        """In any scenario, or on disk."""
        key = variant.key(stage)
        known = (found[stage] for found in self._latest.values() if stage in found)
        return next((old.finished for old in known if old.variant.key(stage) == key), None) or self.store.get(key)
