"""The 3-D map."""
