"""Diffraction in the vertical plane: the diffracting edges, their path differences, and the mean planes of the ground.

Points are (u, z), in m. In favourable conditions rays are arcs, and `curvature` (1/m) is not 0.
"""

import math

import numpy as np

from engine.common import Array
from engine.noise import _attenuation as term
from engine.noise._attenuation import NO_EDGE, WAVELENGTH_M, PathBatch, set_ground_terms
from engine.noise._kernels import helper, inlined
from engine.noise._profile import AREA, G_INTEGRAL, MOMENT, VerticalProfile

Point = tuple[float, float]
Plane = tuple[float, float, float, float, Point, Point]  # the heights of two ends, dp, Gpath, and the ends' images


@inlined
def ray_curvature(direct_m: float, favourable: bool) -> float:
    """1/Γ, with Γ = max(1000 m, 8 d) in favourable conditions: Annex II, equation 2.5.24."""
    return 1 / max(1000.0, 8 * direct_m) if favourable else 0.0


@inlined
def sag(u: float, length: float, curvature: float) -> float:
    """The height of the arc over its chord, as a series: the radius is at least eight times the chord."""
    return curvature / 2 * u * (length - u) * (1 + curvature**2 / 4 * (length**2 / 4 + (u - length / 2) ** 2))


@helper
def upper_hull(profile: VerticalProfile, end: int, curvature: float) -> int:
    """List in `profile.hull` the receiver, the diffracting edges and the source; return the number of edges.

    They are the upper convex hull of the profile. Lowering each edge by the ray's sag makes a curved ray straight.
    """
    edges = profile.edges
    hull = profile.hull
    rises = profile.rises
    length = edges[end, 0]
    count = 0
    slope = (edges[end, 1] - edges[0, 1]) / length
    hull[0] = 0
    rises[0] = 0.0
    for index in range(1, end + 1):
        u = edges[index, 0]
        rise = 0.0
        if index < end:
            rise = edges[index, 1] - edges[0, 1] - slope * u - sag(u, length, curvature)
            if rise <= 0:
                continue
        while count > 0:
            u0 = edges[hull[count - 1], 0]
            rise0 = rises[count - 1]
            if (rises[count] - rise0) * (u - u0) > (rise - rise0) * (edges[hull[count], 0] - u0):
                break
            count -= 1
        count += 1
        hull[count] = index
        rises[count] = rise
    return count - 1


@helper
def retro_difference(profile: VerticalProfile, count: int, top: Point, curvature: float) -> float:
    """The path difference δ' = AB - AP - PB at the top P of a reflecting wall; 1 if the ray passes above it.

    A and B are the hull's vertices on either side of the wall, so δ' is never positive.

    References
    ----------
    Annex II, equation 2.5.36, as ISO/TR 17534-4:2020, clause 5.15, alters it.
    """
    nth = 0
    while nth < count and profile.edges[profile.hull[nth + 1], 0] < top[0]:
        nth += 1
    a = _edge(profile.edges, profile.hull[nth])
    b = _edge(profile.edges, profile.hull[nth + 1])
    run = max(b[0] - a[0], 1e-9)
    if a[1] + (b[1] - a[1]) * (top[0] - a[0]) / run + sag(top[0] - a[0], run, curvature) > top[1] - 1e-6:
        return 1.0
    return min(0.0, _ray(a, b, curvature) - _ray(a, top, curvature) - _ray(top, b, curvature))


@helper
def set_vertical_diffraction(
    profile: VerticalProfile, end: int, count: int, source_g: float, curvature: float, batch: PathBatch, column: int
) -> None:
    """Write the terms of diffraction and ground for a ray whose hull has `count` edges; `end` is the source's row.

    Terms that no band will use are left as they are.
    """
    edges = profile.edges
    terms = batch.terms
    favourable = curvature > 0
    receiver = _edge(edges, np.int64(0))
    source = _edge(edges, end)
    first = profile.hull[1]
    last = profile.hull[count]
    span = 0.0
    arc = 0.0
    delta = NO_EDGE
    if count == 0:
        first = last = _closest_edge(edges, end, curvature)
    for nth in range(1, count):
        leg = _distance(_edge(edges, profile.hull[nth]), _edge(edges, profile.hull[nth + 1]))
        span = span + leg
        arc = arc + _arc(leg, curvature)
    a = _edge(edges, first)
    b = _edge(edges, last)
    if first > 0:
        delta = _path_difference(receiver, a, b, source, arc, curvature)
    terms[term.DELTA, column] = delta
    terms[term.SPAN, column] = span
    terms[term.IS_LATERAL, column] = 0.0
    if delta < 0:
        set_path_ground(edges, end, source_g, favourable, batch, column)
        if delta <= -WAVELENGTH_M[0] / 20:
            return
    receiver_plane = _mean_plane(edges, np.int64(0), first)
    source_plane = _mean_plane(edges, last, end)
    receiver_image = receiver_plane[4]
    source_image = source_plane[5]
    if delta < 0:
        terms[term.DELTA_IMAGES, column] = _path_difference(receiver_image, a, b, source_image, arc, curvature)
        if delta + terms[term.DELTA_IMAGES, column] <= WAVELENGTH_M[-1] / 4:
            return
    terms[term.DELTA_SOURCE_IMAGE, column] = _path_difference(receiver, a, b, source_image, arc, curvature)
    terms[term.DELTA_RECEIVER_IMAGE, column] = _path_difference(receiver_image, a, b, source, arc, curvature)
    terms[term.SOURCE_DEPTH, column] = source_image[1] - source[1]
    terms[term.RECEIVER_DEPTH, column] = receiver_image[1] - receiver[1]
    set_ground_terms(
        batch.stretches[term.SOURCE_SIDE],
        column,
        source_plane[1],
        source_plane[0],
        source_plane[2],
        source_plane[3],
        source_g,
        favourable,
    )
    set_ground_terms(
        batch.stretches[term.RECEIVER_SIDE],
        column,
        receiver_plane[1],
        receiver_plane[0],
        receiver_plane[2],
        receiver_plane[3],
        receiver_plane[3],
        favourable,
    )


