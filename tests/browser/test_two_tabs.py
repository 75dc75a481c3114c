"""Seeded, random work in two tabs of one browser, against the simple model of a project.

A tab shows what it last heard, so it is often out of date. Halfway, one of them moves to a server that has just been
started on the same folder. Now and then the project's folder cannot be written.
"""

import copy
import os
import random
from collections import Counter
from contextlib import ExitStack, contextmanager
from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect

from engine.project import Project
from tests.browser.conftest import serving, tab_of
from tests.browser.driving import await_headline, await_text, enter, press, settle, type_in_first_row
from tests.project.model import VERSIONS, Model, RefusedError, observed

SEED = int(os.environ.get("LEEWARD_TABS_SEED", "1"))
ACTIONS = ["upload", "edit", "add", "remove", "rename", "undo", "undo", "redo", "edit", "upload"]


def await_run(page, act):
    """Until the run that `act` starts has ended. A quick one may never be seen as running."""
    settle(page)
    page.evaluate(
        """() => {
            window.ran = false;
            const watch = {attributeFilter: ['data-test-script-state']};
            new MutationObserver(() => window.ran = true).observe(document.querySelector('[data-testid=stApp]'), watch);
        }"""
    )
    act()
    page.wait_for_function("window.ran", polling=50)
    settle(page)


def upload(page, versions):
    files = [{"name": VERSIONS[v][0], "mimeType": "text/plain", "buffer": VERSIONS[v][1]} for v in versions]
    await_run(page, lambda: page.locator("input[type=file]").first.set_input_files(files))


@contextmanager
def unwritable(folder):
    """For any user, root too: a file stands where each change has to write into a folder."""
    (folder / "history").rename(folder / "aside")
    (folder / "history").touch()
    yield
    (folder / "history").unlink()
    (folder / "aside").rename(folder / "history")


class Story:
    def __init__(self, folder, model):
        self.folder = folder
        self.project = Project(folder)
        self.model = model
        self.past = []
        self.future = []
        self.random = random.Random(SEED)
        self.outcomes = Counter()

    def heard(self, page):
        page.seen = (self.model, len(self.past), len(self.future), self.outcomes["accepted"])

    def prepare(self, page, action, number):
        """What is done on the page, and what it should make of the model; None if the page does not offer it."""
        seen, past, future, _ = page.seen
        if action == "upload":
            version = self.random.choice(["three houses", "two houses", "another town", "two stacks", "other stacks"])
            return lambda: upload(page, [version]), lambda model: model.upload([version])
        if action == "remove" and len(seen.files) > 1:
            row = self.random.randrange(len(seen.files))
            button = page.get_by_role("button", name="Remove", exact=True).nth(row)
            return lambda: await_run(page, button.click), lambda model: model.remove([sorted(seen.files)[row]])
        if action == "rename":
            field = page.get_by_label("Name of the project", exact=True)
            if not field.is_visible():
                page.get_by_text("Save or open a project").click()
            title = f"Plan {number}"
            return (
                lambda: await_run(page, lambda: enter(page, "Name of the project", title)),
                lambda model: setattr(model, "title", title),
            )
        if action == "edit" and seen.works and seen.sources():
            return (
                lambda: await_run(page, lambda: type_in_first_row(page, "Height (m)", 355, 50 + number)),
                lambda model: model.edit_stack(next(iter(seen.sources())), 50 + number),
            )
        if action == "add" and self.model.works and not self.model.is_elsewhere and seen.works:
            await_run(page, page.get_by_text("Add a stack", exact=True).click)
            await_run(page, lambda: enter(page, "Name", f"New {number}"))
            height = float(page.get_by_label("Height (m)", exact=True).input_value())
            self.heard(page)
            return (
                lambda: await_run(page, lambda: press(page, "Add this stack")),
                lambda model: model.add_stack(f"New {number}", height),
            )
        if (action == "undo" and past) or (action == "redo" and future):
            steps = self.past if action == "undo" else self.future
            return lambda: await_run(page, lambda: press(page, action.capitalize())), lambda _: steps and steps[-1]
        return None

    def step(self, page, action, number, disk_fails):
        if not (prepared := self.prepare(page, action, number)):
            return
        act, foresee = prepared
        is_out_of_date = page.seen[-1] != self.outcomes["accepted"]
        with ExitStack() as stack:
            if disk_fails:
                stack.enter_context(unwritable(self.folder))
            act()
        refusal = " ".join(page.get_by_role("alert").filter(has_text="Nothing was changed").all_inner_texts())
        foreseen = copy.deepcopy(self.model)
        try:
            foreseen = foresee(foreseen) or foreseen
        except RefusedError:
            foreseen = None
        if refusal:
            cause = "out of date" if "another tab" in refusal else "bad input" if foreseen is None else "disk"
            assert {"out of date": is_out_of_date, "bad input": True, "disk": disk_fails}[cause], refusal
            self.outcomes[cause] += 1
        elif foreseen != self.model:
            assert foreseen is not None and not disk_fails
            if action in ("undo", "redo"):
                (self.past if action == "undo" else self.future).pop()
            else:
                self.future = []
            (self.future if action == "undo" else self.past).append(self.model)
            self.model = foreseen
            self.outcomes["accepted"] += 1
            self.outcomes["accepted though out of date"] += is_out_of_date
        assert observed(self.project) == self.model.expected(), (number, action)
        self.check_page(page)

    def check_page(self, page):
        model = self.model
        words = f"{model.title}: {model.holds('houses.geojson', 0)} building" if model.works else "files"
        await_headline(page, words)
        if model.works and model.sources():
            expect(page.locator(".lw-headline")).to_contain_text(f"and {len(model.sources())} source")
        if page.get_by_role("button", name="Add this stack").count():
            await_run(page, page.get_by_text("Add a stack", exact=True).click)
        self.heard(page)


def test_nothing_that_either_tab_was_told_is_accepted_is_lost(page, server, server_folder):
    model = Model()
    model.upload(["three houses", "two stacks"])
    upload(page, model.files.values())
    await_text(page, "Your district: 3 buildings")
    address = parse_qs(urlsplit(page.url).query)
    story = Story(server_folder / "work" / address["work"][0] / address["project"][0], model)
    story.check_page(page)
    actions = [*ACTIONS, *story.random.sample(ACTIONS, len(ACTIONS))]

    def work(tabs, numbers):
        story.check_page(tabs[1])
        for number in numbers:
            story.step(story.random.choice(tabs), actions[number], number, disk_fails=number % 7 == 4)

    with tab_of(page.context, server) as second:
        work([page, second], range(8))
    with serving(server_folder) as restarted, tab_of(page.context, restarted) as second:
        work([page, second], range(8, 14))
    page.reload()
    story.check_page(page)
    assert observed(Project(story.folder)) == story.model.expected()
    assert story.outcomes["accepted"] >= 5
    if "LEEWARD_TABS_SEED" not in os.environ:
        assert all(story.outcomes[kind] for kind in ("out of date", "disk", "accepted though out of date"))
