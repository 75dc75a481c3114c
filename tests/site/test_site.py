import numpy as np
import pytest
import rasterio
import shapely
from rasterio.warp import Resampling, calculate_default_transform, reproject

from engine.errors import InputError
from engine.run import inspect_study, open_study
from engine.site.load import site_facts
from tests.sites import (
    CRS,
    HEIGHTS,
    HOUSES,
    ORIGIN,
    lonlat,
    placed,
    site_of,
    slope,
    told,
    write_dem,
    write_district,
    write_layer,
)


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp"])
@pytest.mark.parametrize("crs", [CRS, "EPSG:4326", "EPSG:3857", "EPSG:3067"])
def test_footprints_in_any_format_and_crs_land_on_the_dem(tmp_path, suffix, crs):
    houses = write_layer(tmp_path / f"b.{suffix}", HOUSES, crs, HEIGHT=HEIGHTS)
    site = site_of(terrain=write_dem(tmp_path / "dem.tif"), buildings=houses)
    assert site.crs.to_epsg() == 32635
    assert shapely.hausdorff_distance(np.array(site.buildings.geometry), placed(HOUSES)).max() < 0.02
    assert list(site.buildings["height_m"]) == HEIGHTS
    assert site.buildings["roof_m"][0] == pytest.approx(slope(60, 60) + 12, abs=0.01)


def test_web_mercator_is_not_taken_for_metres(tmp_path):
    facts = site_facts(site_of(buildings=write_layer(tmp_path / "b.gpkg", HOUSES, "EPSG:3857"), crs="EPSG:3857"))
    assert facts["total_area_m2"] == pytest.approx(3200, rel=0.002)


def test_a_dem_in_degrees_gives_the_same_ground(tmp_path):
    with rasterio.open(write_dem(tmp_path / "utm.tif")) as source:
        transform, width, height = calculate_default_transform(CRS, "EPSG:4326", 40, 34, *source.bounds)
        place = {"crs": "EPSG:4326", "transform": transform, "dtype": "float32", "nodata": -9999}
        with rasterio.open(tmp_path / "deg.tif", "w", "GTiff", width, height, 1, **place) as target:
            reproject(rasterio.band(source, 1), rasterio.band(target, 1), resampling=Resampling.bilinear)
    points = np.random.default_rng(0).uniform(20, 220, (50, 2))
    site = site_of(terrain=tmp_path / "deg.tif")
    np.testing.assert_allclose(site.terrain.at(points + ORIGIN), slope(*points.T), atol=0.1)


@pytest.mark.parametrize(("code", "declared"), [(-9999, -9999), (-32768, None), (np.nan, None)])
def test_holes_in_the_dem_are_filled_and_told(tmp_path, code, declared):
    def holed(x, y):
        return np.where(np.hypot(x - 150, y - 120) < 25, code, slope(x, y))

    site = site_of(terrain=write_dem(tmp_path / "dem.tif", holed, nodata=declared))
    assert site.terrain.at(np.array([ORIGIN + np.array([150, 120])]))[0] == pytest.approx(slope(150, 120), abs=0.3)
    assert told(site.notices, "holes")


def test_two_tiles_make_one_terrain(tmp_path):
    tiles = [write_dem(tmp_path / f"{west}.tif", west=west, size=(34, 20)) for west in (-50, 150)]
    points = np.column_stack([np.linspace(0, 300, 31), np.full(31, 100)])
    np.testing.assert_allclose(site_of(terrain=tiles).terrain.at(points + ORIGIN), slope(*points.T), atol=1e-3)


def test_heights_come_from_a_column_else_storeys_else_the_default(tmp_path):
    columns = {"height": ["41 ft", None, None], "building:levels": ["2", "5", None], "roof": [10, 20, 30]}
    path = write_layer(tmp_path / "b.geojson", HOUSES, **columns)
    site = site_of(buildings=path)
    np.testing.assert_allclose(site.buildings["height_m"], [41 * 0.3048, 15, 9])
    assert site_facts(site)["heights_from"] == {"column": 1, "storeys": 1, "default": 1}
    chosen = site_of(buildings={"path": path, "height": "roof", "unit": "ft"})
    np.testing.assert_allclose(chosen.buildings["height_m"], [3.048, 6.096, 9.144])
    with pytest.raises(InputError, match=r"no column 'top'.*'roof'"):
        site_of(buildings={"path": path, "height": "top"})


