"""Work out what each file of a folder or an upload is for."""

from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from engine.common import Notice, join_names
from engine.errors import InputError
from engine.io import LONLAT, RasterTile, is_system_file, limits, metric_crs, reproject_bounds
from engine.site.discover._entries import Entry, Options, entries_of
from engine.site.discover._roles import is_named_for_buildings
from engine.site.read import mosaic

Roles = dict[str, list[dict[str, Any]]]

WEATHER_ROLES = {"weather": "file", "profile": "profile"}


def scan_files(paths: list[Path], options: Options | None = None) -> list[Entry]:
    """An entry for each layer, with the role that the user gave it or else the likeliest."""
    limits.within(len(paths), limits.FILES, "The upload", "files", "Keep only those of the district")
    entries = [
        entry for path in sorted(paths) if not is_system_file(path.name) for entry in entries_of(path, options or {})
    ]
    _find_surfaces([entry for entry in entries if entry.role == "terrain" and "role" not in entry.chosen])
    for entry in (entry for entry in entries if "role" in entry.chosen):
        entry.role = entry.chosen["role"]
        entry.fallback = None
        entry.why_unused = "as you chose"
        entry.problem = entry.problem if entry.role else None
    free = [entry for entry in entries if "role" not in entry.chosen]
    taken = {entry.role for entry in entries}
    for entry in free:
        if entry.fallback and entry.fallback not in taken:
            entry.role = entry.fallback
        elif entry.role == "surface" and "terrain" not in taken and not entry.path.name.lower().startswith("nd"):
            entry.role = "terrain"
            entry.fallback = "surface"
    has_grid = any(entry.role == "terrain" and isinstance(entry.opened, RasterTile) for entry in entries)
    for entry in free:
        first = next(
            other for other in (*(e for e in entries if e.chosen.get("role")), *entries) if other.role == entry.role
        )
        if entry.role == "terrain" and has_grid and not isinstance(entry.opened, RasterTile):
            entry.role = None
            entry.why_unused = "a raster gives the terrain already"
        elif entry.role in WEATHER_ROLES and first is not entry:
            entry.why_unused = f"{first.path.name} gives the {entry.role} already"
            entry.role = None
        elif entry.holds == "a picture" and not any(other.role == "terrain" for other in entries):
            entry.problem = entry.why_unused
    return entries


def roles_of(entries: list[Entry]) -> tuple[Roles, list[Notice]]:
    """The layers of each role, as the study file's [site] would list them, and notices. Raises InputError.

    The roles "weather" and "profile" have one file each, and belong under [weather].
    """
    roles: Roles = {}
    notices = []
    others = []
    has_houses = any(entry.role == "buildings" for entry in entries)
    for entry in entries:
        if entry.problem:
            raise InputError(entry.problem)
        if entry.role:
            roles.setdefault(entry.role, []).append(entry.settings)
            if entry.role == entry.fallback and entry.role != "receptors":
                notices.append(
                    Notice.info("{title} was used as {role}, for want of another.", title=entry.title, role=entry.role)
                )
            else:
                notices.append(Notice.info("{title} was used as {role}.", title=entry.title, role=entry.role))
            if entry.role == entry.fallback == "receptors" and is_named_for_buildings(entry.title) and not has_houses:
                notices.append(
                    Notice.warning(
                        "{title} holds points. Buildings need outlines, so there are none.", title=entry.title
                    )
                )
            if entry.fallback == "surface":
                notices.append(
                    Notice.warning(
                        "{title} looks like a surface model. If it holds the buildings, they count twice.",
                        title=entry.title,
                    )
                )
        elif entry.kind == "other" or not entry.why_unused:
            others.append(entry.title)
        else:
            why = entry.why_unused.removeprefix(f"{entry.title}: ").rstrip(".")
            harmless = "role" in entry.chosen or (entry.layer and entry.holds in ("nothing", ""))
            notice = Notice.info if harmless else Notice.warning
            notices.append(notice("{title} was left out: {reason}.", title=entry.title, reason=why))
    if others:
        notices.append(Notice.info("Not site data, and left out: {names}.", names=join_names(others, 10)))
    return roles, notices


def study_keys(roles: Roles) -> dict[str, dict[str, Any]]:
    """The sections of a study file that these roles fill."""
    weather = {key: roles[role][0]["path"] for role, key in WEATHER_ROLES.items() if role in roles}
    return {"site": {role: layers for role, layers in roles.items() if role not in WEATHER_ROLES}, "weather": weather}


def _find_surfaces(grounds: list[Entry]) -> None:
    """Of two rasters of one place, the surface model is the one that stands on the other."""
    tiles = [(entry, entry.opened) for entry in grounds if isinstance(entry.opened, RasterTile) and entry.crs]
    for (first, a), (second, b) in combinations(tiles[:40], 2):
        try:
            rise = _rise(a, b)
        except InputError:
            continue  # reading it in earnest will say why
        for entry, above in ((first, rise), (second, -rise)):
            higher = int(np.sum(above > 2.5))
            lower = int(np.sum(above < -2.5))
            if higher > max(0.002 * len(above), 4 * lower) and abs(np.percentile(above, 10)) < 1:
                entry.role = "surface"


def _rise(a: RasterTile, b: RasterTile) -> np.ndarray:
    """How far `a` lies above `b` in the middle of what they share; nothing if they only adjoin."""
    boxes = [shapely.box(*reproject_bounds(tile.bounds, tile.crs, LONLAT)) for tile in (a, b)]
    if not np.isfinite(shapely.bounds(boxes)).all():
        return np.zeros(0)
    shared = boxes[0].intersection(boxes[1])
    if not shared.area > 0.3 * min(box.area for box in boxes):
        return np.zeros(0)
    crs = metric_crs(shared.centroid.x, shared.centroid.y, None, [a.crs])
    window = reproject_bounds(shared.intersection(shared.centroid.buffer(0.005)).bounds, LONLAT, crs)
    upper, lower = (mosaic([tile], crs, window, [], 250_000) for tile in (a, b))
    points = np.stack(np.meshgrid(np.linspace(*window[::2], 100), np.linspace(*window[1::2], 100)), axis=-1)
    rise = upper.at(points) - lower.at(points)
    return rise[np.isfinite(rise)] if max(upper.pixel_m, lower.pixel_m) < 10 else np.zeros(0)
