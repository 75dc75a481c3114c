"""A project's working folder. A change is one rename of project.json, after all that it needs has been written.

project.json          the choices, and the steps that can be undone and redone
project.spare.json    a copy, in case that one is damaged
history/              the choices before each of those steps
uploads-*/            the files; a change of them makes a new folder, so a folder is never altered
added/                files that a setting names
deleted               marks a project that the user has deleted
"""

import errno
import json
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout
from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from engine.common import safe_name, write_whole
from engine.errors import InputError
from engine.project._choices import UPLOADS, Choices
from engine.project._document import (
    UPLOADS_PATTERN,
    DamagedError,
    Document,
    choices_of,
    document_of,
    read_document,
)

DOCUMENT = "project.json"
ADDED = "added"
_SPARE = "project.spare.json"
_PATIENCE_S = 120  # another change may be reading a city's files


class Step(BaseModel, frozen=True):
    """A change in `words`, and the choices that going back over it gives."""

    words: str
    state: str = Field(pattern="^[0-9a-f]+$")
    uploads: str = Field(pattern=UPLOADS_PATTERN)


_STEPS = TypeAdapter(tuple[Step, ...])


class Head(NamedTuple):
    """The latest step is the last of each list."""

    document: Document
    undo: tuple[Step, ...] = ()
    redo: tuple[Step, ...] = ()
    is_spare: bool = False


@contextmanager
def writing() -> Iterator[None]:
    """A write that fails becomes a refusal with its cause."""
    try:
        yield
    except Timeout:
        raise InputError("The project is busy with a change from another window. Try again.") from None
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise InputError("The disk is full. Free some space, and try again.") from None
        raise InputError(f"Leeward cannot write to the disk ({error.strerror or error}).") from None


class ProjectFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._deleted = path / "deleted"

    def lock(self) -> FileLock:
        """Against other threads and other processes. The system frees it if its holder dies."""
        return FileLock(self.path / "lock", timeout=_PATIENCE_S)

    @property
    def holds_project(self) -> bool:
        return self.changed_at is not None or bool(self._loose_uploads())

    @property
    def changed_at(self) -> float | None:
        """In seconds since 1970."""
        return _modified_at(self.path / DOCUMENT) or _modified_at(self.path / _SPARE)

    @property
    def deleted_at(self) -> float | None:
        return _modified_at(self._deleted)

    def mark_deleted(self, deleted: bool) -> None:
        """Raises InputError."""
        with writing(), self.lock():
            if deleted:
                self._deleted.touch()
            else:
                self._deleted.unlink(missing_ok=True)

    def version(self) -> bytes | None:
        """Differs after every change. It is cheap beside `read`."""
        with suppress(OSError):
            return (self.path / DOCUMENT).read_bytes()
        return None

    def read(self) -> Head | None:
        """None if nothing has been written. Raises InputError."""
        damage = None
        for name in (DOCUMENT, _SPARE):
            try:
                return self._head_in(self.path / name)._replace(is_spare=name == _SPARE)
            except DamagedError as error:
                damage = error
            except (FileNotFoundError, NotADirectoryError):
                continue
            except OSError as error:
                raise InputError(f"it cannot be read ({error.strerror}).") from None
        if damage:
            raise damage
        return None

    def summary(self) -> tuple[str, int, int]:
        """Its title and its numbers of files and scenarios, without reading the files. Raises InputError."""
        head = self.read()
        document = head.document if head else document_of(self.first_choices(), self.path)
        return document["title"], len(document["files"]), len(document["scenarios"])

    def first_choices(self) -> Choices:
        """Of a folder with no project.json, which may still hold uploads."""
        uploads = self._loose_uploads() or UPLOADS
        return Choices(uploads=uploads, files=self._files_in(uploads))

    def state_of(self, step: Step) -> Document:
        """Raises InputError."""
        try:
            return read_document(self.path / "history" / f"{step.state}.json")
        except (OSError, InputError):
            raise InputError("The record of that change is missing or damaged.") from None

    def step_back_to(self, document: Document, words: str) -> Step:
        text = json.dumps(document)
        step = Step(words=words, state=sha256(text.encode()).hexdigest()[:24], uploads=document["uploads"])
        _write(self.path / "history" / f"{step.state}.json", text.encode())
        return step

    def commit(self, head: Head) -> None:
        """Under the lock. If it raises, the folder holds the project as it was."""
        steps = {"undo": _STEPS.dump_python(head.undo), "redo": _STEPS.dump_python(head.redo)}
        content = json.dumps(head.document | steps, indent=1).encode()
        _write(self.path / DOCUMENT, content)
        with suppress(OSError):
            _write(self.path / _SPARE, content)

    def sweep(self, head: Head) -> None:
        """Under the lock: remove what neither `head` nor any of its steps needs."""
        steps = (*head.undo, *head.redo)
        states = {step.state for step in steps}
        uploads = {head.document["uploads"], *(step.uploads for step in steps)}
        with suppress(OSError):
            for folder in self._uploads_folders():
                if folder.name not in uploads:
                    shutil.rmtree(folder, ignore_errors=True)
            for file in (self.path / "history").glob("*.json"):
                if file.stem not in states:
                    file.unlink()

    def add(self, name: str, content: bytes) -> Path:
        path = self.path / ADDED / sha256(content).hexdigest()[:12] / safe_name(name)
        _write(path, content)
        return path

    def _head_in(self, path: Path) -> Head:
        data: dict[str, Any] = read_document(path)
        try:
            undo, redo = (_STEPS.validate_python(data.pop(key, ())) for key in ("undo", "redo"))
        except ValidationError:
            raise DamagedError from None
        choices = choices_of(data, self.path)
        if "files" not in data:
            choices.files = self._files_in(choices.uploads)
        return Head(document_of(choices, self.path), undo, redo)

    def _files_in(self, uploads: str) -> dict[str, str]:
        return dict.fromkeys(sorted(path.name for path in (self.path / uploads).glob("*")), "")

    def _uploads_folders(self) -> list[Path]:
        return [path for path in self.path.glob(f"{UPLOADS}*") if re.match(UPLOADS_PATTERN, path.name)]

    def _loose_uploads(self) -> str | None:
        filled = [folder for folder in self._uploads_folders() if self._files_in(folder.name)]
        return max(filled, key=lambda folder: folder.stat().st_mtime).name if filled else None


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with write_whole(path) as draft:
        draft.write_bytes(content)


def _modified_at(path: Path) -> float | None:
    with suppress(OSError):
        return path.stat().st_mtime
    return None
