"""Emission, plume rise and transport of pollutants."""
