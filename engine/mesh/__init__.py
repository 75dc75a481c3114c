"""The 3-D grid, the 7-point operator and the multigrid, shared by wind and air."""

from engine.mesh._grid import MAX_CELLS, Axes, Frame, Grid, build_grid, lay_axes, layer_edges, summed_faces
from engine.mesh._krylov import Convergence, share_done, solve
from engine.mesh._multigrid import Multigrid, slab_cuts
from engine.mesh._openings import SUBCELLS
from engine.mesh._probe import Probe
from engine.mesh._stencil import INSIDE, Stencil, padded_zeros
from engine.mesh._tiles import GridTile, Tiling

__all__ = [
    "INSIDE",
    "MAX_CELLS",
    "SUBCELLS",
    "Axes",
    "Convergence",
    "Frame",
    "Grid",
    "GridTile",
    "Multigrid",
    "Probe",
    "Stencil",
    "Tiling",
    "build_grid",
    "lay_axes",
    "layer_edges",
    "padded_zeros",
    "share_done",
    "slab_cuts",
    "solve",
    "summed_faces",
]
