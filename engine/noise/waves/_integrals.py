"""The influence of a panel on a point.

S, K, K' and N are the integrals over the panel of G, ∂G/∂n_y, ∂G/∂n_x and ∂²G/∂n_x∂n_y. Close by they are those of a
vortex ring or, in 2-D, of two point vortices and a sheet. Farther off they follow from the panel's second moments. The
distances at which the two meet, and the orders of quadrature, are Leeward's own numerical choices.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import hankel1

from engine.common import Array, inlined_kernel, inner_kernel, kernel
from engine.noise.waves._panels import Panels

f32: Any = np.float32  # a float64 among its operands would halve a loop's speed
_NEAR_2D = 8.0
_NEAR_3D = 3.0  # in diameters of a panel
_ASYMPTOTIC_KR = 8.0  # from here Hankel's expansion is good to 3e-5
_TABLE_STEP = 1 / 128
_TABLE_END = 32
_MOST_NODES = 24
# The rows of `PanelTable.table` after the centre.
_NORMAL = 3
_MOMENT = 6
_AREA = 12
_NEAR_SQUARED = 13
_B = 14


def _gauss_rules() -> Array:
    rules = np.zeros((_MOST_NODES + 1, _MOST_NODES, 2))
    for count in range(1, _MOST_NODES + 1):
        nodes, weights = np.polynomial.legendre.leggauss(count)
        rules[count, :count] = np.column_stack([nodes + 1, weights]) / 2
    return rules


def _smooth_parts() -> Array:
    """The 2-D G and its derivative by kr, less their singular parts."""
    x = np.maximum(np.arange(0, _TABLE_END + 1, _TABLE_STEP), 1e-7)
    return np.column_stack([hankel1(0, x) + 2 * np.log(x) / (1j * np.pi), 2 / (1j * np.pi * x) - hankel1(1, x)]) * 0.25j


_GAUSS = _gauss_rules()
_SMOOTH = _smooth_parts()


class PanelTable(NamedTuple):
    """Panels at one wavenumber, as the kernels take them."""

    k: float
    is_2d: bool
    table: Array  # float32, a column for each panel
    corners: Array
    starts: Array
    normals: Array


def panel_table(panels: Panels, k: float, admittance: Array | complex | None = None) -> PanelTable:
    shapes = panels.shapes
    is_2d = panels.dimensions == 2
    near = np.maximum(_NEAR_2D * shapes.diameters, _ASYMPTOTIC_KR / k) if is_2d else _NEAR_3D * shapes.diameters
    b = np.full(len(panels), 1j * k * (panels.admittance if admittance is None else admittance))
    moments = shapes.moments[:, [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
    table = np.vstack([shapes.centres.T, shapes.normals.T, moments.T, shapes.areas, near**2, b.real, b.imag])
    table = np.ascontiguousarray(table, f32)
    normals = np.ascontiguousarray(shapes.normals)
    return PanelTable(float(k), is_2d, table, panels.corners, panels.starts, normals)


@inlined_kernel
def _cos_sin(angle: float) -> tuple[float, float]:
    """Good to single precision, and unlike the library's it vectorises."""
    turns = angle * f32(0.5 / math.pi)
    x = (turns - np.floor(turns + f32(0.5))) * f32(math.pi)
    q = x * x
    sin = f32(1 / 362880) - q * f32(1 / 39916800)
    sin = x * (f32(1) + q * (f32(-1 / 6) + q * (f32(1 / 120) + q * (f32(-1 / 5040) + q * sin))))
    cos = f32(1 / 40320) + q * (f32(-1 / 3628800) + q * f32(1 / 479001600))
    cos = f32(1) + q * (f32(-1 / 2) + q * (f32(1 / 24) + q * (f32(-1 / 720) + q * cos)))
    return cos * cos - sin * sin, f32(2) * sin * cos


@inlined_kernel
def _green(is_2d: bool, k: float, r: float) -> tuple[float, float, float, float]:
    """G and G'/r, as real and imaginary parts. In 2-D they are Hankel's expansion for large kr."""
    inverse = f32(1) / r
    u = inverse / k
    if is_2d:
        cos, sin = _cos_sin(k * r + f32(math.pi / 4))
        size = np.sqrt(u * f32(1 / (8 * math.pi)))
        a = f32(1) - f32(9 / 128) * u * u
        b = u * (f32(75 / 1024) * u * u - f32(1 / 8))
        c = u * (f32(105 / 1024) * u * u - f32(3 / 8))
        d = f32(1) + f32(15 / 128) * u * u
    else:
        cos, sin = _cos_sin(k * r)
        size = inverse * f32(1 / (4 * math.pi))
        a = f32(1)
        b = f32(0)
        c = -u
        d = f32(1)
    cos = size * cos
    sin = size * sin
    slope = k * inverse
    return a * cos - b * sin, a * sin + b * cos, slope * (c * cos - d * sin), slope * (c * sin + d * cos)


