"""A district as the dashboard holds it. Every change is one transaction, and can be undone."""

import copy
import tempfile
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from engine.common import Notice, app_folder, join_names, safe_name
from engine.errors import InputError
from engine.io import check_workbook, reading
from engine.project._choices import ADDED_STACKS, BASE, SAMPLE_TITLE, Choices
from engine.project._derived import Derived, derive, refuse_worse
from engine.project._differences import Viewer, differences, in_words, note_seen, refuse_unseen
from engine.project._district import District, LeftOut
from engine.project._document import Document, choices_of, document_of
from engine.project._file_changes import follow_study_file, forget_files, prefer_new_weather
from engine.project._files import FileSet, file_set
from engine.project._folder import Head, ProjectFolder, writing
from engine.project._uploads import Content
from engine.site import Site
from engine.site.discover import Entry, EntryKey
from engine.site.load import LayerExtent, Square
from engine.stages import Scenario
from engine.study import Study, study_of_choices
from engine.weather import Weather, load_weather

MOST_STEPS = 100
DELETED = "This project has been deleted."


class _Snapshot(NamedTuple):
    """It is replaced whole, so that no other thread sees half a change."""

    version: bytes | None
    head: Head
    derived: Derived


class Project:
    """While the files cannot be read, `problem` says why and `site` is None.

    A change is made under a lock, to the project as it is on disk at that moment, and is on disk when its method
    returns. One that is refused raises InputError and alters nothing. `choices` is only for reading.
    `site` and `study` are those of the scenario that is shown, and `base_site` has none of its changes.
    """

    def __init__(self, folder: Path | None = None) -> None:
        """Open the project in `folder`. With none, it lasts as long as this object. Raises InputError."""
        with writing():
            self.folder = (folder or self.scratch / "project").absolute()
        self._disk = ProjectFolder(self.folder)
        self._lock = threading.RLock()
        self._snapshot = self._opened(None)

    @classmethod
    def sample(cls, folder: Path | None = None) -> "Project":
        """In a folder that holds no project yet."""
        project = cls(folder)
        study = app_folder() / "sample_data" / "study.toml"
        files = {path.name: path.read_bytes() for path in (study, *Study.from_file(study)._paths())}
        with project._transaction() as draft:
            if project._disk.changed_at is None:  # another server may have been quicker
                draft.title = SAMPLE_TITLE
                found = project._change_files(draft, list(draft.files), files, [])
                project._commit(draft, found, undoable=False)
        return project

    @classmethod
    def new(cls, folder: Path, title: str) -> "Project":
        project = cls(folder)
        with project._transaction() as draft:
            draft.title = title
            project._commit(draft, undoable=False)
        return project

    @cached_property
    def _scratch(self) -> "tempfile.TemporaryDirectory[str]":
        return tempfile.TemporaryDirectory(prefix="leeward-", ignore_cleanup_errors=True)

    @property
    def scratch(self) -> Path:
        """A folder that lasts as long as this object. Raises OSError."""
        return Path(self._scratch.name)

    @property
    def choices(self) -> Choices:
        return self._snapshot.derived.choices

    @property
    def title(self) -> str:
        return self.choices.title

    @property
    def files(self) -> list[str]:
        return sorted(self.choices.files)

    @property
    def problem(self) -> str | None:
        return self._snapshot.derived.problem

    @property
    def file_set(self) -> FileSet:
        return self._snapshot.derived.files

    @property
    def entries(self) -> list[Entry]:
        return self.file_set.entries

    @property
    def extents(self) -> list[LayerExtent]:
        return self.file_set.extents

    @property
    def proposed_area(self) -> Square | None:
        return self.file_set.proposed_area

    @property
    def district(self) -> District | None:
        return self._snapshot.derived.district

    @property
    def left_out(self) -> tuple[LeftOut, ...]:
        """What the user has set or added that does not fit the files."""
        return self.district.left_out if self.district else ()

    @property
    def area(self) -> Square | None:
        """The one that the user has set, if it is used."""
        return None if any(item.kind == "area" for item in self.left_out) else self.choices.area

    @property
    def area_is_proposed(self) -> bool:
        return bool(self.proposed_area and not (self.area or self.choices.settings.get("site", {}).get("bounds")))

    @property
    def base_site(self) -> Site | None:
        return self.district.site if self.district else None

    @property
    def site(self) -> Site | None:
        return self._shown.site if self._shown else None

    @property
    def study(self) -> Study:
        return self._shown.study if self._shown else study_of_choices(self.choices.settings)

    @property
    def weather(self) -> Weather:
        return self._shown.weather if self._shown else load_weather(Study().weather)

    @property
    def notices(self) -> list[Notice]:
        shown = self._shown
        found = [*shown.study._notices, *shown.site.notices, *shown.weather.notices] if shown else []
        if self._snapshot.head.is_spare:
            found.append(Notice.warning("The project's record was damaged, so its spare copy was opened."))
        return list(dict.fromkeys(found))

    @property
    def scenario(self) -> str:
        return self.choices.scenario

    @property
    def scenarios(self) -> list[str]:
        return [BASE, *self.choices.scenarios]

    @property
    def undoable(self) -> list[str]:
        """The changes that can be undone, in words; the latest is the last."""
        return [step.words for step in self._snapshot.head.undo]

    @property
    def redoable(self) -> list[str]:
        return [step.words for step in self._snapshot.head.redo]

    @property
    def _shown(self) -> Scenario | None:
        derived = self._snapshot.derived
        return derived.scenarios.get(derived.choices.scenario)

    def scenario_named(self, scenario: str | None = None) -> Scenario:
        """Raises InputError."""
        derived = self._snapshot.derived
        name = derived.choices.scenario if scenario is None else scenario
        if name not in derived.scenarios:
            unknown = f"There is no scenario '{name}'. Choose from {join_names(derived.scenarios, 20)}."
            raise InputError(unknown if derived.scenarios else derived.problem or "The project holds no files.")
        return derived.scenarios[name]

    def roles_in(self, name: str) -> list[str]:
        """Of one of `files`."""
        top = self.file_set.uploads.folder / name
        roles = self.file_set.roles
        return [role for role, found in roles.items() if any(layer["path"].is_relative_to(top) for layer in found)]

    def viewer(self) -> Viewer:
        """For a page that is about to show the project."""
        return Viewer(self.folder, self._snapshot.head.document)

    def refresh(self) -> None:
        """Take in what another process has changed. Raises InputError."""
        if self._disk.version() != self._snapshot.version:
            with self._lock:
                self._snapshot = self._opened(self._snapshot)

    @contextmanager
    def change(self) -> Iterator[Choices]:
        """Edit a draft of the choices. Within the block, the project is up to date and nobody else can change it."""
        with self._transaction() as draft:
            yield draft
            self._commit(draft)

    def set(self, section: str, key: str, value: Any) -> None:
        with self.change() as draft:
            draft.settings.setdefault(section, {})[key] = value

    def rename(self, title: str) -> None:
        with self.change() as draft:
            draft.title = " ".join(title.split())[:200] or draft.title

    def show(self, scenario: str) -> None:
        with self._transaction() as draft:
            self.scenario_named(scenario)
            draft.scenario = scenario
            self._commit(draft, undoable=False)

    def add_source(self, row: dict[str, Any]) -> None:
        with self.change() as draft:
            draft.sources.setdefault(ADDED_STACKS, []).append(row)

    def add_road(self, points_lonlat: list[tuple[float, float]], traffic: dict[str, Any]) -> None:
        if len(set(points_lonlat)) < 2:
            raise InputError("A road needs at least two different points.")
        with self.change() as draft:
            draft.roads.append(traffic | {"wkt": shapely.LineString(points_lonlat).wkt})

    def add_files(self, files: Mapping[str, Content]) -> list[Notice]:
        """A file replaces one of the same name, unless that would stop a project that works.

        A new file that cannot be read is taken, since it may only need its coordinate system or its columns set.
        """
        added = {safe_name(name): content for name, content in files.items()}
        if len({name.casefold() for name in added}) < len(files):
            raise InputError("Two of these files have the same name. Rename one.")
        notices: list[Notice] = []
        with self._transaction() as draft:
            added = {name: content for name, content in added.items() if not self._holds(name, content)}
            # Windows and macOS cannot keep two names that differ only in letter case.
            replaced = {old for old in draft.files for name in added if old.casefold() == name.casefold()}

            def keep_what_works(new: Derived) -> None:
                if replaced and self.district and new.problem:
                    raise InputError(
                        f"{new.problem} You still have the earlier {join_names(sorted(replaced))}. To use the new "
                        "upload all the same, remove those first."
                    )

            if added:
                found = self._change_files(draft, replaced, added, notices)
                self._commit(draft, found, tolerant=True, check=keep_what_works)
        return notices

    def remove_files(self, names: list[str]) -> list[Notice]:
        notices: list[Notice] = []
        with self._transaction() as draft:
            if gone := draft.files.keys() & names:
                self._commit(draft, self._change_files(draft, gone, {}, notices), tolerant=True)
        return notices

    def read_as(self, entry: EntryKey, **options: Any) -> None:
        """Set an entry's `role`, or a key of its layer; None undoes a key. The files may need several."""
        with self._transaction() as draft:
            # The entry may be that of an earlier folder of uploads.
            path = self.file_set.uploads.folder.joinpath(*entry[0].relative_to(self.folder).parts[1:])
            if not path.exists():
                raise InputError(f"{path.name} is no longer among the files.")
            name = self.file_set.uploads.entry_name((path, *entry[1:]))
            chosen = draft.layers.get(name, {}) | options
            draft.layers[name] = {key: value for key, value in chosen.items() if value or key == "role"}
            self._commit(draft, tolerant=True)

    def keep_file(self, name: str, content: bytes) -> Path:
        """A file that a setting is to name."""
        with writing():
            return self._disk.add(name, content)

    def use_weather_file(self, name: str, content: bytes) -> None:
        """In place of any other record or typed rose."""
        path = self.keep_file(name, content)
        with reading(path):
            check_workbook(path)
        with self.change() as draft:
            draft.settings.setdefault("weather", {}).update(file=path, rose=None)

    def forget_weather_file(self) -> None:
        """The one that a setting names. A record among the uploads then counts again."""
        with self._transaction() as draft:
            draft.settings.get("weather", {}).pop("file", None)
            self._commit(draft, tolerant=True)

    def undo(self) -> None:
        self._step("undo", "redo")

    def redo(self) -> None:
        self._step("redo", "undo")

    @contextmanager
    def held(self) -> Iterator[None]:
        """Up to date, and with no change made meanwhile: for copying it."""
        with self._lock, self._disk.lock():
            self.refresh()
            yield

    @contextmanager
    def _transaction(self) -> Iterator[Choices]:
        with writing(), self.held():
            if self._disk.deleted_at:
                raise InputError(f"{DELETED} Restore it on the Projects page to change it.")
            try:
                yield copy.deepcopy(self.choices)
            finally:
                # Also after a failure, which may have left a folder of uploads. Only what is on disk counts.
                if self._disk.version() == self._snapshot.version and not self._snapshot.head.is_spare:
                    self._disk.sweep(self._snapshot.head)

    def _commit(
        self,
        draft: Choices,
        files: FileSet | None = None,
        undoable: bool = True,
        tolerant: bool = False,
        check: Callable[[Derived], None] | None = None,
    ) -> None:
        """If it is `tolerant`, the change may leave the project with a problem. `check` may refuse its outcome."""
        _, head, old = self._snapshot
        choices = choices_of(document_of(draft, self.folder), self.folder)
        document = document_of(choices, self.folder)
        if document == head.document and self._snapshot.version:
            return
        changed = differences(head.document, document)
        refuse_unseen(self.folder, head.document, changed)
        new = derive(choices, file_set(choices, self.folder, files or old.files), self.scratch, old)
        if not tolerant:
            refuse_worse(new, old)
        if check:
            check(new)
        if undoable:
            step = self._disk.step_back_to(head.document, in_words(changed, document))
            self._adopt(Head(document, (*head.undo, step)[-MOST_STEPS:]), new)
        else:
            self._adopt(Head(document, head.undo, head.redo), new)

    def _step(self, way: str, opposite: str) -> None:
        with self._transaction():
            _, head, old = self._snapshot
            refuse_unseen(self.folder, head.document, None)
            if not getattr(head, way):
                return
            *rest, step = getattr(head, way)
            new = self._derived(self._disk.state_of(step), old)
            back = self._disk.step_back_to(head.document, step.words)
            steps: dict[str, Any] = {way: tuple(rest), opposite: (*getattr(head, opposite), back)}
            self._adopt(Head(document_of(new.choices, self.folder), **steps), new)

    def _adopt(self, head: Head, derived: Derived) -> None:
        self._disk.commit(head)
        self._snapshot = _Snapshot(self._disk.version(), head, derived)
        note_seen(self.folder, head.document)

    def _change_files(
        self, draft: Choices, gone: Collection[str], added: Mapping[str, Content], notices: list[Notice]
    ) -> FileSet:
        old = self.file_set.uploads
        kept = {name: digest for name, digest in draft.files.items() if name not in gone}
        new = old.successor([name for name in kept if (old.folder / name).exists()], added)
        draft.uploads = new.folder.name
        draft.files = kept | {name: sha256(content).hexdigest() for name, content in added.items()}
        notices += forget_files(draft, gone, old)
        found = file_set(draft, self.folder)
        if not found.study_file:
            notices += prefer_new_weather(draft, {*added}, new)
        notices += follow_study_file(draft, found, old, self.folder)
        return found

    def _holds(self, name: str, content: Content) -> bool:
        path = self.file_set.uploads.folder / name
        if path.is_file():
            return path.stat().st_size == len(content) and path.read_bytes() == content
        return path.is_dir() and self.choices.files.get(name) == sha256(content).hexdigest()

    def _opened(self, known: _Snapshot | None) -> _Snapshot:
        version = self._disk.version()  # before the rest, so that a change meanwhile is not missed
        head = self._disk.read()
        if head is None and known and known.version:
            raise InputError(DELETED)
        with writing():
            if head is None:
                choices = self._disk.first_choices()
                found = file_set(choices, self.folder)
                follow_study_file(choices, found, found.uploads, self.folder)
                head = Head(document_of(choices, self.folder))
            return _Snapshot(version, head, self._derived(head.document, known.derived if known else None))

    def _derived(self, document: Document, known: Derived | None) -> Derived:
        choices = choices_of(document, self.folder)
        return derive(choices, file_set(choices, self.folder, known.files if known else None), self.scratch, known)
