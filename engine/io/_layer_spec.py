"""How one layer of a file is to be read."""

from typing import Annotated, Literal

import pyproj
from pydantic import AfterValidator, BeforeValidator, Field

from engine.common import FilePath, Section


def _known_crs(text: str) -> str:
    try:
        crs = pyproj.CRS(text)
    except pyproj.exceptions.CRSError:
        raise ValueError(f"'{text[:60]}' is not a known coordinate system; write it like EPSG:32635") from None
    if not (crs.is_projected or crs.is_geographic):
        raise ValueError(f"'{crs.name}' does not give positions on a map")
    return text


def _known_encoding(name: str) -> str:
    try:
        b"a".decode(name, errors="replace")
    except (LookupError, ValueError):
        raise ValueError(f"'{name[:40]}' is not a known encoding; write it like cp1251") from None
    return name


CrsText = Annotated[str, BeforeValidator(str), AfterValidator(_known_crs)]


class LayerSpec(Section):
    path: FilePath = Field(title="File")
    layer: str | None = Field(None, title="Layer")
    height: str | None = Field(None, title="Height column")
    unit: Literal["m", "ft", "storeys"] | None = Field(None, title="Unit of heights")
    crs: CrsText | None = Field(None, title="Coordinate system of this layer")
    # The part to take of a layer that mixes them.
    geometry: Literal["points", "lines", "polygons"] | None = Field(None, title="Kind of shapes")
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = Field(None, title="Text encoding")
    # A column of the file, and the usual name to read it by; "" leaves it out.
    columns: dict[str, str] = Field(default_factory=dict, title="Read as")

    def __hash__(self) -> int:
        return hash((self.path, self.layer))

    @property
    def _key(self) -> tuple[str, str | None]:
        return self.path.name, self.layer
