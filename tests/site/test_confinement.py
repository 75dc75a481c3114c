"""An upload reads nothing but itself. Each file here points at a valid DEM or layer outside, or at a local server."""

import json
import socket
import sqlite3
import stat
import zipfile
from contextlib import closing

import pytest

from engine.errors import InputError
from engine.project import Project
from engine.run import open_study
from tests.sites import HOUSES, contents, site_in, write_dem, write_district, write_layer, write_zip


@pytest.fixture(scope="module")
def outside(tmp_path_factory):
    return write_district(tmp_path_factory.mktemp("outside"))


@pytest.fixture
def url(monkeypatch):
    """Of a server of our own. The test fails if anything calls it."""
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield f"http://127.0.0.1:{server.getsockname()[1]}/data"
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def upload(files):
    project = Project()
    project.add_files({name: text.encode() if isinstance(text, str) else text for name, text in files.items()})
    return project


def raster_vrt(source):
    return (
        '<VRTDataset rasterXSize="40" rasterYSize="34"><SRS>EPSG:32635</SRS>'
        '<GeoTransform>384950,10,0,6672290,0,-10</GeoTransform><VRTRasterBand dataType="Float32" band="1">'
        f"<SimpleSource><SourceFilename>{source}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )


def layer_vrt(source):
    layer = f'<OGRVRTLayer name="houses"><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>'
    return f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"


@pytest.mark.parametrize("suffix", ["vrt", "tif", "asc", "hgt", "xyz", "gpkg", "geojson", "kml", "dxf", "osm", "csv"])
def test_a_vrt_is_refused_under_any_name(outside, url, suffix):
    is_raster = suffix in ("vrt", "tif", "asc", "hgt", "xyz")
    for source in (outside / ("dem.tif" if is_raster else "houses.geojson"), f"/vsicurl/{url}"):
        project = upload({f"a.{suffix}": (raster_vrt if is_raster else layer_vrt)(source)})
        assert project.site is None
        assert f"a.{suffix}: this file points at other files" in project.problem


def test_a_sidecar_or_a_linked_crs_is_not_followed(tmp_path, url):
    write_dem(tmp_path / "dem.tif")
    layer = json.loads(write_layer(tmp_path / "b.geojson", HOUSES, "EPSG:4326").read_text())
    layer["crs"] = {"type": "link", "properties": {"href": url, "type": "proj4"}}
    sidecars = dict.fromkeys(("dem.tif.ovr", "dem.tif.msk"), raster_vrt(f"/vsicurl/{url}"))
    project = upload(contents(tmp_path) | sidecars | {"b.geojson": json.dumps(layer)})
    assert (project.site.has_dem, len(project.site.buildings)) == (True, 3)


def test_links_in_kml_a_geopackage_and_a_prj_are_refused(tmp_path, outside, url):
    with closing(sqlite3.connect(write_layer(tmp_path / "b.gpkg", HOUSES))) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        table = f"CREATE VIRTUAL TABLE v USING VirtualOGR('{outside / 'houses.geojson'}')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, ?)", [table])
    grid = f"+proj=utm +zone=35 +nadgrids={outside / 'dem.tif'}"
    for files in (
        contents(tmp_path),
        {"a.kml": f"<kml><NetworkLink><Link><href>{url}</href></Link></NetworkLink></kml>"},
        {"a.kml": f'<!DOCTYPE kml [<!ENTITY x SYSTEM "{(outside / "stacks.csv").as_uri()}">]><kml>&x;</kml>'},
        {"a.xyz": "0 0 1\n0 9 1\n9 0 1\n9 9 1\n", "a.prj": grid},
    ):
        assert "points at" in upload(files).problem


def test_a_zip_cannot_climb_out_or_hold_a_link(tmp_path, outside):
    link = zipfile.ZipInfo("dem.tif")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    for member, cause in (
        ("../../x.csv", "leads outside"),
        ("a\\..\\..\\x.csv", "leads outside"),
        (zipfile.ZipInfo(str(tmp_path / "x.csv")), "leads outside"),
        (link, "is a link"),
    ):
        archive = write_zip(tmp_path / "a.zip", {member: str(outside / "dem.tif")})
        project = Project()
        with pytest.raises(InputError, match=cause):
            project.add_files(contents(tmp_path))
        assert [path.name for path in project.scratch.rglob("*") if not path.is_dir()] in ([], ["lock"])
        with pytest.raises(InputError, match=cause):
            open_study(archive)
    assert list(tmp_path.iterdir()) == [archive]


@pytest.mark.parametrize("key", ["[site]\nterrain", "[weather]\nfile", "[weather]\nprofile"])
def test_a_sent_study_file_names_only_what_came_with_it(tmp_path, outside, url, key):
    for path in (outside / "dem.tif", "../" * 12 + str(outside / "dem.tif"), f"/vsicurl/{url}", url):
        study = {"study.toml": f"format = 1\n{key} = '{path}'"}
        assert any(words in upload(study).problem for words in ("leads outside", "did not come with it"))
        with pytest.raises(InputError, match=r"leads outside|did not come with it"):
            open_study(write_zip(tmp_path / "study.zip", study))


def test_a_study_file_works_when_sent_with_its_files_and_the_users_own_may_name_any_path(tmp_path, outside):
    study = "format = 1\n[site]\nterrain = '{}'\ncell_m = 8"
    project = upload(contents(outside) | {"study.toml": study.format("data/dem.tif")})
    assert (project.site.has_dem, project.site.area.cell_m, len(project.site.buildings)) == (True, 8, 0)
    (tmp_path / "study.toml").write_text(study.format(outside / "dem.tif"))
    assert site_in(tmp_path).has_dem
