"""The comfort stage: one wind for each direction of the rose, weighed by how often and how hard it blows."""

from functools import partial

import numpy as np

from engine.common import Notice, Progress
from engine.norms import CRITERIA, HEIGHT_M
from engine.site import Site
from engine.stages.base import StageResult, Targets
from engine.stages.wind._atmosphere import Winds
from engine.stages.wind._maps import read_wind
from engine.study import Study
from engine.tasks import Batches, Node, Runner, Task, steps
from engine.weather import BoundaryLayer, Weather

_REFERENCE_M = 10.0
_REFERENCE_M_S = 5.0


def map_comfort(site: Site, study: Study, weather: Weather, progress: Progress, runner: Runner) -> StageResult:
    findings = StageResult()
    targets = Targets(site, HEIGHT_M)
    roughness = weather.layer.roughness_m
    at_station = weather.rose(study.comfort.directions if study.comfort else None)
    station = (weather.station_height_m, weather.station_roughness_m)
    rose = at_station.carried(*station, _REFERENCE_M, roughness)
    # Strong winds are neutral, and then the flow scales with the speed.
    layer = BoundaryLayer.from_wind(_REFERENCE_M_S, _REFERENCE_M, roughness)
    read = np.zeros((len(rose.share), len(targets.points), 4), np.float32)

    def batches() -> Batches:
        blowing = np.flatnonzero(rose.share)
        for sector, step in zip(blowing, steps(progress, len(blowing)), strict=False):
            winds = Winds(site, study, layer, rose.directions_deg[sector])
            for tile, part in zip(winds.tiling.tiles(targets.points), steps(step, len(winds.tiling)), strict=False):
                air = winds.on(tile.axes)
                reading = Task(Node(read_wind, air, targets.points[tile.rows]), partial(tile.add, read[sector]))
                yield [winds.check(air, findings, part), reading]

    runner.run(batches())
    mean = np.hypot(read[..., 0], read[..., 1]) / _REFERENCE_M_S
    turbulent = np.sqrt(read[..., 2]) / _REFERENCE_M_S
    for name, criterion in CRITERIA.items():
        classes = criterion.classify(rose, mean, turbulent)
        findings.add(targets, classes, name, criterion.label, "class", criterion.limit, criterion.classes)
    findings.notices.append(
        Notice.info(
            "Comfort is for all hours, from {number} directions in neutral air. The rose is taken as measured at "
            "{station:g} m over a roughness of {station_2:g} m; over the site's {roughness:.2g} m, the wind at 10 m "
            "is {scale_m_s:.2f} times as fast.",
            number=len(rose.share),
            station=station[0],
            station_2=station[1],
            roughness=roughness,
            scale_m_s=rose.scale_m_s[0] / at_station.scale_m_s[0],
        )
    )
    return findings
