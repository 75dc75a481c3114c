"""Norms, and where a field exceeds them."""
