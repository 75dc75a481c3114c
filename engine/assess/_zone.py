"""The shape of a sanitary protection zone (SanPiN 2.2.1/2.1.1.1200-03)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from engine.common import Notice, count
from engine.common.figures import format_area
from engine.weather import POINTS

# By the plant's class: SanPiN 2.2.1/2.1.1.1200-03, as a secondary source gives it.
CLASS_WIDTHS_M = {"I": 1000, "II": 500, "III": 300, "IV": 100, "V": 50}


@dataclass(frozen=True, eq=False)
class Zone:
    """`outlines` has the 'plot', the 'calculated' zone and, if the plant has a class, the 'class' buffer.

    `widths` has a row for each of eight directions, and `homes` one for each protected building in either zone.
    `is_open` if the calculated zone runs to the edge of the map, and so may be larger.
    """

    outlines: dict[str, shapely.Geometry]
    widths: pd.DataFrame
    homes: pd.DataFrame
    set_by: list[str]
    is_open: bool
    notices: list[Notice]

    def sentence(self) -> str:
        inside = self.homes[self.homes["in_calculated_zone"]]
        widest = self.widths.loc[self.widths["calculated_m"].idxmax()]
        if self.outlines["calculated"].difference(self.outlines["plot"].buffer(0.1)).is_empty:
            return "In what has been computed, the plant alone breaks no limit outside its plot."
        area = format_area(self.outlines["calculated"].area)
        if self.is_open:
            area = f"at least {area}"
        width = "under 1 m wide"
        if widest["calculated_m"]:
            width = f"up to {widest['calculated_m']:,.0f} m wide, to the {widest['direction']}"
        held = count(len(inside), "protected building") if len(inside) else "no protected building"
        if residents := round(inside["residents"].sum()):
            held += f", {count(residents, 'resident')}"
        causes = "; ".join(self.set_by)
        return f"The calculated zone covers {area}, and is {width}. Inside it: {held}. It is set by {causes}."

    def plain_widths(self) -> pd.DataFrame:
        titles = {"calculated_m": "Calculated, m", "class_m": "By class, m"}
        return (
            self.widths.set_index("direction")
            .rename(columns=titles)
            .T.rename_axis(None, axis=1)
            .reset_index(names="Towards")
        )

    def plain_homes(self) -> pd.DataFrame:
        return self.homes.round({"residents": 0}).rename(columns=lambda name: name.replace("_", " ").capitalize())


def envelope(plot: shapely.Geometry, exceeded: shapely.Geometry) -> shapely.Geometry:
    """All the ground between the plot and what is exceeded: a tall stack's plume comes down far from its fence.

    Notes
    -----
    It is the union of the plot and the triangles from one point in it to each outer edge of `exceeded`, with any holes
    filled. Both are polygons in the site's CRS, in m.

    References
    ----------
    Leeward's own construction; see docs/assessment.md, Sanitary protection zone.
    """
    rings = shapely.get_exterior_ring(shapely.get_parts(shapely.simplify(exceeded, 0.01)))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    starts, ends = (part[ring[1:] == ring[:-1]] for part in (corners[:-1], corners[1:]))
    middle = np.broadcast_to(shapely.get_coordinates(plot.point_on_surface()), starts.shape)
    fan = shapely.polygons(np.stack([middle, starts, ends], axis=1)) if len(starts) else np.array([], dtype=object)
    whole = shapely.union_all([plot, *fan[shapely.area(fan) > 1e-6]]).buffer(0.01, join_style="mitre")
    return shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(whole)))).simplify(0.01)


def widths_m(plot: shapely.Geometry, zone: shapely.Geometry, true_north_deg: float) -> pd.Series:
    """The most that the zone reaches beyond the plot, in each of eight sectors; a ray could miss a plume."""
    rim = shapely.points(shapely.get_coordinates(shapely.segmentize(zone.boundary, zone.length / 2000)))
    east, north = np.diff(shapely.get_coordinates(shapely.shortest_line(plot, rim)).reshape(-1, 2, 2), axis=1)[:, 0].T
    sector = np.round((np.degrees(np.arctan2(east, north)) - true_north_deg) / 45).astype(int) % 8
    widths = np.zeros(8)
    np.maximum.at(widths, sector, np.hypot(east, north))
    return pd.Series(widths.round(), pd.Index(POINTS[::2], name="direction"))
