"""Ground effect and diffraction along one profile, by CNOSSOS-EU (ISO/TR 17534-4 reading).

Every term is carried as a factor on energy, not in decibels: no band then needs a logarithm or a power.
Points are (u, z): horizontal distance from the source, and altitude.
"""

import math

import numpy as np

from engine._jit import inner_kernel
from engine._types import Array
from engine.noise._bands import BANDS_HZ
from engine.noise._profile import Cut

Point = tuple[float, float]
Stretch = tuple[float, float, float, float, Point, Point]  # zs, zr, dp, Gpath, and the images of its two ends

_COUNT = len(BANDS_HZ)
_WAVELENGTH = 340 / BANDS_HZ
_WAVENUMBER = 2 * np.pi / _WAVELENGTH
_F_POWERS = np.array([0.0185 * BANDS_HZ**2.5, BANDS_HZ**1.5, 1300 * BANDS_HZ**0.75])
_DIFFRACTION_CAP = 10**2.5
_LN_DB = math.log(10) / 10


@inner_kernel
def boundary_factor(
    cut: Cut, points: int, corners: int, source: Point, receiver: Point, source_g: float, favourable: bool
) -> None:
    """Write 10^(−ABoundary/10) to `cut.bands[0]`; rows 1 and 2 are working space."""
    bands = cut.bands
    direct = _distance(source, receiver)
    curvature = 1 / max(1000.0, 8 * direct) if favourable else 0.0
    count = _upper_hull(cut, corners, source, receiver, curvature)
    if count == 0:
        count = _nearest_miss(cut, corners, source, receiver, curvature)
    delta = -1.0
    if count > 0:
        first, last = _edge(cut, 0), _edge(cut, count - 1)
        span = arc = 0.0
        for index in range(count - 1):
            leg = _distance(_edge(cut, index), _edge(cut, index + 1))
            span, arc = span + leg, arc + _arc(leg, curvature)
        delta = _path_difference(source, first, last, receiver, arc, curvature)
    if delta < 0:
        whole = _stretch(cut.ground, 0, points - 1, source, receiver)
        _ground_factor(whole, source_g, favourable, bands, 0)
        if delta <= -_WAVELENGTH[0] / 20:
            return

    near = _stretch(cut.ground, 0, int(cut.edges[cut.hull[0], 2]), source, first)
    far = _stretch(cut.ground, int(cut.edges[cut.hull[count - 1], 2]), points - 1, last, receiver)
    source_image, receiver_image = near[4], far[5]
    both_images = _path_difference(source_image, first, last, receiver_image, arc, curvature)
    if delta < 0 and delta + both_images <= _WAVELENGTH[-1] / 4:
        return
    via_source_image = _path_difference(source_image, first, last, receiver, arc, curvature)
    via_receiver_image = _path_difference(source, first, last, receiver_image, arc, curvature)
    _ground_factor(near, source_g, favourable, bands, 1)
    _ground_factor(far, far[3], favourable, bands, 2)
    source_buried, receiver_buried = source_image[1] > source[1], receiver_image[1] > receiver[1]
    for band in range(_COUNT):
        wavelength = _WAVELENGTH[band]
        if delta < 0 and (delta <= -wavelength / 20 or delta <= wavelength / 4 - both_images):
            continue  # Rayleigh's criterion: the edge is too far below the ray to matter
        strength = 40 / wavelength
        if span > 0.3:
            ratio = (5 * wavelength / span) ** 2
            strength *= (1 + ratio) / (1 / 3 + ratio)
        loss = max(1.0, 3 + strength * delta)
        by_source, by_receiver = max(1.0, 3 + strength * via_source_image), max(1.0, 3 + strength * via_receiver_image)
        source_side = 1 + (math.sqrt(bands[1, band]) - 1) * math.sqrt(loss / by_source)
        receiver_side = 1 + (math.sqrt(bands[2, band]) - 1) * math.sqrt(loss / by_receiver)
        # An end that lies under its own mean plane is replaced by its image.
        if source_buried or source_side <= 0:
            source_side, loss = math.sqrt(bands[1, band]), by_source
        if receiver_buried or receiver_side <= 0:
            receiver_side, loss = math.sqrt(bands[2, band]), by_receiver
        bands[0, band] = (source_side * receiver_side) ** 2 / min(loss, _DIFFRACTION_CAP)


@inner_kernel
def _distance(a: Point, b: Point) -> float:
    return math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2)


@inner_kernel
def _arc(chord: float, curvature: float) -> float:
    """2R asin(chord/2R) as a series; R is at least eight times the direct path."""
    x2 = (chord * curvature / 2) ** 2
    return chord * (1 + x2 * (1 / 6 + x2 * (3 / 40 + x2 * 15 / 336)))


@inner_kernel
def _ray(a: Point, b: Point, curvature: float) -> float:
    return _arc(_distance(a, b), curvature)


@inner_kernel
def _edge(cut: Cut, nth: int) -> Point:
    return cut.edges[cut.hull[nth], 0], cut.edges[cut.hull[nth], 1]


