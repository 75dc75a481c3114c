"""What a stage gives: how its solves went, and its maps and tables."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from engine.common import Array, Notice
from engine.errors import InputError
from engine.field import Field, Limit, Quantity
from engine.mesh import Convergence
from engine.stages.base._targets import Targets


@dataclass(eq=False)
class SolverLog:
    """What a solve has to tell. It is stored with the solution, so it may rest on the stage's inputs alone."""

    notices: list[Notice] = field(default_factory=list)
    converged: bool = True

    def check(self, convergence: Convergence, subject: str) -> None:
        """Raises InputError if the solver broke down."""
        if not np.isfinite(convergence.residual):
            raise InputError(f"The solver broke down on {subject}. Check the DEM for spikes, or try larger cells.")
        if not convergence.converged:
            self.converged = False
            self.notices.append(
                Notice.warning(
                    "the solver did not converge for {subject}: after {iterations} iterations the residual is "
                    "{residual:.1e}, against {tolerance:.0e} wanted. Do not rely on it.",
                    subject=subject,
                    iterations=convergence.iterations,
                    residual=convergence.residual,
                    tolerance=convergence.tolerance,
                )
            )


@dataclass(eq=False)
class StageResult(SolverLog):
    """One stage's maps against the norms.

    `detail` is what its page needs beyond the maps, in a class of the stage's own; `detail_of` finds it by that class.
    `headline` is the finding in one sentence, of a study that has no map; the report adds its first table.
    """

    fields: dict[str, Field] = field(default_factory=dict)
    at_receptors: dict[str, Array] = field(default_factory=dict)
    at_facades: dict[str, Array] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # written as <name>.csv
    headline: str = ""
    detail: object = None

    @classmethod
    def after(cls, log: SolverLog, detail: object = None) -> "StageResult":
        return cls(notices=list(log.notices), converged=log.converged, detail=detail)

    def add(
        self,
        targets: Targets,
        values: Array,
        name: str,
        label: str,
        unit: str,
        limit: Limit | None = None,
        classes: tuple[str, ...] = (),
        *,
        quantity: Quantity = Quantity(),  # noqa: B008
    ) -> None:
        """A map, from one of `values` for each target."""
        raster, self.at_receptors[name] = targets.split(values)
        on_walls = values[targets.facade_rows]
        if len(on_walls):
            self.at_facades[name] = on_walls.astype(np.float32)
        self.fields[name] = Field(
            name=name,
            label=label,
            unit=unit,
            values=raster,
            transform=targets.domain.area.transform,
            crs=targets.domain.crs.to_wkt(),
            height_m=targets.height_m,
            limit=limit,
            classes=classes,
            quantity=quantity,
        )
