import rasterio
from playwright.sync_api import expect

from tests.browser.driving import await_headline, await_text, enter, go_to, press

STILL_AIR = b"Height (m);Speed (m/s);T (K)\n2;0;288,15\n3000;0;288,15\n"


def test_the_field_trial_from_a_receiver_to_a_geotiff(page):
    go_to(page, "Long-range sound", "has not been computed yet", study=True)
    await_text(page, "The ground is taken as flat")
    press(page, "Field trial")
    verdict = page.locator(".lw-info", has_text="'Horn array' alone")

    def compute_receiver(words):
        press(page, "Compute this receiver")
        expect(verdict.filter(has_text=words).first).to_be_visible(timeout=300_000)  # it may compile

    await_text(page, "Place, beam, pulses, spectrum")
    compute_receiver("This is a waveguide")
    enter(page, "Bearing (°)", 270)
    compute_receiver("This is a shadow")
    enter(page, "Distance (m)", 20)  # the same job serves the whole bearing
    expect(verdict.filter(has_text="comes straight").first).to_be_visible()
    enter(page, "Distance (m)", 3000)
    expect(verdict.filter(has_text="This is a shadow").first).to_be_visible()

    page.locator("input[type=file]").first.set_input_files(
        {"name": "mast.csv", "mimeType": "text/csv", "buffer": STILL_AIR}
    )
    await_text(page, "'T (K)' was converted")
    compute_receiver("comes straight")
    press(page, "Compute maps")
    await_headline(page, "is above the limit of 45 dBA")
    with page.expect_download() as download:
        press(page, "Download GeoTIFF")
    with rasterio.open(download.value.path()) as raster:
        assert raster.bounds.right - raster.bounds.left >= 12_000
        east, west = raster.sample([(523_500, 4_590_500), (517_500, 4_590_500)])
    assert east[0] > west[0] + 15  # the horns face east
