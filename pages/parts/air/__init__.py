"""The parts of the page Air."""
