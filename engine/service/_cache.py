"""The results of a project: which are there, which are out of date, and asking for the rest."""

import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

from engine.assess import plant_rows
from engine.common import Notice
from engine.errors import InputError
from engine.field import Field
from engine.pipeline import Results, coarse_site
from engine.project import BASE, STORE, Project
from engine.service._jobs import SKETCH, Request
from engine.service._latest import Computed, combined, latest, was_computed
from engine.service._queries import Query, zone_query
from engine.service._queue import JobQueue
from engine.site import Site
from engine.stages import STAGES, USUAL, CachedResult, Scenario
from engine.tasks import Store

_ANSWERS_HELD = 8


class Sketch(NamedTuple):
    """Coarse fields of a stage that is being computed, on their own `site`."""

    stage: str
    scenario: Scenario
    site: Site
    fields: dict[str, Field]


class ResultCache:
    """A scenario is given by its `name`; None is the one that the project shows.

    Its jobs go on whether or not a page watches them. `news` counts what they have brought beyond progress.
    """

    def __init__(self, project: Project) -> None:
        self.project = project
        self.store = Store(project.folder / STORE)
        self.jobs = JobQueue(project, self.store)
        self.sketch: Sketch | None = None
        self.news = 0
        self._latest: dict[tuple[str, str], Computed] = {}  # by scenario and stage
        self._wholes: list[tuple[object, Results]] = []
        self._answers: dict[str, Any] = {}
        self._lock = threading.RLock()  # two tabs may show one project

    @property
    def computed(self) -> dict[str, Computed]:
        """For each stage the results that hold now, or else the last that did."""
        found = {stage: self.last(stage) for stage in STAGES}
        return {stage: computed for stage, computed in found.items() if computed}

    def last(self, stage: str, name: str | None = None) -> Computed | None:
        """The results that hold now, or else the last that did; None if the stage has nothing to compute.

        A scenario with none of its own has those of the district as it is.
        """
        name = self.project.scenario if name is None else name
        with self._lock:
            scenario = self._scenario(name)
            if scenario is None or not scenario.is_possible(stage):
                return None
            known = self._latest.get((name, stage))
            if known and known.scenario is scenario:
                return known
            found = self._find(stage, scenario) or known or latest(self.store, stage, name)
            if found:
                self._remember(name, found)
            return found or (None if name == BASE else self.last(stage, BASE))

    def is_possible(self, stage: str, name: str | None = None) -> bool:
        scenario = self._scenario(name)
        return scenario is not None and scenario.is_possible(stage)

    def is_current(self, stage: str, name: str | None = None) -> bool:
        found = self.last(stage, name)
        return found is not None and found.scenario is self._scenario(name)

    def due(self, name: str | None = None) -> list[str]:
        """The usual stages with no result for the present inputs. The others wait to be asked for."""
        return self.lacking(list(USUAL), name)

    def lacking(self, stages: list[str], name: str | None = None) -> list[str]:
        return [stage for stage in stages if self.is_possible(stage, name) and not self.is_current(stage, name)]

    def assessed(self) -> list[str]:
        """The stages on which the verdict rests. They are the same for every scenario, so that verdicts compare.

        They are the usual ones, and each other that has been computed for any scenario and not been left out.
        """
        with self._lock:
            known = {*self.computed, *(stage for _, stage in self._latest)}
        wanted = [name for name, stage in STAGES.items() if stage.has_map and name not in self._unassessed]
        return [stage for stage in wanted if stage in USUAL or stage in known or was_computed(self.store, stage)]

    def assess(self, stage: str, wanted: bool) -> None:
        """Leave a stage that is not usual out of the verdict and its files, or take it in. Raises InputError."""
        with self.project.change() as draft:
            others = [other for other in draft.unassessed if other != stage]
            draft.unassessed = others if wanted else [*others, stage]

    def ready(self, name: str | None = None) -> list[str]:
        """The stages that are up to date, less those left out of the verdict."""
        return [stage for stage in STAGES if stage not in self._unassessed and self.is_current(stage, name)]

    def results(self, stage: str, name: str | None = None) -> Results:
        """Of a stage that has been computed."""
        with self._lock:
            found = self.last(stage, name)
            assert found
            return found.results

    def current(self, name: str | None = None) -> Results | None:
        """Of all the stages that are `ready`."""
        with self._lock:
            ready = self.ready(name)
            parts = [part for stage in ready if (part := self.last(stage, name))]
            if not parts:
                return None
            scenario = parts[0].scenario
            zone = self.answer(zone_query(scenario, ready)) if scenario.study.zone else None
            lacking = self.lacking(self.assessed(), name)
            whole = next((whole for known, whole in self._wholes if known == (parts, zone, lacking)), None)
            if whole is None:
                whole = combined(parts, zone, [_incomplete(lacking)] if lacking else [])
                self._wholes = [((parts, zone, lacking), whole), *self._wholes[:3]]
            return whole

    def for_verdict(self, name: str | None = None) -> Results | None:
        """None until all that is `assessed` is up to date."""
        return None if self.lacking(self.assessed(), name) else self.current(name)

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
        """Those of these stages that each scenario lacks, one scenario after another, and after any job that runs."""
        with self._lock:
            self.poll()
            self.jobs.submit(self._requests(names, stages, sketched), self.poll)

    def ask(self, query: Query) -> None:
        with self._lock:
            self.poll()
            request = Request(self.project.scenario_named(), [], query)
            self.jobs.submit(iter([request]), self.poll)

    def poll(self) -> None:
        """Take in what the job has finished, and start the next once it has ended."""
        with self._lock:
            request = self.jobs.request
            if request is None:
                return
            finished = self.jobs.take_finished()
            for name, value in finished.items():
                self._receive(request, name, value)
            ended = self.jobs.status.state != "running"
            if ended:
                self.sketch = None
                self.jobs.advance(self.poll)
            if finished or ended:
                self.news += 1

    def cancel(self) -> None:
        with self._lock:
            self.jobs.stop()
            self.poll()

    @property
    def _unassessed(self) -> list[str]:
        return [stage for stage in self.project.choices.unassessed if stage not in USUAL]

    def _scenario(self, name: str | None) -> Scenario | None:
        """Another tab may have removed it, or the files."""
        try:
            return self.project.scenario_named(name)
        except InputError:
            return None

    def _receive(self, request: Request, name: str, value: Any) -> None:
        scenario = request.scenario
        if isinstance(value, CachedResult):
            self._remember(request.name, Computed(name, scenario.key(name), value, scenario))
            if self.sketch and self.sketch.stage == name:
                self.sketch = None
        elif name == SKETCH and value and (coarse := coarse_site(scenario.site)):
            self.sketch = Sketch(request.stages[0], scenario, coarse, value)

    def _requests(self, names: list[str], stages: list[str], sketched: bool) -> Iterator[Request]:
        for name in names:
            scenario = self._scenario(name)
            if scenario and (lacking := self.lacking(stages, name)):
                yield Request(scenario, lacking, self._zone_after(lacking, name, scenario), sketched, name)
            sketched = False

    def _zone_after(self, stages: list[str], name: str, scenario: Scenario) -> Query | None:
        """A zone that is to go in the report follows new maps. If it would be refused, its own button says why."""
        stages = [stage for stage in stages if STAGES[stage].has_map and stage not in self._unassessed]
        if not (scenario.study.zone and stages):
            return None
        try:
            plant_rows(scenario.site, scenario.study.zone)
        except InputError:
            return None
        return zone_query(scenario, [*self.ready(name), *stages])

    def _remember(self, name: str, found: Computed) -> None:
        names = self.project.scenarios
        self._latest = {key: old for key, old in self._latest.items() if key[0] in names} | {(name, found.stage): found}

    def _find(self, stage: str, scenario: Scenario) -> Computed | None:
        """In any scenario, or on disk."""
        key = scenario.key(stage)
        cached = next((old.cached for old in self._latest.values() if old.key == key), None) or self.store.get(key)
        return Computed(stage, key, cached, scenario) if cached else None


def _incomplete(stages: list[str]) -> Notice:
    return Notice.warning(
        "Not up to date, and so left out: {maps}. The totals cannot be compared with those of a verdict that has them.",
        maps=", ".join(f"the {STAGES[stage].title} map" for stage in stages),
    )
