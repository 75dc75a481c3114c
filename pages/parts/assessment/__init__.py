"""The parts of the page Assessment."""
