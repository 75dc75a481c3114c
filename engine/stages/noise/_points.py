"""Noise at chosen points with no map, equal to what a run gives for receptors or facades there.

Points are rows of east, north and height above the ground, in the open air. One that is `at_facade` leaves out the
reflection from the wall behind it. The study gives the settings, the weather and the norm; its [site] is not read.
"""

from engine.common import Array
from engine.site import Site
from engine.stages.noise._inputs import NoiseInputs
from engine.stages.noise._model import BySource, NoiseModel
from engine.study import Study
from engine.weather import load_weather


def noise_at(site: Site, study: Study, points: Array, at_facade: Array | bool = False) -> dict[str, Array]:
    """dBA for 'day', 'evening', 'night', 'lden', 'max_day' and 'max_night'; NaN where no source is in range."""
    model = _model(site, study)
    return model.levels(model.propagate(points, at_facade))


def noise_by_source(site: Site, study: Study, points: Array, at_facade: Array | bool = False) -> BySource:
    """The mean levels, split by road, railway, point and area. It takes about 100 bytes for each point and source."""
    return _model(site, study).by_source(points, at_facade)


def _model(site: Site, study: Study) -> NoiseModel:
    return NoiseModel(NoiseInputs.of(site, study, load_weather(study.weather)))
