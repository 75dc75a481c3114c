"""A digest of a value's content, equal in any process."""

import dataclasses
import hashlib
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely
from pydantic import BaseModel

from engine.common._files import file_version


def digest(*values: object) -> str:
    """Of plain data, arrays, shapes, tables, dataclasses and sections. A path stands for its file's bytes."""
    hasher = hashlib.sha256()
    _feed(hasher, values)
    return hasher.hexdigest()[:32]


class Digested:
    """A base for large, frozen dataclasses. Each takes its digest once, since that of a city takes seconds."""

    @cached_property
    def content_digest(self) -> str:
        return digest(_content(self))


def _content(instance: Any) -> list[object]:
    return [type(instance).__name__, *(getattr(instance, item.name) for item in dataclasses.fields(instance))]


def _feed(hasher: Any, value: Any) -> None:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, np.ndarray) and value.dtype != object:
        hasher.update(f"{value.dtype}{value.shape}".encode())
        hasher.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8))
    elif isinstance(value, np.ndarray) and value.size and shapely.is_geometry(value).all():
        hasher.update(b"".join(shapely.to_wkb(value.ravel())))
    elif isinstance(value, list | tuple | np.ndarray):
        hasher.update(b"[%d" % len(value))
        for item in value:
            _feed(hasher, item)
    elif isinstance(value, dict):
        _feed(hasher, list(value.items()))  # in order, which a result may follow
    elif isinstance(value, set | frozenset):
        _feed(hasher, sorted(value))
    elif isinstance(value, pd.Index):
        _feed(hasher, value.to_numpy())
    elif isinstance(value, pd.DataFrame):
        _feed(hasher, [value.index, {name: np.asarray(column) for name, column in value.items()}])
    elif isinstance(value, Digested):
        hasher.update(value.content_digest.encode())
    elif isinstance(value, BaseModel):
        _feed(hasher, value.model_dump())
    elif dataclasses.is_dataclass(value):
        _feed(hasher, _content(value))
    elif isinstance(value, shapely.Geometry):
        hasher.update(value.wkb)
    elif isinstance(value, pyproj.CRS):
        hasher.update(value.to_wkt().encode())
    elif isinstance(value, Path):
        hasher.update(_of_file(value, file_version(value)) if value.is_file() else b"no file")
    elif value is None or value is pd.NA or isinstance(value, str | bytes | bool):
        hasher.update(ascii(value).encode())
    elif isinstance(value, int | float):
        hasher.update(b"%a," % float(value))
    else:
        raise TypeError(f"A {type(value).__name__} has no digest.")


@lru_cache(maxsize=64)
def _of_file(path: Path, version: object) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
