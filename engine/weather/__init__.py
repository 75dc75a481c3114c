"""Weather to the structure of the boundary layer."""
