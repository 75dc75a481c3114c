"""A box on the ground at 63 Hz beside bempp-cl, each on its coarsest mesh that is right to 0.1 dB; and the courtyard.

Times are CPU seconds from the shape to the levels, without compilation.
"""

import resource
import sys
import time
from collections.abc import Callable, Iterable
from functools import partial
from importlib import import_module
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy import linalg

from engine.common import Array
from validation import waves

SHARED = Path(__file__).resolve().parents[2] / "shared"
WANTED_DB = 0.1


def _triangles(data: dict[str, Any], edge_m: float) -> tuple[Array, Array]:
    """The box joined to its image, since bempp-cl knows no ground."""
    halves = np.array([data["box"][axis][1] for axis in "xyz"], dtype=float)
    lines = [np.linspace(-half, half, round(2 * half / edge_m) + 1) for half in halves]
    corners = []
    for axis, side in product(range(3), (1, -1)):
        u, v = np.meshgrid(lines[(axis + 1) % 3], lines[(axis + 2) % 3], indexing="ij")
        nodes = np.roll(np.stack([np.full_like(u, side * halves[axis]), u, v], axis=-1), axis, axis=-1)
        cells = np.array([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]])
        # Diagonals alternate, so that the mesh favours no direction.
        a, b, c, d = np.where(np.indices(cells.shape[1:3]).sum(axis=0)[..., None] % 2, np.roll(cells, 1, axis=0), cells)
        corners += [np.stack(three[::side], axis=2).reshape(-1, 3) for three in ((a, b, c), (a, c, d))]
    vertices, index = np.unique(np.vstack(corners).round(9) + 0.0, axis=0, return_inverse=True)
    return vertices.T, index.reshape(-1, 3).T


def _bempp(data: dict[str, Any], edge_m: float) -> Array:
    """Galerkin's method for the same hypersingular equation, with continuous linear elements."""
    bempp: Any = import_module("bempp_cl.api")  # late, so that it is not in the courtyard's memory
    bempp.DEFAULT_DEVICE_INTERFACE = "numba"
    k = waves.wavenumber(data["f_hz"])
    points = np.array(data["receivers"])
    space = bempp.function_space(bempp.Grid(*_triangles(data, edge_m)), "P", 1)
    matrix = bempp.operators.boundary.helmholtz.hypersingular(space, space, space, k).weak_form().to_dense()
    # By reciprocity, a unit source's flux through each element is that element's double layer at the source.
    sources = np.array([data["source"]] * 2, dtype=float) * [[1, 1, 1], [1, 1, -1]]
    grid = space.grid
    flux = np.zeros(space.global_dof_count, complex)
    nodes, weights = bempp.integration.triangle_gauss.rule(4)
    shares = np.vstack([1 - nodes.sum(axis=0), nodes])
    for source in sources:
        apart = np.einsum("ace,cq->eqa", grid.vertices[:, grid.elements], shares) - source
        r = np.linalg.norm(apart, axis=2)
        slope = (
            np.exp(1j * k * r) * (1j * k * r - 1) / (4 * np.pi * r**3) * np.einsum("eqa,ea->eq", apart, grid.normals)
        )
        np.add.at(flux, space.local2global, (slope * weights * grid.integration_elements[:, None]) @ shares.T)
    density = bempp.GridFunction(space, coefficients=linalg.solve(matrix, flux))
    scattered = bempp.operators.potential.helmholtz.double_layer(space, points.T, k) * density
    return scattered.ravel() + waves.as_complex(data["p_without_building"])


def _coarsest(name: str, data: dict[str, Any], meshes: Iterable[tuple[str, Callable[[], Array]]]) -> float:
    true = waves.as_complex(data["best_estimate"]["p_total"])
    for number, (mesh, work) in enumerate(meshes):
        if number == 0:
            work()  # compiles
        start = time.process_time()
        error = waves.error(work(), true).db
        seconds = time.process_time() - start
        print(f"{name:32} {mesh:26} {error:5.2f} dB {seconds:7.2f} s", flush=True)
        if error <= WANTED_DB:
            return seconds
    sys.exit(f"{name} did not reach {WANTED_DB} dB.")


def main() -> None:
    if not SHARED.is_dir():
        sys.exit("The reference data are absent; docs/accuracy.md says what they are and where they go.")
    box = waves.reference(SHARED, "box_building_3d")
    ours = _coarsest(
        "Leeward", box, [(f"{n} panels per wavelength", partial(waves.box_pressure, box, n)) for n in (6, 8, 10, 12)]
    )
    yard = waves.reference(SHARED, "courtyard_3d")
    waves.box_pressure(box, 6, dense=False)  # compiles
    for run in (yard["runs"][2], yard["runs"][8]):
        start = time.process_time()
        off = waves.courtyard(yard, run, 6)[0] - run["mean_level_re_no_building_db"]
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
        print(
            f"Courtyard at {run['f_hz']:g} Hz: {time.process_time() - start:.1f} s, {peak:.2f} GB, mean {off:+.2f} dB",
            flush=True,
        )
    meshes = [(f"edges of {edge:g} m", partial(_bempp, box, edge)) for edge in (2, 1, 0.8, 0.667, 0.5, 0.4)]
    theirs = _coarsest(f"bempp-cl {version('bempp-cl')}, numba backend", box, meshes)
    print(f"{theirs / ours:.0f} times as fast as bempp-cl, at {WANTED_DB} dB")


if __name__ == "__main__":
    main()
