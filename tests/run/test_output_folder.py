"""A folder that is written to more than once, or that cannot take the results."""

import errno
import json
import os
import shutil
import tempfile
from pathlib import Path

import pyogrio
import pytest
from click.testing import CliRunner

from engine.cli import main
from engine.errors import InputError
from engine.export import as_file, as_zip
from engine.run import open_study, run_study
from engine.study import Study
from tests.full_disk import files_limited_to
from tests.sites import told, write_district, write_zip

STUDY = """format = 1
[site]
buildings = "houses.geojson"
sources = "stacks.csv"
cell_m = 40
[wind]
model = "potential"
[noise]
reflections = 0
"""
WIND = {"wind_speed.tif", "wind_speed.qml", "wind_direction.tif", "wind_direction.qml"}
OF_A_RUN = {"summary.json", "report.html", "receptors.csv", "results.gpkg", ".leeward.json"}


@pytest.fixture(scope="module")
def district(tmp_path_factory):
    folder = write_district(tmp_path_factory.mktemp("district"))
    (folder / "study.toml").write_text(STUDY)
    return folder


def changed(district, **sections):
    keys = open_study(district).model_dump(exclude_unset=True)
    return Study.from_dict(keys | {name: keys.get(name, {}) | own for name, own in sections.items()})


@pytest.fixture(scope="module")
def wind(district):
    return run_study(open_study(district), ["wind"])


@pytest.fixture(scope="module")
def other_wind(district):
    """On other cells, so that no earlier map holds."""
    return run_study(changed(district, site={"cell_m": 50}), ["wind"])