def test_several_files_for_one_role_in_any_order(tmp_path):
    first = write_layer(tmp_path / "a.gpkg", HOUSES[:2], height=[12, 6])
    second = write_layer(tmp_path / "b.geojson", HOUSES[1:], height=[21, 9])
    for files in ([first, second], [second, first]):
        assert sorted(site_of(buildings=files).buildings["height_m"]) == [9, 12, 21]


def test_a_bow_tie_keeps_both_lobes(tmp_path):
    site = site_of(buildings=write_layer(tmp_path / "b.gpkg", [shapely.Polygon([(0, 0), (20, 20), (20, 0), (0, 20)])]))
    assert site.buildings.area.sum() == pytest.approx(200)


def test_true_north_is_turned_by_the_grid_convergence(tmp_path):
    site = site_of(buildings=write_layer(tmp_path / "b.gpkg", HOUSES))
    lon, lat = site.centre_lonlat
    assert site.true_north_deg == pytest.approx((27 - lon) * np.sin(np.radians(lat)), abs=0.01)


def test_a_folder_is_a_study(tmp_path):
    facts = inspect_study(open_study(write_district(tmp_path)))
    assert (facts["building_count"], facts["road_count"], facts["stack_count"]) == (3, 1, 1)
    assert facts["road_length_m"] == pytest.approx(300, abs=0.1)
    assert facts["dem_max_m"] == pytest.approx(slope(345, 285), abs=0.01)
    np.testing.assert_allclose(facts["summit_lonlat"], lonlat(345, 285), atol=1e-6)


def cut_short(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 3])


def swap_the_stack(folder):
    (folder / "stacks.csv").write_text("name,lat,lon,height_m,so2_g_s\nKiln,{},{},8,3\n".format(*lonlat(40, 140)))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda folder: cut_short(folder / "dem.tif"), r"dem\.tif.*damaged"),
        (lambda folder: cut_short(folder / "houses.geojson"), r"houses\.geojson.*not valid GeoJSON"),
        (lambda folder: (folder / "roads.gpkg").write_text("hello"), r"roads\.gpkg.*not a GeoPackage"),
        (lambda folder: (folder / "more.dbf").write_text(""), r"more\.shp is missing"),
        (lambda folder: write_dem(folder / "dem.tif", west=90_000), r"houses\.geojson.*does not overlap the DEM"),
        (lambda folder: write_dem(folder / "dem.tif", lambda x, y: np.nan * x), r"dem\.tif.*only nodata"),
        (swap_the_stack, r"stacks\.csv.*'Kiln'.*swapped"),
    ],
)
def test_a_bad_file_is_refused_by_name_and_cause(tmp_path, spoil, message):
    spoil(write_district(tmp_path))
    with pytest.raises(InputError, match=message):
        inspect_study(open_study(tmp_path))


def test_a_layer_with_no_crs_needs_one_or_a_layer_that_it_fits(tmp_path):
    houses = write_layer(tmp_path / "b.shp", HOUSES)
    (tmp_path / "b.prj").unlink()
    with pytest.raises(InputError, match="no coordinate system"):
        site_of(buildings=houses)
    assert site_of(buildings=houses, crs=CRS).crs.to_epsg() == 32635
    assert told(site_of(buildings=houses, terrain=write_dem(tmp_path / "dem.tif")).notices, "assumed to be in that of")


def test_trees_may_be_points_lines_or_polygons(tmp_path):
    shapes = [shapely.Point(0, 0), shapely.LineString([(20, 0), (20, 100)]), shapely.box(50, 0, 150, 100)]
    write_layer(tmp_path / "trees.geojson", shapes, height=[10, 8, None], width_m=[None, 2, None])
    trees = site_of(**open_study(tmp_path).model_dump()["site"]).trees
    np.testing.assert_allclose(trees.area, [np.pi * 9, 203, 10_000], rtol=0.05)
    np.testing.assert_allclose(trees["drag_per_m"], [1 / 3, 1, 0.15], rtol=0.1)
    assert list(trees["height_m"]) == [10, 8, 10]
