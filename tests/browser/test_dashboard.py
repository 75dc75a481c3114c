import io

import numpy as np
import pytest
import rasterio
from PIL import Image
from playwright.sync_api import expect

from engine.run import open_study, run_study
from engine.study import Study
from tests.browser.driving import await_headline, await_text, enter, go_to, press, settle, show_maps
from tests.sites import ORIGIN, lonlat, write_district

NAME = "<img src=x> **Kiln** @@=1"


def legend_colours_on_map(page, wanted):
    """Wait until the map shows at least this many of its legend's colours, and return how many it shows."""
    for _ in range(60):
        styles = page.locator(".lw-scale > div").evaluate_all("a => a.map(e => getComputedStyle(e).backgroundColor)")
        colours = [[int(part) for part in style[4:-1].split(",")] for style in styles if style]
        shot = page.get_by_test_id("stDeckGlJsonChart").screenshot()
        pixels = np.array(Image.open(io.BytesIO(shot)).convert("RGB"), dtype=int)
        shown = sum((np.abs(pixels - colour).max(axis=-1) < 7).sum() > 75 for colour in colours)
        if shown >= wanted:
            break
        page.wait_for_timeout(500)
    return shown


def test_upload_add_a_stack_compute_look_and_download(page, tmp_path):
    folder = write_district(tmp_path)
    (folder / "stacks.csv").unlink()
    page.locator("input[type=file]").first.set_input_files(sorted(folder.iterdir()))
    await_text(page, "Your district: 3 buildings")
    page.get_by_text("Study area", exact=True).click()
    enter(page, "Cell size (m)", 5)
    await_text(page, "cells of 5 m")

    page.get_by_text("Add a stack").click()
    lon, lat = np.round(lonlat(40, 140), 6)
    typed = {"Name": NAME, "Longitude": lon, "Latitude": lat, "Height (m)": 6, "Exit velocity (m/s)": 0}
    for label, value in (typed | {"Emission (g/s)": 2}).items():
        enter(page, label, value)
    press(page, "Add this stack")
    await_text(page, "and 1 source")
    press(page, "Compute maps")
    expect(page.get_by_text("Noise map →").first).to_be_visible(timeout=300_000)

    show_maps(page)
    for title, verdict in (
        ("Wind", "Wind speed reaches"),
        ("Noise", "Night noise (23–07) is above the SanPiN"),
        ("Air", "NO₂ (20-minute"),
    ):
        go_to(page, title, verdict)
        assert legend_colours_on_map(page, 4) >= 4
    for step in range(20):  # the squares that answer the pointer load after the colours
        page.get_by_test_id("stDeckGlJsonChart").hover(position={"x": 470 + step, "y": 480})
        page.wait_for_timeout(500)
        if "µg/m³" in "".join(page.locator(".deck-tooltip").all_text_contents()):
            break
    expect(page.locator(".deck-tooltip")).to_contain_text("µg/m³")
    page.get_by_text("What was read, repaired and assumed").click()
    await_text(page, f"The plume of '{NAME}'")

    with page.expect_download() as download:
        press(page, "Download GeoTIFF")
    assert download.value.suggested_filename == "air_no2.tif"
    with rasterio.open(download.value.path()) as raster:
        assert (raster.crs.to_epsg(), raster.res) == (32635, (5, 5))
        assert np.reshape(raster.bounds, (2, 2)) - ORIGIN == pytest.approx(np.array([[10, 10], [290, 220]]), abs=5.01)
        values = raster.read(1, masked=True).filled(np.nan)
        east, north = raster.xy(*np.unravel_index(np.nanargmax(values), values.shape)) - ORIGIN
    assert 40 < east < 130
    assert north == pytest.approx(140, abs=10)
    (folder / "stacks.csv").write_text(f"lon,lat,height_m,no2_g_s,diameter_m,exit_velocity_m_s\n{lon},{lat},6,2,0.8,0")
    study = open_study(folder).model_dump()
    study["site"]["cell_m"] = 5
    expected = run_study(Study.from_dict(study), ["air"]).fields["air_no2"].values
    np.testing.assert_allclose(values, expected, rtol=1e-3, atol=0.01)

    enter(page, "Wind from (°)", 90)
    await_headline(page, "Out of date")
    expect(page.get_by_role("button", name="Update maps")).to_be_visible()


def test_bad_input_gets_a_sentence_and_nothing_is_lost(page, tmp_path):
    go_to(page, "Wind", "has not been computed")
    enter(page, "Wind speed (m/s)", 400)
    expect(page.get_by_role("alert").filter(has_text="Nothing was changed").first).to_be_visible()
    settle(page)
    expect(page.get_by_label("Wind speed (m/s)", exact=True)).to_have_value("2.5")
    go_to(page, "Site", "Linden Hill")
    folder = write_district(tmp_path)
    (folder / "dem.tif").write_text("not a raster")
    page.locator("input[type=file]").first.set_input_files([folder / "dem.tif", folder / "houses.geojson"])
    expect(page.get_by_role("alert").filter(has_text="dem.tif: this is not a GeoTIFF").first).to_be_visible()
    page.reload()
    page.get_by_role("button", name="Remove").first.click()
    await_text(page, "Your district: 3 buildings")


def test_wind_aloft_in_section_and_over_the_year(page, tmp_path):
    page.locator("input[type=file]").first.set_input_files(write_district(tmp_path) / "houses.geojson")
    await_text(page, "Your district: 3 buildings")
    page.get_by_text("Study area", exact=True).click()
    enter(page, "Cell size (m)", 8)
    await_text(page, "cells of 8 m")
    go_to(page, "Wind", "has not been computed")
    enter(page, "Height of the map (m)", 15)
    press(page, "Compute maps")
    await_headline(page, "Wind speed at 15 m")
    # Streamlit draws so many boxes on a canvas, so the section is known by its colours.
    page.wait_for_function(
        """() => {
            const canvas = document.querySelector('[data-testid=stVegaLiteChart] canvas');
            if (!canvas?.width) return false;
            const pixels = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data;
            const counts = new Map();
            for (const colour of new Uint32Array(pixels.buffer)) counts.set(colour, 1 + (counts.get(colour) ?? 0));
            return [...counts.values()].filter(count => count > canvas.width * canvas.height / 200).length > 5;
        }""",
        polling=200,
    )

    page.get_by_text("Comfort over the year").click()
    await_headline(page, "There can be no comfort map")
    page.locator("input[type=file]").first.set_input_files({"name": "w.epw", "mimeType": "text/plain", "buffer": b"no"})
    expect(page.get_by_role("alert").filter(has_text="w.epw: this is not an EPW file").first).to_be_visible()
    page.get_by_text("Type a rose", exact=True).click()
    press(page, "Use this rose")
    await_text(page, "From the typed rose")
    press(page, "Compute maps")
    page.get_by_text("Comfort, NEN 8100").first.click(timeout=300_000)
    await_headline(page, "Comfort, NEN 8100")
    with page.expect_download() as download:
        press(page, "Download GeoTIFF")
    with rasterio.open(download.value.path()) as raster:
        assert "long sitting" in raster.tags()["classes"]
        assert set(np.unique(raster.read(1, masked=True).compressed())) <= {1, 2, 3, 4, 5}
