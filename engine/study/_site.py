"""The section [site]."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from engine.common import Number, Section
from engine.io import CrsText, LayerSpec

RASTER_ROLES = ("terrain", "surface")
VECTOR_ROLES = ("buildings", "roads", "railways", "sources", "receptors", "barriers", "ground", "trees")
ROLES = (*RASTER_ROLES, *VECTOR_ROLES)


def _as_layers(value: Any) -> Any:
    items = value if isinstance(value, list | tuple) else [value]
    return [{"path": item} if isinstance(item, str | Path) else item for item in items]


_Layers = Annotated[tuple[LayerSpec, ...], BeforeValidator(_as_layers)]


class SiteSettings(Section):
    terrain: _Layers = ()
    surface: _Layers = ()
    buildings: _Layers = ()
    roads: _Layers = ()
    railways: _Layers = ()
    sources: _Layers = ()
    receptors: _Layers = ()
    barriers: _Layers = ()
    ground: _Layers = ()
    trees: _Layers = ()
    crs: CrsText | None = None
    bounds: tuple[Number, Number, Number, Number] | None = None
    cell_m: Number | None = Field(None, ge=0.5, le=200)
    tile_m: Number | None = Field(None, ge=50, le=20_000)
    margin_m: Number = Field(1000, ge=100, le=10_000)
    default_height_m: Number = Field(9, ge=2, le=100)

    @model_validator(mode="after")
    def _ordered_bounds(self) -> Self:
        if self.bounds and not (self.bounds[0] < self.bounds[2] and self.bounds[1] < self.bounds[3]):
            raise ValueError("bounds go west, south, east, north, with west below east and south below north")
        return self

    @model_validator(mode="after")
    def _storeys_of_buildings(self) -> Self:
        if any(layer.unit == "storeys" for role in ROLES if role != "buildings" for layer in getattr(self, role)):
            raise ValueError("only the heights of buildings can be in storeys")
        return self
