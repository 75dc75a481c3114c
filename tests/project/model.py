"""A simple model of a project, and what can be seen of a real one."""

import io
import json
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import shapely

from engine.common import PERIOD_HOURS
from engine.project import save
from engine.project.table_edits import unused
from tests.sites import HOUSES, lonlat


def geojson(shapes, east_m=0, **properties):
    def moved(points):
        return np.array([lonlat(x + east_m, y) for x, y in points])

    def placed(shape):
        return shapely.transform(shape, moved).__geo_interface__

    features = [{"type": "Feature", "properties": properties, "geometry": placed(shape)} for shape in shapes]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def stacks(**heights):
    rows = [f"{name},{{}},{{}},{height},1,7".format(*lonlat(40, 140)) for name, height in heights.items()]
    return "\n".join(["name,lon,lat,height_m,so2_g_s,Gas", *rows]).encode()


# Each version of a file: its name, its content, and what it holds.
VERSIONS = {
    "three houses": ("houses.geojson", geojson(HOUSES, height=9), 3),
    "two houses": ("houses.geojson", geojson(HOUSES[:2], height=9), 2),
    "another town": ("houses.geojson", geojson(HOUSES[:1], 300_000, height=9), 1),
    "broken houses": ("houses.geojson", b'{"type": "FeatureColl', None),
    "two stacks": ("stacks.csv", stacks(Kiln=20, Oven=25), {"Kiln": 20, "Oven": 25}),
    "other stacks": ("stacks.csv", stacks(Oven=40, Forge=45), {"Oven": 40, "Forge": 45}),
    "road": ("roads.geojson", geojson([shapely.LineString([(0, 30), (300, 30)])], vehicles_24h=9000), 9000),
    "photo": ("stacks.jpg", b"\xff\xd8\xff", None),
    "broken zip": ("more.zip", b"PK", None),
}
WALL = {"kind": "barrier", "points": [lonlat(0, 40), lonlat(300, 40)], "values": {"height_m": 4}}


class RefusedError(Exception):
    pass


@dataclass
class Model:
    files: dict = field(default_factory=dict)  # the version of each
    title: str = "Your district"
    speed: float = 3
    reads_gas: bool = False
    heights: dict = field(default_factory=dict)  # typed over those of the file; None removes the stack
    vehicles: int | None = None
    added: dict = field(default_factory=dict)
    walls: int = 0

    @property
    def is_elsewhere(self):
        return "another town" in self.files.values()

    @property
    def works(self):
        layers = self.files.keys() - {"stacks.jpg"}
        has_stacks = any((self.holds("stacks.csv", {}) | self.heights).values())
        lie_apart = self.is_elsewhere and (has_stacks or "roads.geojson" in layers)
        return bool(layers) and "broken houses" not in self.files.values() and not lie_apart

    def holds(self, name, otherwise):
        return VERSIONS[self.files[name]][2] if name in self.files else otherwise

    def forget(self, name):
        if name == "stacks.csv":
            self.heights = {}
            self.reads_gas = False
        if name == "roads.geojson":
            self.vehicles = None

    def upload(self, versions):
        worked = self.works
        new = {VERSIONS[version][0]: version for version in versions}
        replaced = [name for name in new if self.files.get(name, new[name]) != new[name]]
        self.files |= new
        if "more.zip" in new or (replaced and worked and not self.works):
            raise RefusedError
        for name in replaced:
            self.forget(name)

    def remove(self, names):
        for name in self.files.keys() & names:
            del self.files[name]
            self.forget(name)

    def add_stack(self, name, height):
        if self.works and self.is_elsewhere:
            raise RefusedError
        self.added[name] = height

    def edit_stack(self, name, height):
        """None removes it."""
        (self.added if name in self.added else self.heights)[name] = height
        self.added = {name: height for name, height in self.added.items() if height}

    def sources(self):
        heights = self.holds("stacks.csv", {}) | self.heights | ({} if self.is_elsewhere else self.added)
        return {name: height for name, height in heights.items() if height}

    def expected(self):
        found = {"title": self.title, "speed": self.speed, "files": dict(VERSIONS[v][:2] for v in self.files.values())}
        found["unused"] = list(self.added) if self.is_elsewhere or not self.works else []
        if self.works:
            from_file = self.sources().keys() - self.added.keys()
            found |= {
                "houses": self.holds("houses.geojson", 0),
                "sources": self.sources(),
                "with no2": from_file if self.reads_gas else set(),
                "vehicles": self.vehicles or self.holds("roads.geojson", 0),
                "walls": 0 if self.is_elsewhere else self.walls,
            }
        return found


def observed(project):
    """What a planner gets: the site that is mapped, and the files in the saved project."""
    save(project, blob := io.BytesIO())
    archive = zipfile.ZipFile(blob)
    files = {Path(name).name: archive.read(name) for name in archive.namelist() if name.startswith("uploads/")}
    found = {"title": project.title, "speed": project.study.weather.wind_speed_m_s, "files": files}
    found["unused"] = [item.value["name"] for item in unused(project)]
    if site := project.site:
        sources = site.sources
        found |= {
            "houses": len(site.buildings),
            "sources": dict(zip(sources["name"], sources["height_m"], strict=True)),
            "with no2": set(sources["name"][sources["no2_g_s"] == 7]) if "no2_g_s" in sources else set(),
            "vehicles": round((site.roads.flow_per_h.sum(axis=2) @ PERIOD_HOURS).sum()),
            "walls": len(site.barrier_tops),
        }
    return found
