"""A project as one file to keep or to send, and as a copy in another folder.

The file is a zip of project.json and the files that it names. Results are not in it: they follow from the rest.
"""

import json
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from engine.common import flush_to_disk
from engine.errors import InputError
from engine.io import UnpackBudget, files_in, reading, unzip
from engine.project._choices import UPLOADS
from engine.project._document import DamagedError, Document, choices_of, document_of, read_document
from engine.project._folder import ADDED, DOCUMENT, Head, ProjectFolder, writing
from engine.project._project import Project
from engine.project._uploads import link_or_copy

SUFFIX = ".leeward"
STORE = "store"


def save(project: Project, target: IO[bytes]) -> None:
    """The role of each file is written down, so that a later release need not guess it."""
    project.refresh()
    document, files = _contents(project)
    del document["uploads"], document["files"]
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=3, strict_timestamps=False) as archive:
        archive.writestr(DOCUMENT, json.dumps(document, indent=1))
        for name, path in files.items():
            archive.write(path, name)


def duplicate(project: Project, folder: Path, title: str) -> None:
    """Into a new folder, with its maps but not its history. Raises InputError."""
    with writing(), project.held():
        document, files = _contents(project)
        for name, path in files.items():
            link_or_copy(path, folder / name)
        document |= {"title": title, "uploads": UPLOADS, "layers": project.choices.layers}
        ProjectFolder(folder).commit(Head(document))
    with suppress(OSError):  # the maps are only a cache, and not worth the room of a copy
        (folder / STORE).mkdir()
        for path in (project.folder / STORE).glob("[!.]*"):
            (folder / STORE / path.name).hardlink_to(path)


def is_saved_project(path: Path) -> bool:
    return path.suffix.lower() == SUFFIX and path.is_file()


def open_saved(path: Path) -> Project:
    """In a temporary folder. Raises InputError."""
    project = Project()
    unpack_saved(path, project.folder)
    project.refresh()
    return project


def unpack_saved(path: Path, folder: Path) -> None:
    """Into a new folder. Raises InputError."""
    with writing():
        folder.mkdir(parents=True)
        with tempfile.TemporaryDirectory(dir=folder) as aside:
            sent = Path(aside) / "sent"
            with reading(path):
                unzip(path, sent, UnpackBudget())
            try:
                _take_in(sent, folder.absolute())
            except InputError as error:
                raise InputError(f"{path.name}: {error}") from None


def _take_in(sent: Path, folder: Path) -> None:
    """Only what a project can hold is taken: the store is trusted, and must never come from outside."""
    if not (sent / DOCUMENT).is_file() or any(part.name.casefold() == STORE for part in sent.iterdir()):
        raise DamagedError
    choices = choices_of(read_document(sent / DOCUMENT) | {"uploads": UPLOADS}, folder)
    for part in (UPLOADS, ADDED):
        for path in files_in(sent / part):
            # Written anew, since on Windows a file moved out of a temporary folder stays closed to other users.
            target = folder / path.relative_to(sent)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)
            flush_to_disk(target)
    choices.files = dict.fromkeys(sorted(path.name for path in (folder / UPLOADS).glob("*")), "")
    ProjectFolder(folder).commit(Head(document_of(choices, folder)))


def _contents(project: Project) -> tuple[Document, dict[str, Path]]:
    """Of one state of the project: its document, and its files by their names in it."""
    derived = project._snapshot.derived
    choices = derived.choices
    uploads = derived.files.uploads
    document = document_of(choices, project.folder)
    for entry in derived.files.entries:
        if entry.role and entry.kind in ("raster", "features"):
            name = uploads.entry_name(entry.key)
            document["layers"][name] = {"role": entry.role} | document["layers"].get(name, {})
    files = {f"{UPLOADS}/{path.relative_to(uploads.folder).as_posix()}": path for path in files_in(uploads.folder)}
    for path in _paths_in([choices.settings, choices.set_aside]):
        if path.is_file() and path.is_relative_to(project.folder / ADDED):
            files[path.relative_to(project.folder).as_posix()] = path
    return document, files


def _paths_in(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths_in(item)
