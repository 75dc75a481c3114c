"""Finished solves on disk, by a digest of their inputs, so that only what a change affects is computed again.

The files are pickles, so a store is only ever a folder that Leeward itself has filled. Each starts with a checksum,
since a pickle with a damaged array still loads.
"""

import hashlib
import os
import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from io import BufferedIOBase
from pathlib import Path
from typing import Any, TypeVar

from engine.common import digest, package_root, write_whole

T = TypeVar("T")
_QUOTA_BYTES = 3e9
_CHECKSUM_BYTES = 32


class Store:
    """Past its quota, what has gone unused for longest is dropped."""

    def __init__(self, folder: Path, quota_bytes: float | None = _QUOTA_BYTES) -> None:
        self.folder = folder
        self._quota_bytes = quota_bytes

    def path(self, key: str) -> Path:
        return self.folder / f"{digest(key, release())}.pickle"

    def get(self, key: str) -> Any:
        """None if it is not there, or is damaged. Such a file is left for `put` to replace."""
        path = self.path(key)
        try:
            with path.open("rb") as file:
                if file.read(_CHECKSUM_BYTES) != _checksum(file):
                    return None
                file.seek(_CHECKSUM_BYTES)
                value = pickle.load(file)
        except (OSError, pickle.UnpicklingError, ImportError, AttributeError, TypeError):
            return None  # the last three if a library has been updated since
        with suppress(OSError):
            os.utime(path)
        return value

    def put(self, key: str, value: object) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        path = self.path(key)
        with write_whole(path, flushed=False) as draft, draft.open("w+b") as file:
            file.seek(_CHECKSUM_BYTES)
            pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)
            checksum = _checksum(file)
            file.seek(0)
            file.write(checksum)
        if self._quota_bytes:
            trim(self.folder.iterdir(), max(self._quota_bytes, path.stat().st_size))


def _checksum(file: BufferedIOBase) -> bytes:
    file.seek(_CHECKSUM_BYTES)
    return hashlib.file_digest(file, "sha256").digest()


def trim(files: Iterable[Path], quota_bytes: float) -> None:
    """Drop those that have gone unused for longest, until the rest fit."""
    with suppress(OSError):  # another job may be clearing them too
        for path in sorted(files, key=lambda path: -path.stat().st_mtime):
            quota_bytes -= path.stat().st_size
            if quota_bytes < 0:
                path.unlink()


_current: ContextVar[Store | None] = ContextVar("store", default=None)


@contextmanager
def storing(store: Store | None) -> Iterator[None]:
    token = _current.set(store)
    try:
        yield
    finally:
        _current.reset(token)


def recall(key: str) -> Any:
    """From the store in use; None if there is none, or it lacks this."""
    store = _current.get()
    return store.get(key) if store else None


def cached(solve: Callable[[], T], cache_key: str | None, *inputs: object) -> T:
    """What `solve` gives, from the store in use if it has it. It depends on `cache_key` and `inputs` alone.

    With no `cache_key` it is not kept.
    """
    store = _current.get()
    if store is None or cache_key is None:
        return solve()
    key = digest(cache_key, *inputs)
    value = store.get(key)
    if value is None:
        value = solve()
        with suppress(OSError):  # a full disk costs only time
            store.put(key, value)
    return value


@cache
def release() -> str:
    """Another release may compute otherwise, and keeps its results in other classes."""
    return _source_digest(package_root() / "engine")


def _source_digest(folder: Path) -> str:
    """Equal for a checkout and a wheel, which has the dashboard in _app, on any system and with any line endings."""
    sources = {}
    for path in (*folder.rglob("*.py"), *folder.rglob("*.toml")):
        parts = path.relative_to(folder).parts
        if parts[0] != "_app" and not any(part.startswith(".") for part in parts):
            sources["/".join(parts)] = hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    return digest(sorted(sources.items()))
