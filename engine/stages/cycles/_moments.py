"""The map of any moment of an emission cycle."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from engine.common import Array
from engine.field import Field
from engine.stages.air import without_round_off
from engine.stages.base import AnyMapSet, Targets, detail_of
from engine.stages.cycles._clock import moment_in_words
from engine.stages.cycles._solve import PeriodicConcentration
from engine.stages.release import Snapshot


@dataclass(frozen=True, eq=False)
class Moments:
    """`peak` lends each moment its place, limit and scale. Its highest value comes at `peak_s`."""

    concentration: PeriodicConcentration
    targets: Targets
    peak: Field
    peak_s: float

    @lru_cache(maxsize=4)  # noqa: B019 (a map is redrawn only if it is a new object)
    def at(self, time_s: float, when: str) -> tuple[Snapshot, Array]:
        """The map, with `when` in its label, and the values at the receptors."""
        values = np.maximum(self.concentration.at(np.array([time_s]), slice(None))[:, 0], 0)
        values = without_round_off(values, self.peak.limit, self.peak.quantity.background)
        raster, at_receptors = self.targets.split(values)
        return Snapshot.under(self.peak, "cycles_moment", when, raster), at_receptors


def at_moment(maps: AnyMapSet, time_s: float) -> AnyMapSet:
    """The cycle's map at this time as the only field, with a column for it in the table of receptors."""
    moments = detail_of(maps, Moments)
    field, at_receptors = moments.at(time_s, moment_in_words(time_s, moments.concentration.period_s))
    return replace(maps, fields={field.name: field}, receptors=maps.receptors.assign(**{field.name: at_receptors}))
