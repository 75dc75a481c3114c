import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

FLAGS = [
    *("--use-angle=swiftshader", "--enable-unsafe-swiftshader"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"),
]


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-c", "from engine.cli import main; main()", "--port", str(port), "--no-browser"]
    log = tmp_path_factory.mktemp("server") / "log"
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as process:
        try:
            while "URL" not in log.read_text():
                assert process.poll() is None, log.read_text()
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.terminate()
    assert "Traceback" not in log.read_text(), log.read_text()


@pytest.fixture
def page(server):
    """The dashboard in a new browser. The test fails on a console error, or a request to any other host."""
    with sync_playwright() as playwright:
        path = shutil.which("chromium") or shutil.which("chromium-browser") or playwright.chromium.executable_path
        if not Path(path).exists():
            pytest.skip("no Chromium is installed")
        browser = playwright.chromium.launch(executable_path=path, args=FLAGS)
        page, faults = browser.new_page(viewport={"width": 1300, "height": 1100}), []
        page.set_default_timeout(60_000)
        expect.set_options(timeout=60_000)

        def check_host(request):
            if urlsplit(request.url).scheme.startswith("http") and not request.url.startswith(server):
                faults.append(request.url)

        page.on("request", check_host)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", faults.append)
        page.goto(server)
        expect(page.get_by_text("Linden Hill")).to_be_visible()
        yield page
        browser.close()
    assert faults == []
