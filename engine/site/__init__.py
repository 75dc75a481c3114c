"""Files to terrain, buildings, roads and sources in one metric CRS, with notices."""
