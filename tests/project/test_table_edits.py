"""An edited table gives the site that a file with those cells would, and leaves the rest of the file in force."""

import io

import numpy as np
import pandas as pd
import pytest
import shapely

from engine.common import PERIOD_HOURS, digest
from engine.errors import InputError
from engine.project import Project, save
from engine.project.table_edits import edit_table, file_edits, take_back
from engine.run import inspect_study, open_study
from engine.site.load import editable_table
from engine.study import Study
from tests.sites import HOUSES, contents, lonlat, placed, told, write_layer

LINES = shapely.to_wkt(placed([shapely.LineString([(0, y), (300, y)]) for y in (10, 30, 200)]))
LON, LAT = np.transpose([lonlat(x, 140) for x in (20, 40, 60)])
TABLES = {
    "sources": {"lon": LON, "lat": LAT, "height_m": [8, 9, 10], "so2_g_s": [1, 2, 3], "Owner": "Works"},
    "receptors": {"lon": LON, "lat": LAT, "height_m": [2, 5, 8], "use": "housing"},
    "roads": {"wkt": LINES, "highway": ["primary", "residential", "footway"]},
    "railways": {"wkt": LINES, "train": "tram", "trains_d": 90, "trains_e": 20, "trains_n": 10},
}


def project_of(role, table):
    project = Project()
    project.set("site", "crs", "EPSG:32635")
    project.add_files({f"{role}.csv": table.to_csv(index=False).encode()})
    assert project.problem is None
    return project


def edit(project, role, row, **values):
    edit_table(project, role, {project.district.origins[role][row]: values})


@pytest.mark.parametrize(
    ("role", "values"),
    [
        ("sources", {"name": "=Flue", "height_m": 30.0, "so2_g_s": None, "no2_g_s": 0.5, "hours": "8-17"}),
        ("sources", {"lon": lonlat(50, 90)[0], "lat": lonlat(50, 90)[1], "sound_power_dba": 90.0}),
        ("receptors", {"name": "Ward", "height_m": None, "use": "hospital", "lat": lonlat(50, 90)[1]}),
        ("roads", {"name": "High Street", "vehicles_24h": 4000.0, "heavy_pct": 12.0, "speed_kmh": 110.0}),
        (
            "railways",
            {"name": "Main", "train": "freight", "trains_n": 30.0, "speed_kmh": 45.0, "train_length_m": 300.0},
        ),
    ],
)
def test_typed_cells_and_a_removed_row_give_what_the_file_would(role, values):
    table = pd.DataFrame(TABLES[role]).assign(name=["A", "B", "C"])
    project = project_of(role, table)
    edit_table(project, role, {}, project.district.origins[role][:1])
    edit(project, role, 0, **values)
    written = pd.DataFrame([row | values if row["name"] == "B" else row for row in table.to_dict("records")[1:]])
    expected = project_of(role, written).site
    pd.testing.assert_frame_equal(
        editable_table(project.site, role).dropna(axis=1, how="all"),
        editable_table(expected, role).dropna(axis=1, how="all"),
        check_like=True,
        atol=1e-7,
        rtol=0,
    )
    assert digest(project.site.roads) == digest(expected.roads) or np.allclose(
        [project.site.roads.flow_per_h, project.site.roads.speed_kmh],
        [expected.roads.flow_per_h, expected.roads.speed_kmh],
    )
    assert told(project.notices, "1 row removed in Leeward")
    for made in file_edits(project):
        take_back(project, made)
    assert editable_table(project.site, role).equals(editable_table(project_of(role, table).site, role))


def test_a_typed_total_keeps_the_files_split_over_the_day():
    counts = {"wkt": LINES[:1], "lv_d": 300, "lv_e": 200, "lv_n": 20, "hv_d": 30, "hv_e": 5, "hv_n": 10, "wav_d": 8}
    project = project_of("roads", pd.DataFrame(counts))
    before = project.site.roads
    edit(project, "roads", 0, vehicles_24h=PERIOD_HOURS @ before.flow_per_h[0].sum(axis=1) / 2)
    np.testing.assert_allclose(project.site.roads.flow_per_h, before.flow_per_h / 2)
    np.testing.assert_allclose(project.site.roads.two_wheelers_per_h, before.two_wheelers_per_h / 2)


