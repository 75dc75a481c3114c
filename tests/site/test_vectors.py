import json

import geopandas as gpd
import numpy as np
import pytest
import shapely

from engine.errors import InputError
from engine.pipeline import as_study_file
from engine.run import inspect_study, open_study
from tests.sites import (
    CRS,
    HEIGHTS,
    HOUSES,
    ORIGIN,
    contents,
    lonlat,
    placed,
    site_in,
    site_of,
    told,
    write_dem,
    write_district,
    write_kml,
    write_layer,
    write_osm,
    write_pbf,
    write_workbook,
    write_zip,
)

STREET = shapely.LineString([(0, 30), (300, 30)])


def assert_houses(site, heights=HEIGHTS):
    found = np.array(site.buildings.set_crs(site.crs, allow_override=True).to_crs(CRS).geometry)
    order = np.argsort(shapely.bounds(found)[:, 0])
    assert shapely.hausdorff_distance(found[order], placed(HOUSES)).max() < 0.02
    np.testing.assert_allclose(site.buildings["height_m"].iloc[order], heights, atol=0.01)


def kmz(folder):
    kml = write_kml(folder / "doc.kml", HOUSES, HEIGHTS)
    write_zip(folder / "plan.kmz", {"doc.kml": kml.read_bytes()})
    kml.unlink()


def sheet(folder):
    rows = [[shape.wkt, height] for shape, height in zip(placed(HOUSES), HEIGHTS, strict=True)]
    write_workbook(folder / "plan.xlsx", Plan=[["WKT", "Высота здания, м"], *rows])


@pytest.mark.parametrize(
    "write",
    [
        lambda folder: write_layer(folder / "plan.parquet", HOUSES, "EPSG:3067", height=HEIGHTS),
        lambda folder: write_layer(folder / "plan.gpkg", HOUSES, "+proj=laea +lat_0=60 +lon_0=25 +units=ft", H=HEIGHTS),
        lambda folder: write_kml(folder / "plan.kml", HOUSES, HEIGHTS),
        lambda folder: write_osm(folder / "plan.osm", HOUSES, [{"building": "yes", "height": h} for h in HEIGHTS]),
        kmz,
        sheet,
    ],
    ids=["parquet", "custom crs", "kml", "osm", "kmz", "xlsx"],
)
def test_footprints_in_each_format(tmp_path, write):
    write_dem(tmp_path / "dem.tif")
    write(tmp_path)
    assert_houses(site_in(tmp_path))


def test_a_pbf_is_read_whole_or_not_at_all(tmp_path):
    path = write_pbf(tmp_path / "city.osm.pbf", HOUSES)
    assert_houses(site_of(buildings=path), [9, 9, 9])
    for broken in (path.read_bytes()[:-9], path.read_bytes()[:-9] + bytes(9)):
        path.write_bytes(broken)
        with pytest.raises(InputError, match="damaged or incomplete"):
            site_of(buildings=path)


def test_a_drawing_has_outlines_as_closed_lines_or_wall_by_wall(tmp_path):
    write_dem(tmp_path / "dem.tif")
    corners = list(HOUSES[2].exterior.coords)
    walls = [shapely.LineString(corners[n : n + 2]) for n in range(4)]
    lines = [HOUSES[0].boundary, HOUSES[1].boundary, *walls, STREET, shapely.box(0, 0, 280, 250).boundary]
    write_layer(tmp_path / "plan.dxf", lines, Layer=["ЗДАНИЯ"] * 6 + ["Roads", "Frame"])
    site = site_in(tmp_path)
    assert_houses(site, [9, 9, 9])
    assert len(site.roads) == 1
    assert told(site.notices, "assumed to be in that of dem.tif")


def test_an_openstreetmap_file_gives_buildings_roads_and_railways(tmp_path):
    tags = [
        {"building": "apartments", "building:levels": "3;4", "amenity": "cafe"},
        {"building": "yes", "amenity": "school", "height": "21 m"},
        {"building": "garage", "building:levels": "3"},
        {"highway": "primary"},
        {"railway": "tram"},
        {"leisure": "park"},
    ]
    others = [STREET, shapely.LineString([(0, 0), (300, 0)]), shapely.box(0, 100, 50, 150)]
    write_osm(tmp_path / "map.osm", HOUSES + others, tags)
    site = site_in(tmp_path)
    assert_houses(site)
    assert list(site.buildings["use"]) == ["housing", "school", "other"]
    assert (len(site.roads), list(site.railways["train"])) == (1, ["tram"])


