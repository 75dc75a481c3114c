"""Air absorption, ground effect and diffraction in each band, by CNOSSOS-EU (ISO/TR 17534-4 reading).

Paths are taken a batch at a time, one in each column, so that the loops vectorise. Every term is a factor on energy:
no band then needs a logarithm.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.noise._bands import BANDS_HZ
from engine.noise._kernels import helper, inlined

BATCH = 128
# CNOSSOS-EU takes 340 m/s and the nominal frequencies, whatever the temperature.
WAVELENGTH_M = 340 / BANDS_HZ
NO_EDGE = -1e3  # a path difference that diffracts in no band
# The rows of `PathBatch.terms`, in m. After the path's length come path differences δ: from S to R over the edges; from
# the image S' to the image R'; from S' to R; from S to R'; and at the top of each reflecting wall.
LENGTH, DELTA, DELTA_IMAGES, DELTA_SOURCE_IMAGE, DELTA_RECEIVER_IMAGE, RETRO, RETRO_2 = range(7)
# e, from the first edge to the last; for each end, a number that is positive if it lies under its mean plane; and 1 for
# a lateral path.
SPAN, SOURCE_DEPTH, RECEIVER_DEPTH, IS_LATERAL = range(7, 11)
# The stretches of ground that each have a mean plane.
WHOLE, SOURCE_SIDE, RECEIVER_SIDE = range(3)

# The terms of w that depend on the frequency: Annex II, equation 2.5.17.
_F_POWERS = np.array([0.0185 * BANDS_HZ**2.5, BANDS_HZ**1.5, 1300 * BANDS_HZ**0.75])
# Annex II limits Δdif(S,R) in the vertical plane to 25 dB.
_DIFFRACTION_CAP = 10**2.5
_LN_DB = math.log(10) / 10


class PathBatch(NamedTuple):
    """One thread's working arrays. The last axis runs over the paths."""

    terms: Array
    stretches: Array  # for each of the three stretches: zs, zr, dp, Gw^1.3 and the largest gain
    ground: Array  # of each stretch, in the band at hand
    gains: Array  # by band


def new_batch() -> PathBatch:
    width = BATCH + 8  # rows a power of two apart would share a few lines of the processor's cache
    return PathBatch(*(np.ones((*shape, width)) for shape in ((IS_LATERAL + 1,), (3, 5), (3,), (len(BANDS_HZ),))))


@helper
def set_ground_terms(
    stretch: Array, column: int, zs: float, zr: float, dp: float, g_path: float, source_g: float, favourable: bool
) -> None:
    """Write all that the ground effect of one stretch needs but the frequency.

    Parameters
    ----------
    stretch : ndarray
        One of `PathBatch.stretches`, whose `column` is written.
    zs, zr, dp : float
        The heights of the two ends above the mean plane, and the distance between their feet on it, in m.
    g_path, source_g : float
        Gpath, and Gs under the source. Beyond the last edge, pass `g_path` for both.
    favourable : bool
        Otherwise homogeneous.

    Notes
    -----
    With r = dp / (30 (zs + zr)), G'path = Gpath r + Gs (1 - r) up to r = 1. The ground gains at most 3 (1 - G'path) dB.
    In favourable conditions that bound grows by 1 + 2 (1 - 1/r) beyond r = 1, and each height z rises by::

        a0 (z dp / (zs + zr))² / 2 + 6e-3 dp / (zs + zr),   a0 = 2e-4 /m

    All constants are the method's.

    References
    ----------
    Annex II, equations 2.5.14 and 2.5.18 to 2.5.20.
    """
    heights = max(zs + zr, 1e-9)
    reach = dp / (30 * heights)
    g_prime = g_path * reach + source_g * (1 - reach) if reach <= 1 else g_path
    gain_db = 3 * (1 - g_prime)
    if favourable:
        gain_db *= 1 + 2 * (1 - 1 / max(reach, 1.0))
        turbulence = 6e-3 * dp / heights
        zs += 1e-4 * (zs / heights * dp) ** 2 + turbulence
        zr += 1e-4 * (zr / heights * dp) ** 2 + turbulence
    g = g_path if favourable else g_prime
    if g_path == 0:  # hard ground gives the largest gain, as endless heights do
        zs = 1e9
        zr = 1e9
        g = 0.0
        gain_db = gain_db if favourable else 3.0
    stretch[0, column] = zs
    stretch[1, column] = zr
    stretch[2, column] = dp
    stretch[3, column] = g**1.3 if 0 < g < 1 else g
    stretch[4, column] = _fast_exp(_LN_DB * gain_db)


