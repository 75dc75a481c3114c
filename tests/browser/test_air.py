import re

from tests.browser.driving import await_headline, await_text, enter, go_to, press
from tests.sites import lonlat


def test_the_worst_case_and_a_release(page, tmp_path):
    (stack := tmp_path / "stacks.csv").write_text("name,lon,lat,height_m,so2_g_s\nKiln,{},{},8,3".format(*lonlat(0, 0)))
    page.locator("input[type=file]").first.set_input_files(stack)
    await_text(page, "and 1 source")
    page.get_by_text("Study area", exact=True).click()
    enter(page, "Cell size (m)", 25)
    await_text(page, "cells of 25 m")

    go_to(page, "Air", "has not been computed")
    page.get_by_text("The worst case", exact=True).click()
    await_headline(page, "The worst-case map has not")
    press(page, "Compute maps")
    await_headline(page, "SO₂ (worst 20-minute mean) is above")
    await_text(page, "Each stack alone, beside OND-86")
    await_text(page, re.compile(r"in a wind from \d+° of 0.5 m/s"))

    go_to(page, "Release over time", "has not been computed", study=True)
    press(page, "Compute maps")
    await_headline(page, "SO₂ (at minute 5)")
    await_text(page, re.compile(r"3,600 g were emitted. Of that, (under )?0(\.0\d+)?% is unaccounted"))
    page.get_by_text("Arrival time", exact=True).first.click()
    await_headline(page, "the cloud reaches")
