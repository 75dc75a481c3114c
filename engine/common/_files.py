"""Where the project's own files are, in a checkout and in an installed wheel; and safe names for users' files."""

import errno
import os
import re
import secrets
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from platformdirs import user_data_dir

from engine.errors import InputError

# Reading a file cannot fail in these ways.
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)
# What `file_version` reads of a file: 8 MB, which takes a few milliseconds.
_BLOCKS = 128
_BLOCK_BYTES = 65_536


def package_root() -> Path:
    """The folder from which `engine` can be imported."""
    return Path(__file__).absolute().parents[2]


def app_folder() -> Path:
    """The folder with app.py, pages and sample_data."""
    packaged = package_root() / "engine" / "_app"
    return packaged if packaged.is_dir() else package_root()


def work_folder() -> Path:
    return Path(os.environ.get("LEEWARD_WORK_DIR") or user_data_dir("leeward", appauthor=False))


def safe_name(name: str) -> str:
    """A browser's or a zip's name for a file, as one that stays in its folder on any system."""
    path = Path(re.sub(r'[\x00-\x1f<>:"/\\|?*!\ud800-\udfff]', "_", name).strip(". ") or "file")
    inner = Path(path.stem).suffix if len(path.stem) > 60 else ""  # as in .osm.pbf
    reserved = re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", path.stem.lower())
    stem = path.stem if len(path.stem.encode()) <= 200 else path.stem[:45] + inner[:8]
    return ("_" if reserved else "") + stem + path.suffix[:12]


@contextmanager
def needing_room(name: str, folder: Path) -> Iterator[None]:
    """A full or read-only disk becomes a refusal that blames the `folder`, and not the file of this `name`."""
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        place = str(folder)
        if tempfile.tempdir and folder.is_relative_to(tempfile.tempdir):
            place = f"the temporary folder {tempfile.tempdir}"
        raise InputError(f"{name}: there is no room for it in {place} ({error.strerror}).") from None


def temporary_folder(name: str) -> tempfile.TemporaryDirectory[str]:
    """For the file of this `name`. Raises InputError."""
    try:
        return tempfile.TemporaryDirectory(prefix="leeward-", ignore_cleanup_errors=True)
    except OSError as error:
        raise InputError(f"{name}: it needs a temporary folder, and none can be made ({error.strerror}).") from None


@contextmanager
def on_disk(name: str, content: bytes | memoryview) -> Iterator[Path]:
    """An upload as a file for a reader to open. It is gone afterwards. Raises InputError."""
    with temporary_folder(safe_name(name)) as folder:
        path = Path(folder) / safe_name(name)
        with needing_room(path.name, path.parent):
            path.write_bytes(content)
        yield path


@contextmanager
def write_whole(path: Path, *, flushed: bool = True) -> Iterator[Path]:
    """A draft to write to. It takes the file's place at once, and only if all went well.

    Unless it is `flushed`, a power cut may leave the file empty or damaged.
    """
    draft = path.with_name(f".{secrets.token_hex(6)}.draft")
    try:
        yield draft
        if flushed:
            flush_to_disk(draft)
        draft.replace(path)
    finally:
        with suppress(OSError):  # which would hide the true cause
            draft.unlink()


def flush_to_disk(path: Path) -> None:
    """A network drive may tell only now that it is full."""
    with path.open("r+b") as file:  # Windows flushes only what is open for writing
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems cannot flush
                raise


def stamp(path: Path) -> tuple[object, ...]:
    """Changes when the file does, or one that belongs to it, such as its .prj."""
    stem = path.stem.lower()
    parts = (part for part in path.parent.iterdir() if f"{part.name.lower()}.".startswith(f"{stem}."))
    return tuple((part.name, *file_version(part)) for part in sorted(parts) if part.is_file())


def file_version(path: Path) -> tuple[int | None, ...]:
    """Changes when the file does.

    Its times are not enough: on Windows `st_ctime` is that of its creation, and `st_mtime` may be coarse or put back.
    So this has a checksum too, of all of a small file and of evenly spaced blocks of a large one.
    """
    facts = path.stat()
    checksum: int | None = 0
    try:
        with path.open("rb") as file:
            for start in range(0, facts.st_size, max(_BLOCK_BYTES, facts.st_size // _BLOCKS)):
                file.seek(start)
                checksum = zlib.crc32(file.read(_BLOCK_BYTES), checksum or 0)
    except OSError:
        checksum = None  # a reader that needs the file will say why
    return facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns, facts.st_ino, checksum


def companion(path: Path, *endings: str) -> Path | None:
    """The file beside this one that has its stem and one of these endings, in any letter case."""
    beside = {part.name.lower(): part for part in path.parent.iterdir()}
    names = (path.stem.lower() + ending for ending in endings)
    return next((beside[name] for name in names if name in beside and beside[name].is_file()), None)