@pytest.mark.parametrize(
    ("column", "cells"),
    [
        ("ВЫСОТА", ["12,0", "21 м", "9"]),
        ("Height", ["39.37 ft", "21m", "29' 6.3\""]),
        ("HEIGHT_FT", np.divide(HEIGHTS, 0.3048)),
        ("Кол-во этажей", ["4", "7КЖ", "2-3"]),
    ],
)
def test_heights_as_text_in_feet_or_as_storeys(tmp_path, column, cells):
    assert_houses(site_of(buildings=write_layer(tmp_path / "b.gpkg", HOUSES, **{column: cells})))


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "Корпус"), ("cp866", "Корпус"), ("cp1252", "Mühle"), ("gbk", "中山大厦")]
)
def test_a_shapefile_in_a_legacy_code_page_with_no_cpg(tmp_path, encoding, name):
    column = "ВЫСОТА" if name == "Корпус" else "HEIGHT"
    frame = gpd.GeoDataFrame({"name": [name] * 3, column: HEIGHTS}, geometry=placed(HOUSES), crs=CRS)
    frame.to_file(tmp_path / "b.shp", encoding=encoding)
    (tmp_path / "b.cpg").unlink(missing_ok=True)
    site = site_in(tmp_path)
    assert_houses(site)
    assert site.buildings["name"][0] == name
    assert told(site.notices, "text was read as")


def test_empty_duplicate_tiny_and_3d_outlines(tmp_path):
    shapes = [*placed([*HOUSES, HOUSES[0].reverse(), shapely.box(0, 0, 0.3, 0.3)]), None, shapely.Polygon()]
    frame = gpd.GeoDataFrame({"height": [*HEIGHTS, 5, 5, 5, 5]}, geometry=shapely.force_3d(shapes, 140), crs=CRS)
    frame.to_file(tmp_path / "b.gpkg")
    site = site_in(tmp_path)
    assert_houses(site)
    for words in ("1 duplicate footprint", "1 sliver", "2 features with no usable geometry"):
        assert told(site.notices, words)


def test_a_closed_line_inside_another_is_a_courtyard(tmp_path):
    lines = [shapely.box(0, 0, 50, 50).boundary, shapely.box(10, 10, 40, 40).boundary]
    assert list(site_of(buildings=write_layer(tmp_path / "b.gpkg", lines)).buildings.area) == [1600]


def test_uses_residents_and_storeys(tmp_path):
    columns = {"Назначение": ["Жилой дом", "Нежилое", "Детский сад"], "Число жителей": ["120", "many", None]}
    houses = write_layer(tmp_path / "b.gpkg", HOUSES, height=HEIGHTS, floors=[5, 0, None], **columns)
    spots = shapely.points([(0, 0), (5, 5), (9, 9)])
    site = site_of(buildings=houses, receptors=write_layer(tmp_path / "r.gpkg", spots, type=["Hospital", "Park", "B2"]))
    assert list(site.buildings["use"]) == ["housing", "other", "school"]
    np.testing.assert_array_equal(site.buildings[["residents", "storeys"]], [[120, 5], [np.nan] * 2, [np.nan] * 2])
    assert list(site.receptors["use"]) == ["hospital", "recreation", ""]
    assert told(site.notices, "'many'")


def test_the_layers_of_one_file_are_told_apart(tmp_path):
    for name, shapes in {"boundary": [shapely.box(0, 0, 300, 300)], "Улицы": [STREET], "Здания": HOUSES}.items():
        gpd.GeoDataFrame(geometry=placed(shapes), crs=CRS).to_file(tmp_path / "city.gpkg", layer=name)
    facts = inspect_study(open_study(tmp_path))
    assert {row["layer"]: row["role"] for row in facts["layers"]} == {"Улицы": "roads", "Здания": "buildings"}
    assert told(facts["notices"], "city.gpkg (boundary) was left out")


def test_a_zip_is_read_like_its_folder(tmp_path):
    folder = write_district(tmp_path / "loose")
    (folder / "houses.geojson").unlink()
    write_layer(folder / "houses.shp", HOUSES, height=HEIGHTS)
    files = contents(folder)
    inner = write_zip(tmp_path / "inner.zip", {name: files.pop(name) for name in list(files) if "houses" in name})
    members = {f"Район/{name}": content for name, content in files.items()}
    members |= {"Район/houses.zip": inner.read_bytes(), "__MACOSX/Район/._dem.tif": b"junk", "notes.txt": b"Hello"}
    loose, zipped = (inspect_study(open_study(path)) for path in (folder, write_zip(tmp_path / "all.zip", members)))
    assert loose["height_sum_m"] == sum(HEIGHTS)
    assert [key for key in loose if loose[key] != zipped[key] and key not in ("layers", "notices")] == []
    (tmp_path / "s.toml").write_text(as_study_file(open_study(tmp_path / "all.zip"), zipped["layers"]), "utf-8")
    assert inspect_study(open_study(tmp_path / "s.toml")) | {"notices": zipped["notices"]} == zipped


