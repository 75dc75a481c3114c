"""Stages whose solve still takes the whole site and study."""

from typing import Any

from engine.stages.air import NO_EMISSION, mapped_pollutants
from engine.stages.base import Stage
from engine.stages.cycles import has_cycle_sources, map_cycles
from engine.stages.release import map_release


def _whole(name: str, has_sources: Any, compute: Any, **words: Any) -> Stage[Any, Any]:
    return Stage(
        name=name,
        select=lambda site, study, weather: (site, study, weather) if has_sources(site, study) else None,
        solve=lambda inputs, progress, runner: compute(*inputs, progress),
        present=lambda result, site, study: result,
        **words,
    )


RELEASE = _whole(
    "release",
    lambda site, study: mapped_pollutants(site, study.air),
    map_release,
    title="release",
    activity="Following the cloud",
    no_sources=NO_EMISSION,
    kernels="air",
    duration="It follows the cloud in steps of seconds: about a minute for a square kilometre.",
)
CYCLES = _whole(
    "cycles",
    has_cycle_sources,
    map_cycles,
    title="emission-cycle",
    activity="Computing the cycle",
    no_sources="no source emits",
)
