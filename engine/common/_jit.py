"""Compilation of kernels, with a disk cache that cannot go stale."""

import hashlib
import inspect
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from platformdirs import user_cache_dir

from engine.common._kernel_cache import cache_on_disk

# Reordering lets loops vectorise. NaN and infinity keep their meaning, so a solver can see that it has failed.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a serial function. Python's threads may run it side by side."""
    return compile_kernel(function, nogil=True)


def inner_kernel(function: Callable[..., Any]) -> Any:
    """Compile a helper of a hot loop. It cannot allocate; in return, threads do not fight over reference counts."""
    return compile_kernel(function, _nrt=False)


def inlined_kernel(function: Callable[..., Any]) -> Any:
    """An inner kernel that is always written into its caller, since a loop with a call in it cannot vectorise."""
    return compile_kernel(function, _nrt=False, forceinline=True)


def threaded_kernel(function: Callable[..., Any]) -> Any:
    """Compile a function whose `prange` loops run on all cores."""
    return compile_kernel(function, parallel=True)


def has_compiled(package: str) -> bool:
    """Whether the cache holds any kernel of a package of the engine, such as 'noise/waves'."""
    try:
        return any(_cache_folder(Path(__file__).parents[1] / package).glob("*/*.nbi"))
    except OSError:
        return False


def compile_kernel(function: Callable[..., Any], **options: bool) -> Any:
    compiled = numba.njit(fastmath=_FAST_MATH, error_model="numpy", **options)(function)
    cache_on_disk(compiled, function, _cache_folder(Path(inspect.getfile(function)).parent))
    return compiled


@cache
def _cache_folder(package: Path) -> Path:
    """Numba misses a change to a helper in another file, so the folder is named after the package's whole source.

    A kernel may therefore call only kernels of its own package.
    """
    digest = hashlib.sha256()
    for source in [Path(__file__), *sorted(package.glob("*.py"))]:
        digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("leeward", appauthor=False)
    return Path(root) / f"{package.name}-{digest.hexdigest()[:12]}"
