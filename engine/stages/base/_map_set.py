"""The results of several stages of one study, side by side."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import pandas as pd
import shapely

from engine.common import Notice, join_names
from engine.field import Field
from engine.site import Site
from engine.stages.base._result import StageResult
from engine.stages.base._targets import STREET_LEVEL_M
from engine.study import Study

Detail = TypeVar("Detail")


@dataclass(frozen=True, kw_only=True, eq=False)
class MapSet:
    """`Results` extends it, so the names with no underscore are promised to users."""

    study: Study
    fields: dict[str, Field]
    receptors: pd.DataFrame
    seconds: dict[str, float]
    notices: list[str]
    converged: bool
    _site: Site | None = None
    _facades: pd.DataFrame | None = None  # `Site.facades`, with a column for each field that has values there
    _tables: dict[str, pd.DataFrame] = dataclasses.field(default_factory=dict)
    _stages: dict[str, StageResult] = dataclasses.field(default_factory=dict)
    _known_notices: dict[str, Notice] = dataclasses.field(default_factory=dict)  # by their text

    @property
    def _notices(self) -> list[Notice]:
        """Those of `notices`, which are plain text and which a program may have changed."""
        return [self._known_notices.get(text) or Notice.from_text(text) for text in self.notices]

    @classmethod
    def _collect(
        cls,
        site: Site,
        study: Study,
        stages: dict[str, StageResult],
        seconds: dict[str, float],
        notices: list[Notice],
        **more: Any,
    ) -> Self:
        """`notices` are those on the inputs."""
        parts = stages.values()
        fields = {name: field for part in parts for name, field in part.fields.items()}
        at_receptors = {name: values for part in parts for name, values in part.at_receptors.items()}
        at_facades = {name: values for part in parts for name, values in part.at_facades.items()}
        notices = [*notices, *_general_notices(site, fields), *(notice for part in parts for notice in part.notices)]
        known = {str(notice): notice for notice in notices}
        facades = None
        if at_facades:
            facades = site.facades.assign(
                name=site.buildings["name"].to_numpy()[site.facades["building"]], **at_facades
            )
        return cls(
            study=study,
            fields=fields,
            receptors=pd.DataFrame(_receptor_columns(site) | at_receptors),
            seconds={stage: round(value, 2) for stage, value in seconds.items()},
            notices=list(known),
            converged=all(part.converged for part in parts),
            _site=site,
            _facades=facades,
            _tables={name: table for part in parts for name, table in part.tables.items()},
            _stages=stages,
            _known_notices=known,
            **more,
        )


# For a function that derives other maps, and keeps the class.
AnyMapSet = TypeVar("AnyMapSet", bound=MapSet)


def details_of(maps: MapSet, kind: type[Detail]) -> list[Detail]:
    return [part.detail for part in maps._stages.values() if isinstance(part.detail, kind)]


def detail_of(maps: MapSet, kind: type[Detail]) -> Detail:
    """Of the one stage among them that has a detail of this class."""
    (detail,) = details_of(maps, kind)
    return detail


def _receptor_columns(site: Site) -> dict[str, Any]:
    points = shapely.get_coordinates(site.receptors.geometry)
    lon, lat = site.to_lonlat(points).T
    place = {"lon": lon, "lat": lat, "x": points[:, 0], "y": points[:, 1]}
    return {"name": site.receptors["name"], **place, "height_m": site.receptors["height_m"]}


def _general_notices(site: Site, fields: dict[str, Field]) -> list[Notice]:
    notices = []
    if unchecked := [field.label for field in fields.values() if field.limit and not field.limit.checked]:
        notices.append(
            Notice.warning("no source was read for the limit on {maps}: verify before use.", maps="; ".join(unchecked))
        )
    indoors = ~site.receptor_points(STREET_LEVEL_M)[1]
    if indoors.any():
        names = join_names(site.receptors["name"][indoors])
        notices.append(Notice.info("Inside a building, and so without values: {names}.", names=names))
    return notices


def derived_maps(maps: AnyMapSet, fields: dict[str, Field], convert: Callable[[Any], Any]) -> AnyMapSet:
    """`fields` are the new ones, still with the old values and under the old names. The tables get their columns."""

    def extended(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(**{field.name: convert(table[old]) for old, field in fields.items() if old in table})

    return dataclasses.replace(
        maps,
        fields={field.name: dataclasses.replace(field, values=convert(field.values)) for field in fields.values()},
        receptors=extended(maps.receptors),
        _facades=None if maps._facades is None else extended(maps._facades),
    )
