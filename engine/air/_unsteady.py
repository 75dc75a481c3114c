"""Transport in time, by implicit splitting along x, y and z with a Thomas sweep for each."""

from dataclasses import dataclass

import numpy as np
from numba import prange
from scipy.ndimage import map_coordinates

from engine.air._transport import Transport
from engine.common import Array, threaded_kernel
from engine.mesh import INSIDE, Grid

_TINY = 1e-30  # added in each sweep, so that the fringe of a cloud never sinks into slow denormal numbers


@dataclass
class Budget:
    """Grams since the start. `left` is the net flow out through the boundaries."""

    at_start: float = 0.0
    emitted: float = 0.0
    left: float = 0.0
    decayed: float = 0.0
    deposited: float = 0.0
    washed_out: float = 0.0


class Cloud:
    """A concentration field that is stepped in time, by the equation of `Transport`.

    Parameters
    ----------
    transport : Transport
    step_s : float
    initial : ndarray or float, optional
        g/m³ in each cell.
    background_g_m3 : float, optional
        Of the air outside the grid.

    Attributes
    ----------
    padded : ndarray
        The concentration, with the background in its ghost cells.

    Notes
    -----
    The splitting is Douglas's: the sweeps act on the change of a step, not on the field. With the operator split into
    its parts along each axis, A = Ax + Ay + Az, and the sinks counted in Az::

        (1 + Δt Ax/2) (1 + Δt Ay/2) (1 + Δt Az/2) Δc = Δt (Q − A c)

    It is of second order in time, keeps mass exactly, and its steady state is that of `Transport.solve` whatever the
    step. Unlike that state, a sharp front can undershoot zero if the step is long.

    References
    ----------
    Douglas (1962). Ravshanov and Nasrullaev (2024), section 3, also split by axis, but in fractional steps.
    """

    def __init__(
        self, transport: Transport, step_s: float, initial: Array | float = 0.0, background_g_m3: float = 0.0
    ) -> None:
        if not (step_s > 0 and background_g_m3 >= 0 and np.min(initial) >= 0):
            raise ValueError("The step must be positive, and no concentration negative.")
        self._outside = background_g_m3
        self._adopt(transport, step_s, initial)
        self._budget = Budget(at_start=self.mass_g)

    @property
    def concentration(self) -> Array:
        """g/m³ in each cell. It is a view, which the next step changes."""
        return self.padded[INSIDE]

    @property
    def mass_g(self) -> float:
        """In the air of the grid now, the background included."""
        return float(np.einsum("ikj,ikj->", self.transport.volumes, self.concentration))

    @property
    def budget(self) -> Budget:
        """Where the mass has come from and gone, since the start."""
        dry, wet = (float(part.sum()) for part in self.transport.deposition(self._exposure[INSIDE]))
        decayed = self.transport.removal.decay_per_s * np.einsum(
            "ikj,ikj->", self.transport.volumes, self._exposure[INSIDE]
        )
        past = self._budget
        return Budget(
            past.at_start,
            past.emitted,
            past.left,
            past.decayed + float(decayed),
            past.deposited + dry,
            past.washed_out + wet,
        )

    def deposit_g_m2(self) -> Array:
        """The dry and wet deposit on each column, since the start or the last `carry_to`."""
        grid = self.transport.grid
        return np.add(*self.transport.deposition(self._exposure[INSIDE])) / np.outer(grid.dx, grid.dy)

    def step(self, cells: Array, emission_g_s: Array, damped: bool = False) -> None:
        """Advance by one step.

        Parameters
        ----------
        cells : ndarray of int
            The cells that emit, as distinct indices into the flattened padded array.
        emission_g_s : ndarray
            The step's mean emission in each of them.
        damped : bool, optional
            Take two fully implicit half steps, which do not oscillate. It is meant for the step after a sudden change.
        """
        transport = self.transport
        c = self.padded
        change = self._change
        fx, bx, fy, by, fz, bz = transport.stencil
        share = 0.5 if damped else 1.0
        seconds = share * self._step_s
        implicit = 0.5 / share
        for _ in range(2 if damped else 1):
            transport.net_loss(c, change)
            change.ravel()[cells] -= emission_g_s
            left = sum(transport.outflow(c, axis) for axis in range(3))
            # Each boundary counts at the values that its own sweep saw.
            _sweep_along(fx, bx, self._pivots[0], -2 * share, change)
            left += implicit * transport.outflow(change, 0)
            _sweep_across(fy, by, self._pivots[1], self._inertia, change)
            left += implicit * transport.outflow(change, 2)
            _sweep_up(fz, bz, self._pivots[2], self._inertia, seconds, implicit, change, c, self._exposure)
            left += implicit * transport.outflow(change, 1)
            self._budget.left += seconds * left
            self._budget.emitted += seconds * float(emission_g_s.sum())

    def carry_to(self, transport: Transport, step_s: float) -> None:
        """Go on in another wind. If its grid is another, what that grid does not cover counts as having left."""
        self._budget = self.budget
        before = self.mass_g
        old = self.transport
        values = self.concentration
        if transport.grid is not old.grid:
            values = _resampled(old, transport, values, self._outside)
        self._adopt(transport, step_s, values)
        self._budget.left += before - self.mass_g

    def _adopt(self, transport: Transport, step_s: float, values: Array | float) -> None:
        self.transport = transport
        self._step_s = step_s
        self.padded = np.pad(values * transport.grid.open_cells.astype(float), 1, constant_values=self._outside)
        self._change = np.zeros(self.padded.shape)
        self._exposure = np.zeros(self.padded.shape)
        self._inertia = 2 / step_s * transport.volumes.astype(float)
        fx, bx, fy, by, fz, bz = transport.stencil
        with_sink = self._inertia if transport.sink is None else self._inertia + transport.sink
        self._pivots = [
            _pivots(fx, bx, self._inertia, 0),
            _pivots(fy, by, self._inertia, 2),
            _pivots(fz, bz, with_sink, 1),
        ]


