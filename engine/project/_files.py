"""What a project's files hold, and the role of each."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from engine.common import Notice, join_names
from engine.errors import InputError
from engine.project._choices import Choices
from engine.project._uploads import Uploads
from engine.site.discover import Entry, roles_of, scan_files, study_keys
from engine.site.load import LayerExtent, Square, entry_extents, layer_extents, open_layers, proposed_area
from engine.study import ROLES, Study

NO_MEMORY = "There is not enough memory for these files. Choose a smaller study area."


@dataclass
class FileSet:
    """`key` is all that it was derived from. While the files cannot be used, `problem` says why."""

    key: object
    uploads: Uploads
    entries: list[Entry] = field(default_factory=list)  # none if a study file gives the roles
    roles: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    extents: list[LayerExtent] = field(default_factory=list)
    proposed_area: Square | None = None  # if the files cover more than a district
    study_file: tuple[Study, str] | None = None  # with its digest
    problem: str | None = None


def file_set(choices: Choices, folder: Path, known: FileSet | None = None) -> FileSet:
    """It is `known` if nothing that bears on it has changed."""
    crs = choices.settings.get("site", {}).get("crs")
    key = repr((choices.uploads, choices.layers, crs))
    if known and known.key == key and not known.problem:
        return known
    found = FileSet(key, Uploads(folder / choices.uploads))
    try:
        if missing := [name for name in choices.files if not (found.uploads.folder / name).exists()]:
            raise InputError(f"{join_names(missing)}: gone from Leeward's folder. Remove it, or upload it again.")
        if choices.files:
            _fill(found, choices, crs)
    except InputError as error:
        found.problem = str(error)
    except MemoryError:
        found.problem = NO_MEMORY
    return found


def _fill(found: FileSet, choices: Choices, crs: str | None) -> None:
    uploads = found.uploads
    found.study_file = uploads.study()
    if found.study_file:
        study = found.study_file[0]
        layers = study.site.model_dump(exclude_unset=True, exclude_none=True)
        found.roles = {role: list(layers.get(role, ())) for role in ROLES}
        found.notices = list(study._notices)
        with suppress(InputError):
            found.extents = layer_extents(open_layers(study.site, []))
            found.proposed_area = proposed_area(found.extents)
        return
    options = {uploads.entry_key(name): chosen for name, chosen in choices.layers.items()}
    found.entries = scan_files(uploads.paths(), options)
    found.extents = entry_extents(found.entries, crs)
    found.proposed_area = proposed_area(found.extents)
    found.roles, found.notices = roles_of(found.entries)
    if not any(study_keys(found.roles)["site"].values()):
        details = " ".join(notice.message for notice in found.notices)
        raise InputError(f"No file holds terrain, buildings, roads or sources. {details}")
