"""A study file that came in an upload or a zip. Unlike the user's own, it may name only what came with it."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from engine.errors import InputError
from engine.io import check_workbook, decode, head, reading, refuse_crs_paths
from engine.study import Study


def find_study_file(paths: list[Path]) -> Path | None:
    found = [path for path in paths if path.suffix.lower() == ".toml" and _starts_a_study(path)]
    found = [path for path in found if path.name.lower() == "study.toml"] or found
    if len(found) > 1:
        raise InputError(f"There are {len(found)} study files, such as {found[0].name}. Keep one of them.")
    return found[0] if found else None


def read_sent_study(path: Path, root: Path, files: list[Path]) -> Study:
    """Every path in it leads to one of `files`, which lie under `root`."""
    with reading(path):
        text = decode(head(path, 1_000_001))[0]
        try:
            data = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            data = {}  # Study.from_file says what is wrong
        refuse_crs_paths_in(path.name, data)
        study = Study.from_file(path)

    def confined(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: confined(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [confined(item) for item in value]
        return _sent_file(value, path, root, files) if isinstance(value, Path) else value

    checked = Study.from_dict(confined(study.model_dump(exclude_unset=True)))
    for table in filter(None, (checked.weather.file, checked.weather.profile)):
        with reading(table):
            check_workbook(table)
    checked._notices = study._notices
    return checked


def _starts_a_study(path: Path) -> bool:
    return path.name.lower() == "study.toml" or bool(re.search(r"(?m)^\s*format\s*=", decode(head(path))[0]))


def refuse_crs_paths_in(name: str, value: Any, key: str = "") -> None:
    if key == "crs":
        refuse_crs_paths(name, str(value))
    elif isinstance(value, dict | list):
        for inner, item in value.items() if isinstance(value, dict) else (("", item) for item in value):
            refuse_crs_paths_in(name, item, inner)


def _sent_file(named: Path, study: Path, root: Path, files: list[Path]) -> Path:
    """The disk is not asked about a path until it is known to lie inside."""
    written = str(named.relative_to(study.parent)) if named.is_relative_to(study.parent) else str(named)
    inside = Path(os.path.normpath(study.parent / written.replace("\\", "/")))
    if not inside.is_relative_to(root) or re.match(r"\w+:", written):
        raise InputError(
            f"{study.name}: the path '{written[:80]}' leads outside the upload. A study file that is uploaded or "
            "zipped may name only the files that come with it."
        )
    # A browser sends files without their folders, and an archive that was sent has become a folder.
    namesakes = [file for file in {*files, *(file.parent for file in files)} if file.name == inside.name]
    found = inside if inside.exists() else namesakes[0] if len(namesakes) == 1 else None
    if found is None:
        raise InputError(f"{study.name} names {inside.name}, which did not come with it. Add that file.")
    return found
