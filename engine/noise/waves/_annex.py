"""A house with a hollow annex on its front, whose door stands open."""

from collections.abc import Callable, Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from engine.noise.waves._mesh_3d import cut_at, rectangle_panels
from engine.noise.waves._panels import Panels, Sizing
from engine.noise.waves._scenes import BemScene

_X, _Y, _Z = np.eye(3)
# Leeward's own assumption.
DOOR_HEIGHT_M = 2.2


class AnnexedHouse(NamedTuple):
    """A box-shaped house with a thin-walled annex on its front, on rigid ground.

    x runs along the front from its middle, and y into the house from the front. The annex lies at negative y.

    Attributes
    ----------
    house_m, annex_m : tuple of float
        The length along x, the depth and the height. The annex is shorter and lower than the house, and higher than
        DOOR_HEIGHT_M.
    door_m : float
        The width of the open door.
    door_in_front : bool
        The door is in the middle of the annex's front, or else of its side at positive x.
    inside, outside : complex
        The admittance ρc/Z of the walls within the annex, and of all others.

    References
    ----------
    Anfinogenov, figure 2, for the case; it gives no dimensions.
    """

    house_m: tuple[float, float, float]
    annex_m: tuple[float, float, float]
    door_m: float
    door_in_front: bool
    inside: complex
    outside: complex

    def scene(self) -> BemScene:
        """The house and its annex as a 3-D `BemScene`."""
        length, depth, height = self.house_m
        width, reach, low = self.annex_m
        surface = 2 * (length + depth) * height + length * depth + 2 * (width * reach + (width + 2 * reach) * low)
        edges = 2 * (length + depth + 3 * height) + 6 * (width + reach + low) + length
        return BemScene(self._mesh, (length, depth + reach, height), surface, edges, 1.0)

    def _mesh(self, sizing: Sizing, hz: float) -> Panels:
        length, depth, height = self.house_m
        width, reach, low = self.annex_m
        door = self.door_m
        a = length / 2
        b = width / 2
        along = [-width / 2, -door / 2, door / 2, width / 2]
        beside = [-reach, (-reach - door) / 2, (door - reach) / 2, 0]

        def sheet(
            origin: np.ndarray,
            u: np.ndarray,
            v: np.ndarray,
            us: list[float],
            vs: list[float],
            admittance_at: Callable[[int, int], complex | None],
        ) -> Iterator[Panels]:
            """Rectangles between the breaks `us` and `vs`. An admittance of None leaves a hole."""
            for (i, across), (j, up) in product(enumerate(pairwise(us)), enumerate(pairwise(vs))):
                if (beta := admittance_at(i, j)) is not None:
                    cuts = cut_at(across, sizing), cut_at(up, sizing, sharp_start=v is not _Z or j > 0)
                    yield rectangle_panels(origin, u, v, *cuts, beta)

        def plain(i: int, j: int) -> complex:
            return self.outside

        def with_door(i: int, j: int) -> complex | None:
            return None if (i, j) == (1, 0) else 0

        def lined(i: int, j: int) -> complex:
            return self.inside if (i, j) == (1, 0) else self.outside

        house = [
            *sheet(0 * _Y, _X, _Z, [-a, -b, b, a], [0, low, height], lined),
            *sheet(depth * _Y, -_X, _Z, [-a, a], [0, height], plain),
            *sheet(a * _X, _Y, _Z, [0, depth], [0, height], plain),
            *sheet(-a * _X, -_Y, _Z, [-depth, 0], [0, height], plain),
            *sheet(height * _Z, _X, _Y, [-a, a], [0, depth], plain),
        ]
        doorway = [0, DOOR_HEIGHT_M, low]
        front = (along, doorway, with_door) if self.door_in_front else ([-b, b], [0, low], plain)
        side = ([-reach, 0], [0, low], plain) if self.door_in_front else (beside, doorway, with_door)
        annex = [
            *sheet(-reach * _Y, _X, _Z, *front),
            *sheet(b * _X, _Y, _Z, *side),
            *sheet(-b * _X, -_Y, _Z, [0, reach], [0, low], plain),
            *sheet(low * _Z, _X, _Y, [-b, b], [-reach, 0], plain),
        ]
        return Panels.join([*house, Panels.join(annex, 3).as_screen(self.outside, self.inside)], 3)