@inlined_kernel
def _expanded(g0: float, g1: float, is_2d: bool, k: float, place: tuple[float, ...]) -> tuple[float, ...]:
    """S, K, K' and N per unit area. g_n is (d/dr / r)^n G; Helmholtz's equation gives each from the two before."""
    squared, trace, spread, z, facing, towards, skew = place
    order = f32(2) if is_2d else f32(3)
    inverse = f32(-1) / squared
    g2 = inverse * (order * g1 + k * k * g0)
    g3 = inverse * ((order + f32(2)) * g2 + k * k * g1)
    g4 = inverse * ((order + f32(4)) * g3 + k * k * g2)
    e1 = g1 + trace * g2 + spread * g3
    e2 = g2 + trace * g3 + spread * g4
    return (
        g0 + trace * g1 + spread * g2,
        -z * e1,
        towards * e1 + skew * g2,
        -facing * e1 - z * (towards * e2 + skew * g3),
    )


@inlined_kernel
def _invariants(table: Array, j: int, x: tuple[float, ...], n: tuple[float, ...]) -> tuple[float, ...]:
    """The scalar products of a point and a direction with a panel's normal and moments, as `_expanded` takes them."""
    dx = x[0] - table[0, j]
    dy = x[1] - table[1, j]
    dz = x[2] - table[2, j]
    mx = table[_NORMAL, j]
    my = table[_NORMAL + 1, j]
    mz = table[_NORMAL + 2, j]
    xx = table[_MOMENT, j]
    yy = table[_MOMENT + 1, j]
    zz = table[_MOMENT + 2, j]
    xy = table[_MOMENT + 3, j]
    xz = table[_MOMENT + 4, j]
    yz = table[_MOMENT + 5, j]
    px = xx * dx + xy * dy + xz * dz
    py = xy * dx + yy * dy + yz * dz
    pz = xz * dx + yz * dy + zz * dz
    return (
        dx * dx + dy * dy + dz * dz,
        f32(0.5) * (xx + yy + zz),
        f32(0.5) * (px * dx + py * dy + pz * dz),
        mx * dx + my * dy + mz * dz,
        mx * n[0] + my * n[1] + mz * n[2],
        dx * n[0] + dy * n[1] + dz * n[2],
        px * n[0] + py * n[1] + pz * n[2],
    )


@inlined_kernel
def _far_terms(
    table: Array, j: int, is_2d: bool, k: float, place: tuple[float, ...], g: tuple[float, ...]
) -> tuple[float, ...]:
    """K + SB and N + K'B as real and imaginary parts, and a number that is negative if the panel is too near."""
    re = _expanded(g[0], g[2], is_2d, k, place)
    im = _expanded(g[1], g[3], is_2d, k, place)
    area = table[_AREA, j]
    b_re = table[_B, j]
    b_im = table[_B + 1, j]
    return (
        area * (re[1] + re[0] * b_re - im[0] * b_im),
        area * (im[1] + re[0] * b_im + im[0] * b_re),
        area * (re[3] + re[2] * b_re - im[2] * b_im),
        area * (im[3] + re[2] * b_im + im[2] * b_re),
        place[0] - table[_NEAR_SQUARED, j],
    )


@inlined_kernel
def _far(table: Array, j: int, is_2d: bool, k: float, x: tuple[float, ...], n: tuple[float, ...]) -> tuple[float, ...]:
    place = _invariants(table, j, x, n)
    return _far_terms(table, j, is_2d, k, place, _green(is_2d, k, np.sqrt(place[0])))


@inlined_kernel
def _dot(a: tuple[float, ...], b: tuple[float, ...]) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined_kernel
def _cross(a: tuple[float, ...], b: tuple[float, ...]) -> tuple[float, float, float]:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined_kernel
def _vector_to(x: tuple[float, ...], points: Array, i: int) -> tuple[float, float, float]:
    return points[i, 0] - x[0], points[i, 1] - x[1], points[i, 2] - x[2]


