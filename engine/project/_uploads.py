"""The files that a user has sent. An archive is kept as a folder of its own name."""

import shutil
import tempfile
from hashlib import sha256
from pathlib import Path

from engine.errors import InputError
from engine.io import UnpackBudget, files_in, is_packed, limits, unpack, with_members
from engine.project._sent_study import find_study_file, read_sent_study
from engine.site.discover import EntryKey
from engine.study import Study


class Uploads:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._refused: dict[str, str] = {}  # stays in the list, with its cause, until it is removed or replaced
        folder.mkdir(parents=True, exist_ok=True)

    @property
    def names(self) -> list[str]:
        return sorted({*(path.name for path in self.folder.iterdir()), *self._refused})

    @property
    def holds_study(self) -> bool:
        return any(path.suffix.lower() == ".toml" for path in self.paths())

    def paths(self) -> list[Path]:
        everything = files_in(self.folder)
        loose = [path for path in everything if path.parent == self.folder]
        return with_members(loose, [path for path in everything if path.parent != self.folder])

    def add(self, name: str, content: bytes | memoryview) -> list[Path]:
        """`name` is a safe one that is not taken. Returns the files that it gave."""
        target = self.folder / name
        held = files_in(self.folder) if is_packed(Path(name)) else []
        try:
            limits.within(len(content) / 2**20, limits.UPLOAD_MB, name, "MB", limits.CUT_FILE)
            if not is_packed(target):
                target.write_bytes(content)
                return [target]
            with tempfile.TemporaryDirectory(dir=self.folder.parent) as aside:
                (Path(aside) / name).write_bytes(content)
                unpack(Path(aside) / name, target, UnpackBudget(sum(path.stat().st_size for path in held), len(held)))
            return files_in(target)
        except (InputError, OSError) as error:
            self.remove([name])
            self._refused[name] = (
                f"{name}: cannot be kept ({error.strerror})." if isinstance(error, OSError) else str(error)
            )
            return []

    def remove(self, names: list[str]) -> list[Path]:
        """Returns the files that went."""
        gone = []
        for name in set(names) & set(self.names):
            self._refused.pop(name, None)
            if (path := self.folder / name).is_dir():
                gone += files_in(path)
                shutil.rmtree(path)
            elif path.exists():
                gone.append(path)
                path.unlink()
        return gone

    def check(self) -> None:
        for cause in self._refused.values():
            raise InputError(cause)

    def study(self) -> tuple[Study, str] | None:
        """That of the study file among them, if there is one, and the file's digest. Raises InputError."""
        paths = self.paths()
        found = find_study_file(paths)
        return (read_sent_study(found, self.folder, paths), sha256(found.read_bytes()).hexdigest()) if found else None

    def entry_name(self, key: EntryKey) -> str:
        """As text that holds wherever the folder is. No safe name of a file has a bar."""
        return "|".join([key[0].relative_to(self.folder).as_posix(), key[1] or "", key[2] or ""])

    def entry_key(self, name: str) -> EntryKey:
        path, _, rest = name.partition("|")
        layer, _, geometry = rest.rpartition("|")
        return self.folder / path, layer or None, geometry or None
