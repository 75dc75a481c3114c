"""What will be solved in a courtyard, and how long that takes; known before anything is meshed."""

from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.errors import InputError
from engine.noise import BANDS_HZ
from engine.noise.waves import BemCost, BemOptions, IncoherentSources, band_tones
from engine.stages.base import Targets
from engine.stages.waves._costs import cost_in_words, total_cost
from engine.stages.waves._courtyard_inputs import CourtyardInputs
from engine.stages.waves._courtyard_model import CourtyardModel
from engine.stages.waves._limits import nearest_octave
from engine.stages.waves._sources import PERIOD_WORDS
from engine.study import setting_label

_USUAL_TONE_HZ = 63.0
# Small scenes get finer panels, as far as these estimated seconds allow.
_TONE_SECONDS = 10.0
_BAND_SECONDS = 25.0
_DIRECT_SECONDS = 3e-7  # for the sound of one source at one point
_TONE_SOLVES = 8
_BAND_SOLVES = 2
_TITLES = {"tone": "{:g} Hz tone", "octave": "{:g} Hz octave", "third": "{:g} Hz third octave"}


class ToneOrBand(NamedTuple):
    hz: float
    width: str  # 'tone', 'octave' or 'third'

    @property
    def is_tone(self) -> bool:
        return self.width == "tone"

    @property
    def title(self) -> str:
        return _TITLES[self.width].format(self.hz)

    def part_of(self, by_octave: Array) -> Array:
        """Its part of energies that are shaped (n, octave)."""
        return by_octave[:, nearest_octave(self.hz)] / (3 if self.width == "third" else 1)


class CourtyardProblem(NamedTuple):
    """One tone or band. It has no tones to solve if no source sounds in it."""

    band: ToneOrBand
    options: BemOptions
    sources: IncoherentSources
    cost: BemCost


class CourtyardPlan:
    """`covered` marks the targets that get a value, and `on_wall` those on facades.

    Raises InputError if no source sounds, or if it would take more than the study allows.
    """

    def __init__(self, inputs: CourtyardInputs) -> None:
        settings = inputs.settings
        self.model = CourtyardModel(inputs)
        domain = self.model.domain
        self.targets = Targets(domain, settings.height_m, facades=True)
        self.covered: Array = self.model.covers(self.targets.points)
        self.covered[self.targets.facade_rows] &= domain.facades["building"].isin(self.model.building_rows).to_numpy()
        self.on_wall: Array = np.arange(len(self.covered)) >= self.targets.facade_rows.start
        tones = sorted(set(settings.frequencies_hz or (() if settings.bands_hz else (_USUAL_TONE_HZ,))))
        bands = sorted(set(settings.bands_hz))
        if bands and settings.band_width == "octave":  # the joined spectrum needs every octave below its crossover
            bands = [hz for hz in BANDS_HZ.tolist() if hz <= bands[-1]]
        wanted = [ToneOrBand(hz, "tone") for hz in tones] + [ToneOrBand(hz, settings.band_width) for hz in bands]
        self.problems = [self._problem(band) for band in wanted]
        if not any(len(problem.sources.power) for problem in self.problems):
            where = "within the circle" if settings.centre_lonlat else "in the study area"
            raise InputError(
                f"No source {where} sounds at {', '.join(f'{hz:g}' for hz in sorted({*tones, *bands}))} Hz "
                f"{PERIOD_WORDS[settings.period]}. Add a source, or widen the area to take one in."
            )
        self.cost = total_cost([problem.cost for problem in self.problems])
        if self.cost.seconds > 60 * settings.max_minutes or self.cost.gigabytes > settings.max_memory_gb:
            raise InputError(self._too_large())

    def _problem(self, band: ToneOrBand) -> CourtyardProblem:
        model = self.model
        settings = model.settings
        power = band.part_of(model.sources.power)
        sources = IncoherentSources(model.sources.places[power > 0], power[power > 0])
        tones = band_tones(
            band.hz, 1 if band.is_tone else settings.tones_per_band, 1 / 3 if band.width == "third" else 1
        )
        solves = min(len(sources.power), settings.source_solves or (_TONE_SOLVES if band.is_tone else _BAND_SOLVES))
        if not solves:
            tones = tones[:0]
        options = BemOptions(tones, model.speed_m_s, settings.panels_per_wavelength or 0, solves)
        if not options.per_wavelength:
            options = options.finest_within(model.scene, _TONE_SECONDS if band.is_tone else _BAND_SECONDS)
        points = int((self.covered & ~self.on_wall).sum())
        cost = total_cost(options.costs(model.scene, points))
        direct_s = _DIRECT_SECONDS * len(tones) * len(sources.power) * (points + cost.panels)
        return CourtyardProblem(band, options, sources, cost._replace(seconds=cost.seconds + direct_s))

    def _too_large(self) -> str:
        settings = self.model.settings
        slowest = max(self.problems, key=lambda problem: problem.cost.seconds)
        remedies = ["the radius" if settings.centre_lonlat else "the area to a circle round one yard"]
        remedies.append("the highest frequency (half of it takes a sixth of the time)")
        if slowest.options.per_wavelength > 6:
            remedies.append(setting_label("waves.panels_per_wavelength"))
        if not slowest.band.is_tone:
            remedies.append(setting_label("waves.tones_per_band"))
        if slowest.options.solves > 1:
            remedies.append(setting_label("waves.source_solves"))
        return (
            f"The wave problem is too large: {self.model.describe()} at {slowest.band.hz:g} Hz need "
            f"{cost_in_words(self.cost, 60 * settings.max_minutes, settings.max_memory_gb)}. "
            f"{setting_label('waves.max_minutes')} is {settings.max_minutes:g}, and "
            f"{setting_label('waves.max_memory_gb')} is {settings.max_memory_gb:g}. Reduce {', or '.join(remedies)}."
        )
