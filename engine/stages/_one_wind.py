"""The wind and air stages, which share one solve of the study's wind."""

import numpy as np

from engine.common import Progress
from engine.site import Site
from engine.stages.air import AirMaps
from engine.stages.base import StageResult
from engine.stages.wind import WindMaps, Winds
from engine.study import Study
from engine.tasks import Batches, Runner, steps
from engine.weather import Weather


class OneWind:
    """A whole wind serves one stage and then the other. Tiles cannot all be held, so each serves both at once."""

    def __init__(self, site: Site, study: Study, weather: Weather, wanted: list[str]) -> None:
        self._site = site
        self._study = study
        self._winds = Winds(site, study, weather.layer, study.weather.wind_from_deg)
        self._wanted = [stage for stage in ("wind", "air") if stage in wanted]
        self._done = dict[str, WindMaps | AirMaps]()

    def findings(self, stage: str, progress: Progress, runner: Runner) -> StageResult:
        if stage not in self._done:
            stages = self._wanted if self._winds.is_tiled else [stage]
            maps = [(WindMaps if name == "wind" else AirMaps)(self._site, self._study, self._winds) for name in stages]
            runner.run(self._batches(maps, progress))
            self._done |= zip(stages, maps, strict=True)
        return self._done.pop(stage).findings()

    def _batches(self, maps: list[WindMaps | AirMaps], progress: Progress) -> Batches:
        tiling = self._winds.tiling
        ends = np.cumsum([0, *(len(part.points) for part in maps)])
        points = np.vstack([part.points[:, :2] for part in maps])
        for tile, step in zip(tiling.tiles(points), steps(progress, len(tiling)), strict=False):
            shares = zip(maps, map(tile.within, ends, ends[1:]), steps(step, len(maps)), strict=False)
            yield [task for part, own, within in shares if len(own.rows) for task in part.tasks(own, within)]
