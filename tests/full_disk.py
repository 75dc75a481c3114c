"""Writes that fail in the system itself, as on a full disk, and so within GDAL and SQLite too."""

from contextlib import contextmanager

import pytest


@contextmanager
def files_limited_to(size):
    """In bytes. Print nothing within it, since the captured output is a file as well."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
