"""The site that a project's files and edits add up to. What was set for another place is left out, and says so."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyproj
import shapely

from engine.common import Array, write_whole
from engine.errors import InputError
from engine.io import LONLAT, bounds_round
from engine.project._choices import Choices, LayerKey, Row, edited_row
from engine.project._files import FileSet
from engine.site import Site
from engine.site.discover import study_keys
from engine.site.load import REACH_M, Origins, load_with_origins
from engine.study import ROLES, SiteSettings, study_of_choices

_ADDED_ROADS = "roads added on the map.csv"
_FIRST_ROW = 2  # the line of a table's first row, under its header


class LeftOut(NamedTuple):
    """A choice that does not fit the files. `kind` is 'area', 'cell', 'source', 'road' or 'change'."""

    kind: str
    value: Any
    title: str
    cause: str

    @classmethod
    def of_row(cls, kind: str, row: Row, cause: str) -> "LeftOut":
        return cls(kind, row, f"The {kind} '{row.get('name') or 'with no name'}'", cause)


@dataclass(frozen=True)
class District:
    """`typed` has the tables that were written of added objects.

    For each it has the key in `Choices.sources`, or None for the roads; and by line, the row's position in that list.
    """

    key: object
    spec: SiteSettings
    site: Site
    origins: Origins
    typed: dict[Path, tuple[LayerKey | None, dict[int, int]]]
    left_out: tuple[LeftOut, ...] = ()


def district_of(choices: Choices, files: FileSet, scratch: Path, known: District | None = None) -> District:
    """It is `known` if nothing that bears on it has changed. Raises InputError, and OSError."""
    key = repr((files.key, choices.settings.get("site"), choices.area, choices.sources, choices.roads, choices.edits))
    if known and known.key == key:
        return known
    try:
        found = _load(choices, files, scratch)
        left_out = list[LeftOut]()
    except InputError as error:
        found, left_out = _load_what_fits(choices, files, scratch, error)
    left_out += _unread_rows(choices, found)
    return District(key, found.spec, found.site, found.origins, found.typed, tuple(left_out))


def _load_what_fits(
    choices: Choices, files: FileSet, scratch: Path, error: InputError
) -> tuple[District, list[LeftOut]]:
    """With as few as possible of the added objects, the cell size and the area left out. Or raises `error`."""
    cell_m = choices.settings.get("site", {}).get("cell_m")
    barest = _without(choices, ("area", "cell"))
    has_rows = bool(choices.roads or any(choices.sources.values()))
    if barest == choices and not has_rows:
        raise error
    try:
        _load(barest, files, scratch, _no_row)  # first, so that a fault of the files is told without more trials
    except InputError:
        raise error from None
    causes: dict[tuple[str, ...], str] = {}
    for kinds in ((), ("cell",), ("area",), ("area", "cell")):
        if ("cell" in kinds and not cell_m) or ("area" in kinds and not choices.area):
            continue
        trial = _without(choices, kinds)
        try:
            found = _load(trial, files, scratch, _no_row)
        except InputError as refusal:
            causes[kinds] = str(refusal)
            continue
        if has_rows:
            found = _load(trial, files, scratch, partial(_is_near, found.site))
        values = {"area": (choices.area, "The study area that you set"), "cell": (cell_m, "The cell size that you set")}
        return found, [LeftOut(kind, *values[kind], causes[tuple(k for k in kinds if k != kind)]) for kind in kinds]
    raise error


def _without(choices: Choices, kinds: tuple[str, ...]) -> Choices:
    trial = copy.deepcopy(choices)
    if "area" in kinds:
        trial.area = None
    if "cell" in kinds:
        trial.settings.get("site", {}).pop("cell_m", None)
    return trial


def _load(choices: Choices, files: FileSet, scratch: Path, wanted: Callable[[Row], bool] = bool) -> District:
    """Added objects are written as tables and read like any upload, so that they get the same checks."""
    keys = dict(choices.settings.get("site", {}))
    if area := choices.area or (None if keys.get("bounds") else files.proposed_area):
        keys["bounds"] = bounds_round(*area, pyproj.CRS(keys.get("crs") or LONLAT))
    layers = {role: list(study_keys(files.roles)["site"].get(role, ())) for role in ROLES}
    layers["sources"] = [
        layer for layer in layers["sources"] if (layer["path"].name, layer.get("layer")) not in choices.sources
    ]
    typed = {}
    for key, rows in [*choices.sources.items(), (None, choices.roads)]:
        if positions := [position for position, row in enumerate(rows) if wanted(row)]:
            name, layer_name = key or (_ADDED_ROADS, None)
            path = _written([rows[position] for position in positions], name, layer_name, scratch)
            typed[path] = key, dict(enumerate(positions, _FIRST_ROW))
            layers["sources" if key else "roads"].append({"path": path, "layer": layer_name, "crs": "EPSG:4326"})
    keys["edits"] = [_row_edit(name, edit, files.uploads.folder) for name, edit in choices.edits.items()]
    spec = study_of_choices({"site": keys | layers}).site
    return District(None, spec, *load_with_origins(spec), typed)


def _row_edit(name: str, edit: Row, uploads: Path) -> Row:
    file, layer, role, row = edited_row(name)
    which = {"path": uploads / file, "layer": layer, "role": role, "row": row}
    return which | {"values": edit["values"], "removed": edit["removed"]}


def _written(rows: list[Row], name: str, layer: str | None, scratch: Path) -> Path:
    """The path follows from the content, so a row's origin holds for as long as the table is the same."""
    text = pd.DataFrame(rows).replace(r"[\r\n]+", " ", regex=True).to_csv(index=False)
    folder = scratch / sha256(f"{layer}{text}".encode()).hexdigest()[:16]
    path = folder / (name if name.endswith(".csv") else f"{name}.csv")
    if not path.is_file():
        folder.mkdir(parents=True, exist_ok=True)
        with write_whole(path) as draft:
            draft.write_bytes(text.encode())
    return path


def _unread_rows(choices: Choices, district: District) -> list[LeftOut]:
    read = set()
    for origin in (*district.origins["sources"], *district.origins["roads"]):
        if origin.path in district.typed:
            key, positions = district.typed[origin.path]
            read.add((key, positions[origin.row]))
    return [
        LeftOut.of_row("source" if key else "road", row, _too_far(row, district.site))
        for key, rows in [*choices.sources.items(), (None, choices.roads)]
        for position, row in enumerate(rows)
        if (key, position) not in read
    ]


def _no_row(row: Row) -> bool:
    return False


def _is_near(site: Site, row: Row) -> bool:
    """A row with no position counts as near, for the reader to refuse."""
    return not _distance_m(_lonlat(row), site) > REACH_M


def _too_far(row: Row, site: Site) -> str:
    points = _lonlat(row)
    if _distance_m(points[:, ::-1], site) < REACH_M < _distance_m(points, site):
        return "It lies far from the study area: its latitude and longitude look swapped."
    return "It lies too far from the study area."


def _lonlat(row: Row) -> Array:
    if "wkt" in row:
        return shapely.get_coordinates(shapely.from_wkt(str(row["wkt"]), on_invalid="ignore"))
    return pd.to_numeric(np.array([row.get("lon"), row.get("lat")], object), errors="coerce").astype(float)[None]


def _distance_m(lonlat: Array, site: Site) -> float:
    """From the study area to the farthest point; NaN if there is none."""
    if not lonlat.size or np.isnan(lonlat).any():
        return np.nan
    points = site.from_lonlat(lonlat)
    if not np.isfinite(points).all():
        return np.inf
    return float(shapely.distance(shapely.points(points), site.area.box).max())
