"""Short streamlines that show where the wind goes."""

import numpy as np
from scipy.ndimage import map_coordinates

from engine.common import Array
from engine.field import Field
from engine.site import Site

_ACROSS_MAP = 38
_STEPS = 8


def streaks(site: Site, direction: Field) -> list[Array]:
    """Lines of east and north. Each stops at a wall, and ends in the two barbs of an arrow."""
    area = site.area
    angle = np.radians(direction.values + site.true_north_deg)
    heading = np.nan_to_num(np.stack([np.cos(angle), -np.sin(angle)]))  # by row and column, downwind
    spacing = max(area.shape) / _ACROSS_MAP
    rows, columns = np.meshgrid(*(np.arange(spacing / 2, size - 1, spacing) for size in area.shape), indexing="ij")
    paths = [np.stack([rows, columns + spacing / 2 * (np.arange(len(rows))[:, None] % 2)]).reshape(2, -1)]
    alive = []
    for _ in range(_STEPS + 1):
        alive.append(map_coordinates(np.isfinite(angle), paths[-1], order=0))
        way = np.array([map_coordinates(part, paths[-1], order=1) for part in heading])
        paths.append(paths[-1] + way / np.maximum(np.hypot(*way), 1e-6) * 0.8 * spacing / _STEPS)
    lines = []
    for path, length in zip(np.transpose(paths, (2, 0, 1)), np.cumprod(alive, axis=0).sum(axis=0), strict=True):
        if length > 3:
            points = (area.west + 1j * area.north) + area.cell_m * (
                path[:length, 1] + 0.5 - 1j * (path[:length, 0] + 0.5)
            )
            tip = points[-1]
            back = 2.5 * (points[-2] - points[-1])
            points = np.append(points, [tip + back * np.exp(0.5j), tip, tip + back * np.exp(-0.5j)])
            lines.append(np.column_stack([points.real, points.imag]))
    return lines
