"""The files of a run's results."""

import io
import stat
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from engine.assess import AssessedMaps
from engine.common import Notice, temporary_folder
from engine.errors import InputError
from engine.export._drafts import drafts_in, put_in_place
from engine.export._earlier import sort_earlier_files
from engine.export._geopackage import building_layer, exceedance_layer, facade_layer, geopackage_of, zone_layer
from engine.export._geotiff import geotiff_of
from engine.export._record import RECORD, SUMMARY
from engine.export._report import report_of
from engine.export._style import style_of
from engine.export._tables import csv_of, summary_of
from engine.field import Field
from engine.stages import STAGES, Scenario
from engine.study import ROLES, Study

_GEOPACKAGE = "results.gpkg"
_REPORT = "report.html"


def write_results(results: AssessedMaps, folder: Path, scenario: Scenario | None) -> list[Notice]:
    """Gives the notices on what the folder held. `scenario` is that of the results. Raises InputError."""
    try:
        with drafts_in(folder) as drafts:
            for name, content in _data_files(results, drafts):
                (drafts / name).write_bytes(content)
            names = {path.name for path in drafts.iterdir()} | {SUMMARY}
            if results._assessment:
                names.add(_REPORT)
            earlier = sort_earlier_files(folder, names, results.study._paths(), scenario)
            for name, content in _overviews(results, earlier.notices(), list(earlier.current)):
                (drafts / name).write_bytes(content)
            (drafts / RECORD).write_bytes(earlier.record.extended(drafts, results, scenario).to_json())
            put_in_place(drafts, earlier.aside, earlier.displaced, earlier.discarded)
    except OSError as error:
        raise InputError(f"{folder}: the results cannot be written there ({error.strerror or error}).") from None
    return earlier.notices()


def as_file(results: AssessedMaps, name: str, field: Field | None = None) -> bytes:
    """One of the output files; or the GeoTIFF or the style of any `field`, by the ending of `name`.

    Raises InputError.
    """
    if field:
        return geotiff_of(field, _tags(results)) if name.endswith(".tif") else style_of(field)
    if name.endswith(".csv"):
        return csv_of(tables_of(results)[Path(name).stem])
    if name == _REPORT:
        return _report(results, _notices(results))
    with _scratch() as folder:
        return geopackage_of(_layers(results), folder)


def as_zip(results: AssessedMaps) -> bytes:
    """Raises InputError."""
    blob = io.BytesIO()
    with _scratch() as folder, zipfile.ZipFile(blob, "w") as archive:
        for name, content in chain(_data_files(results, folder), _overviews(results, [], [])):
            entry = zipfile.ZipInfo(name, time.localtime()[:6])
            entry.external_attr = (stat.S_IFREG | 0o644) << 16  # or it would unpack for its owner alone
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return blob.getvalue()


def maps_of(results: AssessedMaps) -> list[Field]:
    judged = results._assessment
    return [*results.fields.values(), *([judged.combined] if judged and judged.checks else [])]


def tables_of(results: AssessedMaps) -> dict[str, pd.DataFrame]:
    tables = results._tables | {"receptors": results.receptors}
    if (judged := results._assessment) and judged.checks:
        tables |= {"assessment": judged.table(), "receptors": results.receptors.assign(assessment=judged.at_receptors)}
    if zone := results._zone:
        tables |= {"zone_widths": zone.widths, "zone_homes": zone.homes}
    return tables


@contextmanager
def _scratch() -> Iterator[Path]:
    """For the GeoPackage of a download, the only file that cannot be made in memory."""
    with temporary_folder(_GEOPACKAGE) as folder:
        try:
            yield Path(folder)
        except OSError as error:
            place = Path(folder).parent
            raise InputError(
                f"{_GEOPACKAGE}: it cannot be written to the temporary folder {place} ({error.strerror})."
            ) from None


