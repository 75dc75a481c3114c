"""A project's choices as plain data, the way project.json holds them.

A file is {"$file": its path in the project}, and "uploads" in such a path stands for whichever folder now holds the
uploads. Format 2 adds keys to format 1, and each has a default.
"""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from engine.common import safe_name
from engine.errors import InputError
from engine.project._choices import BASE, UPLOADS, Choices, edited_row
from engine.project._sent_study import refuse_crs_paths_in
from engine.study import ROLES, study_of_choices

Document = dict[str, Any]

FORMAT = 2
UPLOADS_PATTERN = rf"^{UPLOADS}(-[0-9a-f]+)?$"
_LARGEST_BYTES = 50e6
_Cells = dict[str, float | str | None]


class DamagedError(InputError):
    def __init__(self) -> None:
        super().__init__("this is not a project that Leeward saved, or it is damaged.")


class _Table(BaseModel):
    file: Annotated[str, AfterValidator(safe_name)]
    layer: str | None
    rows: list[_Cells]


class _Edit(BaseModel):
    model_config = ConfigDict(extra="forbid")
    name: str
    values: _Cells = {}
    removed: bool = False


class _Model(BaseModel):
    model_config = ConfigDict(extra="forbid")
    format: Literal[1, 2]
    title: str = Field(max_length=200)
    uploads: str = Field(UPLOADS, pattern=UPLOADS_PATTERN)
    files: dict[str, str] = {}
    settings: dict[str, dict[str, Any]]
    set_aside: dict[str, Any] = {}
    followed: str | None
    layers: dict[str, dict[str, Any]]
    edits: dict[str, _Edit] = {}
    area: tuple[float, float, float, float] | None
    sources: list[_Table]
    roads: list[dict[str, Any]]
    scenarios: dict[str, list[dict[str, Any]]]
    scenario: str
    unassessed: list[str] = []


def read_document(path: Path) -> Document:
    """Raises InputError, and OSError."""
    try:
        data = json.loads(path.read_bytes()) if path.stat().st_size <= _LARGEST_BYTES else None
    except (ValueError, RecursionError):
        raise DamagedError from None
    if not isinstance(data, dict):
        raise DamagedError
    if isinstance(data.get("format"), int) and data["format"] > FORMAT:
        raise InputError("it was saved by a later release of Leeward. Update Leeward to open it.")
    return data


def document_of(choices: Choices, folder: Path) -> Document:
    document = {"format": FORMAT} | vars(choices)
    document["sources"] = [
        {"file": file, "layer": layer, "rows": rows} for (file, layer), rows in choices.sources.items()
    ]
    return plain(document, folder)


def choices_of(document: Document, folder: Path) -> Choices:
    """Checked, since a project may have come from anyone. Raises InputError."""
    try:
        model = _Model.model_validate(document)
        refuse_crs_paths_in("Coordinate system", document)
        for name in model.edits:
            _refuse_outside(folder / edited_row(name)[0], folder)
        fields = model.model_dump(exclude={"format"})
        for key in ("settings", "set_aside"):
            fields[key] = with_paths(fields[key], folder, model.uploads)
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise DamagedError from None
    fields["sources"] = {(table.file, table.layer): table.rows for table in model.sources}
    choices = Choices(**fields)
    choices.scenarios.pop(BASE, None)
    if choices.scenario not in choices.scenarios:
        choices.scenario = BASE
    _check(choices, folder)
    return choices


def plain(value: Any, folder: Path) -> Any:
    """As JSON can hold it. A path is one within the project's `folder`."""
    if isinstance(value, BaseModel):
        return plain(value.model_dump(exclude_unset=True), folder)
    if isinstance(value, dict):
        return {str(key): plain(item, folder) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item, folder) for item in value]
    if isinstance(value, Path):
        _refuse_outside(value, folder)
        top, *rest = value.relative_to(folder).parts
        return {"$file": "/".join([UPLOADS if top.startswith(UPLOADS) else top, *rest])}
    if pd.isna(value):
        return None
    return value.item() if isinstance(value, np.generic) else value


def with_paths(value: Any, folder: Path, uploads: str) -> Any:
    """The inverse of `plain`."""
    if isinstance(value, list):
        return [with_paths(item, folder, uploads) for item in value]
    if not isinstance(value, dict):
        return value
    if isinstance(value.get("$file"), str):
        top, _, rest = value["$file"].partition("/")
        path = folder / uploads / rest if top == UPLOADS else folder / value["$file"]
        _refuse_outside(path, folder)
        return path
    return {key: with_paths(item, folder, uploads) for key, item in value.items()}


def _check(choices: Choices, folder: Path) -> None:
    for path in study_of_choices(choices.settings)._paths():
        _refuse_outside(path, folder)
    for name, chosen in choices.layers.items():
        keys = {key: value for key, value in chosen.items() if key != "role"}
        if {"path", "layer", "geometry"} & set(keys) or chosen.get("role") not in (None, *ROLES, "weather", "profile"):
            raise InputError("it is damaged: a file is to be read in a way that there is not.")
        study_of_choices({"site": {"buildings": keys | {"path": name.partition("|")[0] or "file"}}})
    for changes in choices.scenarios.values():
        study_of_choices({"changes": changes})


def _refuse_outside(path: Path, folder: Path) -> None:
    if ".." in path.parts or folder not in path.parents:
        raise InputError(f"the path '{path.name[:80]}' leads outside the project.")
