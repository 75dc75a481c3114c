"""Work for a job that is no stage: a protection zone, a remedy, a section through the noise."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from engine.assess import Zone, barrier_height, protection_zone, stack_height
from engine.common import Array, Progress, digest
from engine.stages import STAGES, Scenario, run_stages
from engine.stages.base import MapSet
from engine.stages.long_range import Bearing
from engine.stages.noise import level_section


class Query(NamedTuple):
    """`compute` takes the keyword `progress`. Its value is stored under `key`, a digest of all that it can read."""

    name: str
    activity: str
    key: str
    compute: Callable[..., Any]


def zone_query(scenario: Scenario, stages: list[str]) -> Query:
    """From the maps of these stages, which the store should have. Its value is a Zone."""
    stages = [stage for stage in stages if STAGES[stage].has_map]
    key = digest("zone", scenario.whole_key, sorted(stages))
    return Query("zone", "Working out the protection zone", key, partial(_zone, scenario, stages))


def remedy_query(scenario: Scenario, kind: str, **asked: Any) -> Query:
    """`kind` is 'stack' or 'barrier', and `asked` the arguments of its search. Its value is a Remedy."""
    searches: dict[str, Callable[..., Any]] = {"stack": stack_height, "barrier": barrier_height}
    compute = partial(searches[kind], scenario.site, scenario.study, **asked)
    return Query("remedy", "Working out the remedy", digest(kind, scenario.whole_key, asked), compute)


def noise_section_query(scenario: Scenario, ends: Array) -> Query:
    """Its value is the table of `level_section`."""
    compute = partial(level_section, scenario.inputs("noise"), ends)
    return Query("section", "Computing the section", digest("section", scenario.key("noise"), ends), compute)


def long_range_receiver_query(bearing: Bearing, range_m: float) -> Query:
    """Its value is a ReceiverSolution."""
    key = digest("long-range receiver", bearing, range_m)
    return Query("long-range receiver", "Following the sound along this bearing", key, partial(bearing.solve, range_m))


def _zone(scenario: Scenario, stages: list[str], progress: Progress) -> Zone:
    maps = MapSet._collect(scenario.site, scenario.study, run_stages(scenario, stages) if stages else {}, {}, [])
    return protection_zone(scenario.site, maps, progress)
