from contextlib import ExitStack

from playwright.sync_api import expect

from tests.browser.conftest import visiting
from tests.browser.driving import await_headline, await_text, go_to, press
from tests.sites import lonlat


def test_five_planners_take_turns_and_each_sees_only_their_own(page, browser, server):
    with ExitStack() as stack:
        others = [stack.enter_context(visiting(browser, server)) for _ in range(4)]
        for number, other in enumerate(others, 1):
            table = "name,lon,lat,height_m,sound_power_dba\n" + "Fan,{},{},5,90\n".format(*lonlat(0, 0)) * number
            upload = {"name": f"plan{number}.csv", "mimeType": "text/csv", "buffer": table.encode()}
            other.locator("input[type=file]").first.set_input_files(upload)
            await_headline(other, "Your district")  # the sample has three sources too
            await_text(other, f"and {number} source")
            go_to(other, "Noise", "has not been computed")

        press(page, "Compute maps")
        expect(page.get_by_role("progressbar")).to_be_visible()
        for other in others[:2]:
            press(other, "Compute maps")
            await_text(other, "Waiting for its turn")
        page.get_by_text("Save or open a project").click()
        with page.expect_download() as download:
            press(page, "Save project")
        page.wait_for_timeout(1500)  # as a slow browser would, while the progress bars tick
        assert page.request.get(download.value.url).ok
        press(page, "Cancel")
        await_text(page, "The computation was cancelled.")

        peaks = []
        for other in others[:2]:
            await_headline(other, "and reaches")
            peaks.append(float(other.locator(".lw-headline").inner_text().split()[-2]))
            # The wind is not needed. Finding and pressing are one step, since the job may end by itself.
            other.get_by_role("button", name="Cancel").evaluate_all("found => found.forEach(one => one.click())")
        assert round(peaks[1] - peaks[0]) == 3  # two fans against one
        for other in others[2:]:
            go_to(other, "Site", "Your district")
            go_to(other, "Noise", "has not been computed")
        assert len({visitor.url.split("work=")[1][:32] for visitor in (page, *others)}) == 5
        link = f"{server}/?{others[3].url.partition('?')[2]}"

    page.goto(link)
    await_text(page, "You opened this work by its address")
    await_headline(page, "and 4 sources")
    page.goto(f"{server}/?work=..")
    await_headline(page, "Linden Hill")
