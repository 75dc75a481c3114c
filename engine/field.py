"""A result: values, georeference, unit and label. Legends, tooltips and exports all read it."""

from dataclasses import dataclass

import numpy as np
from rasterio.transform import Affine

from engine.common import Array

__all__ = ["Field", "Limit"]


@dataclass(frozen=True, kw_only=True)
class Limit:
    """The value that a norm sets for housing, in the field's unit.

    `kind` is 'limit', 'guideline', 'reporting threshold' or, on a map of classes, 'criterion'. `source` is the
    citation; `note` says how to read it. One that is not `checked` was not read in any source, and has to be verified
    before use.
    """

    value: float
    norm: str
    kind: str
    source: str
    note: str = ""
    checked: bool = True


@dataclass(frozen=True)
class Quantity:
    """What a field shows, so that no code has to read that from its name or its label.

    `subject` is 'wind', 'air', 'noise', 'assessment', or the name of a detailed study.
    `statistic` is the measure: 'speed' or 'direction' of the wind; 'mean', 'worst' or 'annual' of a pollutant;
    'equivalent', 'maximum' or 'band' of sound; and so on. Each stage lists its own.
    `pollutant` is a key such as 'no2', or 'no2+so2' for a summation group.
    `period` is 'day', 'evening', 'night' or 'lden'.
    `view` marks a map that is derived from another: 'change', 'excess', 'share_of_limit' or 'indoors'.
    `title` is a short name, for a button or the head of a column.
    `background` is the level that a concentration includes, in its unit; no less than `background_left` of it remains
    anywhere, after removal or a start from clean air.
    """

    subject: str = ""
    statistic: str = ""
    pollutant: str = ""
    period: str = ""
    view: str = ""
    title: str = ""
    background: float = 0.0
    background_left: float = 1.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Field:
    """A north-up map of float32 values at `height_m` above the ground; NaN where there is no value.

    `transform` takes column and row to the metric `crs` (WKT). A map of `classes` holds their numbers, from 1.
    """

    name: str
    label: str
    unit: str
    values: Array
    transform: Affine
    crs: str
    height_m: float
    limit: Limit | None = None
    classes: tuple[str, ...] = ()
    quantity: Quantity = Quantity()

    @property
    def title(self) -> str:
        return self.quantity.title or self.label

    @property
    def max(self) -> float | None:
        return float(np.nanmax(self.values)) if np.isfinite(self.values).any() else None

    @property
    def above_limit(self) -> Array:
        """The cells that exceed the limit; none if no limit applies."""
        return self.values > (self.limit.value if self.limit else np.inf)

    @property
    def area_above_limit_m2(self) -> float:
        return float(self.above_limit.sum() * abs(self.transform.determinant))