def _data_files(results: AssessedMaps, scratch: Path) -> Iterator[tuple[str, bytes]]:
    """The name and the content of each map, style and table, and of the GeoPackage."""
    maps = maps_of(results)
    tags = _tags(results)
    for field in maps:
        yield f"{field.name}.tif", geotiff_of(field, tags)
        yield f"{field.name}.qml", style_of(field)
    for name, table in tables_of(results).items():
        yield f"{name}.csv", csv_of(table)
    if maps:
        yield _GEOPACKAGE, geopackage_of(_layers(results), scratch)


def _overviews(results: AssessedMaps, on_folder: list[Notice], kept: list[str]) -> Iterator[tuple[str, bytes]]:
    """The report and the summary. They also tell of the files of earlier runs that are `kept` beside them."""
    notices = [*_notices(results), *on_folder]
    rest: dict[str, Any] = {"seconds": results.seconds, "converged": results.converged, "notices": notices}
    if judged := results._assessment:
        counts = {c.name: {"buildings": c.buildings, "residents": c.residents} for c in judged.checks}
        rest["assessment"] = {
            "verdict": judged.headline(),
            **judged.totals,
            "fields": counts,
            "not_assessed": judged.gaps,
        }
        yield _REPORT, _report(results, notices)
    if zone := results._zone:
        widths = zone.widths.set_index("direction").to_dict()
        areas = {f"{name}_m2": round(shape.area, 1) for name, shape in zone.outlines.items()}
        rest["zone"] = {"verdict": zone.sentence(), "widths": widths, **areas, "reaches_edge": zone.is_open}
    if headlines := {name: part.headline for name, part in results._stages.items() if part.headline}:
        rest["studies"] = headlines
    if kept:
        rest["kept_files"] = kept
    yield SUMMARY, summary_of(maps_of(results), rest)


def _layers(results: AssessedMaps) -> dict[str, gpd.GeoDataFrame]:
    maps = maps_of(results)
    crs = maps[0].crs
    layers = {"exceedance": exceedance_layer(maps)}
    if results._facades is not None:
        layers["facades"] = facade_layer(results._facades, crs)
    if results._site and results._assessment and len(results._assessment.homes):
        layers["buildings"] = building_layer(results._assessment.homes, results._site.buildings, crs)
    if results._zone:
        layers["zones"] = zone_layer(results._zone.outlines, crs)
    return layers


def _report(results: AssessedMaps, notices: list[Notice]) -> bytes:
    study = results.study
    site = results._site
    judged = results._assessment
    assert site and judged
    files = {role: [layer.path.name for layer in layers] for role in ROLES if (layers := getattr(study.site, role))}
    used = {*results._stages, *(field.quantity.subject for field in results.fields.values())}
    used |= {"weather", "norms", "assessment", "zone"}
    settings = {section: keys for section, keys in _settings(study).items() if section in used}
    about: dict[str, Any] = {
        "title": study._title or "Wind, air pollution and noise",
        "files": files,
        "settings": settings,
    }
    about["studies"] = [
        (f"The {STAGES[name].title} study", part.headline, next(iter(part.tables.values())))
        for name, part in results._stages.items()
        if part.headline
    ]
    return report_of(site, results.fields, results.receptors, judged, results._zone, notices, about)


def _notices(results: AssessedMaps) -> list[Notice]:
    notices = list(results._notices)
    for part in (results._assessment, results._zone):
        if part:
            notices += part.notices
    if results.study.zone and not results._zone:
        notices.append(
            Notice.warning("the protection zone is left out, since it is not up to date. Work it out first.")
        )
    return list(dict.fromkeys(notices))


def _settings(study: Study) -> dict[str, Any]:
    """With files by their names alone."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        return value.name if isinstance(value, Path) else value

    return plain(study.model_dump(exclude={"site", "format"}, exclude_none=True))


def _tags(results: AssessedMaps) -> dict[str, Any]:
    settings = _settings(results.study)
    weather = settings["weather"]
    files = {"profile_file": weather.pop("profile", None), "weather_file": weather.pop("file", None)}
    return settings | {key: name for key, name in files.items() if name} | {"converged": results.converged}
