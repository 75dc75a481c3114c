"""The parts of the page Emission cycles."""