@helper
def set_path_ground(edges: Array, end: int, source_g: float, favourable: bool, batch: PathBatch, column: int) -> None:
    """Write the ground terms of the whole path, over one mean plane."""
    zr, zs, dp, g_path, _, _ = _mean_plane(edges, np.int64(0), end)
    set_ground_terms(batch.stretches[term.WHOLE], column, zs, zr, dp, g_path, source_g, favourable)


@inlined
def _edge(edges: Array, row: int) -> Point:
    return edges[row, 0], edges[row, 1]


@inlined
def _distance(a: Point, b: Point) -> float:
    return math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2)


@inlined
def _arc(chord: float, curvature: float) -> float:
    """The length of a curved ray, 2Γ asin(chord/2Γ), as a series: Annex II, equation 2.5.25."""
    x2 = (chord * curvature / 2) ** 2
    return chord * (1 + x2 * (1 / 6 + x2 * (3 / 40 + x2 * (15 / 336))))


@inlined
def _ray(a: Point, b: Point, curvature: float) -> float:
    return _arc(_distance(a, b), curvature)


@inlined
def _closest_edge(edges: Array, end: int, curvature: float) -> int:
    """Under a free ray, the edge with the largest path difference; 0 if there is none."""
    a = _edge(edges, np.int64(0))
    b = _edge(edges, end)
    direct = _distance(a, b)
    slope = (b[1] - a[1]) / b[0]
    best = -1e30
    found = 0
    for index in range(1, end):
        u, z = _edge(edges, index)
        delta = math.copysign(_distance(a, (u, z)) + _distance((u, z), b) - direct, z - a[1] - slope * u)
        delta -= u * (b[0] - u) * direct * curvature**2 / 8  # what the arcs add, to first order
        if delta > best:
            best = delta
            found = index
    return found


@helper
def _path_difference(a: Point, first: Point, last: Point, b: Point, between: float, curvature: float) -> float:
    """The path difference δ from a to b over the edges, which are `between` apart along the ray.

    With lengths along the rays, and M the point of the line ab above a lone edge O::

        δ = |a first| + between + |last b| - |ab|      in general
        δ = |ab| - |aO| - |Ob|                         O under the line, straight rays
        δ = 2 |aM| + 2 |Mb| - |aO| - |Ob| - |ab|       O under the line, curved rays

    References
    ----------
    Annex II, figure 2.5.d and equations 2.5.26 to 2.5.29.
    """
    over = _ray(a, first, curvature) + between + _ray(last, b, curvature)
    direct = _ray(a, b, curvature)
    if between == 0 and b[0] > a[0]:
        above = (first[0], a[1] + (b[1] - a[1]) * (first[0] - a[0]) / (b[0] - a[0]))
        if first[1] < above[1]:
            if curvature == 0:
                return direct - over
            return 2 * _ray(a, above, curvature) + 2 * _ray(above, b, curvature) - over - direct
    return over - direct


@helper
def _mean_plane(edges: Array, start: int, stop: int) -> Plane:
    """Fit the mean plane to the ground between two edges, and refer both to it.

    It is the least-squares line through the continuous profile. Heights are square to it, and count as 0 below it.

    References
    ----------
    Annex II, equations 2.5.2 to 2.5.4.
    """
    a = _edge(edges, start)
    b = _edge(edges, stop)
    length = max(b[0] - a[0], 1e-6)
    area = edges[stop, AREA] - edges[start, AREA]
    moment = edges[stop, MOMENT] - edges[start, MOMENT] - (a[0] + length / 2) * area
    slope = 12 * moment / length**3 if length > 0.05 else 0.0  # a shorter stretch would show the sums' rounding
    offset = area / length - slope * length / 2
    shrink = 1 / math.sqrt(1 + slope * slope)
    ha = (a[1] - offset) * shrink
    hb = (b[1] - slope * length - offset) * shrink
    dp = abs(length + slope * (b[1] - a[1])) * shrink
    image_a = (a[0] + 2 * ha * slope * shrink, a[1] - 2 * ha * shrink)
    image_b = (b[0] + 2 * hb * slope * shrink, b[1] - 2 * hb * shrink)
    g_path = min((edges[stop, G_INTEGRAL] - edges[start, G_INTEGRAL]) / length, 1.0)
    return max(ha, 0.0), max(hb, 0.0), max(dp, 1e-6), g_path, image_a, image_b
