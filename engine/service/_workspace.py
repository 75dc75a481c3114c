"""One user's projects, kept on disk so that they outlast a reload of the page and a restart of the server."""

import json
import os
import re
import secrets
import shutil
import tempfile
import threading
import time
import weakref
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from engine.common import Notice, digest, on_disk, work_folder, write_whole
from engine.errors import InputError
from engine.project import SAMPLE_TITLE, STORE, UNTITLED, Project, ProjectFolder, duplicate, unpack_saved, writing
from engine.service._cache import ResultCache
from engine.tasks import trim

SAMPLE = "sample"
KEPT_DAYS = 90
DELETED_KEPT_DAYS = 30
_DAY_S = 86400
_STORES_BYTES = 10e9  # of all the workspaces together
_IN_MEMORY = 4  # projects, besides those of open tabs and running jobs


class Listed(NamedTuple):
    """A project as its folder describes it. `name` is the folder's; `problem` says why it cannot be opened."""

    name: str
    title: str
    files: int = 0
    scenarios: int = 0
    changed_at: float = 0
    deleted_at: float | None = None
    problem: str | None = None


class _OpenProjects:
    """A server holds each project once, so that all its tabs see the same jobs."""

    def __init__(self) -> None:
        self.held: weakref.WeakValueDictionary[Path, ResultCache] = weakref.WeakValueDictionary()
        self._recent: deque[ResultCache] = deque(maxlen=_IN_MEMORY)
        self._lock = threading.Lock()

    def get(self, folder: Path, opener: Callable[[Path], Project]) -> ResultCache:
        maps = self.held.get(folder) or ResultCache(opener(folder))  # outside the lock: a city takes a while to read
        with self._lock:
            maps = self.held.setdefault(folder, maps)
            if maps not in self._recent:
                self._recent.append(maps)
        return maps


class Workspace:
    """Its projects are the folders in it, so no index can hide one. state.json only notes which was shown last.

    A method that is refused raises InputError.
    """

    def __init__(self, folder: Path, open_projects: _OpenProjects | None = None) -> None:
        self.folder = folder.absolute()
        self.token = folder.name
        self._open = open_projects or _OpenProjects()

    def projects(self) -> list[Listed]:
        """The latest first, with the deleted ones; and then the sample."""
        folders = [ProjectFolder(path) for path in self.folder.glob("[!.]*") if path.name != SAMPLE and path.is_dir()]
        own = [_listed(folder) for folder in folders if folder.holds_project]
        sample = ProjectFolder(self.folder / SAMPLE)
        sample_listed = _listed(sample) if sample.changed_at else Listed(SAMPLE, SAMPLE_TITLE)
        return [*sorted(own, key=lambda listed: -listed.changed_at), sample_listed]

    @property
    def last_shown(self) -> str:
        """If that is not known, the project that was changed last."""
        names = [listed.name for listed in self.projects() if not listed.deleted_at]
        with suppress(OSError, ValueError, KeyError, TypeError):
            state = json.loads((self.folder / "state.json").read_text("utf-8"))
            if (name := state["own"] if state["shows_own"] else SAMPLE) in names:
                return str(name)
        return names[0]

    def open(self, name: str) -> ResultCache:
        folder = self._folder_of(name)
        if folder.deleted_at:
            raise InputError("That project has been deleted. It can be restored on the Projects page.")
        is_new_sample = name == SAMPLE and not folder.changed_at
        try:
            maps = self._open.get(folder.path, Project.sample if is_new_sample else Project)
            maps.project.refresh()
        except InputError as error:
            where = "" if is_new_sample else f" Its files are in {folder.path}."
            raise InputError(f"The project cannot be opened: {error}{where}") from None
        return maps

    def show(self, name: str) -> ResultCache:
        """Open a project, and have a new tab start on it."""
        maps = self.open(name)
        with suppress(OSError), write_whole(self.folder / "state.json") as draft:  # no work depends on it
            draft.write_text(json.dumps({"shows_own": name != SAMPLE, "own": name}), "utf-8")
        return maps

    def touch(self) -> None:
        """Work that is looked at is not cleared as old."""
        with suppress(OSError):
            os.utime(self.folder)

    def create(self, title: str = UNTITLED) -> str:
        """Returns the new project's name, as the three methods below do."""
        with self._new_folder() as (name, draft):
            Project.new(draft, self._free_title(title))
        return name

    def create_from(self, files: Mapping[str, bytes | memoryview]) -> tuple[str, list[Notice]]:
        name = self.create()
        try:
            return name, self.open(name).project.add_files(files)
        except InputError:
            shutil.rmtree(self.folder / name, ignore_errors=True)
            raise

    def open_saved(self, file_name: str, content: bytes | memoryview) -> str:
        with self._new_folder() as (name, draft), on_disk(file_name, content) as path:
            unpack_saved(path, draft)
        return name

    def duplicate(self, name: str) -> str:
        project = self.open(name).project
        with self._new_folder() as (copy, draft):
            duplicate(project, draft, self._free_title(f"{project.title[:180]} (copy)"))
        return copy

    def delete(self, name: str) -> None:
        """It can be restored for some days. The sample starts afresh, and what it held becomes a deleted project."""
        folder = self._folder_of(name)
        if maps := self._open.held.get(folder.path):
            maps.cancel()
        folder.mark_deleted(True)
        if name == SAMPLE:
            with writing():
                folder.path.rename(self.folder / _new_name())
            self._open.held.pop(folder.path, None)

    def restore(self, name: str) -> None:
        self._folder_of(name).mark_deleted(False)

    def erase(self, name: str) -> None:
        """Free the room of a deleted project, for good."""
        folder = self._folder_of(name)
        if not folder.deleted_at:
            raise InputError("That project has been restored meanwhile.")
        with writing():
            # Out of the list in one step, so that no half of it can be restored.
            shutil.rmtree(folder.path.rename(self.folder / f".{name}"), ignore_errors=True)
        self._open.held.pop(folder.path, None)

    def is_computing(self, name: str) -> bool:
        maps = self._open.held.get(self.folder / name)
        return bool(maps and maps.jobs.running)

    def clear_old(self) -> None:
        """Projects deleted long ago, and what a stopped server left half made."""
        with suppress(OSError, InputError):
            for path in self.folder.glob(".own-*"):
                if time.time() - path.stat().st_mtime > _DAY_S:
                    shutil.rmtree(path)
            for path in self.folder.glob("[!.]*"):
                deleted_at = ProjectFolder(path).deleted_at
                if deleted_at and time.time() - deleted_at > DELETED_KEPT_DAYS * _DAY_S:
                    self.erase(path.name)

    def _folder_of(self, name: str) -> ProjectFolder:
        folder = ProjectFolder(self.folder / name)
        if not re.fullmatch(r"\w[\w-]{0,63}", name) or not (name == SAMPLE or folder.holds_project):
            raise InputError("There is no such project here.")
        return folder

    def _free_title(self, title: str) -> str:
        taken = {listed.title for listed in self.projects()}
        titles = (title if number == 1 else f"{title} {number}" for number in count(1))
        return next(title for title in titles if title not in taken)

    @contextmanager
    def _new_folder(self) -> Iterator[tuple[str, Path]]:
        """A name, and a folder to fill. It gets that name, and so into the list, only when it is whole."""
        name = _new_name()
        draft = self.folder / f".{name}"
        try:
            with writing():
                yield name, draft
                draft.rename(self.folder / name)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


