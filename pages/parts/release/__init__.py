"""The parts of the page Release over time."""
