"""Other people's data, which the repository may not hold."""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
ABSENT = "the reference data in ../shared are absent"


def shared_or_skip():
    """At the top of a module, it skips the whole module."""
    if not SHARED.is_dir():
        pytest.skip(ABSENT, allow_module_level=True)
    return SHARED
