"""From a study's maps to a verdict: which limits are broken, where, for whom, and by which sources."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from engine.assess._exposure import THRESHOLDS, affected_share, exposed, occupants
from engine.assess._verdict import CLASSES, SUBJECTS, Assessment, Check, whereabouts
from engine.common import Array, Notice, pollutant_label
from engine.field import Field, Limit
from engine.norms import PLACES, air_periods, noise_limit
from engine.site import Site, with_only
from engine.stages.air import mapped_pollutants
from engine.stages.noise import MAP_HEIGHT_M, has_noise_sources, noise_at, noise_by_source

if TYPE_CHECKING:
    from engine.pipeline import Results

_SAMPLE = 40  # cells, and as many facade points, at which the sources' shares are taken
_PLACE = ["x", "y", "height_m"]


def assess(site: Site, results: "Results") -> Assessment:
    study = results.study
    notices = list[Notice]()
    homes = occupants(site, study.assessment.floor_area_per_person_m2, notices).assign(above="")
    facades = site.facades if results._facades is None else results._facades
    uses = homes["use"].reindex(facades["building"]).to_numpy()
    receptor_uses = site.receptors["use"].replace("", study.norms.place).to_numpy()
    on_map = np.zeros(site.area.shape, int)
    at_receptors = np.zeros(len(receptor_uses), int)
    on_walls = np.zeros(len(facades), bool)
    checks = []
    for check, field in _checks(results):
        walls, points = (
            np.asarray(table.get(check.name, np.nan), float) - limits_by_use(results, check.name, own)
            for table, own in ((facades, uses), (results.receptors, receptor_uses))
        )
        cells = field.above_limit if field else np.zeros(site.area.shape, bool)
        over = facades["building"][walls > 0].unique()
        if check.subject:
            bit = 1 << list(SUBJECTS).index(check.subject)
            on_map = on_map | bit * cells
            at_receptors = at_receptors | bit * (points > 0)
            on_walls |= walls > 0
            homes.loc[over, "above"] += f" {check.name}"
        if len(over):
            row = facades["building"].iloc[np.nanargmax(walls)]
            name = f"'{homes['name'][row]}'" if homes["name"][row] else f"building {row + 1}"
            residents = round(exposed(site, homes["residents"], walls > 0).sum())
            check = replace(check, buildings=len(over), residents=residents, worst_building=name)
        check = replace(check, receptors=tuple(site.receptors["name"][points > 0]))
        # The loudest moment is one vehicle's, and has no shares.
        if check.subject in ("air", "noise") and "_max_" not in check.name and (cells.any() or len(over)):
            check = replace(check, sources=_sources(site, results, check.name, cells[site.outdoors], walls > 0))
        checks.append(check)
    homes = homes.assign(above=homes["above"].str.strip(), exposed=exposed(site, homes["residents"], on_walls))
    return Assessment(
        place=study.norms.place,
        checks=checks,
        combined=_combined(site, on_map, checks),
        at_receptors=np.where(site.receptor_points(2)[1], at_receptors + 1, np.nan),
        homes=homes,
        effects=_effects(site, results, facades, homes["residents"]) if "noise_lden" in facades and len(homes) else {},
        gaps=list(_gaps(site, results)),
        notices=notices,
    )


def limits_by_use(results: "Results", name: str, uses: Array) -> Array:
    """The limit on a field for each of these uses; NaN for one that no norm protects."""
    found = {use: _limit(results, name, use) for use in PLACES if use in uses}
    values = {use: np.float32(limit.value) for use, limit in found.items() if limit}  # as a map is compared
    return pd.Series(uses).map(values).to_numpy(dtype=float)


def _limit(results: "Results", name: str, place: str) -> Limit | None:
    norms = results.study.norms.at(place)
    if solved := results._solved.get(name):
        return solved.limit(name, results.study.model_copy(update={"norms": norms}))
    if name.startswith("noise_"):
        indicator, indoors, _ = name.removeprefix("noise_").partition("_window")
        return noise_limit(norms, indicator, bool(indoors))
    return results.fields[name].limit


def _checks(results: "Results") -> Iterator[tuple[Check, Field | None]]:
    """Each limited map, before any building or receptor is counted."""
    for name, field in results.fields.items():
        subject = name.split("_")[0]
        if field.limit:
            area = field.area_above_limit_m2
            about = {"name": name, "label": field.label, "unit": field.unit, "subject": subject * (subject in SUBJECTS)}
            check = Check(**about, limit=field.limit, area_m2=area, highest=field.max)  # type: ignore[arg-type]
            yield replace(check, where=whereabouts(field) if area else ""), field
    for name in ("noise_day", "noise_night"):
        column = f"{name}_window_open"
        if results._facades is not None and column in results._facades:  # noqa: SIM102
            if limit := _limit(results, column, "housing"):
                field = results.fields[name]
                values = results._facades[column]
                label = f"{field.label} indoors, window open"
                subject = "" if field.limit else "noise"
                highest = float(values.max()) if values.notna().any() else None
                yield Check(name=column, label=label, unit="dBA", subject=subject, limit=limit, highest=highest), None


def _sources(site: Site, results: "Results", name: str, cells: Array, walls: Array) -> tuple[tuple[str, float], ...]:
    """`cells` marks those of the outdoor cells that are above the limit, and `walls` the facade points."""
    cells, walls = (np.flatnonzero(marks)[:: 1 + marks.sum() // _SAMPLE] for marks in (cells, walls))
    if solved := results._solved.get(name):
        shares = solved.causes(name, site, results.study, cells, walls)
    else:
        ground = site.area.cell_centres()[site.outdoors][cells]
        points = np.vstack([np.insert(ground, 2, MAP_HEIGHT_M, axis=1), site.facades[_PLACE].to_numpy(float)[walls]])
        heard = with_only(site, sources=True) if "octaves" in name else site
        found = noise_by_source(heard, results.study, points, np.arange(len(points)) >= len(cells))
        energy = np.nan_to_num(10 ** (found.levels[next(p for p in ("night", "lden", "day") if p in name)] / 10))
        shares = pd.Series((energy / energy.sum(axis=1, keepdims=True).clip(1e-30)).mean(axis=0), found.sources["name"])
    return tuple((str(source), float(share)) for source, share in shares[shares >= 0.05].nlargest(4).items())


def _effects(site: Site, results: "Results", facades: pd.DataFrame, residents: pd.Series) -> dict[tuple[str, str], int]:
    """The curves are for one kind of traffic alone, which is heard at the loudest point of each side and floor."""
    side = np.round(np.arctan2(facades["along_y"], facades["along_x"]) / (np.pi / 2)) % 4
    lived_in = facades.assign(side=side)[residents.reindex(facades["building"]).to_numpy() > 0]
    loudest = lived_in.sort_values("noise_lden", ascending=False).drop_duplicates(["building", "floor", "side"])
    found = {}
    kinds = {"road": with_only(site, roads=True), "rail": with_only(site, railways=True)}
    kinds = {kind: alone for kind, alone in kinds.items() if has_noise_sources(alone)}
    for kind, alone in kinds.items():
        if len(loudest):
            levels = {key: values[loudest.index] for key, values in results._traffic_at_facades.items()}
            if len(kinds) > 1:
                levels = noise_at(alone, results.study, loudest[_PLACE].to_numpy(float), True)
            for effect, (indicator, _) in THRESHOLDS.items():
                shares = np.zeros(len(facades))
                shares[loudest.index] = affected_share(kind, effect, levels[indicator])
                found[kind, effect] = round(exposed(site, residents, shares).sum())
    return found


def _combined(site: Site, bits: Array, checks: list[Check]) -> Field:
    subjects = ", ".join(words for key, words in SUBJECTS.items() if any(check.subject == key for check in checks))
    sources = "; ".join(dict.fromkeys(check.limit.norm for check in checks if check.subject))
    checked = all(check.limit.checked for check in checks if check.subject)
    return Field(
        name="assessment",
        label=f"Limits broken ({subjects or 'none assessed'})",
        unit="class",
        values=np.where(site.outdoors, bits + 1, np.nan).astype(np.float32),
        transform=site.area.transform,
        crs=site.crs.to_wkt(),
        height_m=2.0,
        limit=Limit(value=1, norm=sources, kind="criterion", source=sources, note="above a limit", checked=checked),
        classes=CLASSES,
    )


def _gaps(site: Site, results: "Results") -> Iterator[str]:
    study = results.study
    suffixes = {solved.suffix for solved in results._solved.values()}
    if not results.converged:
        yield "A solver did not converge, so the verdict may be wrong."
    if pollutants := [key for key in mapped_pollutants(site, study.air) if key != "nox"]:
        if "_worst" not in suffixes:
            yield "Air in the worst weather." + " The one weather that was mapped may be far kinder." * ("" in suffixes)
        if "_annual" not in suffixes:
            yield "Air over a year, for the daily and annual limits."
        if free := [pollutant_label(key) for key in pollutants if not air_periods(study.norms, key)]:
            yield f"{', '.join(free)}: no limit is known under the chosen norm."
        if bare := [pollutant_label(key) for key in pollutants if key not in study.air.background_ug_m3]:
            yield f"The background of {', '.join(bare)}: none was given."
    else:
        yield "Air pollution: no source emits."
    if "noise_day" not in results.fields:
        yield "Noise." if has_noise_sources(site) else "Noise: there is no source of it."
    if not any(name.startswith("wind_comfort") for name in results.fields):
        yield "Wind comfort and safety."


def unchecked_limits(fields: dict[str, Field]) -> list[str]:
    """A notice, if any limit on these maps was read in no source."""
    labels = [field.label for field in fields.values() if field.limit and not field.limit.checked]
    return [
        Notice.warning("no source was read for the limit on {names}: verify before use.", names="; ".join(labels))
    ] * bool(labels)
