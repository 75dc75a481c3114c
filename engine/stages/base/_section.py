"""Vertical sections through the site."""

import numpy as np
import pandas as pd
import shapely

from engine.common import Array
from engine.mesh import Frame
from engine.site import Domain, roof_above

_COLUMNS = 150
_ROWS = 45


def section_line(site: Domain, frame: Frame, aside_m: float) -> Array:
    """The ends of a line across the study area, this far to the right of its middle; none if it misses the area."""
    line = shapely.LineString(frame.to_site(np.array([[-3e4, -aside_m], [3e4, -aside_m]])))
    return shapely.get_coordinates(line.intersection(site.area.box))


def section_boxes(site: Domain, ends: Array, least_height_m: float = 60) -> tuple[pd.DataFrame, Array]:
    """Boxes by distance and altitude (m), and their middles as east, north and height above ground."""
    length = float(np.linalg.norm(ends[1] - ends[0]))
    distance = np.linspace(0, length, _COLUMNS + 1)
    places = ends[0] + np.outer((distance[1:] + distance[:-1]) / 2 / length, ends[1] - ends[0])
    ground = site.terrain.at(places)
    roofs = roof_above(site.buildings, places)
    relief = max(roofs.max(), ground.max()) - ground.min()
    altitude = ground.min() - 1 + np.linspace(0, max(least_height_m + np.ptp(ground), 1.8 * relief), _ROWS + 1)
    column, row = np.indices((_COLUMNS, _ROWS)).reshape(2, -1)
    middle = (altitude[row] + altitude[row + 1]) / 2
    height = middle - ground[column]
    solid = np.select([height < 0, middle < roofs[column]], ["ground", "building"], "")
    edges = {"start": distance[column], "end": distance[column + 1], "bottom": altitude[row], "top": altitude[row + 1]}
    boxes = pd.DataFrame({"column": column, "row": row, **edges, "height": height, "solid": solid})
    return boxes, np.column_stack([places[column], height.clip(0)])
