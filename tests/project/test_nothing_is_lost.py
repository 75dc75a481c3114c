"""Random uploads, edits, removals, undos, restarts and failed writes, against a simple model of a project.

Two objects on one folder stand for two servers. LEEWARD_PROJECT_ROUNDS multiplies the number of sequences.
"""

import copy
import io
import json
import os
import shutil
import tempfile
import zipfile
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path

import shapely
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from engine.common import PERIOD_HOURS
from engine.errors import InputError
from engine.project import Project, save
from engine.project.scenario_edits import alter
from engine.project.table_edits import edit_table, unused
from tests.failing_disk import Killed, failing
from tests.sites import HOUSES, lonlat

ROUNDS = int(os.environ.get("LEEWARD_PROJECT_ROUNDS", "1"))


def geojson(shapes, east_m=0, **properties):
    def placed(shape):
        return shapely.transform(shape, lambda points: [lonlat(x + east_m, y) for x, y in points]).__geo_interface__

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
        return (
            bool(layers) and "broken houses" not in self.files.values() and not (self.is_elsewhere and len(layers) > 1)
        )

    def holds(self, name, otherwise):
        return VERSIONS[self.files[name]][2] if name in self.files else otherwise

    def forget(self, name):
        if name == "stacks.csv":
            self.heights = {}
            self.reads_gas = False
        if name == "roads.geojson":
            self.vehicles = None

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


# Which server acts, and how its disk fails.
circumstances = st.tuples(
    st.integers(0, 1), st.none() | st.none() | st.tuples(st.sampled_from(["full", "once", "killed"]), st.integers(0, 9))
)


