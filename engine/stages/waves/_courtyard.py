"""The waves stage: tones and bands round a few buildings in 3-D, and their union with the path method."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.common import CHECK, Array, Notice, Progress, count, join_names
from engine.field import Limit
from engine.noise import BANDS_HZ, a_weighted, level
from engine.noise.waves import BemResult, mean_square_pressure, split_progress
from engine.norms import noise_limit, rule_in_force
from engine.site import Site
from engine.stages.base import StageResult
from engine.stages.noise import NoiseInputs, NoiseModel, has_noise_sources
from engine.stages.waves._place import is_traffic
from engine.stages.waves._plan import Plan, Task, cost_in_words
from engine.study import NormSettings, Study, WaveSettings
from engine.weather import POINTS, Weather

WAVES = "waves"
PATHS = "paths"
_TITLES = {"tone": "{:g} Hz tone", "octave": "{:g} Hz octave", "third": "{:g} Hz third octave"}


class CourtyardDetail(NamedTuple):
    """`site` has the area that was mapped. `facades` holds each field's values for the rows of its `facades`."""

    site: Site
    facades: dict[str, Array]


def has_wave_sources(site: Site, study: Study) -> bool:
    return has_noise_sources(site) or bool(study.waves and study.waves.trial_source)


def waves_inputs(study: Study) -> object:
    """What the results depend on, beside the site."""
    climate = {"file", "rose", "station_height_m", "station_roughness_m", "temperature_c", "humidity_pct"}
    return study.waves or WaveSettings(), study.noise, study.norms, study.weather.model_dump(include=climate)


def crossover_hz(highest_band_hz: float) -> float:
    """The upper edge of an octave, rounded as it is usually quoted."""
    return float(f"{highest_band_hz * 10**0.15:.2g}")


def octave_limit(norms: NormSettings, period: str, octave: int, indoors: bool = False) -> Limit | None:
    rule = rule_in_force(norms, f"octaves_{period}", indoors)
    limit = noise_limit(norms, f"octaves_{period}", indoors)
    if rule is None or limit is None:
        return None
    note = "It is for steady noise in this octave."
    return replace(limit, value=float(rule.level_db[octave]), note=note)


def map_waves(site: Site, study: Study, weather: Weather, progress: Progress) -> StageResult:
    plan = Plan(site, study)
    findings = StageResult()
    place = plan.place
    targets = plan.targets
    covered = plan.covered
    keys = plan.place.keys
    on_wall = np.arange(len(covered)) >= targets.facade_rows.start
    points = place.local(targets.points[covered & ~on_wall])
    walls = place.wall_samples(place.site.facades[covered[on_wall]])
    when = "by day" if keys.period == "day" else "at night"
    banded = any(task.width != "tone" for task in plan.tasks)
    first, *steps = split_progress([5.0 * banded, *(task.cost.seconds for task in plan.tasks)], progress)
    findings.notices += _assumptions(plan)
    whole, beyond = _by_paths(plan, study, weather, on_wall, findings.notices, first) if banded else (None, None)

    def add(energies: Array, name: str, label: str, unit: str, limit: Limit | None) -> None:
        values = np.full(len(covered), np.nan)
        values[covered] = level(energies)
        findings.add(targets, values, name, label, unit, limit)

    below = []
    for task, report in zip(plan.tasks, steps, strict=True):
        energies = np.zeros(covered.sum())
        if len(task.how.tones_hz):
            heard = mean_square_pressure(place.scene, task.how, task.chorus, points, walls, report)
            findings.check(heard.worst, f"the {_TITLES[task.width].format(task.hz)}")
            findings.notices += _sampling(task, heard)
            energies += np.concatenate([heard.at_points.sum(axis=0), heard.at_walls.sum(axis=0)])
        if beyond is not None and task.width != "tone":
            energies += beyond[:, task.octave] / (3 if task.width == "third" else 1)
        if task.width == "octave":
            below.append(energies)
        if energies.any() or task.width == "tone" or task.hz in keys.bands_hz:
            # The octave limits are for steady noise, and for whole octaves.
            with_traffic = place.sources.has_traffic or (
                task.width != "tone" and any(is_traffic(sources) for sources, _ in place.emitters)
            )
            steady = not with_traffic and task.width != "third"
            limit = octave_limit(study.norms, keys.period, task.octave) if steady else None
            add(energies, task.name, f"{_TITLES[task.width].format(task.hz)} {when}", "dB", limit)
    if below and whole is not None:
        joined = np.column_stack([*below, whole[:, len(below) :]])
        split = crossover_hz(BANDS_HZ[len(below) - 1])
        label = f"All frequencies {when} (waves below {split:g} Hz, paths above)"
        add(a_weighted(joined), "waves_dba", label, "dBA", noise_limit(study.norms, keys.period))
        findings.tables["waves_spectra"] = _spectra(plan, joined, whole, len(below))
        findings.notices.append(
            Notice.info(
                "The crossover is at {split:g} Hz: the octaves below it come from the wave solution, those above "
                "from the path method. Plant counts at full power if it runs at all in the period.",
                split=split,
            )
        )
    # They are for the facades of the area mapped, which need not be the site's.
    findings.detail = CourtyardDetail(place.site, findings.at_facades)
    findings.at_facades = {}
    if covered[on_wall].any():
        findings.tables["waves_facades"] = _floors(place.site, findings.detail.facades, covered[on_wall])
    return findings


