"""The long_range stage: loud sources over kilometres of flat ground, in one weather and over a record."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.ndimage import binary_erosion, binary_fill_holes

from engine.common import CHECK, Array, Notice, Progress, part_of
from engine.errors import InputError
from engine.noise import level
from engine.noise.long_range import (
    A_WEIGHTS,
    CENTRES_HZ,
    FARTHEST_M,
    PATHS,
    Air,
    LoudSource,
    atmospheric_transmission,
    interpolation_matrix,
    masking,
    polar_coordinates,
    polar_field,
    source_bearings,
)
from engine.norms import noise_limit
from engine.site import Area, Site, is_noisy
from engine.stages.base import StageResult
from engine.stages.long_range._air import air_of
from engine.stages.long_range._ground import Ground, by_height, path_for, reach_m
from engine.stages.long_range._long_term import add_long_term, listening_heights
from engine.stages.long_range._sources import keys_of, running, sources_of
from engine.study import LongRangeSettings, Study
from engine.weather import Weather

FLAT = (
    "The ground is taken as flat, open and of one kind: hills, buildings, barriers and woods do not screen the sound."
)
_MOST_PATHS = 4000  # about half an hour
_FAINTEST = 1e-10  # where the air has absorbed everything, levels rest at -100 dB


@dataclass(frozen=True)
class Diagram:
    """One source alone, by bearing and range: its mean level in dBA, and the number of the regime."""

    bearings_deg: Array
    ranges_m: Array
    level_dba: Array
    regime: Array


@dataclass(frozen=True)
class Surroundings:
    """The area of the maps, the sources on them, and the diagram round each."""

    area: Area
    sources: list[LoudSource]
    diagrams: list[Diagram]


def has_long_range_sources(site: Site, study: Study) -> bool:
    return bool(keys_of(study).source or is_noisy(site.sources).any())


def long_range_inputs(study: Study) -> object:
    """What the results depend on, beside the site."""
    return keys_of(study), study.weather, study.norms


def map_long_range(site: Site, study: Study, weather: Weather, progress: Progress) -> StageResult:
    findings = StageResult(notices=[CHECK + FLAT[0].lower() + FLAT[1:]])
    keys = keys_of(study)
    air = air_of(site, keys, weather, findings.notices)
    every = sources_of(site, keys, findings.notices)
    period, sources = running(every, study, findings.notices)
    limit, night_limit = (noise_limit(study.norms, name) for name in (period, "night"))
    ground = Ground(site, every, reach_m(every, air, keys, night_limit), keys.height_m, findings.notices)
    periods = sorted({"night", period}) if keys.long_term and weather.has_rose else []
    share = _share_of_one_weather(ground, sources, keys, len(periods))

    sound = _Sound(ground, air, keys)
    diagrams = sound.propagate(sources, part_of(progress, 0, share))
    findings.detail = Surroundings(ground.site.area, sources, diagrams)
    findings.add(ground, level(sound.mean + _FAINTEST), "long_range", f"Sound in this weather ({period})", "dBA", limit)
    if any(source.pulse for source in sources):
        highest = level(sound.peak @ A_WEIGHTS + _FAINTEST)
        findings.add(
            ground, highest, "long_range_peak", "Peak of a pulse", "dBA", noise_limit(study.norms, f"max_{period}")
        )
        findings.notices.append(
            Notice.info(
                "The mean level takes in the pauses between pulses. The peak is an upper bound, since echoes stretch "
                "a short pulse. A norm may be stricter for pulsed or tonal noise than the limits shown."
            )
        )
    margin = level((sound.peak / masking(keys.background_dba)).max(axis=1) + _FAINTEST)
    label = f"Audibility (best band over a background of {keys.background_dba:g} dBA)"
    findings.add(ground, margin, "long_range_audibility", label, "dB")

    if periods:
        findings.notices += weather.notices
        hours = weather.hours(site.centre_lonlat, findings.notices)
        for number, name in enumerate(periods):
            step = part_of(part_of(progress, share, 1), number / len(periods), (number + 1) / len(periods))
            add_long_term(findings, ground, every, study, (hours, air), name, step)
    findings.notices += _remarks(findings, site, sources, air)
    return findings


def _share_of_one_weather(ground: Ground, sources: list[LoudSource], keys: LongRangeSettings, periods: int) -> float:
    """Of the work. Raises InputError if there is too much of it."""
    groups = len(by_height(sources))
    sharing = np.unique(ground.points[:, 2], return_counts=True)[1]
    one = groups * keys.directions * np.minimum(sharing / 4, 1).sum()
    many = periods * groups * len(np.unique(listening_heights(ground))) * PATHS / 2
    if one + many > _MOST_PATHS:
        raise InputError(
            f"This long-range study would take about {one + many:,.0f} paths; the limit is {_MOST_PATHS:,}. Use fewer "
            "different heights of sources and receptors, or fewer directions, or set long_term = false."
        )
    return float(one / (one + many))


class _Sound:
    """At each point, in one weather: the A-weighted `mean`, and by band the `peak` of all pulses together."""

    def __init__(self, ground: Ground, air: Air, keys: LongRangeSettings) -> None:
        self._ground = ground
        self._air = air
        self._keys = keys
        self.mean = np.zeros(len(ground.points))
        self.peak = np.zeros((len(ground.points), len(CENTRES_HZ)))

    def propagate(self, sources: list[LoudSource], progress: Progress) -> list[Diagram]:
        """Each height of the points has a fan of paths from each height of the sources. The diagrams are the map's."""
        heights = self._ground.points[:, 2]
        diagrams = dict[LoudSource, Diagram]()
        jobs = list(product(np.unique(heights), by_height(sources).items()))
        for number, (height, (source_m, group)) in enumerate(jobs):
            step = part_of(progress, number / len(jobs), (number + 1) / len(jobs))
            found = self._fan(group, source_m, np.flatnonzero(heights == height), step)
            diagrams |= found if height == self._ground.height_m else {}
        return [diagrams[source] for source in sources]

    def _fan(
        self, group: list[LoudSource], height_m: float, rows: Array, progress: Progress
    ) -> dict[LoudSource, Diagram]:
        points = self._ground.points[rows]
        north_deg = self._ground.north_deg
        diagrams = {}
        path = path_for(group, height_m, points, self._air, self._keys)
        passed = atmospheric_transmission(path.ranges_m, *self._air.absorbing)
        weights = sum(source.spectrum for source in group) * A_WEIGHTS * passed
        wanted = np.concatenate(
            [np.unique(polar_coordinates(source, points, north_deg)[0].round()) for source in group]
        )
        fan = polar_field(path, self._keys.directions, weights, wanted, progress)
        for source in group:
            mine = fan.towards(bearings := source_bearings(source))
            beam = source.beam(bearings, mine.launch2, source.widening(self._air, path.ranges_m))
            table = beam * mine.gain * (source.spectrum * passed)
            bands = interpolation_matrix(source, points, north_deg, len(path.ranges_m)) @ table.reshape(
                -1, len(CENTRES_HZ)
            )
            self.peak[rows] += bands
            self.mean[rows] += bands @ A_WEIGHTS * source.duty
            spreading = source.pattern(bearings)[:, None] / (path.ranges_m**2 + (height_m - path.receiver_m) ** 2)
            levels = level(table @ A_WEIGHTS * spreading * source.duty + _FAINTEST).astype(np.float32)
            diagrams[source] = Diagram(bearings % 360, path.ranges_m, levels, mine.regime.astype(np.int8))
        return diagrams


