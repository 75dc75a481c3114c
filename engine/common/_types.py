"""Types that every layer shares, and the progress callback."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

# Called with the share done, 0 to 1. It cancels the work by raising.
Progress = Callable[[float], None]


def no_progress(share: float) -> None:
    """The callback for callers that do not watch."""


def part_of(progress: Progress, start: float, stop: float) -> Progress:
    """A callback for a step that takes the stretch start..stop of the whole."""
    return lambda share: progress(start + (stop - start) * share)
