"""The results that were computed last, noted in the store so that they can be shown as out of date after a restart."""

from dataclasses import dataclass
from functools import cached_property

from engine.assess import Zone
from engine.common import Notice, digest
from engine.pipeline import Results
from engine.site import Site
from engine.stages import STAGES, CachedResult, Scenario
from engine.stages.base import StageResult
from engine.tasks import Store


@dataclass(frozen=True, eq=False)
class Computed:
    """One stage's solution, its key, and the scenario that it holds for."""

    stage: str
    key: str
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
        return combined([self], None, [])


def combined(parts: list[Computed], zone: Zone | None, notices: list[Notice]) -> Results:
    """Of one scenario, as if they had been run together."""
    scenario = parts[0].scenario
    return Results._collect(
        scenario.site,
        scenario.study,
        {part.stage: part.presented for part in parts},
        {part.stage: part.cached.seconds for part in parts},
        [*scenario.notices([part.stage for part in parts]), *notices],
        _solves_zone=False,
        _given_zone=zone,
    )


def note_latest(store: Store, stage: str, name: str, scenario: Scenario) -> None:
    """`name` is that of the scenario."""
    # Stages of one job share the scenario, which is the large part.
    shared = digest("scenario", scenario.whole_key, None if STAGES[stage].has_map else scenario.key(stage))
    if not store.path(shared).exists():
        store.put(shared, (scenario.site, scenario.study, scenario.weather))
    store.put(digest("latest", stage, name), (scenario.key(stage), shared))
    store.put(digest("latest", stage), True)


def latest(store: Store, stage: str, name: str) -> Computed | None:
    noted = store.get(digest("latest", stage, name))
    if noted is None:
        return None
    key, shared = noted
    parts = store.get(shared)
    cached = store.get(key)
    return Computed(stage, key, cached, Scenario(*parts)) if parts and cached else None


def was_computed(store: Store, stage: str) -> bool:
    """For any scenario."""
    return bool(store.get(digest("latest", stage)))
