import numpy as np
import pytest
import shapely

from engine.errors import InputError
from engine.site import working_shares
from engine.site.load import source_table
from tests.sites import CRS, ORIGIN, lonlat, site_of, write_layer


def test_each_floor_of_each_open_wall_has_points(tmp_path):
    tower, annex = shapely.box(0, 0, 20, 10), shapely.box(20, 0, 30, 10, ccw=False)
    site = site_of(buildings=write_layer(tmp_path / "b.gpkg", [tower, annex], height=[15, 6]))
    facades = site.facades
    # The shared wall is open only above the annex: three of the tower's five floors.
    assert facades.groupby("building").size().tolist() == [10 * 5 + 2 * 3, 6 * 2]
    assert sorted(facades["height_m"].unique()) == [1.5, 4.5, 7.5, 10.5, 13.5]
    own = np.array(site.buildings.geometry)[facades["building"]]
    np.testing.assert_allclose(shapely.distance(own, shapely.points(facades[["x", "y"]])), 0.1, atol=1e-6)


def test_an_area_source_survives_the_table_that_the_dashboard_edits(tmp_path):
    yard = shapely.Polygon([(0, 0), (80, 0), (80, 20), (20, 20), (20, 60), (0, 60)])
    path = write_layer(tmp_path / "s.gpkg", [yard, shapely.Point(5, 90)], height_m=[None, 9], so2_g_s=[2, 1])
    site = site_of(sources=path)
    assert site.sources["height_m"].tolist() == [0, 9]
    source_table(site).to_csv(tmp_path / "again.csv", index=False)
    outline, point = site_of(sources=tmp_path / "again.csv", crs=CRS).sources["outline"]
    assert point is None
    assert shapely.transform(outline, lambda xy: xy - ORIGIN).hausdorff_distance(yard) < 0.02


def test_a_table_gives_a_round_area_and_refuses_unclear_hours(tmp_path):
    (path := tmp_path / "s.csv").write_text("lon,lat,area_m2,so2_g_s,hours\n{},{},500,1,8-17".format(*lonlat(0, 0)))
    assert site_of(sources=path).sources["outline"][0].area == pytest.approx(500, rel=0.01)
    path.write_text(path.read_text().replace("8-17", "8"))
    with pytest.raises(InputError, match="span of the clock"):
        site_of(sources=path)


@pytest.mark.parametrize(("text", "hours"), [("", 24), ("0-24", 24), ("8–17", 9), ("22:00-06:30; 12-13", 9.5)])
def test_working_hours(text, hours):
    assert working_shares(text).sum() == hours
