"""An example of each table, to fill in."""

import csv
import io

_STACK = "name,lon,lat,height_m,diameter_m,exit_velocity_m_s,temperature_c,no2_g_s,so2_kg_h,pm10_t_year,sound_power_dba"
# Rows of cells; {lon}, {lat}, {line} and {polygon} stand for a place.
TEMPLATES: dict[str, list[list[object]]] = {
    "sources": [
        [*_STACK.split(","), "group", "hours"],
        ["Boiler house", "{lon}", "{lat}", 30, 0.8, 6, 120, 1.5, 3.6, 10, 90, "Heating", "06:00-22:00"],
    ],
    "receptors": [["name", "lon", "lat", "height_m", "use"], ["School yard", "{lon}", "{lat}", 2, "school"]],
    "roads": [["name", "wkt", "vehicles_24h", "heavy_pct", "speed_kmh"], ["High Street", "{line}", 9000, 5, 50]],
    "railways": [["name", "wkt", "train", "trains_24h", "speed_kmh"], ["Line 3", "{line}", "tram", 200, 30]],
    "buildings": [
        ["name", "wkt", "height_m", "storeys", "use", "residents"],
        ["Block 1", "{polygon}", 15, 5, "housing", 90],
    ],
    "barriers": [["name", "wkt", "height_m"], ["Screen", "{line}", 4]],
    "trees": [["name", "lon", "lat", "height_m", "crown_base_m", "width_m"], ["Lime", "{lon}", "{lat}", 14, 3, 8]],
    "ground": [["name", "wkt", "g"], ["Lawn", "{polygon}", 1]],
    "weather": [
        ["time", "wind_speed_m_s", "wind_from_deg", "temperature_c", "cloud_pct"],
        *([f"2025-01-15 {hour:02}:00", 2.5 + hour % 3, 240 + 5 * hour, -2, 75] for hour in range(24)),
    ],
    "profile": [["z_m", "u_m_s"], [2, 1.6], [10, 3.0], [50, 4.4], [200, 5.6]],
}


def template(name: str, lonlat: tuple[float, float]) -> bytes:
    """CSV with a byte-order mark, by which Excel knows UTF-8."""
    lon, lat = lonlat
    a, b, c, d = (f"{lon + x:.6f} {lat + y:.6f}" for x, y in ((0, 2e-4), (5e-4, 2e-4), (5e-4, 4e-4), (0, 4e-4)))
    place = {"lon": f"{lon:.6f}", "lat": f"{lat:.6f}", "line": f"LINESTRING ({a}, {b})"}
    place["polygon"] = f"POLYGON (({a}, {b}, {c}, {d}, {a}))"
    csv.writer(text := io.StringIO()).writerows([str(cell).format(**place) for cell in row] for row in TEMPLATES[name])
    return text.getvalue().encode("utf-8-sig")
