"""Between points of the site and cells of the grid."""

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.sparse import csr_array

from engine.common import Array
from engine.mesh._grid import Grid


class Probe:
    """Trilinear weights that tie points to the open cells round them.

    Each cell also weighs as its open share. A point beyond the outermost centres takes their value.

    Parameters
    ----------
    grid : Grid
    points : ndarray, shape (n, 3)
        East, north and height above the ground, m.
    roughness_m : float, optional
        For wind: the weights are then linear in ln(1 + z/z0), and reach zero at the ground.

    Attributes
    ----------
    unresolved : ndarray of bool, shape (n,)
        Points with no open cell round them, as in a slit much narrower than a cell. Each takes the nearest open cell of
        its layer.
    """

    def __init__(self, grid: Grid, points: Array, roughness_m: float | None = None) -> None:
        points = np.asarray(points, dtype=float)
        if points.shape[1:] != (3,):
            raise ValueError("Points need three columns: east, north, height.")
        x, y = grid.frame.from_site(points[:, :2]).T
        heights = points[:, 2]
        centres = grid.z
        if roughness_m is not None:
            heights = np.log1p(heights / roughness_m)
            centres = np.log1p(centres / roughness_m)
        i, wi = _bracket(grid.x, x)
        k, wk = _bracket(centres, heights)
        j, wj = _bracket(grid.y, y)
        corners = np.broadcast_arrays(i[:, :, None, None], k[:, None, :, None], j[:, None, None, :])
        cells = np.ravel_multi_index(corners, grid.shape).reshape(-1, 8)
        weights = (wi[:, :, None, None] * wk[:, None, :, None] * wj[:, None, None, :]).reshape(-1, 8)
        weights *= grid.cell_shares[tuple(corners)].reshape(-1, 8)
        self.unresolved = weights.sum(axis=1) < 1e-9
        for layer in np.unique(k[self.unresolved, 0]):
            lost = self.unresolved & (k[:, 0] == layer)
            nearest = distance_transform_edt(~grid.open_cells[:, layer], return_distances=False, return_indices=True)
            rows, columns = nearest[:, i[lost, wi[lost].argmax(axis=1)], j[lost, wj[lost].argmax(axis=1)]]
            cells[lost] = np.ravel_multi_index((rows, layer, columns), grid.shape)[:, None]
            weights[lost] = 1
        weights /= weights.sum(axis=1, keepdims=True)
        if roughness_m is not None:
            weights *= np.minimum(heights / centres[0], 1)[:, None]
        self._shape = grid.shape
        self._cells = cells
        self._weights = weights

    def read(self, values: Array) -> Array:
        """The value of a cell array at each point."""
        return (np.ravel(values)[self._cells] * self._weights).sum(axis=1)

    def matrix(self, padded: bool = False) -> csr_array:
        """`read` as a matrix, which is quicker for many readings; it takes a flattened cell array, or a padded one."""
        shape = self._shape
        cells = self._cells
        if padded:
            shape = tuple(size + 2 for size in shape)  # type: ignore[assignment]
            cells = np.ravel_multi_index([index + 1 for index in np.unravel_index(cells, self._shape)], shape)
        starts = np.arange(0, cells.size + 1, 8)
        return csr_array((self._weights.ravel(), cells.ravel(), starts), shape=(len(cells), int(np.prod(shape))))

    def spread(self, amounts: Array) -> Array:
        """A cell array that holds the amount given for each point; the total is kept."""
        shares = (self._weights * amounts[:, None]).ravel()
        return np.bincount(self._cells.ravel(), shares, minlength=int(np.prod(self._shape))).reshape(self._shape)


def _bracket(centres: Array, positions: Array) -> tuple[Array, Array]:
    """The two centres round each position, and their weights."""
    index = np.interp(positions, centres, np.arange(len(centres)))
    low = np.minimum(index.astype(int), len(centres) - 2)
    return np.column_stack([low, low + 1]), np.column_stack([low + 1 - index, index - low])
