"""Finished solves on disk, by a digest of their inputs, so that only what a change affects is computed again.

The files are pickles, so a store is only ever a folder that Leeward itself has filled.
"""

import os
import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from engine.common import digest, package_root, write_whole

T = TypeVar("T")
_QUOTA_BYTES = 3e9


class Store:
    """Past its quota, what has gone unused for longest is dropped."""

    def __init__(self, folder: Path, quota_bytes: float | None = _QUOTA_BYTES) -> None:
        self.folder = folder
        self._quota_bytes = quota_bytes

    def path(self, key: str) -> Path:
        return self.folder / f"{digest(key, release())}.pickle"

    def get(self, key: str) -> Any:
        """None if it is not there."""
        try:
            with (path := self.path(key)).open("rb") as file:
                value = pickle.load(file)
            os.utime(path)
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        return value

    def put(self, key: str, value: object) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        with write_whole(path := self.path(key)) as draft, draft.open("wb") as file:
            pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)
        if self._quota_bytes:
            trim(self.folder.iterdir(), max(self._quota_bytes, path.stat().st_size))


def trim(files: Iterable[Path], quota_bytes: float) -> None:
    """Drop those that have gone unused for longest, until the rest fit."""
    with suppress(OSError):  # another job may be clearing them too
        for path in sorted(files, key=lambda path: -path.stat().st_mtime):
            if (quota_bytes := quota_bytes - path.stat().st_size) < 0:
                path.unlink()


_current: ContextVar[Store | None] = ContextVar("store", default=None)


@contextmanager
def storing(store: Store | None) -> Iterator[None]:
    token = _current.set(store)
    try:
        yield
    finally:
        _current.reset(token)


def cached(solve: Callable[[], T], mark: str | None, *inputs: object) -> T:
    """What `solve` gives, from the store in use if it has it. It depends on `mark` and `inputs` alone.

    With no `mark` it is not kept.
    """
    if (store := _current.get()) is None or mark is None:
        return solve()
    if (value := store.get(key := digest(mark, *inputs))) is None:
        value = solve()
        with suppress(OSError):  # a full disk costs only time
            store.put(key, value)
    return value


@cache
def release() -> str:
    """Another release may compute otherwise, and keeps its results in other classes."""
    folder = package_root() / "engine"
    return digest(sorted([*folder.rglob("*.py"), *folder.rglob("*.toml")]))
