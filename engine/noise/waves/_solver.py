"""The boundary integral equations, their solution by collocation, and the field that it gives.

With B = ikβ, the density g and the operators of `_integrals`, the field is p = p_inc + (K + SB) g, and on the walls

    (H)  -[N + (1/2 + K') B] g = ∂p_inc/∂n      the hypersingular equation; Anfinogenov's equation 5, if B = 0
    (C)  [1/2 - K - SB] g = p_inc               the conventional equation

Either alone fails at a closed body's interior resonances. The sum w (C) + (i/k) (H), after Burton and Miller (1971),
does not. The constants here are Leeward's own numerical choices; docs/waves.md gives the errors against exact
solutions.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special
from scipy.sparse.linalg import LinearOperator, gmres

from engine.common import Array, Progress, no_progress, part_of
from engine.mesh import Convergence, share_done
from engine.noise.waves._integrals import image_signs, influences, panel_table
from engine.noise.waves._panels import BODY, GROUND, IRREGULAR, SCREEN, Panels, in_space
from engine.noise.waves._precorrected_fft import PrecorrectedFft, grid_step
from engine.noise.waves._threads import in_threads

MOST_DENSE = 3500  # panels in 3-D; beyond that the FFT is quicker
TOLERANCE = 1e-4
RESTART = 300
_MOST_RESTARTS = 5
# w, by the number of dimensions. (C) is the less accurate in deep shadow, so a direct solve takes little of it. GMRES
# needs more to converge quickly.
_DIRECT_WEIGHT = {2: 0.03, 3: 0.1}
_ITERATIVE_WEIGHT = 1.0
_BLOCK_ENTRIES = 1_000_000


@dataclass(frozen=True, eq=False)
class BemSolution:
    """What `solve` found. `density` has a row for each panel and a column for each solve.

    On a body it is the total pressure, and on a thin rigid screen the jump in pressure.
    """

    panels: Panels
    k: float
    ground: bool
    sources: Array
    strengths: Array
    density: Array
    convergence: Convergence

    def at(self, points: ArrayLike, progress: Progress = no_progress, nearest_m: float = 0) -> Array:
        """The total field p = p_inc + (K + SB) g.

        Parameters
        ----------
        points : array_like, shape (n, 2) or (n, 3)
            In the air, in m.
        progress : callable
            Gets the share that is done.
        nearest_m : float
            In 3-D, p_inc is no larger anywhere than at this distance from its source.

        Returns
        -------
        ndarray, shape (n, solve)
            Complex pressure, on the scale of a unit source.

        References
        ----------
        Anfinogenov, equation 4, which is the case B = 0 with the opposite time factor.
        """
        places = _checked(points, self.panels.dimensions)
        count = len(self.panels)
        pressure = np.zeros((len(places), self.strengths.shape[1]), complex)
        surface = panel_table(self.panels, self.k) if count else None

        def add(rows: slice) -> None:
            here = places[rows]
            direct = _incident(self.panels.dimensions, self.k, self.ground, self.sources, here, 0 * here, nearest_m)[0]
            pressure[rows] = direct @ self.strengths
            if surface:
                pressure[rows] += influences(surface, here, 0 * here, np.ones(len(here)), self.ground) @ self.density

        in_threads(add, len(places), _BLOCK_ENTRIES // (count + len(self.sources)) + 1, progress)
        return pressure


class BoundaryEquations:
    """w (C) + (i/k) (H), in one row for each panel. `weight` is w on rigid bodies; 0 gives Anfinogenov's equation."""

    def __init__(self, panels: Panels, k: float, ground: bool, weight: float) -> None:
        self.panels = panels
        self.k = k
        self.ground = ground
        self.surface = panel_table(panels, k)
        # On soft walls (H) is the less accurate, and there is no deep shadow to spoil.
        on_bodies = np.minimum(weight * (1 + 100 * np.abs(panels.admittance)), 1)
        self.weights = np.select([panels.kinds == BODY, panels.kinds == SCREEN], [on_bodies, 0.0], 1.0)
        # (H) with constant densities holds only among panels in regular rows.
        regular = ~np.isin(panels.kinds, (IRREGULAR, GROUND))
        self.vectors = panels.shapes.normals * regular[:, None] / k
        self.free_term = self.weights * np.where(panels.kinds == GROUND, 1, 0.5) + regular * panels.admittance / 2

    def matrix(self, progress: Progress = no_progress) -> Array:
        """The dense matrix, in single precision."""
        count = len(self.panels)
        matrix = np.empty((count, count), np.complex64)

        def fill(rows: slice) -> None:
            points = self.panels.points[rows]
            matrix[rows] = influences(self.surface, points, -self.vectors[rows], -self.weights[rows], self.ground)

        in_threads(fill, count, _BLOCK_ENTRIES // count + 1, progress)
        matrix[np.diag_indices(count)] += self.free_term
        return matrix

    def right_sides(self, sources: Array, strengths: Array) -> Array:
        """w p_inc + (i/k) ∂p_inc/∂n, by panel and solve."""
        panels = self.panels
        k = self.k
        shapes = self.panels.shapes
        total = np.zeros((len(panels), strengths.shape[1]), np.complex64)
        for source, strength in zip(sources[:, None], strengths, strict=True):
            value, slope = _incident(panels.dimensions, k, self.ground, source, panels.points, shapes.normals)
            value = value[:, 0]
            slope = slope[:, 0]
            apart = np.linalg.norm(shapes.centres - source, axis=1) / shapes.diameters
            if apart.min() < 1:
                # A source on a wall peaks between the collocation points; the panels' means keep its whole flux.
                double, both = (
                    influences(panel_table(panels, k, b), source, 0 * source, np.ones(1), self.ground)[0] / shapes.areas
                    for b in (0, 1 / (1j * k))
                )
                value = np.where(apart < 3, both - double, value)
                slope = np.where(apart < 3, double, slope)
            side = self.weights * value + 1j * np.linalg.norm(self.vectors, axis=1) * slope
            total[:, strength != 0] += np.outer(side, strength[strength != 0])
        return total


def solve(
    panels: Panels,
    k: float,
    sources: ArrayLike,
    strengths: Array | None = None,
    ground: bool = True,
    dense: bool | None = None,
    progress: Progress = no_progress,
) -> BemSolution:
    """Solve the scattering of point sources by panels, at one wavenumber.

    Parameters
    ----------
    panels : Panels
    k : float
        The wavenumber, in rad/m.
    sources : array_like, shape (n, 2) or (n, 3)
        In m. In 2-D a source is a coherent line.
    strengths : ndarray, shape (n, solve), optional
        A complex factor for each source in each solve. By default each source is solved for alone.
    ground : bool
        Whether to add the images in a rigid ground plane.
    dense : bool, optional
        LU factors, or else GMRES with the precorrected FFT, which needs 3-D and the ground. By default LU serves up to
        MOST_DENSE panels, and wherever the FFT cannot.
    progress : callable
        Gets the share that is done.

    Returns
    -------
    BemSolution
        Its `convergence` says whether the residual fell to TOLERANCE.

    Notes
    -----
    The module's docstring has the equations. The density is constant on each panel, which takes 6 or more panels to a
    wavelength. Walls react locally, and transmit nothing.

    References
    ----------
    Anfinogenov, equations 2 to 5; Burton and Miller (1971).
    """
    places = _checked(sources, panels.dimensions)
    strengths = np.eye(len(places)) if strengths is None else strengths
    if not 0 < k < np.inf:
        raise ValueError("The wavenumber must be above zero.")
    if dense is None:
        dense = panels.dimensions == 2 or not ground or len(panels) <= MOST_DENSE
    if not dense and (panels.dimensions == 2 or not ground):
        raise ValueError("The FFT is for 3-D scenes on the ground.")
    if not len(panels):
        density = np.zeros((0, strengths.shape[1]), np.complex64)
        convergence = Convergence(0, 0.0, TOLERANCE)
    elif dense:
        equations = BoundaryEquations(panels, k, ground, _DIRECT_WEIGHT[panels.dimensions])
        density, convergence = _directly(equations, equations.right_sides(places, strengths), progress)
    else:
        equations = BoundaryEquations(panels, k, ground, _ITERATIVE_WEIGHT)
        density, convergence = _iteratively(equations, equations.right_sides(places, strengths), progress)
    return BemSolution(panels, k, ground, places, strengths, density, convergence)


def _directly(equations: BoundaryEquations, sides: Array, progress: Progress) -> tuple[Array, Convergence]:
    matrix = equations.matrix(part_of(progress, 0, 0.5))
    scale = 1 / matrix.diagonal()[:, None]
    matrix *= scale
    # Transposed, it is in Fortran's order and is factored in place.
    factors = linalg.lu_factor(matrix.T, overwrite_a=True, check_finite=False)
    density = linalg.lu_solve(factors, scale * sides, trans=1, check_finite=False)
    return density, Convergence(0, 0.0 if np.isfinite(density).all() else np.nan, TOLERANCE)


def _iteratively(equations: BoundaryEquations, sides: Array, progress: Progress) -> tuple[Array, Convergence]:
    panels = equations.panels
    count, solves = sides.shape
    step = grid_step(equations.k, float(np.percentile(panels.shapes.diameters, 90)) / np.sqrt(2))
    setting_up = 1 / (1 + 2 * solves)
    product = PrecorrectedFft(
        panels, equations.surface, equations.vectors, equations.weights, step, part_of(progress, 0, setting_up)
    )
    free_term = equations.free_term.astype(np.complex64)
    scale = (1 / (equations.free_term - product.diagonal)).astype(np.complex64)
    operator = LinearOperator((count, count), lambda g: scale * (free_term * g - product(g)), dtype=np.complex64)
    density = np.zeros_like(sides)
    history = list[float]()
    residuals = list[float]()

    def on_iteration(residual: float) -> None:
        history.append(residual)
        part_of(progress, setting_up, 1)((len(residuals) + share_done(residual, TOLERANCE)) / solves)

    for column, side in enumerate(scale * sides.T):
        size = np.linalg.norm(side)
        limits = {"rtol": 0.9 * TOLERANCE, "restart": RESTART, "maxiter": _MOST_RESTARTS}
        found, _ = gmres(operator, side / size, callback=on_iteration, callback_type="pr_norm", **limits)
        density[:, column] = size * found
        residuals.append(float(np.linalg.norm(operator @ found - side / size)))
    return density, Convergence(len(history) // solves, float(np.max(residuals)), TOLERANCE)


def _incident(
    dimensions: int, k: float, ground: bool, sources: Array, points: Array, normals: Array, nearest_m: float = 0
) -> tuple[Array, Array]:
    """The pressure of unit sources and its derivative along `normals`, by point and source."""
    value, slope = np.zeros((2, len(points), len(sources)), complex)
    for signs in image_signs(dimensions, ground):
        apart = points[:, None] - sources * signs
        r = np.maximum(np.linalg.norm(apart, axis=2), 1e-6)
        if dimensions == 2:
            g = 0.25j * special.j0(k * r) - 0.25 * special.y0(k * r)
            radial = k * (0.25 * special.y1(k * r) - 0.25j * special.j1(k * r))
        else:
            g = np.exp(1j * k * r) / (4 * np.pi * np.maximum(r, nearest_m))
            radial = g * (1j * k - 1 / r)
        value += g
        slope += radial * np.einsum("psa,pa->ps", apart, normals) / r
    return value, slope


def _checked(points: ArrayLike, dimensions: int) -> Array:
    points = np.asarray(points, dtype=float)
    if points.shape[1:] != (dimensions,) or not np.isfinite(points).all():
        raise ValueError(f"Positions need {dimensions} finite coordinates each.")
    return in_space(points)
