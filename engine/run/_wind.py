"""The wind stage: maps of one wind, and the 3-D field from which more can be cut."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from engine._types import Array
from engine.mesh._probe import Probe
from engine.run._atmosphere import STREET_LEVEL_M, Atmosphere, note_unresolved
from engine.run._stage import Findings, Targets
from engine.site._buildings import roof_above
from engine.site._site import Site
from engine.wind._flow import Wind


@dataclass(frozen=True)
class WindVolume:
    wind: Wind
    roughness_m: float

    def read(self, points: Array, findings: Findings | None = None) -> tuple[Array, Array]:
        """Velocity (east and north, m/s) and √k (m/s) at points given by east, north and height above ground."""
        probe = Probe(self.wind.grid, points, self.roughness_m)
        if findings:
            note_unresolved(probe, findings)
        return self.wind.velocity(probe), np.sqrt(self.wind.turbulence(probe))

    def add_maps(self, site: Site, height_m: float, findings: Findings) -> None:
        """Above street level the height is part of each field's name, and lower roofs are mapped over."""
        street = height_m == STREET_LEVEL_M
        targets, suffix = Targets(site, height_m, over_roofs=not street), "" if street else f"_{height_m:g}m"
        velocity, turbulent = self.read(targets.points, findings if street else None)
        speed, bearing = np.hypot(*velocity.T), np.degrees(np.arctan2(*-velocity.T)) - site.true_north_deg
        at = "" if street else f" at {height_m:g} m"
        findings.add(targets, speed, f"wind_speed{suffix}", f"Wind speed{at}", "m/s")
        if self.wind.tke is not None:
            findings.add(targets, np.hypot(speed, turbulent), f"wind_felt_speed{suffix}", f"Felt speed{at}", "m/s")
        findings.add(targets, bearing.round(3) % 360, f"wind_direction{suffix}", f"Direction{at}", "°")

    def section_line(self, site: Site, aside_m: float) -> Array:
        """The ends of a line along the wind across the study area, this far to the right of its middle."""
        line = shapely.LineString(self.wind.grid.frame.to_site(np.array([[-3e4, -aside_m], [3e4, -aside_m]])))
        return shapely.get_coordinates(line.intersection(site.area.box))

    def section(self, site: Site, ends: Array, columns: int = 150, rows: int = 45) -> pd.DataFrame:
        """Boxes of a vertical cut, by distance and altitude (m), with the wind in them; NaN in ground and buildings."""
        length = float(np.linalg.norm(ends[1] - ends[0]))
        distance = np.linspace(0, length, columns + 1)
        places = ends[0] + np.outer((distance[1:] + distance[:-1]) / 2 / length, ends[1] - ends[0])
        ground, roofs = site.terrain.at(places), roof_above(site.buildings, places)
        relief = max(roofs.max(), ground.max()) - ground.min()
        altitude = ground.min() - 1 + np.linspace(0, max(60, 1.8 * relief), rows + 1)
        column, row = np.indices((columns, rows)).reshape(2, -1)
        middle = (altitude[row] + altitude[row + 1]) / 2
        height = middle - ground[column]
        probe = Probe(self.wind.grid, np.column_stack([places[column], height.clip(0)]), self.roughness_m)
        solid = np.select([height < 0, middle < roofs[column]], ["ground", "building"], "")
        along, across, up = (
            np.where(solid == "", probe.read(part), np.nan)
            for part in (self.wind.along, self.wind.across, self.wind.up)
        )
        edges = {
            "start": distance[column],
            "end": distance[column + 1],
            "bottom": altitude[row],
            "top": altitude[row + 1],
        }
        winds = {"along": along, "up": up, "speed": np.sqrt(along**2 + across**2 + up**2)}
        return pd.DataFrame({"column": column, "row": row, **edges, "height": height, "solid": solid, **winds})


def map_wind(site: Site, atmosphere: Atmosphere, heights_m: tuple[float, ...]) -> Findings:
    findings, volume = atmosphere.new_findings(), WindVolume(atmosphere.flow.at_centres(), atmosphere.layer.roughness_m)
    for height_m in dict.fromkeys((STREET_LEVEL_M, *heights_m)):
        volume.add_maps(site, height_m, findings)
    findings.volume = volume
    return findings