@helper
def attenuate(batch: PathBatch, count: int, absorption_db_m: Array) -> None:
    """Write 10^(−A/10) to `batch.gains`, for all of the attenuation A but divergence and the walls' absorption.

    Parameters
    ----------
    batch : PathBatch
        With `terms` and `stretches` filled in.
    count : int
        Of its paths.
    absorption_db_m : ndarray, shape (9,)

    Notes
    -----
    A is the sum of Aatm, of either Aground or Adif, and of the retro-diffraction at each reflecting wall::

        w       = 0.0185 f^2.5 Gw^2.6 / (f^1.5 Gw^2.6 + 1300 f^0.75 Gw^1.3 + 1.16e6)
        Cf      = dp (1 + 3 w dp exp(-√(w dp))) / (1 + w dp)
        Aground = -10 lg[4 k²/dp² Q(zs) Q(zr)],   Q(z) = z² - z √(2 Cf/k) + Cf/k
        Δdif    = 10 lg max(1, 3 + 40 C'' δ/λ),   C'' = (1 + (5λ/e)²) / (1/3 + (5λ/e)²) if e > 0.3 m, else 1
        Δground = -20 lg[1 + (10^(-Aground/20) - 1) 10^(-(Δdif(image) - Δdif(S,R))/20)]
        Adif    = min(25, Δdif(S,R)) + Δground(S,O) + Δground(O,R)

    An edge below the ray diffracts only where δ > -λ/20 and δ > λ/4 - δ(S',R'). A lateral path takes Δdif with no cap,
    plus Aground of its whole length. An end under its own mean plane is treated as in NoiseModelling. All constants are
    the method's.

    References
    ----------
    Annex II, equations 2.5.13 (air), 2.5.15 to 2.5.17 (ground), 2.5.21 to 2.5.23 (Δdif), 2.5.30 to 2.5.32 (Adif),
    2.5.33 and 2.5.34 (lateral paths) and 2.5.37 (retro-diffraction). ISO/TR 17534-4:2020, clause 5.9 (Rayleigh's
    criterion).
    """
    terms, stretches, ground, gains = batch
    count = (count + 7) // 8 * 8
    for band in range(len(absorption_db_m)):
        wavelength = WAVELENGTH_M[band]
        air = _LN_DB * absorption_db_m[band]
        k = 2 * math.pi / wavelength
        f25 = _F_POWERS[0, band]
        f15 = _F_POWERS[1, band]
        f075 = _F_POWERS[2, band]
        for side in range(len(stretches)):
            for n in range(count):
                zs = stretches[side, 0, n]
                zr = stretches[side, 1, n]
                dp = stretches[side, 2, n]
                g13 = stretches[side, 3, n]
                wd = dp * f25 * g13 * g13 / (f15 * g13 * g13 + f075 * g13 + 1.16e6)
                exponential = _fast_exp(math.sqrt(wd))
                cf = dp * (exponential + 3 * wd) / (exponential * (1 + wd) * k)
                root = math.sqrt(2 * cf)
                both = (zs * (zs - root) + cf) * (zr * (zr - root) + cf)
                ground[side, n] = min(stretches[side, 4, n], 4 * k * k * both / (dp * dp))
        per_delta = 40 / wavelength
        five_wavelengths2 = (5 * wavelength) ** 2
        for n in range(count):
            delta = terms[DELTA, n]
            span = terms[SPAN, n]
            per_delta_multiple = per_delta * (
                (span * span + five_wavelengths2) / (span * span / 3 + five_wavelengths2) if span > 0.3 else 1.0
            )
            loss = max(1.0, 3 + per_delta_multiple * delta)
            source_image_loss = max(1.0, 3 + per_delta_multiple * terms[DELTA_SOURCE_IMAGE, n])
            receiver_image_loss = max(1.0, 3 + per_delta_multiple * terms[DELTA_RECEIVER_IMAGE, n])
            source_ground = math.sqrt(ground[SOURCE_SIDE, n])
            receiver_ground = math.sqrt(ground[RECEIVER_SIDE, n])
            source_side = 1 + (source_ground - 1) * math.sqrt(loss / source_image_loss)
            receiver_side = 1 + (receiver_ground - 1) * math.sqrt(loss / receiver_image_loss)
            # An end that lies under its own mean plane is replaced by its image.
            source_under = (terms[SOURCE_DEPTH, n] > 0) | (source_side <= 0)
            receiver_under = (terms[RECEIVER_DEPTH, n] > 0) | (receiver_side <= 0)
            sides = (source_ground if source_under else source_side) * (
                receiver_ground if receiver_under else receiver_side
            )
            vertical_loss = min(
                receiver_image_loss if receiver_under else source_image_loss if source_under else loss, _DIFFRACTION_CAP
            )
            # Rayleigh's criterion: an edge far below the ray does not matter.
            diffracts = (delta >= 0) | ((delta > -wavelength / 20) & (delta > wavelength / 4 - terms[DELTA_IMAGES, n]))
            is_lateral = terms[IS_LATERAL, n] > 0
            whole = ground[WHOLE, n]
            gain = sides * sides if diffracts & (not is_lateral) else whole
            loss = loss if is_lateral else vertical_loss if diffracts else 1.0
            loss *= max(1.0, 3 + per_delta * terms[RETRO, n]) * max(1.0, 3 + per_delta * terms[RETRO_2, n])
            gains[band, n] = gain / (loss * _fast_exp(air * terms[LENGTH, n]))


@inlined
def _fast_exp(x: float) -> float:
    """exp(x) for x from 0, to 0.001 dB up to 120 dB; unlike the library's, it vectorises."""
    x = min(x, 200.0) / 64
    y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
    for _ in range(6):
        y *= y
    return y
