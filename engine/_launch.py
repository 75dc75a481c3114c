"""Start the dashboard. The only part of the engine that imports Streamlit."""

from streamlit.runtime.pages_manager import PagesManager
from streamlit.web import cli

from engine.common import app_folder


def launch(port: int | None, browser: bool) -> None:
    # Left on, a link straight to a page of a freshly started server would skip app.py.
    PagesManager.uses_pages_directory = False
    options = ["--server.address=127.0.0.1", "--browser.gatherUsageStats=false"]
    options += [f"--server.port={port}"] if port else []
    options += [] if browser else ["--server.headless=true"]
    cli.main(["run", str(app_folder() / "app.py"), *options], prog_name="streamlit")
