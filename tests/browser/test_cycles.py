import rasterio
from playwright.sync_api import expect

from tests.browser.driving import await_headline, await_text, press
from tests.sites import HEIGHTS, HOUSES, lonlat, write_layer


def test_upload_a_schedule_step_through_the_day_and_download(page, tmp_path):
    lon, lat = lonlat(40, 110)
    stacks = tmp_path / "stacks.csv"
    stacks.write_text(f"name,lon,lat,height_m,so2_g_s\nKiln,{lon},{lat},8,1\n")
    points = tmp_path / "receptors.csv"
    points.write_text(f"name,lon,lat,height_m\nYard,{lon + 0.001},{lat},2\n")
    houses = write_layer(tmp_path / "houses.geojson", HOUSES, "EPSG:4326", height=HEIGHTS)
    page.locator("input[type=file]").first.set_input_files([houses, stacks, points])
    await_text(page, "Your district: 3 buildings")
    page.get_by_text("Detailed studies").click()
    page.get_by_text("Emission cycles").click()
    await_headline(page, "emission-cycle map has not been computed")
    await_text(page, "takes the ground as flat and open")

    rows = [f"{hour};{'2,0' if 8 <= hour < 14 else 0}" for hour in range(24)]
    path = tmp_path / "shifts.csv"
    path.write_text("\n".join(["Hour;Factor", *rows]))
    page.get_by_text("Upload a schedule").click()
    page.locator("input[type=file]").first.set_input_files(path)
    expect(page.get_by_role("combobox", name="Emission follows")).to_have_value("Your factors, by hour")
    await_text(page, "The shading is what was given")
    press(page, "Compute maps")
    await_headline(page, "SO₂ (peak of the cycle) is above")
    expect(page.get_by_test_id("stVegaLiteChart")).to_have_count(3)

    page.get_by_text("Time above the norm").click()
    await_headline(page, "share of the cycle above 500")
    with page.expect_download() as download:
        press(page, "Download GeoTIFF")
    with rasterio.open(download.value.path()) as raster:
        assert 24 < raster.read(1, masked=True).max() < 27  # six hours of the day

    page.get_by_text("Through the period").click()
    await_headline(page, "SO₂ (at ")
    page.get_by_role("slider").press("Home")
    await_headline(page, "(at 00:00) stays within")
