from playwright.sync_api import expect

from engine.project import Project, save
from tests.browser.driving import await_headline, await_text, choose
from tests.sites import write_district


class SlowBrowser:
    """From the start of an upload until `catch_up`, the page gets no news from the server."""

    def __init__(self, page):
        self.page, self.late, self.news = page, False, []
        page.route_web_socket("**/_stcore/stream", self._connect)
        page.on("request", self._note)
        page.reload()

    def _connect(self, route):
        self.route = route
        route.connect_to_server().on_message(lambda news: self.news.append(news) if self.late else route.send(news))

    def _note(self, request):
        self.late |= request.method == "PUT"

    def await_unseen(self, words):
        for _ in range(900):
            if any(words in news for news in self.news):
                return
            self.page.wait_for_timeout(100)
        raise AssertionError(f"The server never sent {words}.")

    def catch_up(self):
        while self.news:
            self.route.send(self.news.pop(0))
        self.late = False


def test_clicks_on_a_page_that_lags_neither_undo_a_change_nor_repeat_it(page, tmp_path):
    project = Project()
    project.add_files({path.name: path.read_bytes() for path in write_district(tmp_path).iterdir()})
    project.rename("Mill Lane")
    project.set("site", "cell_m", 7)
    with (saved := tmp_path / "mill.leeward").open("wb") as file:
        save(project, file)

    browser = SlowBrowser(page)
    await_headline(page, "Linden Hill")
    page.locator("input[type=file]").first.set_input_files(tmp_path / "houses.geojson")
    browser.await_unseen(b"Your district: 3 buildings")
    browser.catch_up()
    await_headline(page, "Your district: 3 buildings")

    page.locator("input[type=file]").first.set_input_files(saved)
    browser.await_unseen(b"cells of 7 m")
    page.get_by_text("Add a road", exact=True).click()  # with the name, cell size and upload that the page still holds
    browser.await_unseen(b"Click along the road")
    browser.catch_up()
    await_text(page, "Click along the road")
    expect(page.locator(".lw-headline")).to_contain_text("Mill Lane: 3 buildings")
    expect(page.get_by_text("cells of 7 m")).to_be_visible()

    choose(page, "Project", "Your district")
    await_headline(page, "Your district: 3 buildings, no roads")

    page.get_by_text("Add a stack", exact=True).click()
    await_text(page, "Add this stack")
    browser.late = True
    for _ in range(2):
        page.get_by_role("button", name="Add this stack").click()
        browser.await_unseen(b"and 1 source")
    page.get_by_text("Add a road", exact=True).click()
    browser.await_unseen(b"Click along the road")
    browser.catch_up()
    await_text(page, "Click along the road")
    expect(page.locator(".lw-headline")).to_contain_text("and 1 source")
