"""The section [site]."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from engine.common import Number, Section, setting
from engine.io import CrsText, LayerSpec
from engine.study._problems import SettingError
from engine.study._row_edits import RowEdit

RASTER_ROLES = ("terrain", "surface")
VECTOR_ROLES = ("buildings", "roads", "railways", "sources", "receptors", "barriers", "ground", "trees")
ROLES = (*RASTER_ROLES, *VECTOR_ROLES)


def _as_layers(value: Any) -> Any:
    items = value if isinstance(value, list | tuple) else [value]
    return [{"path": item} if isinstance(item, str | Path) else item for item in items]


_Layers = Annotated[tuple[LayerSpec, ...], BeforeValidator(_as_layers)]


class SiteSettings(Section):
    terrain: _Layers = setting(
        (), title="Terrain", help="The height of the bare ground: a digital elevation model (DEM)."
    )
    surface: _Layers = setting(
        (),
        title="Surface model",
        help="The height of the ground with all that stands on it. It gives heights to buildings that have none.",
    )
    buildings: _Layers = setting((), title="Buildings", help="Footprints, with their heights or storeys.")
    roads: _Layers = setting((), title="Roads", help="Centre lines, with their traffic.")
    railways: _Layers = setting((), title="Railways", help="Tracks, with their trains.")
    sources: _Layers = setting((), title="Sources", help="Stacks, machines and areas that emit pollutants or sound.")
    receptors: _Layers = setting((), title="Receptors", help="Places at which each result is reported.")
    barriers: _Layers = setting((), title="Barriers", help="Noise barriers and walls, with their heights.")
    ground: _Layers = setting((), title="Ground", help="Polygons of acoustically hard and soft ground.")
    trees: _Layers = setting((), title="Trees", help="Trees and woods, which slow the wind.")
    crs: CrsText | None = setting(
        None,
        title="Coordinate system, if a file has none",
        help="For files that carry none, and for tables with x and y columns. Files with their own keep it.",
    )
    bounds: tuple[Number, Number, Number, Number] | None = setting(
        None,
        title="Study area",
        help="West, south, east, north: in degrees, unless a coordinate system is set.",
        automatic="the buildings and 50 m round them",
    )
    cell_m: Number | None = setting(
        None,
        title="Cell size",
        unit="m",
        help="Halving it shows narrower streets, and takes about four times as long.",
        automatic="automatic",
        ge=0.5,
        le=200,
    )
    tile_m: Number | None = setting(
        None,
        title="Tile size",
        unit="m",
        help="The side of the tiles in which the wind of a large area is solved.",
        step=100,
        automatic="200 cells, if the area needs tiles",
        ge=50,
        le=20_000,
    )
    margin_m: Number = setting(
        1000,
        title="Margin",
        unit="m",
        help="How far round the study area terrain, buildings and trees are read.",
        step=100,
        ge=100,
        le=10_000,
    )
    default_height_m: Number = setting(
        9,
        title="Default height",
        unit="m",
        help="For buildings with neither a height nor storeys.",
        step=3,
        ge=2,
        le=100,
    )
    edits: tuple[RowEdit, ...] = setting(
        (), title="Edits", help="Cells that were typed over those of the files, and rows that were removed."
    )

    @model_validator(mode="after")
    def _ordered_bounds(self) -> Self:
        if self.bounds and not (self.bounds[0] < self.bounds[2] and self.bounds[1] < self.bounds[3]):
            raise SettingError.naming(
                type(self), "{bounds} must go west, south, east, north, with west below east and south below north"
            )
        return self

    @model_validator(mode="after")
    def _storeys_of_buildings(self) -> Self:
        if any(layer.unit == "storeys" for role in ROLES if role != "buildings" for layer in getattr(self, role)):
            raise ValueError("only the heights of buildings can be in storeys")
        return self
