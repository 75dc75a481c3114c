"""The results of a project: which are there, which are out of date, and asking for the rest."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from engine.assess import Remedy, Zone, plant_rows
from engine.errors import InputError
from engine.field import Field
from engine.pipeline import Results, coarse_site
from engine.project import BASE, Project
from engine.service._jobs import SKETCH, Request
from engine.service._queries import Query, remedy_query, zone_query
from engine.service._queue import JobQueue
from engine.site import Site
from engine.stages import STAGES, USUAL, CachedResult, Scenario
from engine.stages.base import StageResult
from engine.tasks import Store

_ANSWERS_HELD = 8


@dataclass(frozen=True, eq=False)
class Computed:
    """One stage's solution, and the scenario that it holds for."""

    stage: str
    cached: CachedResult
    scenario: Scenario

    @property
    def site(self) -> Site:
        return self.scenario.site

    @cached_property
    def presented(self) -> StageResult:
        return STAGES[self.stage].present(self.cached.solution, self.site, self.scenario.study)

    @cached_property
    def results(self) -> Results:
        return _combined([self], None)


def _combined(parts: list[Computed], zone: Zone | None) -> Results:
    """Of one scenario, as if they had been run together."""
    scenario = parts[0].scenario
    return Results._collect(
        scenario.site,
        scenario.study,
        {part.stage: part.presented for part in parts},
        {part.stage: part.cached.seconds for part in parts},
        scenario.notices([part.stage for part in parts]),
        _solves_zone=False,
        _given_zone=zone,
    )


class Sketch(NamedTuple):
    """Coarse fields of a stage that is being computed, on their own `site`."""

    stage: str
    scenario: Scenario
    site: Site
    fields: dict[str, Field]


