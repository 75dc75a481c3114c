"""Random uploads, edits, removals, undos, restarts and failed writes, against a simple model of a project.

Two objects on one folder stand for two servers. LEEWARD_PROJECT_ROUNDS multiplies the number of sequences.
"""

import copy
import os
import re
import shutil
import tempfile
from contextlib import nullcontext
from pathlib import Path

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from engine.errors import InputError
from engine.project import Project
from engine.project.scenario_edits import alter
from engine.project.table_edits import edit_table
from tests.failing_disk import Killed, failing
from tests.project.model import VERSIONS, WALL, Model, RefusedError, observed
from tests.sites import lonlat

ROUNDS = int(os.environ.get("LEEWARD_PROJECT_ROUNDS", "1"))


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

    @initialize()
    def start(self):
        self.upload((0, None), ["three houses", "two stacks", "road"])

    @rule(
        how=circumstances,
        versions=st.lists(st.sampled_from(list(VERSIONS)), min_size=1, max_size=2, unique_by=lambda v: VERSIONS[v][0]),
    )
    def upload(self, how, versions):
        files = dict(VERSIONS[version][:2] for version in versions)
        self.attempt(how, lambda project: project.add_files(files), lambda model: model.upload(versions))

    @precondition(lambda self: self.model.files)
    @rule(how=circumstances, data=st.data())
    def remove(self, how, data):
        names = data.draw(st.lists(st.sampled_from(sorted(self.model.files)), min_size=1, unique=True))

        self.attempt(how, lambda project: project.remove_files(names), lambda model: model.remove(names))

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
        self.attempt(how, lambda project: project.add_source(row), lambda model: model.add_stack(name, 15))

    @precondition(lambda self: self.model.works and self.model.sources())
    @rule(how=circumstances, data=st.data(), removes=st.booleans())
    def edit_stack(self, how, data, removes):
        name = data.draw(st.sampled_from(sorted(self.model.sources())))
        height = None if removes else 50.0 + self.fresh()

        def act(project):
            project.refresh()
            origin = project.district.origins["sources"][project.base_site.sources["name"].tolist().index(name)]
            edit_table(project, "sources", {} if removes else {origin: {"height_m": height}}, [origin] * removes)

        self.attempt(how, act, lambda model: model.edit_stack(name, height))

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
