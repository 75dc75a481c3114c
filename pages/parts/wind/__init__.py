"""The parts of the page Wind."""
