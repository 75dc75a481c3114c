"""The whole state of a project. All else is derived from it and from the files that it names."""

from dataclasses import dataclass, field
from typing import Any

from engine.site.load import Square

LayerKey = tuple[str, str | None]  # the names of a file and of a layer in it
Row = dict[str, Any]

BASE = "As it is"
UNTITLED = "Your district"
SAMPLE_TITLE = "Linden Hill, an invented district"
UPLOADS = "uploads"
ADDED_STACKS: LayerKey = ("stacks added on the map.csv", None)


@dataclass
class Choices:
    """All that the user has set. `settings` has the sections and keys of a study file, less the layers."""

    title: str = UNTITLED
    uploads: str = UPLOADS  # the folder that holds the files
    files: dict[str, str] = field(default_factory=dict)  # the digest of each; empty where it was not noted
    settings: dict[str, dict[str, Any]] = field(default_factory=dict)
    set_aside: dict[str, Any] = field(default_factory=dict)  # what was typed for a setting that is switched off
    followed: str | None = None  # a digest of the study file that `settings` started from
    # The role of an entry, and how to read it, by "path among the uploads|layer|kind of geometry".
    layers: dict[str, dict[str, Any]] = field(default_factory=dict)
    # The cells typed over a row of a file, or its removal, by "path among the uploads|layer|role|number of the row".
    edits: dict[str, Row] = field(default_factory=dict)
    area: Square | None = None
    # The added stacks. Format 1 also kept a whole edited copy of a file's table here, which stands in for the file.
    sources: dict[LayerKey, list[Row]] = field(default_factory=dict)
    roads: list[Row] = field(default_factory=list)
    scenarios: dict[str, list[Row]] = field(default_factory=dict)  # the changes that each makes
    scenario: str = BASE  # the one that is shown
    unassessed: list[str] = field(default_factory=list)  # stages that are kept out of the verdict


def edit_name(file: str, layer: str | None, role: str, row: int) -> str:
    """A key of `Choices.edits`. No safe name of a file has a bar."""
    return f"{file}|{layer or ''}|{role}|{row}"


def edited_row(name: str) -> tuple[str, str | None, str, int]:
    """The inverse of `edit_name`. Raises ValueError."""
    file, _, rest = name.partition("|")
    layer, role, row = rest.rsplit("|", 2)
    return file, layer or None, role, int(row)
