"""The noise stage: mean, maximum and octave levels on the map, at the receptors and on the facades."""

import numpy as np
import pandas as pd

from engine.common import Array, Notice, Progress
from engine.noise import BANDS_HZ
from engine.norms import noise_limit
from engine.site import Site, is_noisy
from engine.stages.base import StageResult, Targets
from engine.stages.noise._facades import building_sides, indoor_levels
from engine.stages.noise._model import NoiseModel, favourable_share
from engine.stages.noise._tiles import NoiseLevels
from engine.study import NormSettings, Study
from engine.tasks import Runner
from engine.weather import Weather

MAP_HEIGHT_M = 4.0


def has_noise_sources(site: Site) -> bool:
    roads = site.roads
    traffic = roads.flow_per_h.any() or roads.two_wheelers_per_h.any() or np.isfinite(roads.power_db).any()
    return bool(traffic or len(site.railways) or is_noisy(site.sources).any())


def map_noise(site: Site, study: Study, weather: Weather, progress: Progress, runner: Runner) -> StageResult:
    """The findings' `detail` is the share of favourable conditions, with which a page can make the model again."""
    findings = StageResult()
    targets = Targets(site, MAP_HEIGHT_M, facades=True)
    norm = study.norms
    findings.detail = favourable_share(site, study, weather, findings.notices)
    model = NoiseModel(site, study, findings.detail)
    findings.notices += model.notices
    levels = NoiseLevels(model, study, targets, findings.detail)
    runner.run(levels.batches(progress))
    heard = levels.columns

    day = f"(07–{7 + model.day_hours})"
    night = "(23–07)"
    labels = {"day": f"Day noise {day}", "evening": "Evening noise (19–23)", "night": f"Night noise {night}"}
    labels |= {
        "lden": "Lden",
        "max_day": f"Loudest moment by day {day}",
        "max_night": f"Loudest moment at night {night}",
    }
    unheard = np.isnan(heard["day"] + heard["night"])
    for key, label in labels.items():
        findings.add(targets, heard.pop(key), f"noise_{key}", label, "dBA", noise_limit(norm, key))
    if model.plant:
        _add_octaves(findings, targets, heard, norm)
    if len(site.receptors):
        findings.tables["noise_spectra"] = _receptor_spectra(targets, levels.spectra)
    if findings.at_facades:
        findings.traffic_at_facades = {key: heard[f"traffic_{key}"][targets.facade_rows] for key in ("lden", "night")}
        findings.at_facades |= indoor_levels(findings.at_facades, study.noise)
        findings.tables["noise_buildings"] = building_sides(site, findings.at_facades)
        findings.notices.append(
            Notice.info(
                "Facade levels leave out the echo of the wall itself. A meter 2 m from the wall reads up to 3 dB more."
            )
        )
    if unheard.any():
        findings.notices.append(
            Notice.info(
                "{unheard:.1%} of the points have no source in range in some period. They have no value; that does "
                "not mean that they are silent.",
                unheard=unheard.mean(),
            )
        )
    if not study.noise.reflections and (len(site.buildings) or len(site.barrier_tops)):
        findings.notices.append(
            Notice.warning(
                "reflections are switched off, so the real level in streets and yards can be a few decibels higher."
            )
        )
    return findings


def _add_octaves(findings: StageResult, targets: Targets, heard: dict[str, Array], norm: NormSettings) -> None:
    for period, words in (("day", "by day"), ("night", "at night")):
        if (key := f"octaves_{period}") in heard:
            label = f"Worst octave {words} (steady sources, over the curve)"
            findings.add(targets, heard.pop(key), f"noise_{key}", label, "dB", noise_limit(norm, key))
    for hz in BANDS_HZ:
        findings.add(targets, heard.pop(f"{int(hz)}hz"), f"noise_{int(hz)}hz", f"{hz:g} Hz (steady sources)", "dB")


def _receptor_spectra(targets: Targets, spectra: dict[str, Array]) -> pd.DataFrame:
    names = targets.site.receptors["name"]
    tables = []
    for period, values in spectra.items():
        bands = pd.DataFrame(values.round(2), names.index[targets.in_open], [f"l_{int(hz)}" for hz in BANDS_HZ])
        tables.append(pd.DataFrame({"name": names, "period": period}).join(bands))
    return pd.concat(tables).sort_index(kind="stable")