@inner_kernel
def _vortex_ring(surface: PanelTable, j: int, x: tuple[float, ...], n: tuple[float, ...]) -> tuple[complex, ...]:
    """S, K, K' and N of a polygon, as line integrals round its rim."""
    k = surface.k
    first = surface.starts[j]
    end = surface.starts[j + 1]
    m = _vector_to((0.0, 0.0, 0.0), surface.normals, j)
    z = -_dot(_vector_to(x, surface.corners, first), m)
    side = 0.0 if abs(z) < 1e-9 else math.copysign(1.0, z)
    cos, sin = _cos_sin(k * abs(z))
    foot = complex(cos, sin)
    single = double = sideways = vortex = 0j
    for corner in range(first, end):
        a = _vector_to(x, surface.corners, corner)
        b = _vector_to(x, surface.corners, corner + 1 if corner + 1 < end else first)
        leg = (b[0] - a[0], b[1] - a[1], b[2] - a[2])
        length = math.sqrt(_dot(leg, leg))
        t = (leg[0] / length, leg[1] / length, leg[2] / length)
        outward = _cross(t, m)
        across = _dot(a, outward)
        start = _dot(a, t)
        nearest = min(max(0.0, start), start + length)
        distance = max(math.sqrt(nearest**2 + across**2 + z**2), 1e-9)
        stretched = length > distance  # then nodes crowd towards the nearest point, by a sinh
        low = start - nearest
        span = length
        if stretched:
            low = math.asinh(low / distance)
            span = math.asinh((start + length - nearest) / distance) - low
        count = min(int(2.4 + 0.7 * k * length + (1.3 * span if stretched else 2 * length / distance)), _MOST_NODES)
        rim = cone = plain = slope = 0j
        for node in range(count):
            along = low + span * _GAUSS[count, node, 0]
            weight = span * _GAUSS[count, node, 1]
            if stretched:
                grown = math.exp(along)
                along = distance * (grown - 1 / grown) / 2
                weight = weight * distance * (grown + 1 / grown) / 2
            planar = (along + nearest) ** 2 + across**2 + 1e-24
            r = math.sqrt(planar + z * z)
            cos, sin = _cos_sin(k * r)
            turn = weight * across / planar
            w = weight / r
            rim += complex(turn * (cos - foot.real), turn * (sin - foot.imag))
            cone += complex(turn * (side * foot.real - z / r * cos), turn * (side * foot.imag - z / r * sin))
            plain += complex(w * cos, w * sin)
            slope += complex(-w * (cos + k * r * sin) / (r * r), w * (k * r * cos - sin) / (r * r))
        single = single + rim
        double = double + cone
        sideways = sideways + _dot(n, outward) * plain
        vortex = vortex + _dot(n, _cross(a, t)) * slope
    scale = 1 / (4 * math.pi)
    facing = _dot(n, m)
    single = single * complex(0, -scale / k)
    double = double * scale
    return single, double, -facing * double - scale * sideways, k * k * facing * single + scale * vortex


@inner_kernel
def _smooth(x: float) -> tuple[complex, complex]:
    """`_smooth_parts` at kr = x."""
    if x >= _TABLE_END:
        g = _green(True, 1.0, x)
        return complex(g[0] + math.log(x) / (2 * math.pi), g[1]), complex(x * g[2] + 1 / (2 * math.pi * x), x * g[3])
    row = int(x / _TABLE_STEP)
    up = x / _TABLE_STEP - row
    return (1 - up) * _SMOOTH[row, 0] + up * _SMOOTH[row + 1, 0], (1 - up) * _SMOOTH[row, 1] + up * _SMOOTH[row + 1, 1]


@inner_kernel
def _vortex_pair(surface: PanelTable, j: int, x: tuple[float, ...], n: tuple[float, ...]) -> tuple[complex, ...]:
    """S, K, K' and N of a segment: Laplace's part exactly, and the smooth rest by Gauss."""
    k = surface.k
    tau = 2 * math.pi
    m = _vector_to((0.0, 0.0, 0.0), surface.normals, j)
    t = (-m[1], m[0], 0.0)
    a = _vector_to(x, surface.corners, 2 * j)
    b = _vector_to(x, surface.corners, 2 * j + 1)
    u = -_dot(a, t)
    v = -_dot(b, t)
    z = -_dot(a, m)
    r_a = max(math.sqrt(u * u + z * z), 1e-9)
    r_b = max(math.sqrt(v * v + z * z), 1e-9)
    h = u - v
    angle = 0.0 if abs(z) < 1e-9 else math.atan2(z * h, u * v + z * z)
    log_a = math.log(k * r_a)
    log_b = math.log(k * r_b)
    single = complex(-(u * log_a - v * log_b - h + z * angle) / tau)
    double = complex(angle / tau)
    count = 4 if r_a < 3 * h else 2
    for node in range(count):
        r = max(math.sqrt((u - h * _GAUSS[count, node, 0]) ** 2 + z * z), 1e-9)
        value, slope = _smooth(k * r)
        single += h * _GAUSS[count, node, 1] * value
        double -= h * _GAUSS[count, node, 1] * k * z / r * slope
    g_a, slope_a = _smooth(k * r_a)
    g_b, slope_b = _smooth(k * r_b)
    tangent = (-n[1], n[0], 0.0)
    vortices = (k * slope_b - 1 / (tau * r_b)) * (_dot(tangent, b) / r_b)
    vortices -= (k * slope_a - 1 / (tau * r_a)) * (_dot(tangent, a) / r_a)
    facing = _dot(n, m)
    ends = g_a - g_b - (log_a - log_b) / tau
    return single, double, -facing * double + _dot(n, t) * ends, vortices + k * k * facing * single


