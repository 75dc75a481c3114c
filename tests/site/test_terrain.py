"""One known slope, saved in many ways. A mirrored, shifted or wrongly scaled reading gives other heights."""

import numpy as np
import pyproj
import pytest
import shapely
from PIL import Image
from rasterio.transform import Affine, from_bounds

from engine.errors import InputError
from engine.io import reproject_bounds
from engine.run import open_study
from tests.sites import (
    CRS,
    HEIGHTS,
    HOUSES,
    ORIGIN,
    lonlat,
    site_in,
    site_of,
    slope,
    told,
    write_dem,
    write_layer,
    write_raster,
    write_zip,
)

FOOT = 0.3048
PROBES = np.random.default_rng(0).uniform(20, 220, (40, 2))
NORTH_UP = Affine.translation(*ORIGIN) * Affine(10, 0, -50, 0, -10, 350)
IN_FEET = "+proj=utm +zone=35 +datum=WGS84 +units=ft"
CUSTOM = "+proj=tmerc +lon_0=25.1 +lat_0=60 +x_0=20000 +datum=WGS84"


def centres(transform, shape=(40, 40)):
    return transform * np.meshgrid(np.arange(shape[1]) + 0.5, np.arange(shape[0]) + 0.5)


def sampled(transform=NORTH_UP, crs=CRS, shape=(40, 40), surface=slope):
    x, y = pyproj.Transformer.from_crs(crs, CRS, always_xy=True).transform(*centres(transform, shape))
    return surface(x - ORIGIN[0], y - ORIGIN[1]).astype(np.float32)


def covering(crs):
    box = reproject_bounds((*ORIGIN - 50, *ORIGIN + 350), pyproj.CRS(CRS), pyproj.CRS(crs))
    return from_bounds(*box, 40, 40)


def assert_slope(site, offset=0, within=0.02):
    back = pyproj.Transformer.from_crs(CRS, site.crs, always_xy=True)
    found = site.terrain.at(np.column_stack(back.transform(*(PROBES + ORIGIN).T)))
    np.testing.assert_allclose(found, slope(*PROBES.T) + offset, atol=within)


@pytest.mark.parametrize(
    "transform",
    [
        pytest.param(Affine(10, 0, -50, 0, 10, -50), id="south up"),
        pytest.param(Affine(-10, 0, 350, 0, -10, 350), id="east to west"),
        pytest.param(Affine(0, 10, -50, 10, 0, -50), id="transposed"),
        pytest.param(Affine(8, 0, -50, 0, -20, 500), id="oblong pixels"),
        pytest.param(
            Affine.translation(120, 120) * Affine.rotation(30) * Affine(12, 0, -240, 0, -12, 240), id="turned"
        ),
    ],
)
def test_any_axis_direction_and_pixel_shape(tmp_path, transform):
    transform = Affine.translation(*ORIGIN) * transform
    assert_slope(site_of(terrain=write_raster(tmp_path / "dem.tif", sampled(transform), transform)))


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:2393", CUSTOM])
def test_any_coordinate_system(tmp_path, crs):
    assert_slope(site_of(terrain=write_raster(tmp_path / "dem.tif", sampled(covering(crs), crs), covering(crs), crs)))


@pytest.mark.parametrize(
    ("crs", "up_m", "band", "chosen", "notice"),
    [
        (IN_FEET, FOOT, None, None, "Check: dem.tif is in feet across"),
        (IN_FEET, 1, "metre", None, None),
        (IN_FEET, 1, None, "m", None),
        (CRS, FOOT, "ft", None, "feet were converted"),
        (CRS, FOOT, None, "ft", "feet were converted"),
        (f"{CRS}+8228", FOOT, None, None, "feet were converted"),
    ],
)
def test_feet_across_up_or_both(tmp_path, crs, up_m, band, chosen, notice):
    path = write_raster(tmp_path / "dem.tif", sampled(covering(crs), crs) / up_m, covering(crs), crs, units=[band])
    site = site_of(terrain={"path": path, "unit": chosen})
    assert_slope(site)
    assert told(site.notices, notice) if notice else not told(site.notices, "feet")


def test_packed_integers_are_unpacked_after_nodata_is_masked(tmp_path):
    stored = np.rint((sampled() - 90) * 100).astype(np.int16)
    stored[20, 20] = -1
    site = site_of(terrain=write_raster(tmp_path / "d.tif", stored, NORTH_UP, nodata=-1, scales=[0.01], offsets=[90]))
    assert_slope(site, within=0.15)
    assert told(site.notices, "unpacked")


