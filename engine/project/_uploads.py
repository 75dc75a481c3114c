"""One state of the files that a user has sent. An archive is kept as a folder of its own name."""

import secrets
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from engine.common import flush_to_disk
from engine.errors import InputError
from engine.io import UnpackBudget, files_in, is_packed, limits, unpack, with_members
from engine.project._choices import UPLOADS
from engine.project._sent_study import find_study_file, read_sent_study
from engine.site.discover import EntryKey
from engine.study import Study

Content = bytes | memoryview


class Uploads:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def paths(self) -> list[Path]:
        everything = files_in(self.folder)
        loose = [path for path in everything if path.parent == self.folder]
        return with_members(loose, [path for path in everything if path.parent != self.folder])

    def successor(self, kept: Iterable[str], added: Mapping[str, Content]) -> "Uploads":
        """A new folder beside this one, which stays as it is. The names are safe ones. Raises InputError, OSError."""
        new = Uploads(self.folder.with_name(f"{UPLOADS}-{secrets.token_hex(6)}"))
        new.folder.mkdir(parents=True)
        for name in kept:
            if (self.folder / name).is_dir():
                for path in files_in(self.folder / name):
                    link_or_copy(path, new.folder / path.relative_to(self.folder))
            else:
                link_or_copy(self.folder / name, new.folder / name)
        for name, content in added.items():
            new._add(name, content)
        return new

    def study(self) -> tuple[Study, str] | None:
        """That of the study file among them, if there is one, and the file's digest. Raises InputError."""
        paths = self.paths()
        found = find_study_file(paths)
        return (read_sent_study(found, self.folder, paths), sha256(found.read_bytes()).hexdigest()) if found else None

    def unchecked_study(self) -> Study | None:
        """Also while a file that it names is missing. Its paths must not be opened."""
        with suppress(InputError):
            found = find_study_file(self.paths())
            return Study.from_file(found) if found else None
        return None

    def entry_name(self, key: EntryKey) -> str:
        """As text that holds wherever the folder is. No safe name of a file has a bar."""
        return "|".join([key[0].relative_to(self.folder).as_posix(), key[1] or "", key[2] or ""])

    def entry_key(self, name: str) -> EntryKey:
        path, _, rest = name.partition("|")
        layer, _, geometry = rest.rpartition("|")
        return self.folder / path, layer or None, geometry or None

    def _add(self, name: str, content: Content) -> None:
        limits.within(len(content) / 2**20, limits.UPLOAD_MB, name, "MB", limits.CUT_FILE)
        target = self.folder / name
        if not is_packed(target):
            with target.open("xb") as file:  # writing through a link would alter the earlier folders too
                file.write(content)
            flush_to_disk(target)
            return
        held = files_in(self.folder)
        with tempfile.TemporaryDirectory(dir=self.folder.parent) as aside:
            (Path(aside) / name).write_bytes(content)
            unpack(Path(aside) / name, target, UnpackBudget(sum(path.stat().st_size for path in held), len(held)))
        for path in files_in(target):
            flush_to_disk(path)


def link_or_copy(source: Path, target: Path) -> None:
    """For files that are never altered. A link takes no room, but not every disk has links."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.hardlink_to(source)
    except FileNotFoundError:
        raise InputError(f"{source.name} has gone from Leeward's folder. Remove it, or upload it again.") from None
    except OSError:
        shutil.copyfile(source, target)
        flush_to_disk(target)
