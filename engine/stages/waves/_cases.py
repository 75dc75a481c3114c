"""What the small wave studies share. Each is a drawing and some solves, and then pictures and a table."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
import shapely
from pydantic import ValidationError
from scipy.ndimage import distance_transform_edt

from engine.common import Array, Notice, Progress, Section
from engine.errors import InputError
from engine.field import Field, Limit
from engine.noise import BANDS_HZ
from engine.noise.waves import (
    BemOptions,
    BemScene,
    Cost,
    IncoherentSources,
    band_tones,
    mean_square_pressure,
    sound_speed,
    split_progress,
)
from engine.norms import VERIFY
from engine.site import Site
from engine.stages.waves._costs import cost_in_words, total_cost
from engine.study import Study, problem_sentence

_Keys = TypeVar("_Keys", bound=Section)
_PIXELS = 10_000
_MOST_SECONDS = 600
_MOST_GB = 2.0
_FINE_SECONDS = 1.5  # a band gets finer panels while it takes no longer


class Drawing(NamedTuple):
    """A plan or a section, in metres. `labels` are (x, y, text)."""

    bounds: tuple[float, float, float, float]
    axes: tuple[str, str]
    solids: shapely.Geometry
    screens: Sequence[Array] = ()
    sources: Sequence[tuple[float, float]] = ()
    labels: Sequence[tuple[float, float, str]] = ()

    def pixels(self) -> tuple[Array, Array]:
        """Their centres, shaped (row, column, 2) from the top left, and which are in the air."""
        left, bottom, right, top = self.bounds
        size = np.sqrt((right - left) * (top - bottom) / _PIXELS)
        x, y = (np.linspace(a, b, 2 * round(abs(b - a) / size) + 1)[1::2] for a, b in ((left, right), (top, bottom)))
        centres = np.stack(np.meshgrid(x, y), axis=-1)
        return centres, ~shapely.intersects_xy(self.solids, *np.moveaxis(centres, -1, 0))

    def showing(self, levels_db: Array, limit: Limit | None = None) -> "Picture":
        """`levels_db` are for the pixels in the air."""
        values = np.full((in_air := self.pixels()[1]).shape, np.nan, np.float32)
        values[in_air] = levels_db
        return Picture(self, values, limit)

    @property
    def air(self) -> Array:
        centres, in_air = self.pixels()
        return centres[in_air]


class Picture(NamedTuple):
    drawing: Drawing
    levels_db: Array
    limit: Limit | None

    def table(self) -> pd.DataFrame:
        x, y = self.drawing.pixels()[0].reshape(-1, 2).T
        return pd.DataFrame({"x_m": x, "y_m": y, "level_db": self.levels_db.ravel().astype(float)}).dropna().round(2)


class Outcome(NamedTuple):
    """`pictures` are by view and octave."""

    headline: str
    table: pd.DataFrame
    pictures: dict[tuple[str, float], Picture]
    notices: list[Notice]


class Solve(NamedTuple):
    """One octave in one scene."""

    scene: BemScene
    how: BemOptions
    chorus: IncoherentSources
    points: Array
    walls: Array | None = None


class Case(NamedTuple):
    """Ready to compute. `finish` gets each solve's mean squares, at its points and then its walls."""

    preview: Drawing
    solves: list[Solve]
    finish: Callable[[list[Array]], Outcome]

    @property
    def costs(self) -> list[Cost]:
        return [total_cost(solve.how.costs(solve.scene, len(solve.points))) for solve in self.solves]

    def checked(self, remedy: str) -> "Case":
        if (cost := total_cost(self.costs)).seconds > _MOST_SECONDS or cost.gigabytes > _MOST_GB:
            raise InputError(
                f"This is too large: {cost_in_words(cost)}, against {_MOST_SECONDS // 60} minutes and {_MOST_GB:g} GB "
                f"allowed. {remedy}"
            )
        return self

    def compute(self, progress: Progress) -> Outcome:
        steps = split_progress([cost.seconds for cost in self.costs], progress)
        heard = [mean_square_pressure(*solve, report) for solve, report in zip(self.solves, steps, strict=True)]
        outcome = self.finish([np.hstack([one.at_points, one.at_walls]).sum(axis=0) for one in heard])
        if not all(one.worst.converged for one in heard):
            outcome.notices.append(Notice.warning("the solver did not converge. Do not rely on these figures."))
        return outcome


def in_plan(site: Site, field: Field) -> Picture:
    """A map from straight above, where no tall house hides a yard. Metres count from its south-west corner."""
    west, south, east, north = site.area.bounds
    houses = shapely.union_all(shapely.intersection(np.array(site.buildings.geometry), site.area.box))
    sources = shapely.get_coordinates(site.sources.geometry) - [west, south]
    solids = shapely.transform(houses.buffer(0), lambda points: points - np.array([west, south]))
    drawing = Drawing((0, 0, east - west, north - south), ("East (m)", "North (m)"), solids, sources=sources.tolist())
    # Values run on under the houses, or a fringe of empty cells would show round each.
    values = field.values[tuple(distance_transform_edt(~site.outdoors, return_distances=False, return_indices=True))]
    x, y = drawing.air.T / site.area.cell_m
    return drawing.showing(values[::-1][y.astype(int), x.astype(int)], field.limit)


def changed(keys: _Keys, key: str, value: object) -> _Keys:
    """A study's settings with one of them new. Raises InputError."""
    try:
        return type(keys).model_validate(keys.model_dump() | {key: value})
    except ValidationError as error:
        raise InputError(" ".join(problem_sentence(problem) for problem in error.errors())) from None


def octave_in(scene: BemScene, octave: int, study: Study, tones: int = 16, road: bool = False) -> BemOptions:
    how = BemOptions(band_tones(BANDS_HZ[octave], tones), sound_speed(study.weather.temperature_c), 0, road=road)
    return how.finest_within(scene, _FINE_SECONDS)


def against(level_db: float, limit: Limit | None) -> str:
    """The end of a sentence."""
    if limit is None:
        return "and this norm sets no limit for it"
    excess = level_db - limit.value
    side = "above" if excess > 0 else "below"
    doubt = "" if limit.checked else f" ({VERIFY})"
    return f"{abs(excess):.0f} dB {side} the {limit.norm} {limit.kind} of {limit.value:g} dB{doubt}"
