"""A district as the dashboard holds it: uploaded files, edits and settings, and the study that they add up to."""

import copy
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from hashlib import sha256
from pathlib import Path
from typing import Any

import pandas as pd
import pyproj
import shapely

from engine.common import Notice, app_folder, join_names, safe_name
from engine.errors import InputError
from engine.io import LONLAT, bounds_round, check_workbook, reading, refuse_crs_paths
from engine.project._uploads import Uploads
from engine.site import Site
from engine.site.discover import Entry, EntryKey, entries_of, roles_of, scan_files, study_keys
from engine.site.load import (
    LayerExtent,
    Square,
    apply_changes,
    entry_extents,
    layer_extents,
    load_site,
    open_layers,
    proposed_area,
    source_table,
)
from engine.stages import Scenario
from engine.study import ROLES, Study
from engine.weather import Weather, load_weather

LayerKey = tuple[str, str | None]  # the names of a file and of a layer in it
_ADDED_STACKS: LayerKey = ("stacks added on the map.csv", None)
_ADDED_ROADS = "roads added on the map.csv"
BASE = "As it is"
_SAMPLE = "Linden Hill, an invented district"


@dataclass
class Choices:
    """All that the user has set. `settings` has the sections and keys of a study file, less the layers."""

    settings: dict[str, dict[str, Any]] = field(default_factory=dict)
    # The role of an entry, and how to read it, by "path among the uploads|layer|kind of geometry".
    layers: dict[str, dict[str, Any]] = field(default_factory=dict)
    area: Square | None = None
    sources: dict[LayerKey, list[dict[str, Any]]] = field(default_factory=dict)  # rows that stand in for a layer
    roads: list[dict[str, Any]] = field(default_factory=list)
    followed: str | None = None  # a digest of the study file that `settings` started from
    scenarios: dict[str, list[dict[str, Any]]] = field(default_factory=dict)  # the changes that each makes
    scenario: str = BASE  # the one that is shown