class ResultCache:
    """A scenario is given by its `name`; None is the one that the project shows."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self.store = Store(project.folder / "store")
        self.jobs = JobQueue(project.scratch, self.store)
        self.remedy: tuple[Scenario, Remedy] | None = None
        self.sketch: Sketch | None = None
        self._latest: dict[str, dict[str, Computed]] = {}  # by scenario and stage
        self._wholes: list[tuple[object, Results]] = []
        self._answers: dict[str, Any] = {}
        self._job_scenario = BASE
        self._lock = threading.RLock()  # two tabs may show one project

    @property
    def computed(self) -> dict[str, Computed]:
        """For each stage the results that hold now, or else the last that did."""
        found = {stage: self.last(stage) for stage in STAGES}
        return {stage: computed for stage, computed in found.items() if computed}

    def last(self, stage: str, name: str | None = None) -> Computed | None:
        """The results that hold now, or else the last that did; None if the stage has nothing to compute."""
        with self._lock:
            if not self.is_possible(stage, name):
                return None
            scenario = self.project.scenario_named(name)
            latest = self._latest_of(self.project.scenario if name is None else name)
            if stage not in latest or latest[stage].scenario is not scenario:  # noqa: SIM102
                if found := self._find(stage, scenario):
                    latest[stage] = Computed(stage, found, scenario)
            return latest.get(stage)

    def is_possible(self, stage: str, name: str | None = None) -> bool:
        return self.project.site is not None and self.project.scenario_named(name).is_possible(stage)

    def is_current(self, stage: str, name: str | None = None) -> bool:
        found = self.last(stage, name)
        return found is not None and found.scenario is self.project.scenario_named(name)

    def due(self, name: str | None = None) -> list[str]:
        """The usual stages with no result for the present inputs. The others wait to be asked for."""
        return self._lacking(list(USUAL), name)

    def ready(self, name: str | None = None) -> list[str]:
        return [stage for stage in STAGES if self.is_current(stage, name)]

    def results(self, stage: str, name: str | None = None) -> Results:
        """Of a stage that has been computed."""
        with self._lock:
            found = self.last(stage, name)
            assert found
            return found.results

    def current(self, name: str | None = None, stages: list[str] | None = None) -> Results | None:
        """All that is up to date, or what is of these `stages`."""
        with self._lock:
            chosen = [stage for stage in self.ready(name) if stages is None or stage in stages]
            parts = [part for stage in chosen if (part := self.last(stage, name))]
            if not parts:
                return None
            scenario = parts[0].scenario
            zone = self.answer(zone_query(scenario, chosen)) if scenario.study.zone else None
            whole = next((whole for known, whole in self._wholes if known == (parts, zone)), None)
            if whole is None:
                whole = _combined(parts, zone)
                self._wholes = [((parts, zone), whole), *self._wholes[:3]]
            return whole

    def zone_query(self) -> Query:
        """For the scenario that is shown, from all that is up to date."""
        return zone_query(self.project.scenario_named(), self.ready())

    def answer(self, query: Query) -> Any:
        """None until a job has worked it out."""
        with self._lock:
            if query.key not in self._answers:
                value = self.store.get(query.key)
                if value is None:
                    return None
                self._answers = dict([*self._answers.items(), (query.key, value)][-_ANSWERS_HELD:])
            return self._answers[query.key]

    def start(self, shown: str | None = None) -> None:
        """Compute what is due, beginning with the stage that is `shown`; or else a stage that is not usual, alone."""
        stages = [shown] if shown and shown not in USUAL else self.due()
        stages.sort(key=lambda stage: stage != shown)
        # With its wind at hand, the air comes nearly as soon as a sketch of it would.
        sketched = shown in USUAL and not (shown == "air" and self.is_current("wind"))
        self.start_all([self.project.scenario], stages, sketched)

    def start_all(self, names: list[str], stages: list[str], sketched: bool = False) -> None:
        """Those of these stages that each scenario lacks, one scenario after another."""
        with self._lock:
            self.cancel()
            self.jobs.submit(self._requests(names, stages, sketched))

    def ask(self, query: Query) -> None:
        with self._lock:
            self.cancel()
            self.jobs.submit(iter([Request(self.project.scenario_named(), [], query)]))

    def seek(self, kind: str, **asked: Any) -> None:
        """Work out a remedy that takes solves."""
        self.remedy = None
        self.ask(remedy_query(self.project.scenario_named(), kind, **asked))

    def poll(self) -> bool:
        """Take in what the job has finished; true if there is news beyond progress."""
        with self._lock:
            request = self.jobs.request
            if request is None:
                return False
            finished = self.jobs.take_finished()
            for name, value in finished.items():
                self._receive(request, name, value)
            ended = self.jobs.status.state != "running"
            if ended:
                self.sketch = None
                self.jobs.advance()
            return bool(finished) or ended

    def cancel(self) -> None:
        with self._lock:
            self.jobs.stop()
            self.poll()

    def _receive(self, request: Request, name: str, value: Any) -> None:
        scenario = request.scenario
        if isinstance(value, CachedResult):
            self._latest_of(self._job_scenario)[name] = Computed(name, value, scenario)
            if self.sketch and self.sketch.stage == name:
                self.sketch = None
        elif isinstance(value, Remedy):
            self.remedy = scenario, value
        elif name == SKETCH and value and (coarse := coarse_site(scenario.site)):
            self.sketch = Sketch(request.stages[0], scenario, coarse, value)

    def _requests(self, names: list[str], stages: list[str], sketched: bool) -> Iterator[Request]:
        for name in names:
            lacking = self._lacking(stages, name) if name in self.project.scenarios else []
            if lacking:
                self._job_scenario = name
                yield Request(self.project.scenario_named(name), lacking, self._zone_after(lacking, name), sketched)
            sketched = False

    def _zone_after(self, stages: list[str], name: str) -> Query | None:
        """A zone that is to go in the report follows new maps. If it would be refused, its own button says why."""
        scenario = self.project.scenario_named(name)
        if not (scenario.study.zone and any(STAGES[stage].has_map for stage in stages)):
            return None
        try:
            plant_rows(scenario.site, scenario.study.zone)
        except InputError:
            return None
        return zone_query(scenario, [*self.ready(name), *stages])

    def _lacking(self, stages: list[str], name: str | None) -> list[str]:
        return [stage for stage in stages if self.is_possible(stage, name) and not self.is_current(stage, name)]

    def _latest_of(self, name: str) -> dict[str, Computed]:
        """A new scenario starts with the results of the district as it is."""
        self._latest = {key: found for key, found in self._latest.items() if key in self.project.scenarios}
        return self._latest.setdefault(name, dict(self._latest.get(BASE, {})))

    def _find(self, stage: str, scenario: Scenario) -> CachedResult | None:
        """In any scenario, or on disk."""
        key = scenario.key(stage)
        known = (found[stage] for found in self._latest.values() if stage in found)
        return next((old.cached for old in known if old.scenario.key(stage) == key), None) or self.store.get(key)
