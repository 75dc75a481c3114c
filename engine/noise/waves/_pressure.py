"""From unit sources and complex pressures to sound powers, bands and mean squares re (20 µPa)²."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from engine.common import Array, Progress, no_progress, part_of
from engine.mesh import Convergence
from engine.noise import BANDS_HZ
from engine.noise.waves._panels import BODY, Panels
from engine.noise.waves._scenes import BemCost, BemScene
from engine.noise.waves._solver import MOST_DENSE, solve

# Panels per wavelength to choose from. These four constants are Leeward's own numerical choices.
_RESOLUTIONS = (20, 16, 12, 10, 8, 6)
_RESOLUTIONS_2D = (12, 10, 8)
_NEAREST_M = 1.0  # as in the path method: a real source is no point
_DENSE_SOLVES = 128  # once the matrix is factored, more cost next to nothing


class IncoherentSources(NamedTuple):
    """Omnidirectional sources that are not coherent with each other.

    Attributes
    ----------
    places : ndarray, shape (n, 2) or (n, 3)
        In m.
    power : ndarray, shape (n,)
        pW in free space, in the band or tone at hand; in 2-D, pW per metre of an endless line.
    """

    places: Array
    power: Array


class BemResult(NamedTuple):
    """Mean square pressures over (20 µPa)². Those of a band's tones add up to the band's.

    Attributes
    ----------
    at_points : ndarray, shape (tone, point)
    at_walls : ndarray, shape (tone, place)
        Of the incident sound, without the wall's own reflection.
    worst : Convergence
        Of the tone with the largest residual.
    shares_solves : bool
        Whether some sources shared a solve, so that they add by energy only on average.
    """

    at_points: Array
    at_walls: Array
    worst: Convergence
    shares_solves: bool


class BemOptions(NamedTuple):
    """How to solve for one band or tone.

    Attributes
    ----------
    tones_hz : ndarray
        As from `band_tones`.
    speed_m_s : float
        Of sound.
    per_wavelength : float
        Panels. Fewer than 6 in 3-D, or 8 in 2-D, are never chosen automatically.
    solves : int
        The most right-hand sides of the iterative solver. More sources than this share them.
    road : bool
        In 2-D, whether a source is an incoherent line. Otherwise it is coherent, and its sound leaves square to it.

    Notes
    -----
    From an incoherent line each tone leaves at its own angle θ, which in the section is a wavenumber k cos θ and
    admittances β / cos θ. By Parseval's theorem the mean over θ is the sum of the line's points in 3-D.
    """

    tones_hz: Array
    speed_m_s: float
    per_wavelength: float
    solves: int = 1
    road: bool = False

    def slants(self) -> tuple[Array, Array]:
        """Each tone's cos θ and its share of the band; without `road`, ones and equal shares.

        The angles crowd towards grazing, where a screen does least. That spacing is Leeward's own numerical choice.
        """
        count = len(self.tones_hz)
        if not self.road:
            return np.ones(count), np.full(count, 1 / max(count, 1))
        # In the order of the golden ratio, so that each part of the band meets all angles.
        u = (np.argsort(np.argsort(np.arange(count) * 0.618034 % 1)) + 0.5) / count
        return np.sin(math.pi / 2 * u**1.5), np.sqrt(u) / np.sqrt(u).sum()

    def costs(self, scene: BemScene, points: int = 0) -> list[BemCost]:
        """The estimated `BemCost` of each tone, with the field at this many points."""
        wavelengths = self.speed_m_s / self.tones_hz / self.slants()[0]
        return [scene.cost(wavelength, self.per_wavelength, self.solves, points) for wavelength in wavelengths]

    def finest_within(self, scene: BemScene, seconds: float) -> "BemOptions":
        """These options at the finest resolution whose estimated time is within `seconds`, or else at the coarsest."""
        for per_wavelength in _RESOLUTIONS if scene.is_3d else _RESOLUTIONS_2D:
            choice = self._replace(per_wavelength=per_wavelength)
            if sum(cost.seconds for cost in choice.costs(scene)) <= seconds:
                break
        return choice


def sound_speed(temperature_c: float) -> float:
    """The speed of sound in dry air, as an ideal gas: c = 331.3 √(1 + T/273.15).

    Parameters
    ----------
    temperature_c : float

    Returns
    -------
    float
        m/s.

    Notes
    -----
    T is in °C. Humidity, which makes sound slightly faster, is left out.

    References
    ----------
    The law of an ideal gas, with the customary 331.3 m/s at 0 °C; no published source is recorded.
    """
    return 331.3 * math.sqrt(1 + temperature_c / 273.15)


def band_tones(centre_hz: float, count: int, octaves: float = 1.0) -> Array:
    """Tones that stand for equal parts of a band, in hertz and not in octaves.

    Parameters
    ----------
    centre_hz : float
    count : int
        One tone alone is the centre. The tones should be closer than c over the largest path difference that matters.
    octaves : float
        The band's width. Its edges are the centre times 10^(±0.15 octaves).

    Returns
    -------
    ndarray, shape (count,)
        Hz.
    """
    low, high = centre_hz * 10 ** (0.15 * octaves * np.array([-1, 1]))
    return low + (high - low) * (np.arange(count) + 0.5) / count if count > 1 else np.array([centre_hz])


def as_free_sources(power: Array, heights_m: Array, speed_m_s: float) -> Array:
    """The free-space power of sources whose power is stated as radiated above rigid ground, as traffic's is.

    Parameters
    ----------
    power : ndarray, shape (source, 9)
        By octave, in pW or pW/m.
    heights_m : ndarray, shape (source,)
    speed_m_s : float
        Of sound.

    Returns
    -------
    ndarray, shape (source, 9)
        In the same unit.

    Notes
    -----
    Its image makes a monopole at a height h radiate 1 + sin(2kh)/(2kh) times its free-space power. That factor is
    divided out, at each octave's centre.

    k is the wavenumber. The factor falls from 2 on the ground to 1 far above it, and holds for flat ground and no
    walls.

    References
    ----------
    It follows from the source and its image. Its use is Leeward's own; see docs/waves.md, Method.
    """
    return power / (1 + np.sinc(4 * np.outer(heights_m, BANDS_HZ) / speed_m_s))


def mean_square_pressure(
    scene: BemScene,
    options: BemOptions,
    sources: IncoherentSources,
    points: Array,
    walls: Array | None = None,
    progress: Progress = no_progress,
) -> BemResult:
    """The mean square pressure of incoherent sources in a scene, tone by tone. The tones share the sources' power.

    Parameters
    ----------
    scene : BemScene
    options : BemOptions
    sources : IncoherentSources
    points : ndarray, shape (n, 2) or (n, 3)
        In the air, in m. In 3-D a source's direct sound is no louder anywhere than at 1 m.
    walls : ndarray, shape (place, sample, 6), optional
        Points on a body in 3-D, and the normal there. Each place gets the mean of its samples.
    progress : callable
        Gets the share that is done.

    Returns
    -------
    BemResult

    Notes
    -----
    The scene is meshed and solved anew for each tone: see `solve`. In free space a point source gives W/(4πr²), and an
    endless incoherent line W'/(4r); this takes ρc as 400 Pa·s/m. The air is still and absorbs nothing. Sources that
    share a solve get random phases, from a fixed seed.

    References
    ----------
    Anfinogenov, equations 2 to 5; Burton and Miller (1971).
    """
    at_points = []
    at_walls = []
    convergences = []
    shares_solves = False
    random = np.random.default_rng(0)
    steps = split_progress([cost.seconds for cost in options.costs(scene, len(points))], progress)
    for hz, slant, share, report in zip(options.tones_hz, *options.slants(), steps, strict=True):
        k = 2 * math.pi * hz * slant / options.speed_m_s
        panels = scene.mesh(scene.sizing(2 * math.pi / k, options.per_wavelength), hz)
        panels.admittance[:] /= slant
        solves = options.solves if scene.is_3d and len(panels) > MOST_DENSE else _DENSE_SOLVES
        # In free space these give W/(4πr²) round a point, and W'/(4r) beside an endless incoherent line.
        amplitudes = np.sqrt(share * sources.power * (4 * math.pi if scene.is_3d else 2 * math.pi * k))
        strengths = amplitudes[:, None] * _assign_to_solves(sources.power, solves, random)
        solution = solve(panels, k, sources.places, strengths, scene.ground, progress=part_of(report, 0, 0.8))
        at_points.append(np.sum(np.abs(solution.at(points, part_of(report, 0.8, 1), _NEAREST_M)) ** 2, axis=1))
        at_walls.append(np.zeros(0) if walls is None else _incident_on_walls(panels, solution.density, walls))
        convergences.append(solution.convergence)
        shares_solves |= len(sources.power) > solves
    worst = max(convergences, key=lambda convergence: np.nan_to_num(convergence.residual, nan=np.inf))
    return BemResult(np.array(at_points), np.array(at_walls), worst, shares_solves)


def split_progress(seconds: Sequence[float], progress: Progress) -> list[Progress]:
    """A callback for each of some steps that take about these `seconds`. Together they drive `progress`."""
    ends = np.cumsum([0, *np.add(seconds, 1e-3)])
    return [part_of(progress, float(ends[i] / ends[-1]), float(ends[i + 1] / ends[-1])) for i in range(len(seconds))]


def _assign_to_solves(power: Array, solves: int, random: np.random.Generator) -> Array:
    """Sources dealt out among the solves. Random phases make those that share one add by energy on average."""
    count = len(power)
    strengths = np.zeros((count, min(count, solves)), complex)
    strengths[np.argsort(-power, kind="stable"), np.arange(count) % solves] = np.exp(2j * np.pi * random.random(count))
    return strengths


def _incident_on_walls(panels: Panels, density: Array, walls: Array) -> Array:
    """A wall raises the pressure on it by 2/(1 + β), which is taken out again."""
    if not len(walls):
        return np.zeros(0)
    own = np.flatnonzero(panels.kinds == BODY)
    # The normal counts as much as some metres, so that no panel round a corner is taken.
    tree = cKDTree(np.column_stack([panels.points[own], 3 * panels.shapes.normals[own]]))
    nearest = own[tree.query(walls * [1, 1, 1, 3, 3, 3])[1]]
    return (np.sum(np.abs(density) ** 2, axis=1) * np.abs(1 + panels.admittance) ** 2 / 4)[nearest].mean(axis=1)
