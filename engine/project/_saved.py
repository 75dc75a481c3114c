"""A project on disk: in its working folder, and as one file to keep or to send.

Format 1 is a zip of project.json and the files that it names. Results are not in it: they follow from the rest.
"""

import json
import shutil
import zipfile
from pathlib import Path
from typing import IO, Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from engine.common import safe_name, write_whole
from engine.errors import InputError
from engine.io import UnpackBudget, files_in, reading, unzip
from engine.project._project import BASE, Choices, Project
from engine.project._sent_study import refuse_crs_paths_in
from engine.study import ROLES, Study

SUFFIX = ".leeward"
_FORMAT = 1
_DOCUMENT = "project.json"
_UPLOADS = "uploads"
_STORE = "store"
_LARGEST_DOCUMENT = 50e6


class _Edited(BaseModel):
    file: Annotated[str, AfterValidator(safe_name)]
    layer: str | None
    rows: list[dict[str, float | str | None]]


class _Document(BaseModel):
    """In `settings`, a file is {"$file": its path in the zip}."""

    model_config = ConfigDict(extra="forbid")
    format: Literal[1]
    title: str = Field(max_length=200)
    settings: dict[str, dict[str, Any]]
    layers: dict[str, dict[str, Any]]
    area: tuple[float, float, float, float] | None
    sources: list[_Edited]
    roads: list[dict[str, Any]]
    followed: str | None
    scenarios: dict[str, list[dict[str, Any]]]
    scenario: str


def save(project: Project, target: IO[bytes]) -> None:
    """The role of each file is written down, so that a later release need not guess it."""
    text, named = _document(project, pinned=True)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=3, strict_timestamps=False) as archive:
        archive.writestr(_DOCUMENT, text)
        for path in sorted({*files_in(project.folder / _UPLOADS), *named}):
            archive.write(path, path.relative_to(project.folder).as_posix())


def keep(project: Project) -> None:
    """Note the project's state in its own folder, for `restore`."""
    path = project.folder / _DOCUMENT
    text = _document(project, pinned=False)[0]
    if not path.is_file() or path.read_text("utf-8") != text:
        with write_whole(path) as draft:
            draft.write_text(text, "utf-8")


def is_saved_project(path: Path) -> bool:
    return path.suffix.lower() == SUFFIX and path.is_file()


def open_saved(path: Path, folder: Path | None = None) -> Project:
    """Into a new `folder`, or a temporary one. Raises InputError."""
    project = Project(folder)
    with reading(path):
        unzip(path, project.scratch / "sent", UnpackBudget())
    # Only what a project can hold is taken: the store is trusted, and must never come from outside.
    for part in (project.scratch / "sent").glob("*"):
        if part.name.casefold() == _STORE:
            raise InputError(f"{path.name}: this is not a project that Leeward saved.")
        if part.name == _UPLOADS:
            (project.folder / _UPLOADS).rmdir()
        if part.name in (_DOCUMENT, "added") or (part.name == _UPLOADS and part.is_dir()):
            shutil.move(part, project.folder / part.name)
    try:
        restore(project)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    return project


def restore(project: Project) -> None:
    """From the project.json in its folder. Raises InputError."""
    path = project.folder / _DOCUMENT
    try:
        data = json.loads(path.read_bytes()) if path.stat().st_size <= _LARGEST_DOCUMENT else None
        if isinstance(data, dict) and isinstance(data.get("format"), int) and data["format"] > _FORMAT:
            raise InputError("it was saved by a later release of Leeward. Update Leeward to open it.")
        saved = _Document.model_validate(data)
        refuse_crs_paths_in(_DOCUMENT, data)
        settings = _with_paths(saved.settings, project.folder)
    except InputError:
        raise
    except (OSError, ValueError, RecursionError, ValidationError):
        raise InputError("this is not a project that Leeward saved, or it is damaged.") from None
    _confine(project.folder, settings, saved)
    sources = {(part.file, part.layer): part.rows for part in saved.sources}
    scenarios = {name: changes for name, changes in saved.scenarios.items() if name != BASE}
    shown = saved.scenario if saved.scenario in scenarios else BASE
    project.resume(
        saved.title, Choices(settings, saved.layers, saved.area, sources, saved.roads, saved.followed, scenarios, shown)
    )


def _confine(folder: Path, settings: dict[str, Any], saved: _Document) -> None:
    """A project may have come from anyone, so it may name only its own files."""
    for path in Study.from_dict(settings)._paths():
        if ".." in path.parts or not path.is_relative_to(folder):
            raise InputError(f"the path '{path.name[:80]}' leads outside the project.")
    for chosen in saved.layers.values():
        keys = {key: value for key, value in chosen.items() if key != "role"}
        if {"path", "layer", "geometry"} & set(keys) or chosen.get("role") not in (None, *ROLES, "weather", "profile"):
            raise InputError("it is damaged: a file is to be read in a way that there is not.")
        Study.from_dict({"site": {"buildings": keys | {"path": "any"}}})
    for changes in saved.scenarios.values():
        Study.from_dict({"changes": changes})


def _document(project: Project, pinned: bool) -> tuple[str, list[Path]]:
    """The text of project.json, and the files that its settings name."""
    choices = project.choices
    named = []

    def plain(value: Any) -> Any:
        if isinstance(value, BaseModel):
            return plain(value.model_dump(exclude_unset=True))
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple | np.ndarray):
            return [plain(item) for item in value]
        if isinstance(value, Path):
            if value.is_file():
                named.append(value)
            return {"$file": value.relative_to(project.folder).as_posix()}
        return None if pd.isna(value) else value.item() if isinstance(value, np.generic) else value

    document = {"format": _FORMAT, "title": project.title} | vars(choices)
    document["layers"] = project.pinned_layers() if pinned else choices.layers
    document["sources"] = [
        {"file": file, "layer": layer, "rows": rows} for (file, layer), rows in choices.sources.items()
    ]
    return json.dumps(plain(document), indent=1), named


def _with_paths(value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        if isinstance(value.get("$file"), str):
            return folder / value["$file"]
        return {key: _with_paths(item, folder) for key, item in value.items()}
    return [_with_paths(item, folder) for item in value] if isinstance(value, list) else value
