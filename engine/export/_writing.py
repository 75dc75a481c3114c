"""The files of a run's results."""

import io
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd

from engine.assess import AssessedMaps
from engine.common import Notice
from engine.errors import InputError
from engine.export._geotiff import write_geotiff
from engine.export._report import write_report
from engine.export._style import write_style
from engine.export._tables import write_exceedance, write_facades, write_homes, write_summary, write_table, write_zone
from engine.field import Field
from engine.stages import STAGES
from engine.study import ROLES, Study


def write_results(results: AssessedMaps, folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as scratch:
            _write_all(results, Path(scratch))
            drafts = list(Path(scratch).iterdir())
            inputs = {path.resolve() for path in results.study._paths()}
            for path in (folder / draft.name for draft in drafts):
                if path.resolve() in inputs:
                    raise InputError(f"{path} is an input, and a result would overwrite it. Choose another folder.")
            for draft in drafts:
                draft.replace(folder / draft.name)
    except OSError as error:
        raise InputError(f"{folder}: the results cannot be written there ({error.strerror or error}).") from None


def as_file(results: AssessedMaps, name: str, field: Field | None = None) -> bytes:
    """One of the output files; or the GeoTIFF or the style of any `field`, by the ending of `name`."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"draft{Path(name).suffix}"
        if field and path.suffix == ".tif":
            write_geotiff(field, path, _tags(results))
        elif field:
            write_style(field, path)
        elif path.suffix == ".csv":
            write_table(tables_of(results)[Path(name).stem], path)
        else:
            {"results.gpkg": _write_layers, "report.html": _write_report}[name](results, path)
        return path.read_bytes()


def as_zip(results: AssessedMaps) -> bytes:
    blob = io.BytesIO()
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(blob, "w", zipfile.ZIP_DEFLATED) as archive:
        _write_all(results, Path(folder))
        for path in sorted(Path(folder).iterdir()):
            archive.write(path, path.name)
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


def _write_all(results: AssessedMaps, folder: Path) -> None:
    maps = maps_of(results)
    tags = _tags(results)
    for field in maps:
        write_geotiff(field, folder / f"{field.name}.tif", tags)
        write_style(field, folder / f"{field.name}.qml")
    for name, table in tables_of(results).items():
        write_table(table, folder / f"{name}.csv")
    _write_layers(results, folder / "results.gpkg")
    rest: dict[str, Any] = {"seconds": results.seconds, "converged": results.converged, "notices": _notices(results)}
    if judged := results._assessment:
        counts = {c.name: {"buildings": c.buildings, "residents": c.residents} for c in judged.checks}
        rest["assessment"] = {
            "verdict": judged.headline(),
            **judged.totals,
            "fields": counts,
            "not_assessed": judged.gaps,
        }
        _write_report(results, folder / "report.html")
    if zone := results._zone:
        widths = zone.widths.set_index("direction").to_dict()
        areas = {f"{name}_m2": round(shape.area, 1) for name, shape in zone.outlines.items()}
        rest["zone"] = {"verdict": zone.sentence(), "widths": widths, **areas, "reaches_edge": zone.is_open}
    if headlines := {name: part.headline for name, part in results._stages.items() if part.headline}:
        rest["studies"] = headlines
    write_summary(maps, rest, folder / "summary.json")


def _write_layers(results: AssessedMaps, path: Path) -> None:
    maps = maps_of(results)
    if not maps:
        return
    write_exceedance(maps, path)
    if results._facades is not None:
        write_facades(results._facades, maps[0].crs, path)
    if results._site and results._assessment and len(results._assessment.homes):
        write_homes(results._assessment.homes, results._site.buildings, maps[0].crs, path)
    if results._zone:
        write_zone(results._zone.outlines, maps[0].crs, path)


def _write_report(results: AssessedMaps, path: Path) -> None:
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
    write_report(site, results.fields, results.receptors, judged, results._zone, _notices(results), about, path)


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
