"""What a wave study will solve, and how long that takes; known before anything is meshed."""

from typing import NamedTuple

import numpy as np

from engine.common import Array, count
from engine.errors import InputError
from engine.noise import BANDS_HZ
from engine.noise.waves import BemOptions, Cost, IncoherentSources, band_tones
from engine.site import Site
from engine.stages.base import Targets
from engine.stages.waves._place import Place
from engine.study import Study

_USUAL_TONE_HZ = 63.0
# Small scenes get finer panels, as far as these seconds allow.
_TONE_SECONDS = 10.0
_BAND_SECONDS = 25.0
_DIRECT_SECONDS = 3e-7  # for the sound of one source at one point
_TONE_SOLVES = 8
_BAND_SOLVES = 2


class Task(NamedTuple):
    """One tone or band. `octave` is the index of the octave whose power it takes."""

    name: str
    hz: float
    width: str  # 'tone', 'octave' or 'third'
    octave: int
    how: BemOptions
    chorus: IncoherentSources
    cost: Cost


class Plan:
    """Raises InputError if there is nothing to hear, or if it would take more than the study allows."""

    def __init__(self, site: Site, study: Study) -> None:
        self.place = place = Place(site, study)
        keys = place.keys
        self.speed_m_s = place.speed_m_s
        self.targets = Targets(place.site, keys.height_m, facades=True)
        self.covered: Array = place.covers(self.targets.points)
        self.covered[self.targets.facade_rows] &= place.site.facades["building"].isin(place.rows).to_numpy()
        tones = sorted(set(keys.frequencies_hz or (() if keys.bands_hz else (_USUAL_TONE_HZ,))))
        bands = sorted(set(keys.bands_hz))
        if bands and keys.band_width == "octave":  # the joined spectrum needs every octave below its crossover
            bands = [hz for hz in BANDS_HZ.tolist() if hz <= bands[-1]]
        wanted = [(hz, "tone") for hz in tones] + [(hz, keys.band_width) for hz in bands]
        self.tasks = [self._task(hz, width, width != "tone" and hz in tones) for hz, width in wanted]
        if not any(len(task.chorus.power) for task in self.tasks):
            where = "within the circle" if keys.centre_lonlat else "in the study area"
            raise InputError(
                f"No source {where} sounds at {', '.join(f'{hz:g}' for hz in sorted({*tones, *bands}))} Hz "
                f"{'by day' if keys.period == 'day' else 'at night'}. Add a source, or widen the area to take one in."
            )
        self.cost = total_cost([task.cost for task in self.tasks])
        if self.cost.seconds > 60 * keys.max_minutes or self.cost.gigabytes > keys.max_memory_gb:
            raise InputError(self._too_large())

    def _task(self, hz: float, width: str, renamed: bool) -> Task:
        keys = self.place.keys
        sources = self.place.sources
        is_tone = width == "tone"
        octave = int(np.abs(np.log(BANDS_HZ / hz)).argmin())
        power = sources.power[:, octave] / (3 if width == "third" else 1)
        chorus = IncoherentSources(sources.places[power > 0], power[power > 0])
        tones = band_tones(hz, 1 if is_tone else keys.tones_per_band, 1 / 3 if width == "third" else 1)
        solves = min(len(chorus.power), keys.source_solves or (_TONE_SOLVES if is_tone else _BAND_SOLVES))
        how = BemOptions(tones[: len(tones) * bool(solves)], self.speed_m_s, keys.panels_per_wavelength or 0, solves)
        if not how.per_wavelength:
            how = how.finest_within(self.place.scene, _TONE_SECONDS if is_tone else _BAND_SECONDS)
        points = int(self.covered[: self.targets.facade_rows.start].sum())
        cost = total_cost(how.costs(self.place.scene, points))
        direct = _DIRECT_SECONDS * len(how.tones_hz) * len(chorus.power) * (points + cost.panels)
        cost = cost._replace(seconds=cost.seconds + direct)
        number = "31" if hz == BANDS_HZ[0] else f"{hz:g}"
        return Task(f"waves_{number}hz{'_band' * renamed}", hz, width, octave, how, chorus, cost)

    def _too_large(self) -> str:
        keys = self.place.keys
        heaviest = max(self.tasks, key=lambda task: task.cost.seconds)
        remedies = ["the radius (radius_m)" if keys.centre_lonlat else "the area (centre_lonlat and radius_m)"]
        remedies.append("the highest frequency (half of it takes a sixth of the time)")
        remedies += ["panels_per_wavelength"] * (heaviest.how.per_wavelength > 6)
        remedies += ["tones_per_band"] * (heaviest.width != "tone") + ["source_solves"] * (heaviest.how.solves > 1)
        return (
            f"The wave problem is too large: {self.place.describe()} at {heaviest.hz:g} Hz need "
            f"{cost_in_words(self.cost)}. "
            f"The limits are {keys.max_minutes:g} minutes (max_minutes) and {keys.max_memory_gb:g} GB (max_memory_gb). "
            f"Reduce {', or '.join(remedies)}."
        )


def total_cost(costs: list[Cost]) -> Cost:
    """Of solves that follow each other."""
    panels, seconds, gigabytes = zip(Cost(0, 0, 0), *costs, strict=True)
    return Cost(max(panels), sum(seconds), max(gigabytes))


def cost_in_words(cost: Cost) -> str:
    seconds = max(cost.seconds, 1)
    size, unit = (1, "second") if seconds < 100 else (60, "minute") if seconds < 7200 else (3600, "hour")
    time = count(round(float(f"{seconds / size:.2g}")), unit)
    return f"about {float(f'{cost.panels:.2g}'):,.0f} panels, {time} and {cost.gigabytes:,.1f} GB"
