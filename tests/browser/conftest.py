import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.driving import await_text, hold_back_maps

FLAGS = [
    *("--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-gpu-compositing"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"),
]


@contextmanager
def serving(folder):
    """A new server, with the work that is in `folder`."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-c", "from engine.cli import main; main()", "--port", str(port), "--no-browser"]
    log, environment = (
        folder / f"{port}.log",
        os.environ | {"LEEWARD_WORK_DIR": str(folder), "NUMBA_NUM_THREADS": "1", "LEEWARD_JOBS": "1"},
    )
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output, env=environment) as process:
        try:
            while "URL" not in log.read_text():
                assert process.poll() is None, log.read_text()
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.terminate()
    assert "Traceback" not in log.read_text(), log.read_text()


@contextmanager
def visiting(browser, server):
    """The dashboard for a new visitor. The test fails on a console error, or a request to any other host."""
    # With no graphics card, drawing the map costs by the pixel.
    screen = {"viewport": {"width": 1300, "height": 1100}, "device_scale_factor": 0.5}
    context = browser.new_context(**screen, reduced_motion="reduce")
    try:
        with tab_of(context, server) as page:
            await_text(page, "Linden Hill")
            yield page
    finally:
        context.close()


@contextmanager
def tab_of(context, server):
    page = context.new_page()
    faults = page.faults = []
    hold_back_maps(page)
    page.set_default_timeout(90_000)
    expect.set_options(timeout=90_000)

    def check_host(request):
        if urlsplit(request.url).scheme.startswith("http") and not request.url.startswith(server):
            faults.append(request.url)

    page.on("request", check_host)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)
    try:
        page.goto(server)
        yield page
    finally:
        page.close()
    assert faults == []


@pytest.fixture(scope="session")
def server_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("server")


@pytest.fixture(scope="session")
def server(server_folder):
    with serving(server_folder) as address:
        yield address


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        path = shutil.which("chromium") or shutil.which("chromium-browser") or playwright.chromium.executable_path
        if not Path(path).exists():
            pytest.skip("no Chromium is installed")
        yield (browser := playwright.chromium.launch(executable_path=path, args=FLAGS))
        browser.close()


@pytest.fixture
def page(browser, server):
    with visiting(browser, server) as page:
        yield page
