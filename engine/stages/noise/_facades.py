"""What follows from the noise on the facades: the level indoors, and each building's loudest and quietest side."""

import numpy as np
import pandas as pd

from engine.common import Array
from engine.site import Site
from engine.study import NoiseSettings
from engine.weather import POINTS

INDOORS = ("noise_day", "noise_night", "noise_max_day", "noise_max_night")
_SHORTEST_SIDE_M = 3.0


def window_losses_db(settings: NoiseSettings) -> dict[str, float]:
    return {"open": settings.window_open_db, "closed": settings.window_closed_db}


def indoor_levels(at_facades: dict[str, Array], settings: NoiseSettings) -> dict[str, Array]:
    losses = window_losses_db(settings)
    return {f"{name}_window_{state}": at_facades[name] - losses[state] for name in INDOORS for state in losses}


def building_sides(site: Site, at_facades: dict[str, Array]) -> pd.DataFrame:
    """A row for each building and mean indicator. A side is a straight wall, and counts by its loudest point."""
    points = site.facades
    bearing = np.degrees(np.arctan2(points["along_y"], -points["along_x"])) - site.true_north_deg
    wall = points[["building", "along_x", "along_y"]].diff().abs().gt(1e-6).any(axis=1).cumsum()
    stretches = points.assign(wall=wall).drop_duplicates(["wall", "x", "y"])
    length = np.hypot(stretches["along_x"], stretches["along_y"]).groupby(stretches["wall"]).sum()
    # A notch in the outline is no quiet side.
    wide = wall.map(length) >= np.minimum(
        wall.map(length).groupby(points["building"]).transform("max"), _SHORTEST_SIDE_M
    )
    points = points.assign(wall=wall, wide=wide, side=np.array(POINTS[::2])[(bearing / 45).round().astype(int) % 8])
    tables = []
    for name in ("noise_day", "noise_night", "noise_lden"):
        ranked = points.assign(dba=at_facades[name].astype(float).round(1)).dropna().sort_values("dba", kind="stable")
        walls = ranked.drop_duplicates("wall", keep="last")
        loudest = walls.drop_duplicates("building", keep="last").set_index("building")
        quietest = walls[walls["wide"]].drop_duplicates("building").set_index("building")
        columns = {f"loudest_{key}": loudest[key] for key in ("dba", "side", "floor")}
        columns |= {f"quietest_{key}": quietest[key] for key in ("dba", "side")}
        tables.append(pd.DataFrame({"field": name} | columns))
    table = pd.concat(tables).sort_index(kind="stable")
    table.insert(0, "name", site.buildings["name"].to_numpy()[table.index.astype(int)])
    table.insert(0, "building", table.index + 1)
    return table.reset_index(drop=True)


def most_exposed_points(facades: pd.DataFrame, lden: Array) -> Array:
    """The row of the loudest point of each floor, on each of the four sides of each building."""
    side = np.round(np.arctan2(facades["along_y"], facades["along_x"]) / (np.pi / 2)) % 4
    ranked = facades.assign(side=side, lden=lden).sort_values("lden", ascending=False, kind="stable")
    return ranked.drop_duplicates(["building", "floor", "side"]).index.to_numpy()