def _remarks(findings: StageResult, site: Site, sources: list[LoudSource], air: Air) -> list[str]:
    warmth, humidity, pressure = air.absorbing
    remarks = [
        Notice.info(
            "Long-range sound is absorbed as at {warmth:.0f} °C, {humidity:g} % humidity and {pressure:.1f} kPa. "
            "Each level is a mean over a tenth of the distance either way, and over a wind that swings by some "
            "7°. The model was not tested against field data.",
            warmth=warmth,
            humidity=humidity,
            pressure=pressure,
        )
    ]
    if len(site.roads.lines) or len(site.railways):
        remarks.append(Notice.info("Roads and railways are not on the long-range maps; the noise map has them."))
    if any(len(source.points) > 1 for source in sources):
        remarks.append(
            Notice.info("An area source counts as twelve points, so the long-range maps are rough on it and beside it.")
        )
    if len(by_height(sources)) < len({source.height_m for source in sources}):
        remarks.append(Notice.info("For long-range sound, sources at heights within a factor of 1.3 share one solve."))
    fields = findings.fields
    rim = ~binary_erosion(binary_fill_holes(np.isfinite(fields["long_range"].values)))
    advice = f"Set a longer reach, up to the model's {FARTHEST_M / 1000:g} km."
    if any(field.above_limit[rim].any() for field in fields.values()):
        remarks.append(
            Notice.warning(
                "the long-range sound is still above the limit at the edge of the map. {advice}", advice=advice
            )
        )
    elif (fields["long_range_audibility"].values[rim] > 0).any():
        remarks.append(
            Notice.info("The long-range sound can still be heard at the edge of the map. {advice}", advice=advice)
        )
    return remarks
