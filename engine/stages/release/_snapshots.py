"""Maps of single moments, on one scale."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

from engine.common import Array, pollutant_label
from engine.field import Field


@dataclass(frozen=True, kw_only=True, eq=False)
class Snapshot(Field):
    """The map of one moment. All moments are drawn on one scale, which ends at `scale_top`."""

    scale_top: float

    @classmethod
    def under(cls, peak: Field, name: str, when: str, values: Array, remark: str = "") -> Self:
        """With the place, the limit and the scale of the map of the peak.

        `when` is such as 'at minute 5', and the `remark` ends the label.
        """
        attributes: dict[str, Any] = {item.name: getattr(peak, item.name) for item in fields(Field)}
        attributes.update(
            name=name,
            label=f"{pollutant_label(peak.quantity.pollutant)} ({when}){remark}",
            values=values,
            quantity=replace(peak.quantity, statistic="moment", title=when[:1].upper() + when[1:]),
        )
        return cls(**attributes, scale_top=peak.max or 0)


@dataclass(frozen=True)
class Snapshots:
    """The map of a release at each of `minutes`."""

    minutes: Array
    frames: list[Snapshot]
