"""Edits to the tables of sources, roads, railways and receptors. The user's files are never altered."""

from collections.abc import Collection, Mapping
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import pandas as pd

from engine.errors import InputError
from engine.project._choices import ADDED_STACKS, Choices, LayerKey, Row, edit_name, edited_row
from engine.project._derived import Derived
from engine.project._differences import CHANGED_ELSEWHERE
from engine.project._district import District, LeftOut
from engine.project._project import Project
from engine.site import TRAINS
from engine.site.load import Origin, editable_table

_NEEDED = {"roads": ("vehicles_24h", "heavy_pct", "speed_kmh"), "railways": ("train", "speed_kmh", "train_length_m")}


class FileEdit(NamedTuple):
    """What was done to one row of a file. `values` is empty for a removal, and `name` for a whole edited copy."""

    key: str | LayerKey
    file: str
    role: str
    name: str
    values: Row


def edit_table(
    project: Project, role: str, cells: Mapping[Origin, Mapping[str, Any]], removed: Collection[Origin] = ()
) -> None:
    """Type `cells` over rows, by the columns of `editable_table`, and remove rows. Raises InputError."""
    with project._transaction() as draft:
        district = project.district
        if district is None or not {*cells, *removed} <= {*district.origins[role]}:
            raise InputError(CHANGED_ELSEWHERE)
        table = editable_table(district.site, role)
        shown = dict(zip(district.origins[role], table.to_dict("records"), strict=True))
        for origin, values in cells.items():
            _type_over(project, draft, role, origin, shown[origin], _checked(role, shown[origin], values))
        for origin in sorted(removed, key=lambda origin: -origin.row):
            if origin.path in district.typed:
                rows, position = _added_row(draft, district, origin)
                del rows[position]
            else:
                name = _name(project, role, origin)
                draft.edits[name] = {"name": draft.edits.get(name, shown[origin])["name"], "removed": True}
        in_files = [origin for origin in cells if origin.path not in district.typed and origin not in removed]

        def refuse_vanishing(new: Derived) -> None:
            for origin in set(in_files).difference(new.district.origins[role] if new.district else ()):
                raise InputError(f"'{shown[origin]['name']}' would lie too far from the study area.")

        project._commit(draft, check=refuse_vanishing)


def file_edits(project: Project) -> list[FileEdit]:
    choices = project.choices
    found = [FileEdit(key, key[0], "sources", "", {}) for key in choices.sources if key != ADDED_STACKS]
    for key, edit in choices.edits.items():
        file, _, role, _ = edited_row(key)
        found.append(FileEdit(key, PurePosixPath(file).name, role, edit["name"], edit["values"]))
    return found


def take_back(project: Project, edit: FileEdit) -> None:
    """The row is read from its file again."""
    with project._transaction() as draft:
        if isinstance(edit.key, str):
            draft.edits.pop(edit.key, None)
        else:
            draft.sources.pop(edit.key, None)
        project._commit(draft, tolerant=True)


def unused(project: Project) -> list[LeftOut]:
    """What the user has set or added, and is not on the map. While there is no site, that is all that was added."""
    if project.district:
        return list(project.left_out)
    rows = [("source", row) for row in project.choices.sources.get(ADDED_STACKS, ())]
    rows += [("road", row) for row in project.choices.roads]
    return [LeftOut.of_row(kind, row, "It waits for files that can be used.") for kind, row in rows]


def discard(project: Project, item: LeftOut) -> None:
    """One of `unused`."""
    with project._transaction() as draft:
        if item.kind == "area":
            draft.area = None
        elif item.kind == "cell":
            draft.settings.get("site", {}).pop("cell_m", None)
        else:
            for rows in draft.sources.values() if item.kind == "source" else [draft.roads]:
                if item.value in rows:
                    rows.remove(item.value)
        project._commit(draft, tolerant=True)


def _checked(role: str, shown: Row, typed: Mapping[str, Any]) -> Row:
    values = {key: None if pd.isna(value) or value == "" else value for key, value in typed.items()}
    if any(values.get(key, 0) is None for key in ("lon", "lat", *_NEEDED.get(role, ()))):
        raise InputError(f"'{shown['name']}' needs a value there. To remove it, tick its row and press Delete.")
    if role == "railways":
        # The other counts may be assumed ones, which a typed count or another kind of train would alter.
        values = {key: shown[key] for key in TRAINS} | values
        values |= {key: values[key] or 0.0 for key in TRAINS}
        if not any(values[key] for key in TRAINS):
            raise InputError(f"'{shown['name']}' would have no trains. To remove it, tick its row and press Delete.")
        if not typed.keys() & {*TRAINS, "train"}:
            values = {key: value for key, value in values.items() if key in typed}
    return values


def _type_over(project: Project, draft: Choices, role: str, origin: Origin, shown: Row, values: Row) -> None:
    district = project.district
    assert district
    if origin.path in district.typed:
        rows, position = _added_row(draft, district, origin)
        rows[position].update(values)
    else:
        edit = draft.edits.setdefault(_name(project, role, origin), {"name": shown["name"], "values": {}})
        edit["values"].update(values)


def _added_row(draft: Choices, district: District, origin: Origin) -> tuple[list[Row], int]:
    """The list that holds it, and its position there."""
    key, positions = district.typed[origin.path]
    return draft.sources[key] if key else draft.roads, positions[origin.row]


def _name(project: Project, role: str, origin: Origin) -> str:
    file = origin.path.relative_to(project.file_set.uploads.folder).as_posix()
    return edit_name(file, origin.layer, role, origin.row)
