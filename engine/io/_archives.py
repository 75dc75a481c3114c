"""Unpack zips, and single files under gzip or bzip2. Only plain files are written, and only inside the folder given."""

import bz2
import filecmp
import gzip
import re
import stat
import tempfile
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from engine.common import needing_room, safe_name, stamp, temporary_folder
from engine.errors import InputError
from engine.io import limits
from engine.io._encodings import decode, guess_encoding
from engine.io._guards import reading

_SINGLE: dict[str, Callable[..., IO[bytes] | gzip.GzipFile]] = {".gz": gzip.open, ".bz2": bz2.open}
_DEEPEST = 3
_SMALLER = "Pack only the files of the district"
_unpacked: dict[tuple[Path, object], tempfile.TemporaryDirectory[str]] = {}  # removed when the process ends


@dataclass
class UnpackBudget:
    """What has been unpacked so far."""

    size: int = 0
    files: int = 0

    def check(self, name: str, size: int = 0, files: int = 0) -> None:
        limits.within((self.size + size) / 2**20, limits.UNPACKED_MB, name, "MB or more when unpacked", _SMALLER)
        limits.within(self.files + files, limits.FILES, name, "files", _SMALLER)


def is_packed(path: Path) -> bool:
    """A weather record under gzip is read as it is."""
    suffix = path.suffix.lower()
    inner = Path(path.stem).suffix.lower()
    return suffix == ".zip" or (suffix in _SINGLE and inner[1:].isalpha() and inner not in (".tar", ".epw", ".sfc"))


def is_system_file(name: str) -> bool:
    """What systems and office programs leave beside people's files."""
    return name.startswith((".", "~$", "__")) or name.lower() in ("thumbs.db", "desktop.ini")


def unpack(archive: Path, folder: Path, room: UnpackBudget, depth: int = 1) -> None:
    """An archive inside becomes a folder of its own name."""
    if depth > _DEEPEST:
        raise InputError(f"{archive.name}: it lies {_DEEPEST} archives deep. Unpack it first.")
    with needing_room(archive.name, folder):
        folder.mkdir(parents=True, exist_ok=True)
    with reading(archive), needing_room(archive.name, folder):
        if opener := _SINGLE.get(archive.suffix.lower()):
            with opener(archive, "rb") as content:
                _write(content, folder / archive.stem, archive.name, room)
        else:
            unzip(archive, folder, room)
        for inner in [path for path in files_in(folder) if is_packed(path)]:
            with tempfile.TemporaryDirectory(dir=folder) as aside:
                unpack(inner.rename(Path(aside) / inner.name), inner, room, depth + 1)


def checked_members(archive: zipfile.ZipFile, name: str, room: UnpackBudget) -> list[tuple[zipfile.ZipInfo, list[str]]]:
    """Each file, with the parts of its path."""
    members = [member for member in archive.infolist() if not member.filename.endswith(("/", "\\"))]
    room.check(name, sum(member.file_size for member in members), len(members))
    found = []
    for member, path in zip(members, _names(members), strict=True):
        parts = [part for part in re.split(r"[/\\]", path) if part not in ("", ".")]
        if ".." in parts or re.match(r"[/\\]|[A-Za-z]:", path):
            raise InputError(f"{name}: the path '{path[:80]}' leads outside the zip. Pack the files again.")
        if stat.S_ISLNK(member.external_attr >> 16):
            raise InputError(f"{name}: '{path[:80]}' is a link, and links are not followed. Pack the file itself.")
        if member.flag_bits & 1:
            raise InputError(f"{name}: it is locked with a password. Unpack it first.")
        if parts and not any(map(is_system_file, parts)):
            found.append((member, parts))
    return found


def files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())


def with_members(loose: list[Path], members: list[Path]) -> list[Path]:
    """A zip that has also been unpacked beside itself does not count twice."""
    named = {path.name: path for path in loose}
    return loose + [m for m in members if not (m.name in named and filecmp.cmp(m, named[m.name], shallow=False))]


def unpacked(archive: Path) -> Path:
    """A folder with the archive's files, which lasts as long as this process."""
    with reading(archive):
        key = (archive.absolute(), stamp(archive))
    if key not in _unpacked:
        scratch = temporary_folder(archive.name)
        try:
            unpack(archive, Path(scratch.name) / archive.name, UnpackBudget())
        except InputError:
            scratch.cleanup()
            raise
        _unpacked[key] = scratch
    return Path(_unpacked[key].name) / archive.name


def through_archives(path: Path) -> Path:
    """Where to find a path such as city.zip/plans/houses.shp."""
    archive = next((parent for parent in path.parents if is_packed(parent) and parent.is_file()), None)
    return unpacked(archive) / path.relative_to(archive) if archive else path


def as_packed(path: Path) -> Path:
    """The inverse of `through_archives`."""
    for (archive, _), scratch in _unpacked.items():
        if path.is_relative_to(scratch.name):
            return archive.parent / path.relative_to(scratch.name)
    return path


def unzip(path: Path, folder: Path, room: UnpackBudget) -> None:
    if not zipfile.is_zipfile(path):
        raise InputError(f"{path.name}: this is not a zip, or it is damaged or incomplete.")
    with zipfile.ZipFile(path) as archive, needing_room(path.name, folder):
        members = checked_members(archive, path.name, room)
        if not members:
            raise InputError(f"{path.name}: the zip is empty.")
        for member, parts in members:
            target = folder.joinpath(*map(safe_name, parts))
            if target.exists():
                raise InputError(f"{path.name}: it holds two files called '{target.name}'. Rename one.")
            target.parent.mkdir(parents=True, exist_ok=True)
            try:
                with archive.open(member) as content:
                    _write(content, target, path.name, room)
            except NotImplementedError:
                raise InputError(f"{path.name}: its kind of compression is not supported. Unpack it first.") from None


def _names(members: list[zipfile.ZipInfo]) -> list[str]:
    """Windows writes names in its DOS code page and macOS in UTF-8, and neither says so."""
    names = [member.filename for member in members]
    unmarked = [n for n, member in enumerate(members) if not member.flag_bits & 0x800 and not names[n].isascii()]
    try:
        raw = "\n".join(names[n] for n in unmarked).encode("cp437")
    except UnicodeEncodeError:  # a newer Python has found the names in a field of their own
        return names
    encoding = guess_encoding(raw)[0]
    if unmarked and encoding not in ("cp1250", "cp1252"):
        for n, name in zip(unmarked, decode(raw, encoding)[0].split("\n"), strict=False):
            names[n] = name
    return names


def _write(content: IO[bytes] | gzip.GzipFile, target: Path, name: str, room: UnpackBudget) -> None:
    room.files += 1
    with target.open("xb") as file:
        while block := content.read(2**22):
            room.size += len(block)
            room.check(name)
            file.write(block)
