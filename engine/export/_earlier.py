"""What becomes of the files that a folder holds already, when results are written to it."""

import time
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from engine.common import Notice, join_names
from engine.errors import InputError
from engine.export._drafts import locked_error
from engine.export._record import RECORD, SUMMARY, FolderRecord, WrittenFile
from engine.export._unrecorded import unrecorded_results
from engine.stages import STAGES, Scenario

# No input is taken from a folder whose name starts so, whether it is opened, zipped or uploaded.
_SUBFOLDER = "__earlier"


@dataclass
class EarlierFiles:
    """By name. All but the `current` and the `changed` leave the folder for `aside`."""

    aside: Path
    warnings: dict[str, list[str]]  # by stage
    current: dict[str, WrittenFile] = field(default_factory=dict)
    changed: dict[str, WrittenFile] = field(default_factory=dict)  # edited by the user
    inputs: dict[str, WrittenFile] = field(default_factory=dict)  # outdated, but read by the study
    outdated: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)  # Leeward's own, with the name of a new file
    in_the_way: list[str] = field(default_factory=list)  # the user's, with the name of a new file

    @property
    def displaced(self) -> list[str]:
        """The record leaves last, so that it still tells of what a killed process leaves behind."""
        return sorted([*self.outdated, *self.replaced, *self.in_the_way], key=lambda name: name == RECORD)

    @property
    def discarded(self) -> list[str]:
        """Outdated files are of use only with the summary and the other maps of their run."""
        return [name for name in self.replaced if not self.outdated or name == RECORD]

    @property
    def record(self) -> FolderRecord:
        """Of the files that stay."""
        return FolderRecord(files=self.current | self.changed | self.inputs, warnings=self._current_warnings())

    def notices(self) -> list[Notice]:
        subfolder = f"{_SUBFOLDER}/{self.aside.name}"
        notices = []
        if self.current:
            files = [file for file in self.current.values() if not file.of_run] or self.current.values()
            stages = {stage for file in files for stage in file.stages}
            notices.append(
                Notice.warning(
                    "the folder also holds results of an earlier run ({stages}), which are up to date: {names}. The "
                    "verdict, the report, the summary and the receptors' table leave them out. For those to cover "
                    "everything, compute it in one run.",
                    stages=", ".join(stage.title for name, stage in STAGES.items() if name in stages),
                    names=_listed(list(self.current)),
                )
            )
        for stage, texts in self._current_warnings().items():
            notices += [
                Notice.warning("on the earlier {stage} results: {text}", stage=STAGES[stage].title, text=text)
                for text in texts
            ]
        if self.outdated:
            notices.append(
                Notice.info(
                    "Results of an earlier run that may not hold for this study were moved to {subfolder}: {names}.",
                    subfolder=subfolder,
                    names=_listed(self.outdated),
                )
            )
        if self.in_the_way:
            notices.append(
                Notice.warning(
                    "files that you added or changed had the names of new results, and were moved to {subfolder}: "
                    "{names}.",
                    subfolder=subfolder,
                    names=join_names(self.in_the_way),
                )
            )
        if self.changed or self.inputs:
            notices.append(
                Notice.warning(
                    "these files are not results of this run, and may not hold for it: {names}. They were left in the "
                    "folder, since they have been edited or are inputs.",
                    names=join_names([*self.changed, *self.inputs]),
                )
            )
        return notices

    def _current_warnings(self) -> dict[str, list[str]]:
        stages = {stage for file in self.current.values() if not file.of_run for stage in file.stages}
        return {stage: texts for stage, texts in self.warnings.items() if stage in stages}


def sort_earlier_files(folder: Path, new: set[str], inputs: list[Path], scenario: Scenario | None) -> EarlierFiles:
    """`new` are the names about to be written, and `inputs` the study's files. Raises InputError and OSError."""
    read = {path.resolve() for path in inputs}
    record = FolderRecord.of(folder)
    earlier = EarlierFiles(_new_subfolder(folder), record.warnings)
    present = sorted(path.name for path in folder.iterdir() if path.is_file())
    unchanged = {name for name in present if name in record.files and _is_unchanged(folder / name, record.files[name])}
    # If the record does not know the summary, it is lost, or the release that wrote the folder kept none.
    unrecorded = set() if SUMMARY in unchanged else unrecorded_results(folder, set(present) - set(record.files))
    for name in sorted(new):
        path = folder / name
        if path.resolve() in read:
            raise InputError(f"{path} is an input, and a result would overwrite it. Choose another folder.")
        if path.is_dir():
            raise InputError(f"{path} is a folder, and a result has that name. Rename it, or choose another folder.")
        if name in unchanged:
            earlier.replaced.append(name)
        elif name in unrecorded:
            earlier.outdated.append(name)
        elif path.exists():
            earlier.in_the_way.append(name)
    for name in (name for name in present if name not in new):
        is_input = (folder / name).resolve() in read
        if name == RECORD:
            earlier.replaced.append(name)
        elif name not in record.files:
            if name in unrecorded and not is_input:
                earlier.outdated.append(name)
        elif name not in unchanged:
            earlier.changed[name] = record.files[name]
        elif record.files[name].is_current(scenario):
            earlier.current[name] = record.files[name]
        elif is_input:
            earlier.inputs[name] = record.files[name]
        else:
            earlier.outdated.append(name)
    return earlier


def _is_unchanged(path: Path, written: WrittenFile) -> bool:
    try:
        return written.is_unchanged(path)
    except PermissionError:
        raise locked_error(path) from None


def _new_subfolder(folder: Path) -> Path:
    now = time.strftime("%Y-%m-%d_%H-%M-%S")
    candidates = (folder / _SUBFOLDER / (f"{now}_{number}" if number > 1 else now) for number in count(1))
    return next(path for path in candidates if not path.exists())


def _listed(names: list[str]) -> str:
    """A style goes without saying, unless there is nothing else."""
    return join_names(sorted(name for name in names if not name.endswith(".qml")) or names)
