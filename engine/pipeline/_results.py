"""What a run gives."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from engine.assess import Assessment, Zone, assess, protection_zone
from engine.common import Array, Notice, Progress, no_progress
from engine.field import Field
from engine.pipeline._writing import write_results
from engine.site import Site
from engine.stages.air import SourceReceptorMatrix
from engine.stages.wind import WindVolume
from engine.study import Study


@dataclass(frozen=True, kw_only=True, eq=False)
class Results:
    """`receptors` has a row for each receptor and a column for each field. `converged` is of every solver used."""

    study: Study
    fields: dict[str, Field]
    receptors: pd.DataFrame
    seconds: dict[str, float]
    notices: list[Notice]
    converged: bool
    _site: Site | None = None
    _facades: pd.DataFrame | None = None  # `Site.facades`, with a column for each field that has values there
    _tables: dict[str, pd.DataFrame] = dataclasses.field(default_factory=dict)
    _solved: dict[str, SourceReceptorMatrix] = dataclasses.field(
        default_factory=dict
    )  # what each air field was added up from
    _traffic_at_facades: dict[str, Array] = dataclasses.field(default_factory=dict)
    _detail: Any = None
    _volume: WindVolume | None = None

    def write(self, folder: str | Path) -> None:
        """Write the output files. Files of the same name are replaced, but only once all the new ones are whole."""
        write_results(self, Path(folder))

    @cached_property
    def _assessment(self) -> Assessment | None:
        return assess(self._site, self) if self._site else None

    @property
    def _zone(self) -> Zone | None:
        return self._find_zone() if self._site and self.study.zone else None

    def _find_zone(self, progress: Progress = no_progress) -> Zone:
        """Whether or not the study asks for it. It is kept."""
        assert self._site
        if "_found_zone" not in vars(self):
            vars(self)["_found_zone"] = protection_zone(self._site, self, progress)
        return vars(self)["_found_zone"]


def combine(parts: list[Results], study: Study) -> Results:
    """The results of separate stages of one study, as if they had been run together."""
    facades = [part._facades for part in parts if part._facades is not None]
    return Results(
        study=study,
        fields={name: field for part in parts for name, field in part.fields.items()},
        receptors=_side_by_side([part.receptors for part in parts]),
        seconds={stage: value for part in parts for stage, value in part.seconds.items()},
        notices=list(dict.fromkeys(notice for part in parts for notice in part.notices)),
        converged=all(part.converged for part in parts),
        _site=parts[0]._site,
        _facades=_side_by_side(facades) if facades else None,
        _tables={name: table for part in parts for name, table in part._tables.items()},
        _solved={name: solved for part in parts for name, solved in part._solved.items()},
        _traffic_at_facades=next((part._traffic_at_facades for part in parts if part._traffic_at_facades), {}),
    )


def _side_by_side(tables: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables, axis=1)
    return table.loc[:, ~table.columns.duplicated()]
