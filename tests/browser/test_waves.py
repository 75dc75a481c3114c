import pandas as pd
import rasterio
import shapely
from playwright.sync_api import expect

from tests.browser.driving import await_headline, await_text, enter, go_to, press
from tests.browser.test_dashboard import NAME
from tests.sites import write_layer


def download(page, label):
    with page.expect_download() as waiting:
        page.get_by_role("button", name=label).first.click()
    return waiting.value.path()


def test_a_yard_with_no_source_of_its_own_and_a_typed_flat(page, server, tmp_path):
    ring = shapely.box(0, 0, 21, 21) - shapely.box(3, 3, 18, 18)
    page.locator("input[type=file]").first.set_input_files(write_layer(tmp_path / "houses.gpkg", [ring], height=[3.0]))
    await_text(page, "Your district: 1 building")
    go_to(page, "Sound waves", "Click a courtyard", study=True)
    page.get_by_text("Expert settings").click()
    enter(page, "Longest run (min)", 0.01)
    await_text(page, "The wave problem is too large")
    enter(page, "Panels per wavelength", 5)
    expect(page.get_by_text("or panels_per_wavelength")).to_have_count(0)
    enter(page, "Longest run (min)", 5)
    await_text(page, "The circle takes in 1 building")
    press(page, "Compute maps")
    await_headline(page, "the SanPiN 1.2.3685-21 limit of 67 dB")
    with rasterio.open(download(page, "Download GeoTIFF")) as raster:
        expect(page.locator(".lw-headline")).to_contain_text(f"{raster.read(1, masked=True).max():.1f} dB")
    assert len(pd.read_csv(download(page, "Download the table")).dropna(subset="waves_125hz")) >= 4
    page.get_by_text("From above").click()
    expect(page.get_by_text("North (m)").first).to_be_attached()

    page.get_by_text("Flat", exact=True).click()
    await_headline(page, "Noise comes in at an open window")
    walls = "".join(f"wall,,{ends}\n" for ends in ("0,0,2,0", "2,0,2,1", "2,1,0,1", "0,1,0,0"))
    plan = page.get_by_label("Walls, openings, rooms and the source", exact=True)
    plan.fill(f"kind,name,x1,y1,x2,y2\n{walls}opening,,0.5,0,1.5,0\nroom,{NAME},1,0.5,,\n")
    plan.press("Control+Enter")
    expect(page.locator("svg text", has_text="Kiln").first).to_be_attached()
    page.get_by_role("button", name="Compute", exact=True).click()
    await_headline(page, f"1 of 1 room above the indoor norm. '{NAME}' has")
    assert pd.read_csv(download(page, "Download the table"))["band_hz"].tolist() == [250, 500]

    page.goto(server)  # a new session, which the cookie leads back to the work
    await_text(page, "Your district: 1 building")
    go_to(page, "Sound waves", "the SanPiN 1.2.3685-21 limit of 67 dB", study=True)
    page.get_by_text("Flat", exact=True).click()
    await_headline(page, f"1 of 1 room above the indoor norm. '{NAME}' has")
    enter(page, "Absorption indoors", 0.5)
    await_headline(page, "Out of date. 1 of 1 room")
