"""From a study's maps to a verdict: which limits are broken, where, for whom, and by which sources."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.assess._exposure import THRESHOLDS, affected_share, exposed, occupants
from engine.assess._verdict import CLASSES, SUBJECTS, Assessment, Check, whereabouts
from engine.common import Array, Notice, pollutant_label
from engine.field import Field, Limit, Quantity
from engine.norms import PLACES, air_periods, noise_limit
from engine.site import Site, with_only
from engine.stages.air import SourceReceptorMatrix, mapped_pollutants, matrices_by_field
from engine.stages.base import STREET_LEVEL_M, MapSet, details_of
from engine.stages.noise import MAP_HEIGHT_M, TrafficNoise, has_noise_sources, indicator_of, noise_by_source

_SAMPLE = 40  # cells, and as many facade points, at which the sources' shares are taken
_PLACE = ["x", "y", "height_m"]


def assess(site: Site, results: MapSet) -> Assessment:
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
            np.asarray(table.get(check.name, np.nan), float) - _limits_by_use(results, check, own)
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
        # A maximum level is one vehicle's, and has no shares.
        has_shares = check.subject in ("air", "noise") and check.quantity.statistic != "maximum"
        if has_shares and (cells.any() or len(over)):
            check = replace(check, sources=_sources(site, results, check, cells[site.outdoors], walls > 0))
        checks.append(check)
    homes = homes.assign(above=homes["above"].str.strip(), exposed=exposed(site, homes["residents"], on_walls))
    return Assessment(
        place=study.norms.place,
        checks=checks,
        combined=_combined(site, on_map, checks),
        at_receptors=np.where(site.receptor_points(STREET_LEVEL_M)[1], at_receptors + 1, np.nan),
        homes=homes,
        effects=_effects(site, results, homes["residents"]),
        gaps=list(_gaps(site, results)),
        notices=notices,
    )


def _limits_by_use(results: MapSet, check: Check, uses: Array) -> Array:
    """The limit on a field for each of these uses; NaN for one that no norm protects."""
    found = {use: _limit(results, check, use) for use in PLACES if use in uses}
    values = {use: np.float32(limit.value) for use, limit in found.items() if limit}  # as a map is compared
    return pd.Series(uses).map(values).to_numpy(dtype=float)


def _limit(results: MapSet, check: Check, place: str) -> Limit | None:
    norms = results.study.norms.at(place)
    if matrix := matrices_by_field(results).get(check.name):
        return matrix.limit(check.name, results.study.model_copy(update={"norms": norms}))
    if check.quantity.subject == "noise":
        return noise_limit(norms, indicator_of(check.quantity), check.quantity.view == "indoors")
    return check.limit


def _checks(results: MapSet) -> Iterator[tuple[Check, Field | None]]:
    """Each limited map, before any building or receptor is counted."""
    for field in results.fields.values():
        if field.limit:
            area_m2 = field.area_above_limit_m2
            check = Check(
                name=field.name,
                label=field.label,
                unit=field.unit,
                quantity=field.quantity,
                subject=field.quantity.subject if field.quantity.subject in SUBJECTS else "",
                limit=field.limit,
                area_m2=area_m2,
                highest=field.max,
                where=whereabouts(field) if area_m2 else "",
            )
            yield check, field
    for period in ("day", "night"):
        column = f"noise_{period}_window_open"
        limit = noise_limit(results.study.norms.at("housing"), period, indoors=True)
        if limit and results._facades is not None and column in results._facades:
            outdoors = results.fields[f"noise_{period}"]
            values = results._facades[column]
            check = Check(
                name=column,
                label=f"{outdoors.label} indoors, window open",
                unit="dBA",
                quantity=replace(outdoors.quantity, view="indoors"),
                subject="" if outdoors.limit else "noise",
                limit=limit,
                highest=float(values.max()) if values.notna().any() else None,
            )
            yield check, None


def _sources(site: Site, results: MapSet, check: Check, cells: Array, walls: Array) -> tuple[tuple[str, float], ...]:
    """`cells` marks those of the outdoor cells that are above the limit, and `walls` the facade points."""
    cells, walls = (np.flatnonzero(marks)[:: 1 + marks.sum() // _SAMPLE] for marks in (cells, walls))
    if matrix := matrices_by_field(results).get(check.name):
        shares = matrix.causes(check.name, site, results.study, cells, walls)
    else:
        ground = site.area.cell_centres()[site.outdoors][cells]
        points = np.vstack([np.insert(ground, 2, MAP_HEIGHT_M, axis=1), site.facades[_PLACE].to_numpy(float)[walls]])
        sounding = with_only(site, sources=True) if check.quantity.statistic == "octaves" else site
        found = noise_by_source(sounding, results.study, points, np.arange(len(points)) >= len(cells))
        energy = np.nan_to_num(10 ** (found.levels[check.quantity.period] / 10))
        shares = pd.Series((energy / energy.sum(axis=1, keepdims=True).clip(1e-30)).mean(axis=0), found.sources["name"])
    return tuple((str(source), float(share)) for source, share in shares[shares >= 0.05].nlargest(4).items())


def _effects(site: Site, results: MapSet, residents: pd.Series) -> dict[tuple[str, str], int]:
    """The curves are for one kind of traffic alone, at the most exposed point of each side and floor."""
    found = {}
    for traffic in details_of(results, TrafficNoise) if residents.any() else ():
        for kind, levels in traffic.levels.items():
            for effect, (indicator, _) in THRESHOLDS.items():
                shares = np.zeros(len(site.facades))
                shares[traffic.rows] = affected_share(kind, effect, levels[indicator])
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
        height_m=STREET_LEVEL_M,
        limit=Limit(value=1, norm=sources, kind="criterion", source=sources, note="above a limit", checked=checked),
        classes=CLASSES,
        quantity=Quantity("assessment", "class", title="Limits broken"),
    )


def _gaps(site: Site, results: MapSet) -> Iterator[str]:
    study = results.study
    statistics = {matrix.statistic for matrix in details_of(results, SourceReceptorMatrix)}
    if not results.converged:
        yield "A solver did not converge, so the verdict may be wrong."
    if pollutants := [key for key in mapped_pollutants(site, study.air) if key != "nox"]:
        if "worst" not in statistics and "mean" in statistics:
            yield "Air in the worst weather. The one weather that was mapped may be far kinder."
        elif "worst" not in statistics:
            yield "Air in the worst weather."
        if "annual" not in statistics:
            yield "Air over a year, for the daily and annual limits."
        if free := [pollutant_label(key) for key in pollutants if not air_periods(study.norms, key)]:
            yield f"{', '.join(free)}: no limit is known under the chosen norm."
        if bare := [pollutant_label(key) for key in pollutants if key not in study.air.background_ug_m3]:
            yield f"The background of {', '.join(bare)}: none was given."
    else:
        yield "Air pollution: no source emits."
    if "noise" not in results._stages:
        yield "Noise." if has_noise_sources(site) else "Noise: there is no source of it."
    if "comfort" not in results._stages:
        yield "Wind comfort and safety."
