"""What becomes of a project's choices when its files change. Whatever goes is told."""

from collections.abc import Callable, Collection
from pathlib import Path, PurePosixPath
from typing import Any

from engine.common import Notice, count, join_names
from engine.errors import InputError
from engine.project._choices import ADDED_STACKS, Choices
from engine.project._document import plain, with_paths
from engine.project._files import FileSet
from engine.project._uploads import Uploads
from engine.site.discover import entries_of
from engine.study import ROLES, Study, study_of_choices

Settings = dict[str, dict[str, Any]]
_STUDY_SCENARIO = "Changes of the study file"


def forget_files(draft: Choices, gone: Collection[str], old: Uploads) -> list[Notice]:
    """Rows are known by their numbers, so an edit cannot be carried over to another version of its file."""
    paths = [path for path in old.paths() if path.relative_to(old.folder).parts[0] in gone]
    names = {path.relative_to(old.folder).as_posix() for path in paths}
    # The attributes of a shapefile are in its .dbf.
    stems = {name[:-4].casefold() for name in names if name.lower().endswith(".dbf")}

    def holds_rows(name: str) -> bool:
        file = name.partition("|")[0]
        return file in names or (file.lower().endswith(".shp") and file[:-4].casefold() in stems)

    edited = _take(draft.edits, holds_rows)
    copied = _take(draft.sources, lambda key: key != ADDED_STACKS and key[0] in {path.name for path in paths})
    chosen = _take(draft.layers, lambda name: name.partition("|")[0] in names)
    notices = []
    if edited or copied:
        files = [*map(_file_of, edited), *(key[0] for key in copied)]
        notices.append(
            Notice.warning(
                "Your edits to the rows of {files} went with the old file. Undo brings both back.",
                files=join_names(dict.fromkeys(files)),
            )
        )
    if replaced := [name for name in chosen if PurePosixPath(name.partition("|")[0]).parts[0] in draft.files]:
        notices.append(
            Notice.warning(
                "What you had set on how to read {files} went with the old file. Check the new one.",
                files=join_names(dict.fromkeys(map(_file_of, replaced))),
            )
        )
    return notices


def prefer_new_weather(draft: Choices, added: set[str], new: Uploads) -> list[Notice]:
    earlier = draft.settings.get("weather", {}).get("file")
    paths = [path for path in new.paths() if path.relative_to(new.folder).parts[0] in added]
    if not earlier or not any(entry.role == "weather" for path in paths for entry in entries_of(path, {})):
        return []
    del draft.settings["weather"]["file"]
    return [Notice.info("The new weather record is used in place of {file}.", file=Path(earlier).name)]


def follow_study_file(draft: Choices, files: FileSet, old: Uploads, folder: Path) -> list[Notice]:
    """A study file's settings come and go with it. Those that the user has typed stay, unless the new file has them."""
    study, digest = files.study_file or (None, None)
    has_unusable_study = files.problem and any(path.suffix.lower() == ".toml" for path in files.uploads.paths())
    if digest == draft.followed or (study is None and has_unusable_study):
        return []
    typed = _typed(draft.settings, old.unchecked_study() if draft.followed else None, folder)
    typed = with_paths(plain(typed, folder), folder, draft.uploads)
    typed = {name: {key: value for key, value in keys.items() if _is_there(value)} for name, keys in typed.items()}
    draft.followed = digest
    if study is None:
        draft.settings = typed
        return [Notice.info("The settings of the study file went with it. Those that you typed are kept.")]
    given = _settings_of(study)
    notices = []
    if draft.area and study.site.bounds:
        draft.area = None
        notices.append(Notice.info("The study area is now that of the study file."))
    draft.settings = {name: typed.get(name, {}) | given.get(name, {}) for name in typed | given}
    overruled = sum(key in given.get(name, {}) for name, keys in typed.items() for key in keys)
    kept = sum(map(len, typed.values())) - overruled
    try:
        study_of_choices(draft.settings)
    except InputError:  # such as a typed stability beside the file's Obukhov length
        draft.settings = given
        overruled += kept
        kept = 0
    if overruled:
        settings = count(overruled, "setting")
        notices.append(Notice.warning("The study file overrules {settings} that you had typed.", settings=settings))
    if kept:
        settings = count(kept, "setting")
        notices.append(
            Notice.info("Kept, since the study file is silent: {settings} that you typed.", settings=settings)
        )
    if study.changes:
        _add_changes(draft, plain(study.changes, folder))
    return notices


def _add_changes(draft: Choices, changes: list[dict[str, Any]]) -> None:
    """As a scenario of their own, since the user may have added to that of an earlier study file."""
    name = _STUDY_SCENARIO
    number = 1
    while draft.scenarios.get(name, changes) != changes:
        number += 1
        name = f"{_STUDY_SCENARIO} {number}"
    draft.scenarios[name] = changes
    draft.scenario = name


def _settings_of(study: Study) -> Settings:
    settings = study.model_dump(exclude={"format", "changes"}, exclude_unset=True, exclude_none=True)
    settings["site"] = {key: value for key, value in settings.get("site", {}).items() if key not in (*ROLES, "edits")}
    return settings


def _typed(settings: Settings, followed: Study | None, folder: Path) -> Settings:
    """Those that differ from the study file that was followed."""
    given = _settings_of(followed) if followed else {}
    typed = {}
    for name, keys in settings.items():
        own = given.get(name, {})
        differing = {key: value for key, value in keys.items() if key not in own or not _equal(value, own[key], folder)}
        if differing or name not in given:
            typed[name] = differing
    return typed


def _equal(typed: Any, given: Any, folder: Path) -> bool:
    if isinstance(given, Path):
        return isinstance(typed, Path) and typed.name == given.name
    return bool(plain(typed, folder) == plain(given, folder))


def _is_there(value: Any) -> bool:
    return not isinstance(value, Path) or value.exists()


def _take(found: dict[Any, Any], wanted: Callable[[Any], bool]) -> dict[Any, Any]:
    return {key: found.pop(key) for key in list(filter(wanted, found))}


def _file_of(name: str) -> str:
    return PurePosixPath(name.partition("|")[0]).name
