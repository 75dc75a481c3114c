"""Where the project's own files are, in a checkout and in an installed wheel; and safe names for users' files."""

import os
import re
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_data_dir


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
def on_disk(name: str, content: bytes | memoryview) -> Iterator[Path]:
    """An upload as a file for a reader to open. It is gone afterwards."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / safe_name(name)
        path.write_bytes(content)
        yield path


@contextmanager
def write_whole(path: Path) -> Iterator[Path]:
    """A draft to write to. It takes the file's place at once, and only if all went well."""
    draft = path.with_name(f".{secrets.token_hex(6)}.draft")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def stamp(path: Path) -> tuple[object, ...]:
    """Changes when the file does, or one that belongs to it, such as its .prj."""
    stem = path.stem.lower()
    parts = sorted(part for part in path.parent.iterdir() if part.name.lower().startswith(stem) and part.is_file())
    stats = {part.name: part.stat() for part in parts}
    return tuple((name, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for name, stat in stats.items())


def companion(path: Path, *endings: str) -> Path | None:
    """The file beside this one that has its stem and one of these endings, in any letter case."""
    beside = {part.name.lower(): part for part in path.parent.iterdir()}
    names = (path.stem.lower() + ending for ending in endings)
    return next((beside[name] for name in names if name in beside and beside[name].is_file()), None)
