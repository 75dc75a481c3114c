"""From a path to a study."""

import os
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from engine.common import Notice, join_names
from engine.errors import InputError
from engine.io import files_in, is_packed, is_system_file, limits, unpacked, with_members
from engine.project._project import Project
from engine.project._saved import is_saved_project, open_saved
from engine.project._sent_study import find_study_file, read_sent_study
from engine.site.discover import Entry, roles_of, scan_files, study_keys
from engine.study import ROLES, Study

_opened: list[Project] = []  # their files last as long as they do


def open_study(path: str | Path, scenario: str | None = None) -> Study:
    """A study file; a saved project; or a folder or a zip: its study.toml, or else its files by what they hold.

    Of a saved project it is the `scenario` of that name, or else the one that was shown when it was saved.
    """
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder.")
    if is_saved_project(path):
        project = open_saved(path)
        _opened.append(project)
        if project.site is None:
            raise InputError(f"{path.name}: {project.problem or 'it holds no files.'}")
        return project.scenario_named(scenario).study
    if scenario is not None:
        raise InputError(f"{path.name}: only a saved project has scenarios.")
    if (path / "study.toml").is_file():
        path /= "study.toml"
    if path.suffix.lower() == ".toml" and not path.is_dir():
        return Study.from_file(path)
    notices: list[Notice] = []
    try:
        if path.is_dir():
            entries = _in_folder(path.absolute(), notices)
        elif is_packed(path):
            root = unpacked(path)
            files = files_in(root)
            if sent := find_study_file(files):
                return read_sent_study(sent, root, files)
            entries = scan_files(files)
        else:
            raise InputError(
                f"{path.name}: a study is a .toml file, a saved project, or a folder or a zip of input files."
            )
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read ({error.strerror}).") from None
    roles, role_notices = roles_of(entries)
    if not study_keys(roles)["site"]:
        details = [notice.message for notice in role_notices]
        raise InputError(" ".join([f"{path}: it holds no GeoTIFF, vector layer or table of a site.", *details]))
    study = Study.from_dict(study_keys(roles))
    study._notices = (*role_notices, *notices)
    return study


def _in_folder(folder: Path, notices: list[Notice]) -> list[Entry]:
    """Subfolders often hold old versions, so they supply only the roles that the folder itself lacks."""
    inside = sorted(path for path in folder.iterdir() if not is_system_file(path.name))
    entries = scan_files(_with_archives([path for path in inside if path.is_file()]))
    lacking = set(ROLES) - {entry.role for entry in entries}
    idle = list[str]()
    for subfolder in (path for path in inside if path.is_dir()):
        try:
            found = scan_files(_with_archives(list(islice(_files_under(subfolder), limits.FILES + 1))))
        except InputError:
            found = []
        found = [entry for entry in found if entry.role in lacking and (not entry.fallback or not entries)]
        entries = entries + found
        if found:
            names = join_names(entry.title for entry in found)
            notices.append(Notice.info("From the subfolder '{name}': {names}.", name=subfolder.name, names=names))
        else:
            idle.append(subfolder.name)
    if idle:
        notices.append(Notice.info("Nothing was taken from the subfolders {names}.", names=join_names(idle)))
    return entries


def _files_under(folder: Path) -> Iterator[Path]:
    """Less hidden folders, and those of Leeward's results."""
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not is_system_file(name))
        yield from (
            Path(parent, name) for name in names if "summary.json" not in names and Path(parent, name).is_file()
        )


def _with_archives(paths: list[Path]) -> list[Path]:
    members = [member for path in paths if is_packed(path) for member in files_in(unpacked(path))]
    return with_members([path for path in paths if not is_packed(path)], members)
