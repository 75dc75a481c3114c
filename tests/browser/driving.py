from playwright.sync_api import expect


def settle(page):
    """Until a rerun ends, the page still holds parts of the one before, so a field or a button may be there twice.

    And while an expander slides open, its buttons can move away between the press and the release of a click.
    """
    page.wait_for_function(
        """document.querySelector('[data-test-script-state=notRunning]')
        && !document.querySelector('[data-stale=true]')
        && !document.getAnimations().some(one => one.playState == 'running' && one.effect.target.matches('details'))""",
        polling=50,
    )


def await_text(page, words):
    expect(page.get_by_text(words).first).to_be_visible()
    settle(page)


def await_headline(page, words):
    expect(page.locator(".lw-headline", has_text=words).first).to_be_visible(timeout=300_000)
    expect(page.locator(".lw-headline")).to_have_count(1)
    settle(page)


def go_to(page, title, words, study=False):
    if study:
        page.get_by_text("Detailed studies").first.click()
    page.locator("a:visible", has_text=title).first.click()
    await_headline(page, words)


def enter(page, label, value):
    settle(page)
    field = page.get_by_label(label, exact=True)
    field.fill(str(value))
    field.press("Enter")


def press(page, name):
    settle(page)
    page.get_by_role("button", name=name).click()


def choose(page, label, option):
    settle(page)
    page.get_by_role("combobox", name=label).last.click()
    page.get_by_role("option", name=option, exact=True).click()


def hold_back_maps(page):
    """Without a graphics card, drawing a map costs seconds. So its code waits until a test calls `show_maps`."""
    page.held = []
    page.route("**/DeckGlJsonChart*.js", lambda route: page.held.append(route))


def show_maps(page):
    while not page.held:
        page.wait_for_timeout(100)
    page.held[0].continue_()
    return page.get_by_test_id("stDeckGlJsonChart")


def type_in_first_row(page, heading, x_px, value):
    """Of the page's last table. It is a canvas, which mirrors its cells for screen readers a little later."""
    table = page.get_by_test_id("stDataFrame").last
    table.scroll_into_view_if_needed()
    headings = table.locator("th")
    expect(headings.filter(has_text=heading)).to_be_attached()
    cell = table.locator("tbody tr").first.locator("td").nth(headings.all_text_contents().index(heading))
    field = page.locator(".gdg-input")
    for _ in range(30):  # one click selects and the next opens, but a table that is still being laid out drops them
        table.click(position={"x": x_px, "y": 52})
        page.wait_for_timeout(250)
        if field.count():
            break
    expect(cell).to_have_attribute("aria-selected", "true")
    field.fill(str(value))
    page.wait_for_timeout(100)  # or Enter would send the value before
    field.press("Enter")