def _by_paths(
    plan: Plan, study: Study, weather: Weather, on_wall: Array, notices: list[Notice], progress: Progress
) -> tuple[Array, Array]:
    """By point and octave: the sound of all sources, and of those that are not in the wave solution."""
    place = plan.place
    study = study.model_copy(
        update={"noise": study.noise.model_copy(update={"wall_absorption": place.keys.wall_absorption})}
    )
    model = NoiseModel(inputs := NoiseInputs.of(place.site, study, weather))
    notices += inputs.notices
    receivers = model.at_altitude(plan.targets.points[plan.covered])
    energies = []
    for part, report in zip((lambda emitters: emitters, place.outside), split_progress([1, 1], progress), strict=True):
        energies.append(np.zeros((len(receivers), len(BANDS_HZ))))
        for sources, all_of_them in place.emitters:
            if emitters := part(all_of_them):
                conditions = model.conditions(sources)
                shares = np.asarray(conditions.favourable_share)[[0 if place.keys.period == "day" else 2]]
                conditions = replace(conditions, favourable_share=shares)
                heard = model.cnossos.propagate(emitters, conditions, receivers, on_wall[plan.covered], report)
                energies[-1] += heard.bands[:, 0]
    return energies[0], energies[1]


def _assumptions(plan: Plan) -> list[str]:
    place = plan.place
    tasks = plan.tasks
    fineness = sorted({task.how.per_wavelength for task in tasks if len(task.how.tones_hz)})
    fine = " to ".join(f"{number:g}" for number in sorted({fineness[0], fineness[-1]}))
    notices = [
        *place.notices,
        Notice.info(
            "The wave solution holds {place} and {sources}, in still air over level, hard ground, with {fine} "
            "panels per wavelength. The estimate was {cost}.",
            place=place.describe(),
            sources=count(len(place.sources.places), "point source"),
            fine=fine,
            cost=cost_in_words(plan.cost),
        ),
    ]
    if fineness[0] < 10 and len(place.blocks):
        notices.append(
            Notice.info(
                "With under 10 panels per wavelength, single points in the shadow of a building can be 1 to 3 dB "
                "out; means over a yard or a floor are better."
            )
        )
    if left_out := len(place.site.buildings) - len(place.rows):
        notices.append(
            Notice.info(
                "{buildings} farther out neither reflect nor screen in the wave solution.",
                buildings=count(left_out, "building"),
            )
        )
    if place.relief_m > plan.speed_m_s / max(task.hz for task in tasks) / 2:
        notices.append(
            Notice.warning(
                "the ground here varies by {relief_m:.1f} m, but the wave solution takes it as level. Trust the "
                "means more than the pattern.",
                relief_m=place.relief_m,
            )
        )
    if any(task.width == "tone" for task in tasks):
        notices.append(
            Notice.info(
                "A tone carries the whole power of its octave, as a hum does. Its pattern shifts with the pitch."
            )
        )
    if any(place.outside(emitters) for _, emitters in place.emitters):
        notices.append(
            (CHECK if any(task.width == "tone" for task in tasks) else "")
            + "Sources outside the area that is solved are left out of tones. To bands the path method adds them."
        )
    if not place.keys.traffic and has_noise_sources(replace(place.site, sources=place.site.sources[:0])):
        notices.append(Notice.warning("traffic is left out, so this is not all the noise here."))
    if not (heard := plan.covered[plan.targets.receptor_rows]).all():
        notices.append(
            Notice.info(
                "Outside the wave solution, and so without values: {names}.",
                names=join_names(plan.targets.receptor_names[~heard]),
            )
        )
    if plan.covered[plan.targets.facade_rows].any():
        notices.append(
            Notice.info("Facade levels leave out the echo of the wall itself: on the wall the level is 6 dB higher.")
        )
    return notices


