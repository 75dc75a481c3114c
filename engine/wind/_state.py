"""The unknowns of the momentum solver on one grid, and one iteration of SIMPLEC on them."""

import numpy as np

from engine.common import Array
from engine.mesh import Grid, Multigrid, Stencil, slab_cuts
from engine.weather import STRESS_PER_TKE, BoundaryLayer
from engine.wind import _terms
from engine.wind._lattice import ACROSS, ALONG, GHOSTS, UP, Lattice, Metric
from engine.wind._surfaces import Surfaces, drag_coefficient, mixing_length
from engine.wind._sweep import sweep
from engine.wind._terms import Balance, Closure, Faces

# Both are Leeward's own numerical choices.
_PRESSURE_RELAXATION = 0.8
_WAVE_DAMPING = 0.5  # of the buoyancy frequency; without it, lee waves reflect round the grid and never settle


class State:
    """`foliage` is the drag of leaves in each cell, 1/m; `courant` sets the length of the pseudo-time steps."""

    def __init__(self, grid: Grid, layer: BoundaryLayer, foliage: Array, courant: float) -> None:
        self.grid = grid
        self._layer = layer
        self._courant = courant
        self.lattice = lattice = Lattice.of(grid)
        self._cuts = slab_cuts(lattice.nx + 1)
        self._metrics = {faces: Metric.of(grid, faces, layer.roughness_m) for faces in (ALONG, UP, ACROSS, None)}
        x, y, z = grid.open_shares
        self.shares = Faces(lattice.holding(x, ALONG), lattice.holding(z, UP), lattice.holding(y, ACROSS))
        lattice.inside(self.shares.y, ACROSS)[..., [0, -1]] = 0  # the sides are smooth walls
        self._cell_shares = lattice.holding(grid.cell_shares)
        self._set_surfaces(Surfaces.of(grid, layer, foliage), foliage)
        self._set_slopes()
        self._layer_factors, self._speed_balance, self._tke_balance = _open_ground(grid, layer, self._metrics[None])
        self._no_balance = Balance(self._speed_balance.level, np.zeros_like(self._speed_balance.gain))

        self.velocity, self._predicted, self.flux = (Faces(*(lattice.zeros() for _ in range(3))) for _ in range(3))
        self.tke, self._next_tke, self.pressure, self.buoyancy, self._next_buoyancy = (
            lattice.zeros() for _ in range(5)
        )
        self._speed, self._viscosity, self._inertia, self._lift, self._source, self._rate = (
            lattice.zeros() for _ in range(6)
        )
        # The ghosts upwind and above hold the approach values for good.
        for flat, balance in (
            (self.velocity.x, self._speed_balance),
            (self._predicted.x, self._speed_balance),
            (self.tke, self._tke_balance),
            (self._next_tke, self._tke_balance),
        ):
            lattice.whole(flat)[:, GHOSTS:] = np.pad(balance.level, (0, 2), mode="edge")[:, None]

    def start_from(self, velocity: tuple[Array, Array, Array]) -> None:
        """Velocities on the faces along, up and across."""
        for axis, values in enumerate(velocity):
            start = int(axis == ALONG)
            self.lattice.inside(self.velocity[axis], axis)[start:] = (
                values * (self.lattice.inside(self.shares[axis], axis) > 0)
            )[start:]
        _terms.face_fluxes(self.lattice, self._metrics[None], self._slopes, self.velocity, self.shares, self.flux)
        self._turbulence()
        self.set_time_steps()
        self.project(4)

    def set_time_steps(self) -> None:
        """Fit each cell's pseudo-time step to its present wind, and the pressure equation to those steps."""
        grid = self.grid
        lattice = self.lattice
        cell = np.minimum.outer(grid.dx, grid.dy).astype(np.float32)[:, None]
        velocity_scale = np.maximum(lattice.inside(self._speed), 0.5 * self._speed_balance.level[:-1, None]) + np.sqrt(
            np.abs(lattice.inside(self.tke))
        )
        self._inertia = lattice.extended(
            np.maximum(velocity_scale / (self._courant * cell), self._layer.buoyancy_frequency)
        )
        inertia = lattice.whole(self._inertia)[1:-2, 1:-2, 1 : lattice.ny + 3]
        area_x, area_y, area_z = grid.face_areas
        gap_x, gap_y, gap_z = grid.face_gaps
        x = area_x * (2 / gap_x[:, None, None]) / (inertia[:-1, 1:-1, 1:-1] + inertia[1:, 1:-1, 1:-1])
        y = area_y * (2 / gap_y) / (inertia[1:-1, 1:-1, :-1] + inertia[1:-1, 1:-1, 1:])
        z = area_z * (2 / gap_z[:, None]) / (inertia[1:-1, :-1, 1:-1] + inertia[1:-1, 1:, 1:-1])
        z *= 1 + (self._slopes[:, :-1, None, : lattice.ny] ** 2).sum(axis=0)
        x[0] = y[..., 0] = y[..., -1] = 0
        self._conductance = Faces(x, z, y)
        vars(self).pop("_multigrid", None)  # frees the old one first
        self._multigrid = Multigrid(Stencil.symmetric(x, y, z), grid.dx, grid.dy)

    def iterate(self, with_turbulence: bool) -> None:
        """One iteration: the scalars, a prediction of each velocity component, and the pressure correction."""
        lattice = self.lattice
        cells = self._metrics[None]
        if with_turbulence:
            self._turbulence()
            self._sweep(None, self.tke, self._next_tke)
            self.tke, self._next_tke = self._next_tke, self.tke
        if frequency := self._layer.buoyancy_frequency:
            self._transport_buoyancy(frequency)
        if self._sloping:
            _terms.vertical_gradient(lattice, cells, self.shares.z, self.pressure, self._lift)
        for axis in (ALONG, UP, ACROSS):
            lift = self.buoyancy if axis == UP else self._lift
            balance = self._speed_balance if axis == ALONG else self._no_balance
            _terms.forces(
                lattice,
                self._metrics[axis],
                axis,
                lattice.stride(axis),
                self.velocity[axis],
                self.pressure,
                lift,
                self._tilts[axis],
                self._friction[axis],
                self._speed,
                self._inertia,
                balance,
                self._open_ground,
                self._source,
                self._rate,
            )
            self._sweep(axis, self.velocity[axis], self._predicted[axis])
        _terms.face_fluxes(lattice, cells, self._slopes, self._predicted, self.shares, self.flux)
        # One V-cycle is enough: what it leaves is part of the next iteration's divergence.
        self.project(1, _PRESSURE_RELAXATION)

    def project(self, cycles: int, kept: float = 0.0) -> None:
        """Reduce the divergence by some V-cycles, and add the share `kept` of their pressure to the state's."""
        for _ in range(cycles):
            _terms.net_inflow(self.lattice, self.flux, self._multigrid.rhs)
            change = self._multigrid.cycle()
            step = _terms.best_step(self._conductance, change, self._multigrid.rhs)
            _terms.correct_fluxes(
                self.lattice, self._conductance, change, np.float32(step), np.float32(kept), self.flux, self.pressure
            )
        _terms.face_velocities(self.lattice, self._metrics[None], self._slopes, self.flux, self.shares, self.velocity)

    def _turbulence(self) -> None:
        _terms.turbulence(
            self.lattice,
            self._metrics[None],
            self._layer_factors,
            self.velocity,
            self.shares,
            self.tke,
            self._closure,
            self._inertia,
            self._tke_balance,
            self._speed,
            self._viscosity,
            self._source,
            self._rate,
        )

    def _transport_buoyancy(self, frequency: float) -> None:
        """Air that is lifted in a stable atmosphere is heavier than its surroundings."""
        w = self.velocity.z
        up = int(self.lattice.up)
        self._source[:-up] = -(frequency**2) / 2 * (w[:-up] + w[up:]) - _WAVE_DAMPING * frequency * self.buoyancy[:-up]
        np.add(self._inertia, _WAVE_DAMPING * frequency, out=self._rate)
        self._sweep(None, self.buoyancy, self._next_buoyancy)
        self.buoyancy, self._next_buoyancy = self._next_buoyancy, self.buoyancy

    def _sweep(self, faces: int | None, value: Array, out: Array) -> None:
        share = self._cell_shares if faces is None else self.shares[faces]
        place = (self.lattice, self._metrics[faces], self.lattice.stride(faces), int(faces == ALONG), share)
        sweep(*place, *self.flux, self._viscosity, self._source, self._rate, value, out, self._cuts)

    def _set_surfaces(self, surfaces: Surfaces, foliage: Array) -> None:
        grid = self.grid
        lattice = self.lattice
        # That the balance force fades out in streets was chosen with the cases of docs/accuracy.md in view.
        self._open_ground = lattice.plan(1 - surfaces.street)
        self._closure = Closure(
            lattice.extended(surfaces.length),
            lattice.holding((surfaces.floor + surfaces.walls_x + surfaces.walls_y) / 2),
            lattice.holding(foliage) if foliage.any() else lattice.zeros(),  # untouched zeros take no memory
            lattice.plan(surfaces.least_length),
            lattice.plan(surfaces.stress_limit),
        )
        dx, dz, dy = (width.astype(np.float32) for width in (grid.dx[:, None, None], grid.dz[:, None], grid.dy))
        floor = surfaces.floor / dz
        across_x = surfaces.walls_x / dx
        across_y = surfaces.walls_y / dy
        self._friction = []
        for axis, surface_drag in enumerate((floor + across_y, across_x + across_y, floor + across_x)):
            cells = lattice.holding(surface_drag + foliage)
            stride = int(lattice.stride(axis))
            cells[stride:] = (cells[stride:] + cells[:-stride]) / 2
            self._friction.append(cells)

    def _set_slopes(self) -> None:
        grid = self.grid
        self._slopes = np.array([self.lattice.plan(slope) for slope in np.gradient(grid.ground, grid.x, grid.y)])
        self._sloping = bool(self._slopes.any())
        along = np.pad(np.diff(grid.ground, axis=0) / np.diff(grid.x)[:, None], [(1, 0), (0, 0)])
        across = np.pad(np.diff(grid.ground, axis=1) / np.diff(grid.y), [(0, 0), (1, 0)])
        self._tilts = [self.lattice.plan(tilt) for tilt in (along, np.ones_like(along), across)]