class Project:
    """While the files cannot be read, `problem` says why and `site` is None. A refused change alters nothing.

    Its whole state is `title`, `choices` and the files under `folder`; `_reread` derives the rest from them.
    `site` and `study` are those of the scenario that is shown, and `base_site` has none of its changes.
    """

    def __init__(self, folder: Path | None = None) -> None:
        """With no `folder`, it lasts as long as this object."""
        self._scratch = tempfile.TemporaryDirectory(prefix="leeward-", ignore_cleanup_errors=True)
        self.scratch = Path(self._scratch.name)
        self.folder = folder or self.scratch / "project"
        self.base_site: Site | None = None
        self.history: list[tuple[dict[str, list[dict[str, Any]]], str]] = []  # earlier scenarios, for undo
        self._resolved: dict[str, Scenario] = {}
        self.title = "Your district"
        self.choices = Choices()
        self.study = Study()
        self.site: Site | None = None
        self.weather = load_weather(self.study.weather)
        self.problem: str | None = None
        self._base_version: object = None
        self.roles: dict[str, list[dict[str, Any]]] = {}
        self._notices: list[Notice] = []
        self.entries: list[Entry] = []  # what the files hold; none if a study file says so
        self.extents: list[LayerExtent] = []
        self.proposed_area: Square | None = None  # if the files cover more than a district
        self._uploads = Uploads(self.folder / "uploads")
        self._file_changes = 0

    @classmethod
    def sample(cls, folder: Path | None = None) -> "Project":
        project = cls(folder)
        study = app_folder() / "sample_data" / "study.toml"
        project.title = _SAMPLE
        project.add_files({path.name: path.read_bytes() for path in (study, *Study.from_file(study)._paths())})
        return project

    def resume(self, title: str, choices: Choices) -> None:
        """With the files that its folder holds already."""
        _validate(choices)
        self.title = title
        self.choices = choices
        self._reread()

    def rename(self, title: str) -> None:
        self.title = title.strip()[:200] or self.title
        self._resolved = {}
        with self.change():
            pass  # the scenarios' studies carry the title

    def pinned_layers(self) -> dict[str, dict[str, Any]]:
        """The choices on layers, with each role that was only recognised as if it had been chosen."""
        known = {
            self._uploads.entry_name(e.key): e for e in self.entries if e.role and e.kind in ("raster", "features")
        }
        return self.choices.layers | {
            name: {"role": e.role} | self.choices.layers.get(name, {}) for name, e in known.items()
        }

    @property
    def scenario(self) -> str:
        return self.choices.scenario

    @property
    def scenarios(self) -> list[str]:
        return [BASE, *self.choices.scenarios]

    def scenario_named(self, scenario: str | None = None) -> Scenario:
        """Of a project that has a site. Raises InputError."""
        name = self.scenario if scenario is None else scenario
        if name not in self.scenarios:
            raise InputError(f"There is no scenario '{name}'. Choose from {join_names(self.scenarios, 20)}.")
        return self._resolved[name]

    def show(self, scenario: str) -> None:
        resolved = self.scenario_named(scenario)
        self.choices.scenario = scenario
        self.site = resolved.site
        self.study = resolved.study

    def keep_file(self, name: str, content: bytes) -> Path:
        """A file that a setting is to name."""
        path = self.folder / "added" / sha256(content).hexdigest()[:12] / safe_name(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        return path

    @property
    def files(self) -> list[str]:
        return self._uploads.names

    @property
    def area_is_proposed(self) -> bool:
        return bool(
            self.proposed_area and not (self.choices.area or self.choices.settings.get("site", {}).get("bounds"))
        )

    @property
    def notices(self) -> list[Notice]:
        found = [*self._notices, *(self.site.notices if self.site else ()), *self.weather.notices]
        return list(dict.fromkeys(found))

    def add_files(self, files: Mapping[str, bytes | memoryview]) -> None:
        """A file replaces one of the same name, and the edits made to it."""
        names = [safe_name(name) for name in files]
        replaced = self._uploads.remove(names)
        added = [
            path
            for name, content in zip(names, files.values(), strict=True)
            for path in self._uploads.add(name, content)
        ]
        records = (entry for path in added for entry in entries_of(path, {}) if entry.role == "weather")
        if self.choices.settings.get("weather", {}).get("file") and any(records):
            del self.choices.settings["weather"]["file"]  # the newer record counts
        self._files_changed(names if replaced else [], replaced)

    def remove_files(self, names: list[str]) -> None:
        gone = self._uploads.remove(names)
        if self.choices.followed and not self._uploads.holds_study:
            self.choices.settings = {}
            self.choices.followed = None  # they may name files that have gone
        self._files_changed(names, gone)

    def roles_in(self, name: str) -> list[str]:
        """Of one of `files`."""
        top = self._uploads.folder / name
        return [role for role, found in self.roles.items() if any(layer["path"].is_relative_to(top) for layer in found)]

    def read_as(self, entry: EntryKey, **options: Any) -> None:
        """Set an entry's `role`, or a key of its layer; None undoes a key. The files may need several."""
        name = self._uploads.entry_name(entry)
        chosen = self.choices.layers.get(name, {}) | options
        chosen = {key: value for key, value in chosen.items() if value or key == "role"}
        refuse_crs_paths(entry[0].name, chosen.get("crs", ""))
        keys = {key: value for key, value in chosen.items() if key != "role"}
        Study.from_dict({"site": {"buildings": keys | {"path": entry[0]}}})
        self.choices.layers[name] = chosen
        self.choices.sources.pop((entry[0].name, entry[1]), None)
        self._reread()

    def use_weather_file(self, name: str, content: bytes) -> None:
        """In place of any other record or typed rose. Raises InputError."""
        path = self.keep_file(name, content)
        with reading(path):
            check_workbook(path)
        with self.change() as draft:
            draft.settings.setdefault("weather", {}).update(file=path, rose=None)

    @contextmanager
    def change(self) -> Iterator[Choices]:
        """Edit a draft of the choices; it is adopted only if it gives a valid study. Raises InputError."""
        draft = copy.deepcopy(self.choices)
        yield draft
        if self.site is None:  # the change may be one of several that the files need
            _validate(draft)
            self.choices = draft
            self._reread()
        else:
            self._adopt(draft)

    def set(self, section: str, key: str, value: Any) -> None:
        with self.change() as draft:
            draft.settings.setdefault(section, {})[key] = value

    def add_source(self, row: dict[str, Any]) -> None:
        with self.change() as draft:
            draft.sources.setdefault(_ADDED_STACKS, []).append(row)

    def edit_sources(self, table: pd.DataFrame) -> None:
        """`table` is `source_table` with cells changed and rows dropped; its index tells which row is which."""
        assert self.base_site is not None
        stand_ins = {(_table_name(name), layer): (name, layer) for name, layer in self.choices.sources}
        before = source_table(self.base_site)
        origins = self.base_site.sources["origin"]
        with self.change() as draft:
            for origin in origins.unique():
                mine = origins.index[[key == origin for key in origins]]
                after = table[table.index.isin(mine)]
                if not after.equals(before.loc[mine]):
                    draft.sources[stand_ins.get(origin, origin)] = after.to_dict("records")

    def add_road(self, points_lonlat: list[tuple[float, float]], traffic: dict[str, Any]) -> None:
        if len(set(points_lonlat)) < 2:
            raise InputError("A road needs at least two different points.")
        with self.change() as draft:
            draft.roads.append(traffic | {"wkt": shapely.LineString(points_lonlat).wkt})

    def _files_changed(self, names: list[str], paths: list[Path]) -> None:
        """`paths` are those of the files that have gone or been replaced."""
        self._file_changes += 1
        stems = {Path(name).stem for name in (*names, *(path.name for path in paths))}
        self.choices.sources = {
            key: rows for key, rows in self.choices.sources.items() if Path(key[0]).stem not in stems
        }
        self.choices.layers = {
            name: chosen
            for name, chosen in self.choices.layers.items()
            if self._uploads.entry_key(name)[0] not in paths
        }
        self._reread()

    def _reread(self) -> None:
        self.site = None
        self.problem = None
        self._base_version = None
        self.roles = {}
        self._notices = []
        self.entries = []
        self.extents = []
        self.proposed_area = None
        self.base_site = None
        if not self.files:
            return
        try:
            if study := self._uploads.study():
                self._follow(*study)
            else:
                options = {self._uploads.entry_key(name): chosen for name, chosen in self.choices.layers.items()}
                self.entries = scan_files(self._uploads.paths(), options)
                self._sketch()
                self.roles, self._notices = roles_of(self.entries)
            self._uploads.check()
            if not any(study_keys(self.roles)["site"].values()) and not study:
                details = " ".join(notice.message for notice in self._notices)
                raise InputError(f"No file holds terrain, buildings, roads or sources. {details}")
            self._adopt(self.choices)
        except InputError as error:
            self.problem = str(error)
        except MemoryError:
            self.problem = "There is not enough memory for these files. Choose a smaller study area."

    def _sketch(self) -> None:
        self.extents = entry_extents(self.entries, self.choices.settings.get("site", {}).get("crs"))
        self.proposed_area = proposed_area(self.extents)

    def _follow(self, study: Study, digest: str) -> None:
        """A study file gives the roles. Its settings are taken once, and can then be changed."""
        settings = study.model_dump(exclude={"format", "changes"}, exclude_unset=True, exclude_none=True)
        self.roles = {role: list(settings.setdefault("site", {}).pop(role, ())) for role in ROLES}
        if digest != self.choices.followed:
            self.choices.settings = settings
            self.choices.area = None
            self.choices.followed = digest
            if study.changes:
                self.choices.scenario = "Changes of the study file"
                self.choices.scenarios[self.scenario] = [made.model_dump(exclude_unset=True) for made in study.changes]
        self._notices = list(study._notices)
        if self.title != _SAMPLE:
            self._notices.append(Notice.info("The study file says which files are used, and how."))
        with suppress(InputError):
            self.extents = layer_extents(open_layers(study.site, []))
            self.proposed_area = proposed_area(self.extents)

    def _adopt(self, choices: Choices) -> None:
        site_keys = dict(choices.settings.get("site", {}))
        _validate(choices)
        if area := choices.area or (None if site_keys.get("bounds") else self.proposed_area):
            site_keys["bounds"] = bounds_round(*area, pyproj.CRS(site_keys.get("crs") or LONLAT))
        version = repr((self._file_changes, site_keys, choices.layers, choices.sources, choices.roads))
        same = version == self._base_version
        site_spec = self.study.site if same else site_keys | self._layers(choices)
        weather_keys = study_keys(self.roles)["weather"] | choices.settings.get("weather", {})
        study = Study.from_dict(choices.settings | {"site": site_spec, "weather": weather_keys})
        weather = load_weather(study.weather)
        study._notices = tuple(self._notices)
        study._title = self.title
        base = self.base_site if same and self.base_site else load_site(study.site)
        resolved = {
            name: self._resolve(name, changes, base, study, weather, name == choices.scenario and same)
            for name, changes in [(BASE, []), *choices.scenarios.items()]
        }
        self.choices = choices
        self.weather = weather
        self._base_version = version
        self.base_site = base
        self._resolved = resolved
        self.show(choices.scenario)

    def _resolve(
        self, name: str, changes: list[dict[str, Any]], base: Site, study: Study, weather: Weather, strict: bool
    ) -> Scenario:
        """Unless it is `strict`, a change that no longer fits the files is left out, so that it cannot block them."""
        made = Study.from_dict({"changes": changes}).changes
        old = self._resolved.get(name)
        site = base
        kept = []
        if old and base is self.base_site and old.study.changes == made[: len(old.study.changes)]:
            site = old.site
            kept = list(old.study.changes)
        for number, change in enumerate(made[len(kept) :], len(kept)):
            try:
                site = apply_changes(site, [change])
                kept = [*kept, change]
            except InputError as error:
                if strict and number >= len(self.choices.scenarios.get(name, ())):
                    raise
                site = replace(
                    site, notices=(*site.notices, Notice.warning("a change was left out. {error}", error=error))
                )
        study = study.model_copy(update={"changes": tuple(kept)})
        study._title = self.title if name == BASE else f"{self.title}: {name}"
        unchanged = (
            old
            and old.site is site
            and old.study.model_dump(exclude_unset=True) == study.model_dump(exclude_unset=True)
        )
        return old if old and unchanged else Scenario(site, study, weather)

    def _layers(self, choices: Choices) -> dict[str, list[dict[str, Any]]]:
        """Edits are written as tables and read like any upload, so that they get the same checks."""
        folder = Path(tempfile.mkdtemp(dir=self.scratch))
        roles = {role: list[dict[str, Any]]() for role in ROLES}
        for role, layers in study_keys(self.roles)["site"].items():
            for layer in layers:
                if role != "sources" or (layer["path"].name, layer.get("layer")) not in choices.sources:
                    roles[role].append(layer)
        tables = [("sources", key, rows) for key, rows in choices.sources.items()]
        for number, (role, (name, layer_name), rows) in enumerate(
            [*tables, ("roads", (_ADDED_ROADS, None), choices.roads)]
        ):
            if rows:
                (folder / str(number)).mkdir()
                path = folder / str(number) / _table_name(name)
                pd.DataFrame(rows).to_csv(path, index=False)
                roles[role].append({"path": path, "layer": layer_name, "crs": "EPSG:4326"})
        return roles


def _table_name(name: str) -> str:
    return name if name.endswith(".csv") else f"{name}.csv"


def _validate(choices: Choices) -> None:
    refuse_crs_paths("Coordinate system", str(choices.settings.get("site", {}).get("crs")))
    Study.from_dict(choices.settings)