@pytest.fixture(scope="module")
def first_run(district, tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    assert run_study(open_study(district), ["wind", "air", "noise"]).write(folder) == []
    return folder


@pytest.fixture
def out(first_run, tmp_path):
    return shutil.copytree(first_run, tmp_path / "out")


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def set_aside(folder):
    (subfolder,) = (folder / "__earlier").iterdir()
    return files(subfolder)


def summary(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


def test_a_run_with_other_inputs_moves_the_earlier_results_away(district, out, tmp_path):
    before = files(out)
    other = shutil.copytree(district, tmp_path / "other")
    (other / "study.toml").write_text(STUDY.replace("40", "50"))
    result = CliRunner().invoke(main, ["run", str(other), "--out", str(out), "--only", "wind"])
    assert set(files(out)) == WIND | OF_A_RUN
    assert set_aside(out) | {".leeward.json": before[".leeward.json"]} == before
    for text in (result.output, str(summary(out)["notices"]), (out / "report.html").read_text("utf-8")):
        assert "were moved to __earlier/" in text


def test_stages_can_be_added_one_by_one_and_the_summary_tells_of_the_others(wind, out):
    before = files(out)
    for _ in range(2):  # what is kept stays on record
        notices = wind.write(out)
        kept = set(before) - WIND - OF_A_RUN
        assert {name: files(out)[name] for name in kept} == {name: before[name] for name in kept}
        assert set(summary(out)["kept_files"]) == kept
        assert told(notices, "also holds results of an earlier run (air, noise)")
        assert told(summary(out)["notices"], "Check: on the earlier noise results: Reflections are switched off")
    assert {path.name for path in out.iterdir()} == set(before)


@pytest.mark.parametrize(
    ("sections", "staying"),
    [
        ({"air": {"background_ug_m3": {"so2": 9}}, "weather": {"station_height_m": 9}}, "noise_day.tif"),
        ({"norms": {"noise": "WHO_2018"}}, "air_so2.tif"),
    ],
)
def test_a_setting_outdates_the_maps_that_show_it_and_no_others(district, out, sections, staying):
    run_study(changed(district, **sections), ["wind"]).write(out)
    assert {"noise_day.tif", "air_so2.tif", "assessment.tif"} & set(files(out)) == {staying}


def test_the_users_files_are_neither_lost_nor_moved_without_need(other_wind, out):
    own = {"notes.txt": b"mine", "noise_day_old.tif": files(out)["noise_day.tif"], "air_co.tif": b"mine"}
    edited = {"noise_day.qml": b"my colours"}
    in_the_way = {"wind_speed.qml": b"my colours", "receptors.csv": b"my remarks"}
    for name, content in (own | edited | in_the_way).items():
        (out / name).write_bytes(content)
    notices = other_wind.write(out)
    assert {name: content for name, content in files(out).items() if name not in WIND | OF_A_RUN} == own | edited
    assert in_the_way.items() <= set_aside(out).items()
    assert told(notices, "may not hold for it: 'noise_day.qml'") and told(notices, "'receptors.csv', 'wind_speed.qml'")


def test_a_folder_with_no_record_is_known_by_its_content(wind, out):
    (out / ".leeward.json").unlink()
    before = files(out)
    own = {"noise_day_old.tif": before["noise_day.tif"], "contributions.csv": b"who,euros\n", "air_co.tif": b"mine"}
    for name, content in own.items():
        (out / name).write_bytes(content)
    notices = wind.write(out)
    assert set_aside(out) == before
    assert set(files(out)) == WIND | OF_A_RUN | set(own)
    assert len(notices) == 1


def test_what_was_set_aside_is_no_input(wind, tmp_path):
    folder = write_district(tmp_path / "district")
    (folder / "out").mkdir()
    (folder / "out" / "receptors.csv").write_text("name,lon,lat\nBench,24.93,60.17\n")
    assert open_study(folder).site.receptors
    wind.write(folder / "out")
    assert set(set_aside(folder / "out")) == {"receptors.csv"}
    assert not open_study(folder).site.receptors


def test_an_outdated_map_that_is_an_input_stays(district, out):
    study = changed(district, site={"cell_m": 50}, release={"initial_map": out / "air_so2.tif"})
    assert told(run_study(study, ["wind"]).write(out), "may not hold for it: 'air_so2.tif'")
    assert set(files(out)) == WIND | OF_A_RUN | {"air_so2.tif"}


@pytest.mark.parametrize("side", ["source", "target"])
def test_a_locked_file_leaves_the_folder_as_it_was(other_wind, out, monkeypatch, side):
    """It fails once: as the old file leaves, or as the last but one of the new ones comes."""
    before, replace, failures = files(out), Path.replace, [PermissionError(errno.EACCES, "Access is denied")]

    def locked(source, target):
        if {"source": source, "target": target}[side] == out / "wind_speed.qml" and failures:
            raise failures.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match=r"wind_speed\.qml: it is open in another program"):
        other_wind.write(out)
    assert files(out) == before and len(list(out.iterdir())) == len(before)


def test_files_that_cannot_be_put_back_are_not_lost(other_wind, out, monkeypatch):
    before, replace = files(out), Path.replace

    def one_way(source, target):
        if target.parent == out:
            raise OSError(errno.EIO, "The drive is gone")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", one_way)
    with pytest.raises(InputError, match=r"The rest of them are in .*__earlier"):
        other_wind.write(out)
    assert set_aside(out) == before


def test_results_come_from_a_folder_with_the_usual_rights(wind, tmp_path, monkeypatch):
    """On Windows a file keeps the rights of the folder that it was made in."""
    modes, replace = set(), Path.replace

    def noted(source, target):
        modes.add(source.parent.stat().st_mode)
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", noted)
    wind.write(tmp_path / "out")
    assert modes == {(tmp_path / "out").stat().st_mode}


@pytest.mark.parametrize("limit", [1000, 50_000])  # at the first map, and within the GeoPackage
def test_a_full_disk_is_named_and_changes_nothing(other_wind, out, limit):
    before = files(out)
    cause = rf"cannot be written there \({os.strerror(errno.EFBIG)}\)"
    with pytest.raises(InputError, match=cause), files_limited_to(limit):
        other_wind.write(out)
    assert files(out) == before and len(list(out.iterdir())) == len(before)


def test_a_geopackage_that_gdal_left_incomplete_is_refused(wind, monkeypatch):
    write = pyogrio.write_dataframe
    monkeypatch.setattr(pyogrio, "write_dataframe", lambda frame, *rest, **keys: write(frame[:1], *rest, **keys))
    with pytest.raises(InputError, match="the layer 'buildings' lacks rows"):
        as_file(wind, "results.gpkg")


def test_a_full_temporary_folder_is_named_and_spares_the_downloads_that_need_none(district, wind, tmp_path):
    archive = write_zip(tmp_path / "district.zip", files(district))
    field = wind.fields["wind_speed"]
    whole = as_file(wind, "map.tif", field)
    for attempt in (lambda: as_zip(wind), lambda: open_study(archive)):
        with pytest.raises(InputError) as refusal, files_limited_to(100):
            attempt()
        assert f"temporary folder {tempfile.gettempdir()} ({os.strerror(errno.EFBIG)})" in str(refusal.value)
    with files_limited_to(100):
        assert as_file(wind, "map.tif", field) == whole


def test_a_run_goes_on_without_its_work_folder(district, tmp_path, monkeypatch):
    monkeypatch.setenv("LEEWARD_WORK_DIR", str(district / "study.toml" / "work"))
    result = CliRunner().invoke(main, ["run", str(district), "--out", str(tmp_path), "--only", "wind"])
    assert result.exit_code == 0 and set(files(tmp_path)) == WIND | OF_A_RUN
    assert "Finished tasks could not be kept" in result.output