class Workspaces:
    """Those of one server. A token cannot be guessed, and is the only way to a workspace.

    If the usual folder cannot be written, the work goes into a temporary one, and `warning` says so.
    """

    def __init__(self, root: Path | None = None) -> None:
        self.root = (root or work_folder() / "work").absolute()
        self.warning: str | None = None
        self._open = _OpenProjects()
        try:
            self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.root).close()
        except OSError as error:
            if not any(self.root.glob("*")):  # earlier work can still be looked at and saved
                self._use_temporary_folder(error)

    @property
    def identity(self) -> str:
        """The same for all servers that share their workspaces."""
        return digest(str(self.root))[:8]

    def knows(self, token: object) -> bool:
        return isinstance(token, str) and bool(re.fullmatch(r"[0-9a-f]{32}", token)) and (self.root / token).is_dir()

    def open(self, *tokens: object) -> Workspace:
        """That of the first token that is known, or else a new one. Raises InputError."""
        token = str(next(filter(self.knows, tokens), None) or secrets.token_hex(16))
        space = Workspace(self.root / token, self._open)
        with writing():
            space.folder.mkdir(exist_ok=True)
        space.touch()
        space.clear_old()
        self._clear_old()
        return space

    def _use_temporary_folder(self, error: OSError) -> None:
        self.warning = (
            f"Your work cannot be kept in {self.root} ({error.strerror}), and lasts only until Leeward is stopped. "
            "Use “Save project” to keep it."
        )
        with writing():
            self._temporary = tempfile.TemporaryDirectory(prefix="leeward-", ignore_cleanup_errors=True)
        self.root = Path(self._temporary.name)

    def _clear_old(self) -> None:
        in_use = {folder.parent for folder in self._open.held}
        with suppress(OSError):
            for folder in self.root.glob("[0-9a-f]" * 32):
                if folder not in in_use and time.time() - folder.stat().st_mtime > KEPT_DAYS * _DAY_S:
                    shutil.rmtree(folder)
        trim(self.root.glob(f"*/*/{STORE}/*"), _STORES_BYTES)


def _new_name() -> str:
    return f"own-{secrets.token_hex(4)}"


def _listed(folder: ProjectFolder) -> Listed:
    name = folder.path.name
    times = (folder.changed_at or folder.path.stat().st_mtime, folder.deleted_at)
    try:
        title, files, scenarios = folder.summary()
    except InputError as error:
        return Listed(name, SAMPLE_TITLE if name == SAMPLE else "A damaged project", 0, 0, *times, str(error))
    return Listed(name, title, files, scenarios, *times)
