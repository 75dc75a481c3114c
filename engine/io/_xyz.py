"""Ground heights as lines of x, y and z: a grid if they lie on one, and otherwise scattered points."""

import io
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
from rasterio.transform import Affine

from engine.common import Array, Notice, stamp
from engine.errors import InputError
from engine.io import limits
from engine.io._encodings import guess_encoding
from engine.io._guards import head, reading, refuse_pointer

_NUMBER = r"[+-]?\d+(?:{mark}\d*)?(?:[eE][+-]?\d+)?"
# A separator as a pattern and as pandas takes it, and the decimal mark.
_DIALECTS = [(r"\s*,\s*", ",", "."), *((a, b, mark) for a, b in ((r"\s*;\s*", ";"), (r"\s+", r"\s+")) for mark in ".,")]


@dataclass(frozen=True)
class XyzPoints:
    """Either `grid`, north row first and NaN in its gaps, or `scattered` rows of x, y and z."""

    grid: Array | None = None
    transform: Affine | None = None
    scattered: Array | None = None
    notices: tuple[Notice, ...] = ()


def is_xyz(path: Path) -> bool:
    """By its name, or as text with three numbers to a line and no header."""
    suffix = path.suffix.lower()
    if suffix not in (".txt", ".csv", ".asc", ".dat"):
        return suffix == ".xyz"
    with reading(path):
        found = _dialect(_first_lines(path)[0])
    return found is not None and found[0] == 0 and found[3] == 3


def read_xyz(path: Path) -> XyzPoints:
    with reading(path):
        return _read(path, stamp(path))


def _first_lines(path: Path) -> tuple[list[str], str]:
    raw = head(path, 4096)
    encoding = guess_encoding(raw)[0]
    lines = list(io.StringIO(raw.decode(encoding, errors="replace").lstrip("\ufeff"), newline=None))
    return [line.strip() for line in (lines[:-1] if len(raw) == 4096 else lines)], encoding


def _dialect(lines: list[str]) -> tuple[int, str, str, int] | None:
    """The lines to skip, the separator, the decimal mark and the number of columns."""
    for skip in range(min(len(lines), 20)):
        body = [line for line in lines[skip : skip + 50] if line.strip(",; \t\x1a")]
        if not (lines[skip] and body):
            continue
        for pattern, separator, mark in _DIALECTS:
            number = f"(?:{_NUMBER.format(mark=re.escape(mark))}|(?i:nan))"
            if all(re.fullmatch(f"{number}(?:{pattern}{number}){{2,}}(?:{pattern})?", line) for line in body):
                return skip, separator, mark, len(re.findall(number, body[0]))
    return None


@lru_cache(maxsize=16)
def _read(path: Path, version: object) -> XyzPoints:
    refuse_pointer(path)
    lines, encoding = _first_lines(path)
    found = _dialect(lines)
    if not found:
        raise InputError(f"{path.name}: this is not a list of heights. Each line needs three numbers: x, y and z.")
    with path.open("rb") as file:
        total = sum(block.count(b"\n") for block in iter(lambda: file.read(2**22), b""))
    limits.within(total, limits.XYZ_POINTS, path.name, "points", "Save it as GeoTIFF, or cut it to the district")
    skip, separator, mark, width = found
    titles = re.findall(r"[^\W\d_]+", lines[skip - 1].lower())[:width] if skip else []
    columns = _columns(titles)
    notices = []
    if columns is None:
        columns = [0, 1, 2]
        if width > 3:
            notices.append(Notice.info("{name}: its first three columns were taken as x, y and z.", name=path.name))
    with path.open(encoding=encoding, errors="replace") as text:
        text.seek(3 if encoding == "utf-8" and head(path, 3) == b"\xef\xbb\xbf" else 0)
        options = {"sep": separator, "decimal": mark, "skiprows": skip, "skipinitialspace": True, "na_values": "\x1a"}
        points = pd.read_csv(text, header=None, usecols=columns, dtype=float, **options)[columns].to_numpy()
    placed = (np.abs(points[:, :2]) < 1e9).all(axis=1)
    if not placed.all():
        points = points[placed]
    if len(points) < 3:
        raise InputError(f"{path.name}: terrain needs three heights at least.")
    east, step_x, across = _lattice(points[:, 0])
    north, step_y, down = _lattice(-points[:, 1])
    if not 0 < across * down <= 4 * len(points):
        return XyzPoints(scattered=points, notices=tuple(notices))
    grid = np.full((down, across), np.nan, np.float32)
    rows = np.rint((-points[:, 1] - north) / step_y)
    cells = np.rint((points[:, 0] - east) / step_x)
    with np.errstate(over="ignore"):
        grid[rows.astype(np.int32), cells.astype(np.int32)] = points[:, 2]
    return XyzPoints(grid, Affine(step_x, 0, east - step_x / 2, 0, -step_y, step_y / 2 - north), notices=tuple(notices))


def _columns(titles: list[str]) -> list[int] | None:
    patterns = ("x|e|east.*|lon.*", "y|n|north.*|lat.*", "z|h|height|ele.*|alt.*")
    found = [[n for n, title in enumerate(titles) if re.fullmatch(pattern, title)] for pattern in patterns]
    return [places[0] for places in found] if all(len(places) == 1 for places in found) else None


def _lattice(values: Array) -> tuple[float, float, int]:
    """The first value, the step and the number of steps; 0 steps if the values are not evenly spaced."""
    levels = np.sort(pd.unique(values))
    if len(levels) < 2:
        return 0, 1, 0
    gaps = np.diff(levels)
    steps = np.rint(gaps / np.median(gaps)).sum()
    step = (levels[-1] - levels[0]) / steps
    places = (levels - levels[0]) / step
    return float(levels[0]), float(step), int(steps) + 1 if np.abs(places - np.rint(places)).max() < 0.1 else 0
