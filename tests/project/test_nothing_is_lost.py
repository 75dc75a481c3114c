"""Random uploads, edits, removals, undos, restarts and failed writes, against a simple model of a project.

Two objects on one folder stand for two servers. LEEWARD_PROJECT_ROUNDS multiplies the number of sequences.
"""

import copy
import os
import random
import re
from contextlib import nullcontext

import pytest

from engine.errors import InputError
from engine.project import Project
from engine.project.scenario_edits import alter
from engine.project.table_edits import edit_table
from tests.failing_disk import Killed, failing
from tests.project.model import VERSIONS, WALL, Model, RefusedError, observed
from tests.sites import lonlat

ROUNDS = int(os.environ.get("LEEWARD_PROJECT_ROUNDS", "1"))
STEPS = 55
# A bad upload is drawn as often as a good one.
UPLOADS = [*VERSIONS, "another town", "broken houses", "photo"]


class Planner:
    def __init__(self, folder, seed):
        self.folder = folder
        self.random = random.Random(seed)
        self.servers = [Project.new(self.folder, "Your district"), Project(self.folder)]
        self.model = Model()
        self.past = []
        self.future = []
        self.serial = 0

    def step(self):
        model = self.model
        chances = {
            self.upload: 4 if model.works else 2,
            self.remove: 3 * bool(model.files),
            self.set_wind: 0.5,
            self.rename: 0.5,
            self.add_stack: 1,
            self.edit_stack: 4 * bool(model.works and model.sources()),
            self.edit_road: model.works and "roads.geojson" in model.files,
            self.correct_a_column: "stacks.csv" in model.files and not model.reads_gas,
            self.add_wall: model.works,
            # Most often where little is left to work on.
            self.undo: bool(self.past) * (3 if model.works and "stacks.csv" in model.files else 10),
            self.redo: 2 * bool(self.future),
            self.restart: 1,
        }
        (action,) = self.random.choices(list(chances), chances.values())
        action()

    def attempt(self, act, foresee, moves=None):
        """`foresee` alters a copy of the model. `moves` gives the lists of past and future states afterwards."""
        server = self.random.randrange(2)
        fault = None
        if self.past and self.random.random() < 0.3:
            fault = self.random.choice(["full", "once", "killed"]), self.random.randrange(10)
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
            assert foreseen is None or (disk and disk.struck and re.search("disk is full|No space left", str(error))), (
                error
            )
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

    def upload(self, versions=None):
        drawn = self.random.sample(UPLOADS, self.random.randint(1, 2))
        versions = versions or list({VERSIONS[version][0]: version for version in drawn}.values())
        files = dict(VERSIONS[version][:2] for version in versions)
        self.attempt(lambda project: project.add_files(files), lambda model: model.upload(versions))

    def remove(self):
        names = sorted(self.model.files)
        if self.random.random() < 0.85:
            names = [self.random.choice(names)]
        self.attempt(lambda project: project.remove_files(names), lambda model: model.remove(names))

    def set_wind(self):
        speed = self.random.choice([2, 5, 8, -1])

        def foresee(model):
            if speed < 0:
                raise RefusedError
            model.speed = speed

        self.attempt(lambda project: project.set("weather", "wind_speed_m_s", speed), foresee)

    def rename(self):
        title = f"Plan {self.fresh()}"
        self.attempt(lambda project: project.rename(title), lambda model: setattr(model, "title", title))

    def add_stack(self):
        name = f"Added {self.fresh()}"
        row = dict(zip(("lon", "lat"), lonlat(20, 20), strict=True)) | {"name": name, "height_m": 15, "so2_g_s": 1}
        self.attempt(lambda project: project.add_source(row), lambda model: model.add_stack(name, 15))

    def edit_stack(self):
        name = self.random.choice(sorted(self.model.sources()))
        removes = self.random.random() < 0.25
        height = None if removes else 50.0 + self.fresh()

        def act(project):
            project.refresh()
            origin = project.district.origins["sources"][project.base_site.sources["name"].tolist().index(name)]
            edit_table(project, "sources", {} if removes else {origin: {"height_m": height}}, [origin] * removes)

        self.attempt(act, lambda model: model.edit_stack(name, height))

    def edit_road(self):
        vehicles = 100 * self.fresh()

        def act(project):
            project.refresh()
            edit_table(project, "roads", {project.district.origins["roads"][0]: {"vehicles_24h": vehicles}})

        self.attempt(act, lambda model: setattr(model, "vehicles", vehicles))

    def correct_a_column(self):
        def act(project):
            project.refresh()
            entry = next(entry for entry in project.entries if entry.path.name == "stacks.csv")
            project.read_as(entry.key, columns={"Gas": "no2_g_s"})

        self.attempt(act, lambda model: setattr(model, "reads_gas", True))

    def add_wall(self):
        wall = WALL | {"name": f"Wall {self.fresh()}"}

        def foresee(model):
            if model.is_elsewhere:
                raise RefusedError
            model.walls += 1

        self.attempt(lambda project: alter(project, wall), foresee)

    def undo(self):
        self.attempt(Project.undo, lambda _: self.past[-1], lambda: (self.past[:-1], [*self.future, self.model]))

    def redo(self):
        self.attempt(Project.redo, lambda _: self.future[-1], lambda: ([*self.past, self.model], self.future[:-1]))

    def restart(self):
        server = self.random.randrange(2)
        self.servers[server] = Project(self.folder)
        assert observed(self.servers[server]) == self.model.expected()


@pytest.mark.parametrize("seed", range(3 * ROUNDS))
def test_nothing_that_was_accepted_is_lost(tmp_path, seed):
    planner = Planner(tmp_path, seed)
    planner.upload(["three houses", "two stacks", "road", "photo"])
    for _ in range(STEPS):
        planner.step()
    # Every state that was accepted, and not undone, can still be reached.
    project = Project(tmp_path)
    for model in (planner.model, *reversed(planner.past)):
        assert observed(project) == model.expected()
        project.undo()