def _open_ground(grid: Grid, layer: BoundaryLayer, metric: Metric) -> tuple[Array, Balance, Balance]:
    """The solver's own equations for one column of the approach wind.

    What they leave unbalanced becomes a source, which stands for large-scale forcing, or the profile would drift.
    The first result has three factors for each layer. Two turn the differences over its faces into the gradient of a
    log law at its centre; the third widens the limit on stress, so that the approach wind itself is within it.
    """
    z = grid.z + layer.roughness_m
    speed = layer.speed(grid.z)
    tke = layer.tke(grid.z)
    length = mixing_length(z, layer)
    per_log = np.pad(1 / np.diff(np.log(z)), 1, mode="edge")
    rise = np.pad(np.diff(speed), 1)
    weights = np.column_stack([per_log[:-1], per_log[1:]]) / z[:, None]
    strain = ((weights[:, 0] * rise[:-1]) ** 2 + (weights[:, 1] * rise[1:]) ** 2) / 2
    viscosity = _terms.VISCOSITY_FACTOR * length * np.sqrt(tke)
    conductance = (viscosity[1:] + viscosity[:-1]) / 2 * metric.near_z[1 : len(z)]
    ground_stress = drag_coefficient(grid.z[0], layer.roughness_m) * speed[0] ** 2
    stress = np.concatenate([[ground_stress], conductance * np.diff(speed), [0]])
    stress_margin = np.maximum(viscosity * np.sqrt(strain) / (STRESS_PER_TKE * tke), 1)
    strain[0] += ground_stress / length[0] ** 2 / 2
    tke_gain = viscosity * strain - _terms.DISSIPATION_FACTOR * tke**1.5 / length
    tke_gain += np.diff(np.pad(conductance * np.diff(tke), 1)) / grid.dz

    def balance(level: Array, gain: Array) -> Balance:
        return Balance(np.append(level, level[-1]).astype(np.float32), np.append(-gain, 0).astype(np.float32))

    return (
        np.column_stack([weights, stress_margin]).astype(np.float32),
        balance(speed, np.diff(stress) / grid.dz),
        balance(tke, tke_gain),
    )