def _sampling(task: Task, heard: BemResult) -> list[str]:
    title = _TITLES[task.width].format(task.hz)
    tones = len(task.how.tones_hz)
    notices = []
    if tones > 1 and heard.at_points.size:
        spread = np.median(heard.at_points.std(axis=0, ddof=1) / heard.at_points.mean(axis=0)) / np.sqrt(tones)
        notices.append(
            Notice.info(
                "The {title} is the mean of {tones} tones. By their spread a single point is uncertain by up to "
                "{spread:.1f} dB, and a mean over many points by less.",
                title=title,
                tones=tones,
                spread=10 * np.log10(1 + spread),
            )
        )
    elif heard.mixed:
        notices.append(
            Notice.info(
                "For the {title}, {number} sources share {solves} with random phases. A single point is uncertain by "
                "about {solves_2:.1f} dB (source_solves).",
                title=title,
                number=len(task.chorus.power),
                solves=count(task.how.solves, "solve"),
                solves_2=4.34 / np.sqrt(task.how.solves),
            )
        )
    return notices


def _spectra(plan: Plan, joined: Array, by_paths: Array, waves: int) -> pd.DataFrame:
    """For the mean of the map and for each receptor: each octave, its method, and the path method's figure."""
    rows = np.flatnonzero(plan.covered)
    places = [("Mean of the map", rows < plan.targets.cell_count)]
    places += [(name, rows == row) for row, name in enumerate(plan.targets.receptor_names, plan.targets.cell_count)]
    tables = []
    for name, chosen in places:
        if chosen.any():
            spectra = (energies[chosen].mean(axis=0) for energies in (joined, by_paths))
            own, alone = (level(np.append(spectrum, a_weighted(spectrum))).round(2) for spectrum in spectra)
            methods = [WAVES] * waves + [PATHS] * (len(BANDS_HZ) - waves) + ["both"]
            columns = {"name": name, "band_hz": [*(f"{hz:g}" for hz in BANDS_HZ), "dBA"], "method": methods}
            tables.append(pd.DataFrame(columns | {"level_db": own, "paths_alone_db": alone}))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _floors(site: Site, at_facades: dict[str, Array], solved: Array) -> pd.DataFrame:
    """A row for each floor of each straight wall, with the mean energy along it."""
    points = site.facades
    wall = points[["building", "along_x", "along_y"]].diff().abs().gt(1e-6).any(axis=1).cumsum()
    bearing = np.degrees(np.arctan2(points["along_y"], -points["along_x"])) - site.true_north_deg
    energies = {name: 10 ** (values.astype(float) / 10) for name, values in at_facades.items()}
    table = points.assign(wall=wall, faces=np.array(POINTS[::2])[(bearing / 45).round().astype(int) % 8], **energies)
    table = table[solved].groupby(["building", "wall", "faces", "floor"])[["x", "y", "height_m", *energies]].mean()
    table = table.assign(**{name: level(table[name]) for name in energies}).round(2).reset_index()
    table.insert(1, "name", site.buildings["name"].to_numpy()[table["building"]])
    numbers = table.groupby("building")["wall"].rank(method="dense").astype(int)
    return table.assign(building=table["building"] + 1, wall=numbers)
