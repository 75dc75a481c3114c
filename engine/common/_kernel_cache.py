"""Numba's cache of compiled kernels, such that a damaged file or a full disk costs only a compilation.

Numba has no setting for either, so this extends its cache class. tests/test_kernel_cache.py fails if that stops
working.
"""

import hashlib
import pickle
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

from engine.common._notices import Notice

_failures: dict[Path, str | None] = {}  # the cause, by the cache folder that could not be written


def cache_on_disk(kernel: Any, function: Callable[..., Any], folder: Path) -> None:
    """Let the `kernel` made of `function` be kept in this folder, or else nowhere.

    Numba would fall back on a folder that is not named after the source, where a kernel can go stale.
    """
    # Numba reads the setting when it makes a cache; it is put back for the sake of the host program.
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        cache = _KernelCache(function, folder)
        if not Path(cache.cache_path).is_relative_to(folder):
            raise RuntimeError
        kernel._cache = cache
    except OSError as error:
        _failures[folder.parent] = error.strerror
    except RuntimeError:  # numba could not make its own subfolder
        _failures[folder.parent] = "it cannot be written"
    finally:
        numba.config.CACHE_DIR = before


def kernel_cache_notices() -> list[Notice]:
    return [
        Notice.info(
            "The compiled solvers cannot be kept in {folder} ({cause}), so each run compiles them, which takes a "
            "minute or two. NUMBA_CACHE_DIR sets another folder.",
            folder=str(folder),
            cause=cause,
        )
        for folder, cause in _failures.items()
    ]


class _KernelCache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        super().__init__(function)
        self._folder = folder
        if hasattr(self, "_cache_file"):  # a numba without it goes without the checksums
            self._cache_file: Any = _CheckedFiles(self._cache_file)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            _failures[self._folder.parent] = error.strerror


class _CheckedFiles:
    """A kernel's index and data files. Machine code with a flipped byte would load, and crash or compute wrongly."""

    def __init__(self, files: Any) -> None:
        self._files = files

    def flush(self) -> None:
        self._files.flush()

    def load(self, key: object) -> object:
        with suppress(Exception):  # a damaged pickle can raise anything
            checksum, content = self._files.load(key)
            if checksum == hashlib.sha256(content).digest():
                saved_key, code = pickle.loads(content)
                if saved_key == key:  # a damaged index may name the file of other argument types
                    return code
        return None

    def save(self, key: object, code: object) -> None:
        content = serialize.dumps((key, code))
        entry = hashlib.sha256(content).digest(), content
        try:
            self._files.save(key, entry)
        except Exception:  # saving reads the index first, so a damaged one has to be emptied
            self._files.flush()
            self._files.save(key, entry)