@pytest.mark.parametrize(
    ("move", "crs", "cause"),
    [
        (lambda at: np.column_stack(lonlat(*(at - ORIGIN).T))[:, ::-1], "EPSG:4326", "longitude look swapped"),
        (lambda at: at, "EPSG:32735", "coordinates fit EPSG:32635"),
        (lambda at: at, "EPSG:32636", "coordinates fit EPSG:32635"),
        (lambda at: at, "EPSG:3857", "coordinates fit EPSG:32635"),
        (lambda at: at[:, ::-1], CRS, "x and y look swapped"),
        (lambda at: at + np.array([5000, 0]), CRS, r"4\.\d km apart"),
    ],
)
def test_layers_that_miss_each_other_are_refused_with_both_extents_and_the_cause(tmp_path, move, crs, cause):
    gpd.GeoDataFrame(geometry=shapely.transform(placed(HOUSES), move), crs=crs).to_file(tmp_path / "b.gpkg")
    with pytest.raises(InputError, match=rf"b\.gpkg.*lies at longitude.*against longitude 24\.92.*{cause}"):
        site_of(buildings=tmp_path / "b.gpkg", terrain=write_dem(tmp_path / "dem.tif"))


def test_coordinates_that_belie_their_system_are_refused(tmp_path):
    in_degrees = list(gpd.GeoSeries(placed(HOUSES), crs=CRS).to_crs(4326))
    for shapes, crs, cause in ((in_degrees, CRS, "look like longitude"), (placed(HOUSES), 4326, "In EPSG:32635")):
        gpd.GeoDataFrame(geometry=shapes, crs=crs).to_file(tmp_path / "b.gpkg")
        with pytest.raises(InputError, match=cause):
            site_of(buildings=tmp_path / "b.gpkg", terrain=write_dem(tmp_path / "dem.tif"))


def test_an_outline_with_a_corner_far_away_is_no_wall_across_the_map(tmp_path):
    spike = shapely.Polygon([(0, 0), (9, 0), (9, 9), -ORIGIN])
    houses = write_layer(tmp_path / "b.gpkg", [*HOUSES, spike], height=[*HEIGHTS, 9], name=[*"ABCD"])
    site = site_of(buildings=houses, terrain=write_dem(tmp_path / "dem.tif"))
    assert_houses(site)
    assert told(site.notices, "as if a corner were misplaced: 'D'")
    with pytest.raises(InputError, match=r"20 km a side.*bounds = \[24.92"):
        site_of(buildings=houses)


def test_geojson_in_metres_with_no_crs_takes_the_dems(tmp_path):
    features = [{"type": "Feature", "properties": {}, "geometry": h.__geo_interface__} for h in placed(HOUSES)]
    (tmp_path / "b.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    write_dem(tmp_path / "dem.tif")
    assert_houses(site_in(tmp_path), [9, 9, 9])


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "parquet", "geojson"])
def test_of_a_city_only_the_study_area_and_its_margin_are_read(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr("engine.io._vector._KEPT", 10)
    for module in ("_vector", "_formats._gdal", "_formats._geojson", "_formats._parquet"):
        monkeypatch.setattr(f"engine.io.{module}.CHUNK", 60)
    monkeypatch.setattr("engine.io.limits.FEATURES", 100)
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(0, 4000, 200)] * 2))
    city = write_layer(tmp_path / f"city.{suffix}", shapely.box(x, y, x + 20, y + 20), height=3 + x / 100 + y / 1000)
    with pytest.raises(InputError, match=r"400 features.*smaller study area"):
        site_of(buildings=city)
    site = site_of(buildings=city, crs=CRS, bounds=[*ORIGIN + 2900, *ORIGIN + 3100], margin_m=200)
    corners = site.buildings.bounds[["minx", "miny"]].to_numpy() - ORIGIN
    assert sorted(map(tuple, corners)) == [(x, y) for x in (2800, 3000, 3200) for y in (2800, 3000, 3200)]
    np.testing.assert_allclose(site.buildings["height_m"], 3 + corners @ [0.01, 0.001])