def test_ground_below_sea_level_is_ground(tmp_path):
    for offset in (-110, -205, -500):  # through 0, and through -99, which can be a code for nodata
        site = site_of(terrain=write_raster(tmp_path / f"{-offset}.tif", np.rint(sampled()) + offset, NORTH_UP))
        assert_slope(site, offset, within=0.5)
        assert not told(site.notices, "missing")


def test_a_rim_of_zeros_is_nodata_but_a_shore_is_not(tmp_path):
    rimmed = sampled()
    rimmed[:, :3] = 0
    assert site_of(terrain=write_raster(tmp_path / "rim.tif", rimmed, NORTH_UP)).terrain.altitude_m.min() > 95
    shore = write_raster(tmp_path / "shore.tif", np.maximum(sampled() - 105, 0), NORTH_UP)
    assert not told(site_of(terrain=shore).notices, "missing")


def test_esri_ascii_with_its_prj(tmp_path):
    header = f"NCOLS 40\nNROWS 40\nXLLCENTER {ORIGIN[0] - 45}\nYLLCENTER {ORIGIN[1] - 45}\nCELLSIZE 10"
    np.savetxt(tmp_path / "ground.asc", sampled(), "%.2f", header=header, comments="")
    (tmp_path / "ground.prj").write_text(pyproj.CRS(CRS).to_wkt("WKT1_ESRI"))
    assert_slope(site_in(tmp_path))


@pytest.mark.parametrize(("separator", "mark", "header"), [(" ", ".", ""), (";", ",", "X;Y;Z\n"), (",", ".", "")])
@pytest.mark.parametrize("on_a_grid", [True, False])
def test_xyz_in_any_order(tmp_path, separator, mark, header, on_a_grid):
    rng = np.random.default_rng(1)
    points = np.column_stack([axis.ravel() for axis in centres(NORTH_UP)]) + (not on_a_grid) * rng.normal(
        0, 3, (1600, 2)
    )
    rows = rng.permutation(np.column_stack([points, slope(*(points - ORIGIN).T)]))
    lines = (separator.join(f"{value:.3f}".replace(".", mark) for value in row) for row in rows)
    (tmp_path / "ground.xyz").write_text(header + "\n".join(lines))
    assert_slope(site_of(terrain=tmp_path / "ground.xyz", crs=CRS))


def test_a_zipped_srtm_tile_is_placed_by_its_name_and_read_only_round_the_buildings(tmp_path):
    lon, lat = np.meshgrid(np.linspace(24, 25, 1201), np.linspace(61, 60, 1201))
    tile = np.rint(3000 * (lon - 24) + 4000 * (lat - 60)).astype(">i2").tobytes()
    write_zip(tmp_path / "N60E024.hgt.zip", {"N60E024.hgt": tile})
    write_layer(tmp_path / "houses.gpkg", HOUSES)
    site = site_in(tmp_path)
    lon, lat = site.centre_lonlat
    assert site.terrain.at(np.array([site.area.centre])) == pytest.approx(
        3000 * (lon - 24) + 4000 * (lat - 60), abs=0.6
    )
    assert max(site.terrain.altitude_m.shape) * site.terrain.pixel_m < 2600
    write_zip(tmp_path / "N60E024.hgt.zip", {"hill.hgt": tile})
    with pytest.raises(InputError, match="placed by its name"):
        open_study(tmp_path)


@pytest.mark.parametrize("name", ["dem.asc", "dem.tif", "dem.shp"])
def test_a_local_system_named_in_a_legacy_code_page(tmp_path, name):
    wkt, path = pyproj.CRS(CUSTOM).to_wkt("WKT1_ESRI").replace("unknown", "MSK-78", 1), tmp_path / name
    if name == "dem.shp":
        corners = [(-50, -50), (350, -50), (350, 350), (-50, 350)]
        write_layer(path, shapely.points(corners), wkt, elev=[slope(*corner) for corner in corners])
    else:
        place = Affine.translation(*covering(CUSTOM) * (0, 0)) * Affine.scale(10, -10)
        write_raster(path, sampled(place, CUSTOM), place, wkt, driver="AAIGrid" if ".asc" in name else "GTiff")
    named = path if name == "dem.tif" else path.with_suffix(".prj")
    named.write_bytes(raw := named.read_bytes().replace(b"MSK", "МСК".encode("cp1251")))
    assert "МСК".encode("cp1251") in raw
    assert_slope(site_of(terrain=path))
    assert named.read_bytes() == raw


