"""Copies of files whose coordinate system is named in a legacy code page, as 'МСК-78' often is.

GDAL's Python bindings cannot open those. The user's own file is never changed.
"""

import mmap
import re
import shutil
import tempfile
from functools import lru_cache
from pathlib import Path

from engine.common import companion, needing_room, stamp, temporary_folder
from engine.io._encodings import decode
from engine.io._guards import head


def with_legible_prj(path: Path, *parts: str) -> Path:
    """The file itself, or a copy beside a .prj in UTF-8 and its other `parts`."""
    projection = companion(path, ".prj")
    if not projection or head(projection).isascii():
        return path
    copy = _copy(path, parts, stamp(path))
    with needing_room(path.name, copy.parent):
        copy.with_suffix(".prj").write_text(decode(head(projection))[0], "utf-8")
    return copy


def with_plain_names(path: Path, wkt: bytes) -> Path:
    """A copy of a GeoTIFF in which the names in this text of its CRS have only ASCII letters."""
    copy = _copy(path, (), stamp(path))
    with copy.open("r+b") as file, mmap.mmap(file.fileno(), 0) as content:
        for name in {name for name in wkt.split(b'"')[1::2] if not name.isascii()}:
            for at in [match.start() for match in re.finditer(re.escape(name) + rb'[|"]', content)]:
                content[at : at + len(name)] = re.sub(rb"[\x80-\xff]", b"_", name)
    return copy


def _copy(path: Path, parts: tuple[str, ...], version: object) -> Path:
    return Path(_folder(path, parts, version).name) / path.name


@lru_cache(maxsize=256)
def _folder(path: Path, parts: tuple[str, ...], version: object) -> tempfile.TemporaryDirectory[str]:
    """It goes when the cache lets go of it."""
    folder = temporary_folder(path.name)
    with needing_room(path.name, Path(folder.name)):
        for part in filter(None, [path, *(companion(path, suffix) for suffix in parts)]):
            shutil.copyfile(part, Path(folder.name) / part.name)
    return folder