def test_a_typed_count_of_trains_leaves_the_assumed_ones_as_they_were_shown():
    project = project_of("railways", pd.DataFrame({"wkt": LINES[:1], "railway": "tram"}))
    edit(project, "railways", 0, trains_n=5)
    assert project.site.railways[["trains_d", "trains_e", "trains_n"]].iloc[0].tolist() == pytest.approx([140, 40, 5])


def test_edits_hide_no_warning_and_outlast_a_corrected_column():
    project = project_of("sources", pd.DataFrame(TABLES["sources"]).assign(Gas=7))
    edit_table(project, "sources", {}, project.district.origins["sources"][:1])
    edit(project, "sources", 1, height_m=30)
    assert told(project.notices, "not used: 'Owner', 'Gas'")
    project.read_as(project.entries[0].key, columns={"Gas": "no2_g_s"})
    found = project.site.sources[["name", "height_m", "no2_g_s"]].to_numpy().tolist()
    assert found == [["Source 2", 9, 7], ["Source 3", 30, 7]]


def test_a_typed_count_is_no_longer_told_as_assumed():
    project = project_of("roads", pd.DataFrame(TABLES["roads"]))
    assert told(project.notices, "2 roads with no traffic count")
    edit(project, "roads", 0, vehicles_24h=700)
    assert told(project.notices, "1 road with no traffic count")


@pytest.mark.parametrize(
    ("role", "values", "cause"),
    [
        ("sources", {"height_m": 9000}, "not a number from 0 to 500"),
        ("sources", {"height_m": None}, "needs its height"),
        ("sources", {"lon": LAT[0], "lat": LON[0]}, "swapped"),
        ("sources", {"lat": 95.0}, "latitude goes from"),
        ("sources", {"lat": LAT[0] + 0.2}, "too far"),
        ("sources", {"hours": "never"}, "hours"),
        ("receptors", {"use": "zoo"}, "none of"),
        ("roads", {"vehicles_24h": None}, "needs a value"),
        ("roads", {"heavy_pct": 120}, "from 0 to 100"),
        ("roads", {"speed_kmh": 0}, "speed of 0"),
        ("railways", {"trains_d": 0, "trains_e": None, "trains_n": 0}, "no trains"),
    ],
)
def test_a_bad_cell_is_refused_and_alters_nothing(role, values, cause):
    project = project_of(role, pd.DataFrame(TABLES[role]))
    with project.change() as draft:
        draft.area = (*lonlat(150, 120), 300, 300)
    before = project.choices
    with pytest.raises(InputError, match=cause):
        edit(project, role, 0, **values)
    assert project.choices == before


def test_an_added_road_can_be_edited_and_removed():
    project = project_of("roads", pd.DataFrame(TABLES["roads"]))
    for name in ("First", "Second"):
        project.add_road([lonlat(0, 90), lonlat(len(name), 95)], {"name": name, "vehicles_24h": 100})
    edit(project, "roads", -1, vehicles_24h=300)
    edit_table(project, "roads", {}, project.district.origins["roads"][-2:-1])
    assert editable_table(project.site, "roads")[["name", "vehicles_24h"]].to_numpy().tolist()[3:] == [["Second", 300]]


def test_an_edit_stays_on_its_row_of_a_shapefile_when_the_area_moves_and_in_a_saved_project(tmp_path):
    lines = [shapely.LineString([(x, 30), (x + 200, 30)]) for x in (0, 9000)]
    write_layer(tmp_path / "roads.shp", lines, name=["West", "East"], aadt=[100, 200])
    write_layer(tmp_path / "fans.gpkg", [HOUSES[0]], name=["Roof"], height_m=[14], lwa=[90])
    project = Project()
    project.add_files(contents(tmp_path))
    edit(project, "sources", 0, lat=lonlat(80, 170)[1])
    edit(project, "roads", 1, vehicles_24h=900)
    assert project.site.sources["outline"][0].bounds[1] - placed(HOUSES)[0].bounds[1] == pytest.approx(100, abs=0.1)
    edit_table(project, "sources", {}, project.district.origins["sources"])
    with project.change() as draft:
        draft.area = (*lonlat(9000, 30), 300, 300)
    assert editable_table(project.site, "roads")[["name", "vehicles_24h"]].to_numpy().tolist() == [["East", 900]]
    project.undo()
    save(project, blob := io.BytesIO())
    (tmp_path / "p.leeward").write_bytes(blob.getvalue())
    study = Study.from_dict(open_study(tmp_path / "p.leeward").model_dump())
    assert inspect_study(study)["stack_count"] == 0
