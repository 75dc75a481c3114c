"""The comfort stage: one wind for each direction of the rose, weighed by how often and how hard it blows."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from engine.common import Array, Notice, Progress
from engine.field import Quantity
from engine.norms import CRITERIA, PEDESTRIAN_HEIGHT_M
from engine.site import Site
from engine.stages.base import SolverLog, Stage, StageResult, Targets
from engine.stages.wind._atmosphere import Winds
from engine.stages.wind._domain import WindSetup, barrier_notices, wind_setup
from engine.stages.wind._maps import read_wind
from engine.study import Study
from engine.tasks import Batches, Node, Runner, Task, steps
from engine.weather import REFERENCE_M, BoundaryLayer, Rose, Weather

_REFERENCE_M_S = 5.0  # strong winds are neutral, and then the flow scales with the speed, so any will do


@dataclass(frozen=True, eq=False)
class ComfortInputs:
    """The `rose` is the station's."""

    setup: WindSetup
    rose: Rose
    station_height_m: float
    station_roughness_m: float
    roughness_m: float


@dataclass(frozen=True, eq=False)
class ComfortSolution:
    """The class of each target, by criterion."""

    classes: dict[str, Array]
    log: SolverLog


def _select(site: Site, study: Study, weather: Weather) -> ComfortInputs | None:
    if not weather.has_rose:
        return None
    return ComfortInputs(
        wind_setup(site, study),
        weather.rose(study.comfort.directions if study.comfort else None),
        weather.station_height_m,
        weather.station_roughness_m,
        weather.layer.roughness_m,
    )


def _solve(inputs: ComfortInputs, progress: Progress, runner: Runner) -> ComfortSolution:
    log = SolverLog()
    points = Targets(inputs.setup.domain, PEDESTRIAN_HEIGHT_M).points
    rose = inputs.rose.transferred(inputs.station_height_m, inputs.station_roughness_m, REFERENCE_M, inputs.roughness_m)
    layer = BoundaryLayer.from_wind(_REFERENCE_M_S, REFERENCE_M, inputs.roughness_m)
    samples = np.zeros((len(rose.share), len(points), 4), np.float32)

    def batches() -> Batches:
        sectors = np.flatnonzero(rose.share)
        for sector, step in zip(sectors, steps(progress, len(sectors)), strict=False):
            winds = Winds(inputs.setup, layer, rose.directions_deg[sector])
            for tile, part in zip(winds.tiling.tiles(points), steps(step, len(winds.tiling)), strict=False):
                atmosphere = winds.on(tile.axes)
                reading = Task(Node(read_wind, atmosphere, points[tile.rows]), partial(tile.add, samples[sector]))
                yield [winds.check(atmosphere, log, part), reading]

    runner.run(batches())
    mean = np.hypot(samples[..., 0], samples[..., 1]) / _REFERENCE_M_S
    turbulent = np.sqrt(samples[..., 2]) / _REFERENCE_M_S
    log.notices.append(
        Notice.info(
            "Comfort is for all hours, from {directions} directions in neutral air. The rose is taken as measured at "
            "{height_m:g} m over a roughness of {station_m:g} m; over the site's {site_m:.2g} m, the wind at 10 m "
            "is {ratio:.2f} times as fast.",
            directions=len(rose.share),
            height_m=inputs.station_height_m,
            station_m=inputs.station_roughness_m,
            site_m=inputs.roughness_m,
            ratio=rose.scale_m_s[0] / inputs.rose.scale_m_s[0],
        )
    )
    classes = {name: criterion.classify(rose, mean, turbulent) for name, criterion in CRITERIA.items()}
    return ComfortSolution(classes, log)


def _present(solution: ComfortSolution, site: Site, study: Study) -> StageResult:
    result = StageResult.after(solution.log)
    result.notices += barrier_notices(site)
    targets = Targets(site, PEDESTRIAN_HEIGHT_M)
    for name, criterion in CRITERIA.items():
        quantity = Quantity("wind", criterion.statistic, title=criterion.label)
        classes = solution.classes[name]
        result.add(
            targets, classes, name, criterion.label, "class", criterion.limit, criterion.classes, quantity=quantity
        )
    return result


COMFORT = Stage(
    name="comfort",
    select=_select,
    solve=_solve,
    present=_present,
    title="comfort",
    activity="Computing the wind from each direction",
    no_sources="there is neither a weather file nor a typed wind rose",
    duration="It takes one wind for each direction of the rose: a few minutes for a square kilometre.",
    kernels="wind",
    uses_record=True,
)