class Planner(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.servers = [Project.new(self.folder, "Your district"), Project(self.folder)]
        self.model = Model()
        self.past = []
        self.future = []
        self.serial = 0

    def teardown(self):
        try:
            assert observed(Project(self.folder)) == self.model.expected()
        finally:
            shutil.rmtree(self.folder)

    def attempt(self, circumstances, act, foresee, moves=None):
        """`foresee` alters a copy of the model. `moves` gives the lists of past and future states afterwards."""
        server, fault = circumstances
        foreseen = copy.deepcopy(self.model)
        try:
            foreseen = foresee(foreseen) or foreseen
        except RefusedError:
            foreseen = None
        try:
            with failing(*fault) if fault else nullcontext() as disk:
                act(self.servers[server])
            accepted = True
        except InputError as error:
            accepted = False
            assert foreseen is None or (disk and disk.struck and "disk is full" in str(error)), error
        except Killed:
            self.servers[server] = Project(self.folder)
            # It was never said to be accepted, so either state will do; but not a mix.
            steps = (self.servers[server].undoable, self.servers[server].redoable)
            accepted = tuple(map(len, steps)) != (len(self.past), len(self.future))
        if accepted:
            assert foreseen is not None
            if moves:
                self.past, self.future = moves()
            elif foreseen != self.model:
                self.past = [*self.past, self.model]
                self.future = []
            self.model = foreseen
        project = self.servers[server]
        assert observed(project) == self.model.expected()
        assert (len(project.undoable), len(project.redoable)) == (len(self.past), len(self.future))

    def fresh(self):
        self.serial += 1
        return self.serial

    @initialize()
    def start(self):
        self.upload((0, None), ["three houses", "two stacks", "road"])

    @rule(
        how=circumstances,
        versions=st.lists(st.sampled_from(list(VERSIONS)), min_size=1, max_size=2, unique_by=lambda v: VERSIONS[v][0]),
    )
    def upload(self, how, versions):
        def foresee(model):
            new = {VERSIONS[version][0]: version for version in versions}
            replaced = [name for name in new if model.files.get(name, new[name]) != new[name]]
            model.files |= new
            if "more.zip" in new or (replaced and self.model.works and not model.works):
                raise RefusedError
            for name in replaced:
                model.forget(name)

        self.attempt(how, lambda project: project.add_files(dict(VERSIONS[v][:2] for v in versions)), foresee)

    @precondition(lambda self: self.model.files)
    @rule(how=circumstances, data=st.data())
    def remove(self, how, data):
        names = data.draw(st.lists(st.sampled_from(sorted(self.model.files)), min_size=1, unique=True))

        def foresee(model):
            for name in names:
                del model.files[name]
                model.forget(name)

        self.attempt(how, lambda project: project.remove_files(names), foresee)

    @rule(how=circumstances, speed=st.sampled_from([2, 5, 8, -1]))
    def set_wind(self, how, speed):
        def foresee(model):
            if speed < 0:
                raise RefusedError
            model.speed = speed

        self.attempt(how, lambda project: project.set("weather", "wind_speed_m_s", speed), foresee)

    @rule(how=circumstances)
    def rename(self, how):
        title = f"Plan {self.fresh()}"
        self.attempt(how, lambda project: project.rename(title), lambda model: setattr(model, "title", title))

    @rule(how=circumstances)
    def add_stack(self, how):
        name = f"Added {self.fresh()}"
        row = dict(zip(("lon", "lat"), lonlat(20, 20), strict=True)) | {"name": name, "height_m": 15, "so2_g_s": 1}

        def foresee(model):
            if model.works and model.is_elsewhere:
                raise RefusedError
            model.added[name] = 15

        self.attempt(how, lambda project: project.add_source(row), foresee)

    @precondition(lambda self: self.model.works and self.model.sources())
    @rule(how=circumstances, data=st.data(), removes=st.booleans())
    def edit_stack(self, how, data, removes):
        name = data.draw(st.sampled_from(sorted(self.model.sources())))
        height = None if removes else 50.0 + self.fresh()

        def act(project):
            project.refresh()
            origin = project.district.origins["sources"][project.base_site.sources["name"].tolist().index(name)]
            edit_table(project, "sources", {} if removes else {origin: {"height_m": height}}, [origin] * removes)

        def foresee(model):
            (model.added if name in model.added else model.heights)[name] = height
            model.added = {name: height for name, height in model.added.items() if height}

        self.attempt(how, act, foresee)

    @precondition(lambda self: self.model.works and "roads.geojson" in self.model.files)
    @rule(how=circumstances)
    def edit_road(self, how):
        vehicles = 100 * self.fresh()

        def act(project):
            project.refresh()
            edit_table(project, "roads", {project.district.origins["roads"][0]: {"vehicles_24h": vehicles}})

        self.attempt(how, act, lambda model: setattr(model, "vehicles", vehicles))

    @precondition(lambda self: "stacks.csv" in self.model.files and not self.model.reads_gas)
    @rule(how=circumstances)
    def correct_a_column(self, how):
        def act(project):
            project.refresh()
            entry = next(entry for entry in project.entries if entry.path.name == "stacks.csv")
            project.read_as(entry.key, columns={"Gas": "no2_g_s"})

        self.attempt(how, act, lambda model: setattr(model, "reads_gas", True))

    @precondition(lambda self: self.model.works)
    @rule(how=circumstances)
    def add_wall(self, how):
        wall = WALL | {"name": f"Wall {self.fresh()}"}

        def foresee(model):
            if model.is_elsewhere:
                raise RefusedError
            model.walls += 1

        self.attempt(how, lambda project: alter(project, wall), foresee)

    @precondition(lambda self: self.past)
    @rule(how=circumstances)
    def undo(self, how):
        self.attempt(how, Project.undo, lambda _: self.past[-1], lambda: (self.past[:-1], [*self.future, self.model]))

    @precondition(lambda self: self.future)
    @rule(how=circumstances)
    def redo(self, how):
        self.attempt(how, Project.redo, lambda _: self.future[-1], lambda: ([*self.past, self.model], self.future[:-1]))

    @rule(server=st.integers(0, 1))
    def restart(self, server):
        self.servers[server] = Project(self.folder)
        assert observed(self.servers[server]) == self.model.expected()


TestPlanner = Planner.TestCase
TestPlanner.settings = settings(
    max_examples=8 * ROUNDS,
    stateful_step_count=25,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.generate],  # shrinking would take minutes
)