@inner_kernel
def _near(surface: PanelTable, j: int, x: tuple[float, ...], n: tuple[float, ...]) -> tuple[complex, complex]:
    """K + SB and N + K'B of a panel that is too near for `_far`."""
    place = _invariants(surface.table, j, _to_float32(x), _to_float32(n))
    k = surface.k
    if surface.is_2d and place[0] > (_NEAR_2D * surface.table[_AREA, j]) ** 2:  # near only in wavelengths
        r = math.sqrt(place[0])
        value, slope = _smooth(k * r)
        g = (
            value.real - np.log(f32(k * r)) / math.tau,
            value.imag,
            k * slope.real / r - 1 / (math.tau * r * r),
            k * slope.imag / r,
        )
        far = _far_terms(surface.table, j, True, k, place, g)
        return complex(far[0], far[1]), complex(far[2], far[3])
    single, double, adjoint, hyper = _vortex_pair(surface, j, x, n) if surface.is_2d else _vortex_ring(surface, j, x, n)
    b = complex(surface.table[_B, j], surface.table[_B + 1, j])
    return double + single * b, hyper + adjoint * b


@inlined_kernel
def _to_float32(x: tuple[float, ...]) -> tuple[float, float, float]:
    return f32(x[0]), f32(x[1]), f32(x[2])


@kernel
def add_influences(surface: PanelTable, points: Array, vectors: Array, weights: Array, row: Array, out: Array) -> None:
    """out[i, j] += weights[i] (K + SB) + i (N + K'B), with the derivative along vectors[i] and scaled by its length.

    `row` is scratch, float32 and shaped (3, panel).
    """
    table = surface.table
    k = f32(surface.k)
    for i in range(len(points)):
        x = _vector_to((0.0, 0.0, 0.0), points, i)
        n = _vector_to((0.0, 0.0, 0.0), vectors, i)
        c = weights[i]
        place = _to_float32(x)
        vector = _to_float32(n)
        weight = f32(c)
        # Each loop vectorises with only the terms that it needs.
        if surface.is_2d:
            for j in range(table.shape[1]):
                far = _far(table, j, True, k, place, vector)
                row[0, j] = weight * far[0] - far[3]
                row[1, j] = weight * far[1] + far[2]
                row[2, j] = far[4]
        elif _dot(n, n) > 0:
            for j in range(table.shape[1]):
                far = _far(table, j, False, k, place, vector)
                row[0, j] = weight * far[0] - far[3]
                row[1, j] = weight * far[1] + far[2]
                row[2, j] = far[4]
        else:
            for j in range(table.shape[1]):
                far = _far(table, j, False, k, place, vector)
                row[0, j] = weight * far[0]
                row[1, j] = weight * far[1]
                row[2, j] = far[4]
        for j in range(table.shape[1]):
            if row[2, j] < 0:
                value, slope = _near(surface, j, x, n)
                row[0, j] = c * value.real - slope.imag
                row[1, j] = c * value.imag + slope.real
        for j in range(table.shape[1]):
            out[i, 2 * j] += row[0, j]
            out[i, 2 * j + 1] += row[1, j]


@inner_kernel
def influence(surface: PanelTable, j: int, x: tuple[float, ...], n: tuple[float, ...], weight: float) -> complex:
    """One entry of `add_influences`."""
    far = _far(surface.table, j, False, f32(surface.k), _to_float32(x), _to_float32(n))
    value, slope = (
        _near(surface, j, x, n) if far[4] < 0 else (complex(far[0], far[1]) + 0j, complex(far[2], far[3]) + 0j)
    )
    return weight * value + 1j * slope


def influences(surface: PanelTable, points: Array, vectors: Array, weights: Array, ground: bool) -> Array:
    """The matrix of `add_influences`. A panel's image acts on a point as the panel acts on the point's image."""
    count = surface.table.shape[1]
    out = np.zeros((len(points), 2 * count), f32)
    row = np.empty((3, count), f32)
    for signs in image_signs(2 if surface.is_2d else 3, ground):
        add_influences(surface, points * signs, vectors * signs, np.ascontiguousarray(weights, float), row, out)
    return out.view(np.complex64)


def image_signs(dimensions: int, ground: bool) -> list[Array]:
    """The factors on a position that give itself and, with a ground, its image."""
    signs = [np.ones(3)]
    if ground:
        signs.append(np.where(np.arange(3) == dimensions - 1, -1.0, 1.0))
    return signs
