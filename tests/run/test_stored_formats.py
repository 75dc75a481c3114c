"""What users stored with an earlier release opens whole."""

import shutil
import tomllib
import zipfile
from pathlib import Path

from engine.project import BASE, Project, open_saved
from engine.run import inspect_study, open_study
from engine.service import SAMPLE, Workspace
from engine.site.load import values_of
from tests.sites import write_district
from tests.workspaces import shown

HERE = Path(__file__).parent


def test_a_study_file_of_format_1_still_opens(tmp_path):
    path = shutil.copy(HERE / "format_1.toml", write_district(tmp_path))
    study = open_study(path)
    written = tomllib.loads(Path(path).read_text("utf-8"))
    for section in ("weather", "wind", "comfort", "air", "noise", "norms"):
        assert getattr(study, section).model_dump(mode="json", include=set(written[section])) == written[section]
    assert (study.site.cell_m, study.site.default_height_m, study.site.roads[0].layer) == (10, 7, "roads")
    assert inspect_study(study)["building_count"] == 3


def check_kiln_street(project):
    assert (project.title, project.scenarios) == ("Kiln Street", [BASE, "Wall", "Taller kiln"])
    site = project.site
    study = project.study
    assert dict(site.sources[["name", "height_m"]].to_numpy()) == {"Kiln": 30, "Fan": 9}
    assert (len(site.buildings), len(site.roads), site.area.cell_m, site.area.shape) == (3, 2, 10, (21, 31))
    assert values_of(project.scenario_named("Wall").site, "barrier", 0) == {"height_m": 4}
    assert (study.norms.own[0].value, study.zone.plant_class, len(project.weather.record.time)) == (40, "V", 24)


def test_a_project_of_format_1_still_opens():
    check_kiln_street(open_saved(HERE / "format_1.leeward"))


def test_a_working_folder_of_format_1_still_opens(tmp_path):
    with zipfile.ZipFile(HERE / "format_1_working_folder.zip") as archive:
        archive.extractall(tmp_path)
    workspace = Workspace(tmp_path)
    project = shown(workspace).project
    check_kiln_street(project)
    study = project.study
    assert (study.wind.model, study.waves.radius_m, study.waves.frequencies_hz) == ("potential", 15, (63,))
    assert workspace.open(SAMPLE).project.study.noise.range_m == 400
    earlier = workspace.open("own").project
    assert (earlier.title, len(earlier.site.buildings)) == ("Empty yard", 3)
    assert {listed.name for listed in workspace.projects()} == {"own", "own-foqf84co", SAMPLE}

    project.remove_files(project.files)
    Project(project.folder).undo()
    check_kiln_street(Project(project.folder))
