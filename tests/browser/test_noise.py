import numpy as np
import rasterio
from playwright.sync_api import expect

from tests.browser.driving import await_headline, await_text, enter, go_to, press, show_maps
from tests.browser.test_dashboard import NAME, legend_colours_on_map
from tests.sites import lonlat, write_district


def download(page):
    with page.expect_download() as waiting:
        press(page, "Download GeoTIFF")
    with rasterio.open(waiting.value.path()) as raster:
        return waiting.value.suggested_filename, raster.read(1, masked=True).filled(np.nan)


def test_noise_over_the_limit_indoors_and_at_a_clicked_place(page, tmp_path):
    folder, (lon, lat) = write_district(tmp_path), lonlat(40, 140)
    (folder / "stacks.csv").write_text(f"name,lon,lat,height_m,sound_power_dba\n{NAME},{lon},{lat},8,105\n")
    page.locator("input[type=file]").first.set_input_files(sorted(folder.iterdir()))
    await_text(page, "Your district: 3 buildings")
    page.get_by_text("Study area", exact=True).click()
    enter(page, "Cell size (m)", 10)
    await_text(page, "cells of 10 m")
    go_to(page, "Noise", "has not been computed")
    press(page, "Compute maps")
    await_headline(page, "Night noise (23–07) is above")
    expect(page.get_by_role("button", name="Cancel")).to_have_count(0, timeout=300_000)
    _, outdoors = download(page)

    page.get_by_text("Decibels over the limit").click()
    await_text(page, "dB at 4 m")
    chart, spot = show_maps(page), {"x": 470, "y": 480}
    assert legend_colours_on_map(page, 4) >= 4
    name, excess = download(page)
    assert name == "noise_night_excess.tif"
    np.testing.assert_allclose(excess, outdoors - 45, atol=1e-4)

    for step in range(40):  # the squares that answer the pointer load after the colours
        chart.hover(position=spot | {"x": 470 + step})
        page.wait_for_timeout(500)
        if "the limit of 0" in "".join(page.locator(".deck-tooltip").all_text_contents()):
            break
    # Picking in software can outlast deck.gl's limit on the length of a tap.
    page.evaluate("() => {window.now = Date.now; const t = Date.now(); Date.now = () => t}")
    chart.click(position=spot)
    page.evaluate("() => {Date.now = window.now}")
    expect(page.get_by_text(", 4 m above the ground").first).to_be_attached()
    expect(page.get_by_text("From Road 1; it is the blue line").first).to_be_attached()
    expect(page.get_by_text("The curve limits steady sources, which").first).to_be_attached()
    expect(page.get_by_text("Distance from the source (m)").first).to_be_attached()
    press(page, "Compute the section")
    expect(page.get_by_text("The ring is the chosen place").first).to_be_attached()

    page.get_by_text("Indoors, window closed").click()
    await_headline(page, "Night noise indoors (23–07, window closed) is above the SanPiN 1.2.3685-21 limit of 30 dBA")
    page.get_by_text("Octaves of steady sources").click()
    await_headline(page, "Worst octave at night")
    expect(page.get_by_text(f"From {NAME}; it is the blue line").first).to_be_attached()
