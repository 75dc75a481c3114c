"""Noise emission and propagation by CNOSSOS-EU."""
