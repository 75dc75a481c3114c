"""Sources, roads, railways and receptors as the tables in which they are edited."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from engine.common import PERIOD_HOURS, Array
from engine.site import TRAINS, Site
from engine.site.load._facts import source_table

EDITABLE_ROLES = ("sources", "roads", "railways", "receptors")


class Origin(NamedTuple):
    """The row of a file behind an object. `row` is the number by which messages cite it."""

    path: Path
    layer: str | None
    row: int


Origins = dict[str, list[Origin]]  # by role, in the order of the site's objects


def editable_table(site: Site, role: str) -> pd.DataFrame:
    """By the usual names of columns. A line also has its `line_m` and its middle, which only help to find it."""
    if role == "sources":
        return source_table(site)
    if role == "receptors":
        receptors = site.receptors
        table = pd.DataFrame({"name": receptors["name"]} | _lonlat(site, np.array(receptors.geometry)))
        return table.assign(height_m=receptors["height_m"], use=receptors["use"])
    if role == "roads":
        lines = site.roads.lines
        daily = np.einsum("p,rpc->rc", PERIOD_HOURS, site.roads.flow_per_h)
        total = daily.sum(axis=1)
        columns = {
            "name": site.roads.names,
            "vehicles_24h": total.round(),
            "heavy_pct": (100 * daily[:, 1:].sum(axis=1) / np.where(total > 0, total, 1)).round(1),
            "speed_kmh": site.roads.speed_kmh[:, 0, 0].round(1),
            "assumed": site.roads.assumed,
        }
    else:
        railways = site.railways
        lines = np.array(railways.geometry)
        columns = {key: railways[key].to_numpy() for key in ("name", "train", *TRAINS, "speed_kmh")}
        columns["train_length_m"] = railways["length_m"].to_numpy()
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    return pd.DataFrame(columns | {"line_m": shapely.length(lines).round()} | _lonlat(site, middles))


def _lonlat(site: Site, points: Array) -> dict[str, Array]:
    """NaN for an empty point, as of a line that is all in a tunnel."""
    lon, lat = site.to_lonlat(shapely.bounds(points)[:, :2]).round(8).T
    return {"lon": lon, "lat": lat}
