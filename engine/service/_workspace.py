"""One user's work, kept on disk so that it outlasts a reload of the page and a restart of the server."""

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
from contextlib import suppress
from pathlib import Path

from engine.common import Notice, on_disk, work_folder, write_whole
from engine.errors import InputError
from engine.project import Project, keep, open_saved, restore
from engine.service._cache import ResultCache
from engine.tasks import trim

KEPT_DAYS = 90
_STORES_BYTES = 10e9  # of all the workspaces together
_IN_MEMORY = 4  # besides those of open tabs


class Workspace:
    """The sample and the user's district stand side by side, so that a look at one never costs the other."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.token = folder.name
        self._notices = list[Notice]()
        state = {"shows_own": False, "own": "own", "earlier": None}
        with suppress(OSError, ValueError):
            state |= json.loads((folder / "state.json").read_text("utf-8"))
        self.shows_own = bool(state["shows_own"])
        self.earlier = state["earlier"] and str(state["earlier"])
        self.sample = ResultCache(self._resumed("sample"))
        self.own = ResultCache(self._resumed(str(state["own"])))
        self._kept = ""

    def keep(self) -> None:
        state = json.dumps({"shows_own": self.shows_own, "own": self.own.project.folder.name, "earlier": self.earlier})
        try:
            keep(self.sample.project)
            keep(self.own.project)
            if state != self._kept:
                with write_whole(self.folder / "state.json") as draft:
                    draft.write_text(state, "utf-8")
            os.utime(self.folder)
            self._kept = state
        except OSError as error:
            self._notices.append(
                Notice.info(
                    "Your work could not be kept on disk ({strerror}). Save the project.", strerror=error.strerror
                )
            )

    def take_notices(self) -> list[Notice]:
        notices = self._notices
        self._notices = []
        return notices

    def open_saved(self, name: str, content: bytes | memoryview) -> None:
        """In place of the user's district, which `go_back` brings back. Raises InputError."""
        folder = Path(tempfile.mkdtemp(prefix="own-", dir=self.folder))
        try:
            with on_disk(name, content) as path:
                project = open_saved(path, folder)
        except InputError:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        self._switch(project)

    def go_back(self) -> None:
        if self.earlier:
            self._switch(self._resumed(str(self.earlier)))

    def _switch(self, project: Project) -> None:
        self.own.cancel()
        old = self.own.project
        keep(old)
        self.own = ResultCache(project)
        self.earlier = old.folder.name if old.files else None
        self.shows_own = True

    def _resumed(self, name: str) -> Project:
        folder = self.folder / name
        if (folder / "project.json").is_file():
            try:
                project = Project(folder)
                restore(project)
                return project
            except InputError as error:
                aside = folder.rename(folder.with_name(f"{name}-{secrets.token_hex(4)}"))
                self._notices.append(
                    Notice.info(
                        "Your earlier work could not be opened: {error} Its files are in {aside}.",
                        error=error,
                        aside=aside,
                    )
                )
        project = Project.sample(folder) if name == "sample" else Project(folder)
        if name != "sample" and project.files:
            project.resume(project.title, project.choices)
        return project


class Workspaces:
    """Those of one server. A token cannot be guessed, and is the only way to a workspace."""

    def __init__(self, root: Path | None = None) -> None:
        self.root = root or work_folder() / "work"
        self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._open: weakref.WeakValueDictionary[str, Workspace] = weakref.WeakValueDictionary()
        self._recent: deque[Workspace] = deque(maxlen=_IN_MEMORY)
        self._lock = threading.Lock()

    def open(self, *tokens: object) -> Workspace:
        """That of the first token that is known, or else a new one."""
        known = (
            t for t in tokens if isinstance(t, str) and re.fullmatch(r"[0-9a-f]{32}", t) and (self.root / t).is_dir()
        )
        token = next(known, None) or secrets.token_hex(16)
        with self._lock:
            space = self._open[token] = self._open.get(token) or Workspace(self.root / token)
            if space not in self._recent:
                self._recent.append(space)
            self._clear_old()
        return space

    def _clear_old(self) -> None:
        with suppress(OSError):
            for folder in self.root.glob("[0-9a-f]" * 32):
                if folder.name not in self._open and time.time() - folder.stat().st_mtime > KEPT_DAYS * 86400:
                    shutil.rmtree(folder)
        trim(self.root.glob("*/*/store/*"), _STORES_BYTES)
