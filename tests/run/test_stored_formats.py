"""What users stored with an earlier release opens whole."""

import shutil
import tomllib
import zipfile
from pathlib import Path

from engine.project import BASE, Project, open_saved
from engine.project.table_edits import edit_table, file_edits, take_back
from engine.run import inspect_study, open_study
from engine.service import SAMPLE, Workspace
from engine.site.load import editable_table, values_of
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


def unpacked(name, folder):
    with zipfile.ZipFile(HERE / name) as archive:
        archive.extractall(folder)
    return Workspace(folder)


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
    workspace = unpacked("format_1_working_folder.zip", tmp_path)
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


def column(project, role, key):
    return dict(editable_table(project.base_site, role)[["name", key]].to_numpy())


def test_an_edited_table_of_format_1_still_stands_in_for_its_file():
    project = open_saved(HERE / "format_1_edited.leeward")
    check_kiln_street(project)
    assert column(project, "sources", "so2_g_s")["Kiln"] == 0.5
    kiln = project.district.origins["sources"][list(column(project, "sources", "so2_g_s")).index("Kiln")]
    edit_table(project, "sources", {kiln: {"so2_g_s": 2.0}})
    assert column(project, "sources", "so2_g_s")["Kiln"] == 2
    take_back(project, *file_edits(project))
    assert column(project, "sources", "so2_g_s")["Kiln"] == 3


def check_revised(project):
    """Its edits are to rows of a CSV with a title and empty lines, a GeoPackage, a GeoJSON and a workbook."""
    assert (project.title, project.scenarios) == ("Kiln Street, revised", [BASE, "Wall", "Taller kiln"])
    assert column(project, "sources", "height_m") == {"Kiln": 8, "Fan": 9, "Forge": 21, "Dryer": 12}
    assert column(project, "roads", "speed_kmh") == {"Road 1": 20, "Lane": 30}
    assert column(project, "railways", "speed_kmh") == {"Up": 30, "Down": 15}
    assert column(project, "receptors", "height_m") == {"Yard": 2, "Balcony": 8}
    assert (project.study.zone, project.choices.set_aside) == (None, {"zone": {"plant_class": "V"}})
    assert (project.choices.unassessed, len(project.weather.record.time)) == (["year"], 24)


def test_a_project_of_format_2_still_opens():
    check_revised(open_saved(HERE / "format_2.leeward"))


def test_a_working_folder_of_format_2_still_opens_with_its_steps_and_its_deleted_project(tmp_path):
    workspace = unpacked("format_2_working_folder.zip", tmp_path)
    assert [listed.title for listed in workspace.projects() if listed.deleted_at] == ["Dropped"]
    project = shown(workspace).project
    check_revised(project)
    project.redo()
    assert project.title == "A slip"
    while project.undoable:
        project.undo()
    check_kiln_street(project)
