"""Where the project's own files are, in a checkout and in an installed wheel."""

from pathlib import Path


def package_root() -> Path:
    """The folder from which `engine` can be imported."""
    return Path(__file__).absolute().parents[1]


def app_folder() -> Path:
    """The folder with app.py, pages and sample_data."""
    packaged = package_root() / "engine" / "_app"
    return packaged if packaged.is_dir() else package_root()