@inner_kernel
def _upper_hull(cut: Cut, corners: int, source: Point, receiver: Point, curvature: float) -> int:
    """The edges that the shortest ray bends over. Lowering each by the ray's sag makes a curved ray straight."""
    length, count = receiver[0], 0
    slope = (receiver[1] - source[1]) / length
    for index in range(corners + 1):
        u, rise = length, 0.0
        if index < corners:
            u = cut.edges[index, 0]
            rise = cut.edges[index, 1] - source[1] - slope * u
            if rise <= 0:
                continue
            rise -= _sag(u, length, curvature)
            if rise <= 0:
                continue
        while count > 0:
            u1, rise1 = cut.corners[count - 1, 0], cut.corners[count - 1, 1]
            u0, rise0 = (cut.corners[count - 2, 0], cut.corners[count - 2, 1]) if count > 1 else (0.0, 0.0)
            if (rise1 - rise0) * (u - u0) > (rise - rise0) * (u1 - u0):
                break
            count -= 1
        if index < corners:
            cut.hull[count], cut.corners[count, 0], cut.corners[count, 1] = index, u, rise
            count += 1
    return count


@inner_kernel
def _sag(u: float, length: float, curvature: float) -> float:
    if curvature == 0:
        return 0.0
    return (
        math.sqrt(1 - ((u - length / 2) * curvature) ** 2) - math.sqrt(1 - (length * curvature / 2) ** 2)
    ) / curvature


@inner_kernel
def _nearest_miss(cut: Cut, corners: int, source: Point, receiver: Point, curvature: float) -> int:
    """Under a free ray, the edge with the largest path difference."""
    best = -1e30
    for index in range(corners):
        edge = (cut.edges[index, 0], cut.edges[index, 1])
        delta = _path_difference(source, edge, edge, receiver, 0.0, curvature)
        if delta > best:
            best, cut.hull[0] = delta, index
    return min(corners, 1)


@inner_kernel
def _path_difference(a: Point, first: Point, last: Point, b: Point, between: float, curvature: float) -> float:
    """From a to b over the edges, which are `between` apart along the ray; negative if a lone edge is under it."""
    over = _ray(a, first, curvature) + between + _ray(last, b, curvature)
    direct = _ray(a, b, curvature)
    if between == 0 and b[0] > a[0]:
        above = (first[0], a[1] + (b[1] - a[1]) * (first[0] - a[0]) / (b[0] - a[0]))
        if first[1] < above[1]:
            if curvature == 0:
                return direct - over
            return 2 * _ray(a, above, curvature) + 2 * _ray(above, b, curvature) - over - direct
    return over - direct


@inner_kernel
def _stretch(ground: Array, start: int, stop: int, a: Point, b: Point) -> Stretch:
    """Fit the mean plane to the profile between two of its rows, and refer the ends a and b to it."""
    origin, datum = ground[start, 0], ground[start, 1]
    area = moment = porous = 0.0
    for index in range(start, stop):
        u1, z1 = ground[index, 0] - origin, ground[index, 1] - datum
        u2, z2 = ground[index + 1, 0] - origin, ground[index + 1, 1] - datum
        area += (u2 - u1) * (z1 + z2)
        moment += (u2 - u1) * (u1 * (2 * z1 + z2) + u2 * (z1 + 2 * z2))
        porous += (u2 - u1) * ground[index, 2]
    length = max(ground[stop, 0] - origin, 1e-6)
    slope = (2 * moment - 3 * area * length) / length**3
    offset = datum + area / (2 * length) - slope * length / 2
    norm = math.sqrt(1 + slope * slope)
    ha = (a[1] - slope * (a[0] - origin) - offset) / norm
    hb = (b[1] - slope * (b[0] - origin) - offset) / norm
    dp = abs(b[0] - a[0] + slope * (b[1] - a[1])) / norm
    image_a = (a[0] + 2 * ha * slope / norm, a[1] - 2 * ha / norm)
    image_b = (b[0] + 2 * hb * slope / norm, b[1] - 2 * hb / norm)
    return max(ha, 0.0), max(hb, 0.0), max(dp, 1e-6), porous / length, image_a, image_b


@inner_kernel
def _ground_factor(stretch: Stretch, source_g: float, favourable: bool, bands: Array, row: int) -> None:
    """10^(−AGround/10). Beyond the last edge, pass the stretch's own G as `source_g`."""
    zs, zr, dp, g_path = stretch[0], stretch[1], stretch[2], stretch[3]
    heights = max(zs + zr, 1e-9)
    reach = dp / (30 * heights)
    g_prime = g_path * reach + source_g * (1 - reach) if reach <= 1 else g_path
    gain_db = 3 * (1 - g_prime)
    if favourable and reach > 1:
        gain_db *= 1 + 2 * (1 - 1 / reach)
    if g_path == 0 and not favourable:
        gain_db = 3.0
    ceiling = math.exp(_LN_DB * gain_db)
    if g_path == 0:
        for band in range(_COUNT):
            bands[row, band] = ceiling
        return
    if favourable:
        turbulence = 6e-3 * dp / heights
        zs += 1e-4 * (zs / heights * dp) ** 2 + turbulence
        zr += 1e-4 * (zr / heights * dp) ** 2 + turbulence
    g13 = (g_path if favourable else g_prime) ** 1.3
    for band in range(_COUNT):
        k = _WAVENUMBER[band]
        wd = dp * _F_POWERS[0, band] * g13**2 / (_F_POWERS[1, band] * g13**2 + _F_POWERS[2, band] * g13 + 1.16e6)
        cf = dp * (1 + 3 * wd * math.exp(-math.sqrt(wd))) / (1 + wd) / k
        root = math.sqrt(2 * cf)
        bands[row, band] = min(ceiling, (2 * k / dp) ** 2 * (zs * (zs - root) + cf) * (zr * (zr - root) + cf))
