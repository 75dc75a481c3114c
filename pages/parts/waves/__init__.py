"""The parts of the page Sound waves."""
