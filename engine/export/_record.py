"""A hidden file in a folder of results, which says what Leeward wrote there and from what."""

import hashlib
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError

from engine.assess import AssessedMaps
from engine.common import digest
from engine.stages import STAGES, Scenario

RECORD = ".leeward.json"
SUMMARY = "summary.json"


class WrittenFile(BaseModel):
    """A stage's own file has that one among its `stages`. One `of_run`, such as the verdict, has all of its run."""

    sha256: str
    stages: list[str]
    of_run: bool
    key: str | None

    def is_unchanged(self, path: Path) -> bool:
        return _checksum(path) == self.sha256

    def is_current(self, scenario: Scenario | None) -> bool:
        """Whether this scenario would give the same."""
        return self.key is not None and self.key == _key(scenario, self.stages, self.of_run)


class FolderRecord(BaseModel):
    """`warnings` are by stage, and have to outlast the summary of their run for as long as their maps do."""

    files: dict[str, WrittenFile] = {}
    warnings: dict[str, list[str]] = {}

    @classmethod
    def of(cls, folder: Path) -> Self:
        """Empty if there is none, or it is damaged."""
        try:
            return cls.model_validate_json((folder / RECORD).read_bytes())
        except (FileNotFoundError, ValidationError):
            return cls()

    def to_json(self) -> bytes:
        return self.model_dump_json(indent=1).encode()

    def extended(self, drafts: Path, results: AssessedMaps, scenario: Scenario | None) -> "FolderRecord":
        """With the files in `drafts`, which are those of these results."""
        stage_of: dict[str, str] = {}
        warnings = dict(self.warnings)
        for stage, part in results._stages.items():
            stage_of |= {f"{name}{suffix}": stage for name in part.fields for suffix in (".tif", ".qml")}
            stage_of |= {f"{name}.csv": stage for name in part.tables}
            warnings[stage] = [notice.message for notice in part.notices if notice.is_warning]
        files = dict(self.files)
        for path in sorted(drafts.iterdir()):
            of_run = path.name not in stage_of
            stages = list(results._stages) if of_run else [stage_of[path.name]]
            key = _key(scenario, stages, of_run)
            files[path.name] = WrittenFile(sha256=_checksum(path), stages=stages, of_run=of_run, key=key)
        return FolderRecord(files=files, warnings=warnings)


def _key(scenario: Scenario | None, stages: list[str], of_run: bool) -> str | None:
    if scenario is None or not set(stages) <= set(STAGES):
        return None
    return digest([scenario.output_key(stage) for stage in stages], scenario.whole_key if of_run else None)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