def test_longitudes_from_0_to_360(tmp_path):
    write_raster(tmp_path / "dem.tif", sampled(), Affine(2e-4, 0, 286, 0, -2e-4, 40.7), "EPSG:4326")
    assert site_in(tmp_path).centre_lonlat == pytest.approx((-73.996, 40.696), abs=1e-4)


def test_heights_in_doubt_are_told(tmp_path):
    assert told(site_of(terrain=write_dem(tmp_path / "a.tif", lambda x, y: 30 * slope(x, y))).notices, "steeper")
    twice = [write_dem(tmp_path / "new.tif"), write_dem(tmp_path / "old.tif", lambda x, y: slope(x, y) + 3)]
    assert told(site_of(terrain=twice).notices, "Check: old.tif differs by 3.0 m")
    x = np.arange(12) * 20
    houses = write_layer(tmp_path / "b.gpkg", shapely.box(x, 0, x + 9, 9), height=slope(x, 0) - 60)
    low = write_dem(tmp_path / "low.tif", lambda x, y: slope(x, y) - 70)
    assert told(site_of(terrain=low, buildings=houses).notices, "altitudes of roofs")


def test_contours_and_spot_heights(tmp_path):
    lines = [shapely.LineString([(x + 20, -50), (x - 140, 350)]) for x in range(-100, 500, 50)]
    write_layer(tmp_path / "contours.gpkg", lines, elev=[slope(*line.coords[0]) for line in lines])
    assert_slope(site_in(tmp_path))


def test_tiles_in_different_systems_join_and_a_step_between_them_is_told(tmp_path):
    west = write_dem(tmp_path / "west.tif", size=(34, 20))
    rest = sampled(covering("EPSG:4326"), "EPSG:4326")
    site = site_of(terrain=[west, write_raster(tmp_path / "east.tif", rest, covering("EPSG:4326"), "EPSG:4326")])
    assert_slope(site)
    assert not told(site.notices, "step")
    in_feet = write_dem(tmp_path / "more.tif", lambda x, y: slope(x, y) / FOOT, west=150)
    assert told(site_of(terrain=[west, in_feet]).notices, "in a step")


def test_partial_coverage_is_told(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", size=(34, 15))
    site = site_of(terrain=dem, bounds=[*lonlat(0, 0), *lonlat(300, 250)])
    assert told(site.notices, "Check: the DEM has heights for only 3")
    assert site.terrain.at(ORIGIN + np.array([[250, 100]])) == pytest.approx(slope(95, 100), abs=0.01)


@pytest.mark.parametrize("name", ["colour.tif", "grey.tif", "dem.png"])
def test_a_picture_is_refused(tmp_path, name):
    shades = np.random.default_rng(0).integers(0, 256, (3 if name == "colour.tif" else 1, 40, 40), dtype=np.uint8)
    Image.fromarray(shades[0]).save(tmp_path / name) if ".png" in name else write_raster(
        tmp_path / name, shades, NORTH_UP
    )
    write_layer(tmp_path / "houses.gpkg", HOUSES)
    with pytest.raises(InputError, match=f"{name}: this is a picture"):
        open_study(tmp_path)


def built(x, y):
    return slope(x, y) + sum(h * shapely.contains_xy(house, x, y) for house, h in zip(HOUSES, HEIGHTS, strict=True))


@pytest.mark.parametrize("names", [("dtm.tif", "dsm.tif"), ("b.tif", "a.tif")])
def test_a_surface_model_draws_a_warning_alone_and_gives_heights_with_a_dem(tmp_path, names):
    fine, shape = NORTH_UP * Affine.scale(0.25), (160, 160)
    write_layer(tmp_path / "houses.gpkg", HOUSES)
    write_raster(tmp_path / names[1], sampled(fine, shape=shape, surface=built), fine)
    assert told(site_in(tmp_path).notices, f"Check: {names[1]} looks like a surface model")
    write_raster(tmp_path / names[0], sampled(fine, shape=shape), fine)
    site = site_in(tmp_path)
    assert_slope(site)
    np.testing.assert_allclose(site.buildings["height_m"], HEIGHTS, atol=0.01)
    assert not told(site.notices, "Check")
