"""Results as GeoTIFF, GeoPackage and tables."""
