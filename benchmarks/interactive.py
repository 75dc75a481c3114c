"""From a click to the results, through the dashboard's jobs with a warm worker: the sample, with noise to 500 m."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from engine.project import BASE, Project
from engine.project.scenario_edits import alter
from engine.service import WORKERS, ResultCache

_WARMING_S = 12
_LINE = [(69.23997, 41.46372), (69.24554, 41.46371)]
_CORNERS = [(69.2480, 41.4642), (69.2486, 41.4642), (69.2486, 41.4644), (69.2480, 41.4644)]
_SOURCE: dict[str, Any] = {"kind": "source", "action": "change"}
_ROAD = _SOURCE | {"kind": "road"}
_CHANGES: dict[str, tuple[float, dict[str, Any]]] = {
    "a stack's emission": (1, _SOURCE | {"name": "Works furnace", "values": {"emission_factor": 0.5}}),
    "a fan's power": (1, _SOURCE | {"name": "Works fans", "values": {"sound_power_dba": 85}}),
    "a road's traffic": (1, _ROAD | {"name": "Canal Avenue", "values": {"vehicles_24h": 9000}}),
    "a new barrier": (5, {"kind": "barrier", "points": _LINE, "values": {"height_m": 6}}),
    "a new building": (5, {"kind": "building", "points": _CORNERS, "values": {"height_m": 20}}),
}


def _timed(maps: ResultCache, change: Callable[[], None], shown: str) -> tuple[float, float]:
    """Seconds to the first picture, and to all the maps."""
    WORKERS.warm_up()
    time.sleep(_WARMING_S)
    start = time.perf_counter()
    first = None
    change()
    maps.start(shown if shown in maps.due() else None)
    while maps.jobs.running:
        time.sleep(0.02)
        maps.poll()
        first = first or (time.perf_counter() - start if maps.sketch or maps.is_current(shown) else None)
    assert not maps.due() and maps.current(), maps.jobs.status
    return first or time.perf_counter() - start, time.perf_counter() - start


def report() -> Iterator[str]:
    project = Project.sample()
    maps = ResultCache(project)
    yield "| after | aim (s) | first picture (s) | all maps (s) | of the aim |\n|---|---|---|---|---|"
    cases: dict[str, tuple[float, Callable[[], None], str]] = {
        "the first click": (15, lambda: project.set("noise", "range_m", 500), "wind"),
        "another norm for air": (1, lambda: project.set("norms", "air", "UZ_SanPiN_0293-11"), "air"),
        "another norm for noise": (1, lambda: project.set("norms", "noise", "WHO_2018"), "noise"),
    }
    for name, (aim, change) in _CHANGES.items():
        cases[name] = aim, partial(alter, project, change), "air" if "emission" in name else "noise"
    for name, (aim, make, shown) in cases.items():
        project.show(BASE)
        first, whole = _timed(maps, make, shown)
        yield f"| {name} | {aim} | {first:.1f} | {whole:.1f} | {whole / aim:.1f} |"


if __name__ == "__main__":
    for line in report():
        print(line, flush=True)
