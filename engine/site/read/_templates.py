"""An example of each table, to fill in."""

import csv
import io

from engine.study import SOURCE_COLUMNS

# Rows of cells; {lon}, {lat}, {line} and {polygon} stand for a place. That of sources also gets SOURCE_COLUMNS.
TEMPLATES: dict[str, list[list[object]]] = {
    "sources": [
        ["name", "lon", "lat", "no2_g_s", "so2_kg_h", "pm10_t_year"],
        ["Boiler house", "{lon}", "{lat}", 1.5, 3.6, 10],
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
    rows = TEMPLATES[name]
    if name == "sources":
        examples = {key: column.example for key, column in SOURCE_COLUMNS.items() if column.example is not None}
        rows = [[*rows[0], *examples], [*rows[1], *examples.values()]]
    text = io.StringIO()
    csv.writer(text).writerows([str(cell).format(**place) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")