def _pivots(forward: Array, back: Array, inertia: Array, axis: int) -> Array:
    """The reciprocal pivots of the tridiagonal systems along an axis; zero in blocked cells."""
    forward, back, inertia = (np.moveaxis(part, axis, 0).astype(float) for part in (forward, back, inertia))
    pivots = np.zeros(inertia.shape)
    for n in range(len(pivots)):
        diagonal = inertia[n] + back[n] + forward[n + 1] - forward[n] * back[n] * pivots[n - 1]
        np.divide(1, diagonal, out=pivots[n], where=inertia[n] > 0)
    return np.ascontiguousarray(np.moveaxis(pivots, 0, axis))


def _resampled(old: Transport, new: Transport, values: Array, outside: float) -> Array:
    """Interpolated in each layer, and scaled to keep the mass that lies on both grids."""
    at, covered = _positions(old.grid, new.grid)
    out = np.zeros(new.grid.shape)
    kept = _positions(new.grid, old.grid)[1]
    for k in range(min(old.grid.shape[1], new.grid.shape[1])):
        shares = old.grid.cell_shares[:, k].astype(float)
        excess = values[:, k] - outside
        weight = map_coordinates(shares, at, order=1, mode="nearest")
        out[:, k] = covered * map_coordinates(shares * excess, at, order=1, mode="nearest") / np.maximum(weight, 1e-9)
    mass = (old.volumes * (values - outside)).sum(axis=1)[kept].sum()
    found = (new.volumes * out).sum()
    return outside + out * (mass / found if mass * found > 0 else 1)


def _positions(on: Grid, of: Grid) -> tuple[Array, Array]:
    """The fractional indices of one grid's columns on another, and which of them lie on it."""
    columns = np.stack(np.meshgrid(of.x, of.y, indexing="ij"), axis=-1)
    x, y = np.moveaxis(on.frame.from_site(of.frame.to_site(columns)), -1, 0)
    inside = (on.x_edges[0] < x) & (x < on.x_edges[-1]) & (on.y_edges[0] < y) & (y < on.y_edges[-1])
    return np.array([np.interp(x, on.x, np.arange(len(on.x))), np.interp(y, on.y, np.arange(len(on.y)))]), inside


@threaded_kernel
def _sweep_along(fx: Array, bx: Array, pivot: Array, scale: float, d: Array) -> None:
    """Solve the tridiagonal systems along the wind in place, for the right-hand side `scale` × d."""
    nx, nz, ny = pivot.shape
    for k in prange(nz):
        for i in range(nx):
            for j in range(ny):
                d[i + 1, k + 1, j + 1] = pivot[i, k, j] * (
                    scale * d[i + 1, k + 1, j + 1] + fx[i, k, j] * d[i, k + 1, j + 1] + _TINY
                )
        for back in range(nx - 1):
            i = nx - 2 - back
            for j in range(ny):
                d[i + 1, k + 1, j + 1] += pivot[i, k, j] * bx[i + 1, k, j] * d[i + 2, k + 1, j + 1]


@threaded_kernel
def _sweep_across(fy: Array, by: Array, pivot: Array, inertia: Array, d: Array) -> None:
    """The same across the wind, for `inertia` × d."""
    nx, nz, ny = pivot.shape
    for i in prange(nx):
        for k in range(nz):
            last = 0.0
            for j in range(ny):
                last = (
                    pivot[i, k, j] * (inertia[i, k, j] * d[i + 1, k + 1, j + 1] + _TINY)
                    + (pivot[i, k, j] * fy[i, k, j]) * last
                )
                d[i + 1, k + 1, j + 1] = last
            for j in range(ny - 2, -1, -1):
                last = d[i + 1, k + 1, j + 1] + (pivot[i, k, j] * by[i, k, j + 1]) * last
                d[i + 1, k + 1, j + 1] = last


@threaded_kernel
def _sweep_up(
    fz: Array, bz: Array, pivot: Array, inertia: Array, seconds: float, implicit: float,
    d: Array, c: Array, exposure: Array,
) -> None:  # fmt: skip
    """The last sweep, which also makes the step and adds it to the time integral of the concentration."""
    nx, nz, ny = pivot.shape
    for i in prange(nx):
        for k in range(nz):
            for j in range(ny):
                d[i + 1, k + 1, j + 1] = pivot[i, k, j] * (
                    inertia[i, k, j] * d[i + 1, k + 1, j + 1] + fz[i, k, j] * d[i + 1, k, j + 1] + _TINY
                )
        for k in range(nz - 1, -1, -1):
            for j in range(ny):
                d[i + 1, k + 1, j + 1] += pivot[i, k, j] * bz[i, k + 1, j] * d[i + 1, k + 2, j + 1]
            for j in range(ny):
                exposure[i + 1, k + 1, j + 1] += seconds * (c[i + 1, k + 1, j + 1] + implicit * d[i + 1, k + 1, j + 1])
                c[i + 1, k + 1, j + 1] += d[i + 1, k + 1, j + 1]
