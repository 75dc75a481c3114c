"""What the dashboard's tables have changed in the rows of a file. It is no part of the promised study file."""

from typing import Literal

from pydantic import BaseModel, Field

from engine.common import FilePath, Number, Section


class RowEdit(BaseModel):
    """`row` is the number by which messages cite the row. `values` go by the usual names of columns."""

    model_config = Section.model_config  # but it is no Section, since it holds no settings

    role: Literal["sources", "roads", "railways", "receptors"]
    path: FilePath
    layer: str | None = None
    row: int
    values: dict[str, Number | str | None] = Field({}, max_length=80)
    removed: bool = False
