"""What a change alters: in words for the user, and to keep a page that is out of date from overwriting another's."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path, PurePosixPath
from typing import Any

from engine.common import Section, bare_annotation, describe_setting, join_names
from engine.errors import InputError
from engine.project._choices import edited_row
from engine.project._document import Document
from engine.study import Study

KeyPath = tuple[str, ...]
Differences = dict[KeyPath, bool]  # true where a list has only grown

CHANGED_ELSEWHERE = (
    "That was changed in another tab or window meanwhile. This page now shows it; make your change again."
)
_ABSENT = object()
_viewer: ContextVar["Viewer | None"] = ContextVar("viewer", default=None)


class Viewer:
    """What one page last showed of the project in `folder`."""

    def __init__(self, folder: Path, document: Document) -> None:
        self._folder = folder
        self._document = document
        self._unseen = set[KeyPath]()

    @contextmanager
    def editing(self) -> Iterator[None]:
        """Within it, a change is refused if it would overwrite something that the page has not shown."""
        token = _viewer.set(self)
        try:
            yield
        finally:
            _viewer.reset(token)


def refuse_unseen(folder: Path, present: Document, changed: Differences | None) -> None:
    """`changed` is None for a change that rests on the whole project."""
    viewer = _viewer.get()
    if viewer is None or viewer._folder != folder:
        return
    viewer._unseen.update(differences(viewer._document, present))
    viewer._document = present
    unseen = viewer._unseen
    if changed is None:
        clashes = bool(unseen - {("scenario",)})
    else:
        overwritten = [path for path, grown in changed.items() if not grown and path != ("scenario",)]
        clashes = any(one[: len(other)] == other[: len(one)] for one in overwritten for other in unseen)
        # It would go into a scenario other than the one on the page.
        clashes |= ("scenario",) in unseen and any(path[0] == "scenarios" for path in changed)
    if clashes:
        raise InputError(CHANGED_ELSEWHERE)


def note_seen(folder: Path, document: Document) -> None:
    """A page knows of its own change."""
    viewer = _viewer.get()
    if viewer and viewer._folder == folder:
        viewer._document = document


def differences(before: Document, after: Document) -> Differences:
    return dict(_differences(_by_key(before), _by_key(after), ()))


def in_words(changed: Differences, after: Document) -> str:
    """To follow 'Undo:'."""
    names: dict[str, list[str]] = {}
    for top, *rest in changed:
        names.setdefault(top, []).extend(rest[:1])
    if files := names.get("files"):
        uploaded = [name for name in files if name in after["files"]]
        return f"upload of {join_names(uploaded, 2)}" if uploaded else f"removal of {join_names(files, 2)}"
    if layers := names.get("layers"):
        return f"how '{PurePosixPath(layers[0].partition('|')[0]).name}' is read"
    if edits := names.get("edits"):
        return f"edit of the {edited_row(edits[0])[2]}"
    for key, noun in (("sources", "stack"), ("roads", "road")):
        if key in names:
            grown = all(grown for path, grown in changed.items() if path[0] == key)
            return f"new {noun}" if grown else f"edit of the {key}"
    if scenarios := names.get("scenarios"):
        return f"change to the scenario '{after['scenario'] if len(scenarios) > 1 else scenarios[0]}'"
    titles = {"title": "name of the project", "area": "study area", "unassessed": "maps of the verdict"}
    found = [title for key, title in titles.items() if key in names]
    found += dict.fromkeys(_setting_title(path[1:]) for path in changed if path[0] == "settings")
    return found[0] if len(found) == 1 else "change of settings"


def _setting_title(path: KeyPath) -> str:
    title = "change of settings"
    model: Any = Study
    for key in path:
        if not (isinstance(model, type) and issubclass(model, Section) and key in model.model_fields):
            break
        with suppress(LookupError):
            title = f"change of '{describe_setting(model, key).title}'"
        model = bare_annotation(model.model_fields[key].annotation)
    return title


def _by_key(document: Document) -> Document:
    """Less the name of the uploads' folder, which every change of files alters."""
    tables = {f"{table['file']}|{table['layer']}": table["rows"] for table in document["sources"]}
    return document | {"uploads": None, "sources": tables}


def _differences(before: Any, after: Any, path: KeyPath) -> Iterator[tuple[KeyPath, bool]]:
    if before == after:
        return
    sides: list[Any] = [{} if side is _ABSENT else side for side in (before, after)]
    if all(isinstance(side, dict) for side in sides) and any(sides):
        for key in sides[0] | sides[1]:
            yield from _differences(sides[0].get(key, _ABSENT), sides[1].get(key, _ABSENT), (*path, key))
        return
    earlier = [] if before is _ABSENT else before
    yield path, isinstance(earlier, list) and isinstance(after, list) and after[: len(earlier)] == earlier
