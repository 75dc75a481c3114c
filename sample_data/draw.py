"""Draw Linden Hill, an invented district of about 1 km², into this folder: python sample_data/draw.py

Lengths are metres east and north of the district's south-west corner. Nothing here is a real place.
"""

import json
import sys
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import rasterio
import shapely
from numpy.typing import NDArray
from rasterio.transform import from_origin
from scipy.signal import lfilter
from shapely import LineString, Polygon, box
from shapely.affinity import rotate

CRS = "EPSG:32642"
CORNER = np.array([520_000.0, 4_590_000.0])
Feature = tuple[shapely.Geometry, dict[str, Any]]


def altitude(x: NDArray[Any], y: NDArray[Any]) -> NDArray[Any]:
    """A plain that tilts gently to the south, and a 38 m hill in the north-east."""
    hill = 38 * np.exp(-(((x - 800) / 150) ** 2) - ((y - 790) / 125) ** 2)
    shoulder = 9 * np.exp(-(((x - 980) / 160) ** 2) - ((y - 640) / 140) ** 2)
    return 430 + 0.008 * y + hill + shoulder


def buildings() -> list[Feature]:
    random = np.random.default_rng(7)
    found = list[Feature]()

    def add(outline: shapely.Geometry, name: str, height_m: float, use: str = "housing") -> None:
        found.append((outline, {"name": name, "height_m": height_m, "use": use}))

    # The old quarter: perimeter blocks of several houses round a courtyard; some have a gateway.
    streets = product(pairwise((60, 200, 340, 480)), pairwise((370, 510, 650, 790)))
    for number, ((west, east), (south, north)) in enumerate(streets, 1):
        if number == 8:  # the school's plot
            continue
        block = box(west + 13, south + 13, east - 13, north - 13)
        ring = block.difference(block.buffer(-14, join_style="mitre"))
        x, y = block.centroid.coords[0]
        if number % 2:
            ring = ring.difference(box(x - 8, y, x + 8, north))
        for letter, (u, v) in zip("ABCD", product((west, east), (south, north)), strict=True):
            add(ring.intersection(box(x, y, u, v)), f"Block {number}{letter}", 3.0 * random.integers(4, 8) + 1)
    add(box(375, 585, 450, 603).union(box(375, 548, 393, 585)), "School", 11, "school")
    add(box(424, 545, 450, 575), "School gym", 8, "school")
    for number, (x, y) in enumerate(product((545, 625, 705), (410, 520)), 1):
        add(box(x - 7, y - 38, x + 7, y + 38), f"Slab {number}", 28)
    for number, x in enumerate((130, 270, 410), 1):
        add(box(x - 50, 835, x + 50, 849), f"North slab {number}", 16)
        add(box(x - 50, 900, x + 50, 914), f"North slab {number + 3}", 16)
    add(rotate(box(792, 412, 822, 442), 20), "Tower", 72)
    add(box(850, 385, 925, 420), "Market hall", 10, "other")
    for number, x in enumerate((115, 215, 315, 415, 545), 1):
        add(box(x - 41, 290, x + 41, 306), f"Avenue house {number}", 19)
    for number, (x, y) in enumerate(product((560, 600), range(640, 940, 42)), 1):
        add(rotate(box(x - 7, y - 6, x + 7, y + 6), random.uniform(-8, 8)), f"Hill house {number}", 7)
    add(box(95, 75, 135, 100), "Boiler house", 12, "other")
    add(box(330, 70, 430, 110), "Works, casting shop", 12, "other")
    add(box(330, 130, 400, 155), "Works, store", 8, "other")
    add(box(445, 125, 475, 160), "Works, office", 10, "other")
    for number, x in enumerate((680, 780, 880), 1):
        add(box(x - 32, 90, x + 32, 135), f"Warehouse {number}", 9, "other")
    return found


def roads() -> list[Feature]:
    def road(name: str, points: Any, kind: str, vehicles: int, heavy_pct: int, speed: int) -> Feature:
        traffic = {"vehicles_24h": vehicles, "heavy_pct": heavy_pct, "speed_kmh": speed}
        return LineString(points), {"name": name, "highway": kind, **traffic}

    x = np.linspace(-240, 1240, 38)
    avenue = np.column_stack([x, 250 + 1.6e-4 * np.maximum(x - 520, 0) ** 2])
    found = [
        road("Canal Avenue", avenue, "primary", 16000, 7, 50),
        road("Mill Street", [(480, 250), (480, 1000)], "tertiary", 900, 2, 30),
        road("Works Lane", [(300, 250), (300, 40)], "service", 200, 20, 20),
        road("Tower Street", [(480, 355), (760, 355), (760, 590), (480, 600)], "residential", 200, 1, 30),
    ]
    found += [
        road(f"Street {n}", [(x, 370), (x, 790)], "residential", 120, 1, 20) for n, x in enumerate((60, 200, 340), 1)
    ]
    found += [
        road(f"Street {n}", [(60, y), (480, y)], "residential", 150, 1, 20)
        for n, y in enumerate((370, 510, 650, 790), 4)
    ]
    return found


def ground() -> list[Feature]:
    park = Polygon([(630, 620), (1000, 560), (1250, 560), (1250, 1250), (630, 1250)])
    return [(park, {"name": "Hill park", "g": 1.0}), (box(-250, 930, 630, 1250), {"name": "Gardens", "g": 1.0})]


def trees() -> list[Feature]:
    wood = Polygon([(660, 850), (760, 900), (900, 900), (930, 970), (660, 970)])
    belt = box(180, 196, 290, 202).union(box(312, 196, 470, 202))
    return [
        (wood, {"name": "Linden wood", "height_m": 16, "crown_base_m": 4}),
        (belt, {"name": "Shelter belt of the works", "height_m": 12, "crown_base_m": 1}),
    ]


def sources() -> pd.DataFrame:
    columns = ["name", "x", "y", "height_m", "diameter_m", "exit_velocity_m_s", "temperature_c"]
    columns += ["nox_g_s", "so2_g_s", "pm10_g_s", "pm25_g_s", "sound_power_dba"]
    rows = [
        ("Boiler house stack", 145, 88, 32, 1.0, 7, 130, 1.6, 4.5, 0.3, 0.2, None),
        ("Works furnace", 400, 92, 16, 0.6, 6, 60, 1.9, 0.6, 1.5, 0.6, None),
        ("Works fans", 360, 90, 14, None, None, None, None, None, None, None, 92),
    ]
    return pd.DataFrame(rows, columns=columns)


def receptors() -> pd.DataFrame:
    rows = [
        ("School yard", 408, 560, 2),
        ("Avenue house 4, street side", 415, 288, 4),
        ("Courtyard of block 4", 270, 440, 2),
        ("Tower roof terrace", 807, 427, 76),
        ("Hilltop", 800, 790, 2),
    ]
    return pd.DataFrame(rows, columns=["name", "x", "y", "height_m"])


def weather() -> pd.DataFrame:
    """A year of hours: spells of weather a day or two long, a prevailing south-westerly, and calmer nights."""
    random = np.random.default_rng(11)
    time = pd.date_range("2025-01-01", periods=8760, freq="h")

    def spells(hours: float) -> NDArray[Any]:
        memory = np.exp(-1 / hours)
        return lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.standard_normal(len(time)))

    afternoon = np.cos(2 * np.pi * (time.hour.to_numpy() - 15) / 24)
    summer = np.cos(2 * np.pi * (time.day_of_year.to_numpy() - 200) / 365)
    east = 1.1 + 2.1 * spells(30)
    north = 1.1 + 2.1 * spells(30)
    speed = np.hypot(east, north) * (1 + 0.25 * afternoon)
    calm = speed < 0.5
    damp = spells(40)
    return pd.DataFrame(
        {
            "time": time.strftime("%Y-%m-%dT%H:%M"),
            "wind_speed_m_s": np.where(calm, 0, speed).round(1),
            "wind_from_deg": np.where(calm, 0, np.degrees(np.arctan2(-east, -north)).round() % 360).astype(int),
            "temperature_c": (14 + 13 * summer + 5 * afternoon + 3 * spells(80)).round(1),
            "humidity_pct": np.clip(58 - 15 * summer - 13 * afternoon + 10 * damp, 10, 100).astype(int),
            "cloud_pct": np.clip(45 - 25 * summer + 35 * damp, 0, 100).astype(int),
        }
    )


def to_lonlat(points: NDArray[Any]) -> NDArray[Any]:
    transformer = pyproj.Transformer.from_crs(CRS, "EPSG:4326", always_xy=True)
    return np.column_stack(transformer.transform(*(points + CORNER).T)).round(7)


def draw(folder: Path) -> None:
    centres = np.arange(-245, 1250, 10)
    heights = altitude(*np.meshgrid(centres, centres[::-1])).round(2).astype(np.float32)
    place = {"crs": CRS, "transform": from_origin(CORNER[0] - 250, CORNER[1] + 1250, 10, 10)}
    size = {"width": len(centres), "height": len(centres), "count": 1, "dtype": "float32"}
    with rasterio.open(folder / "dem.tif", "w", driver="GTiff", compress="deflate", **size, **place) as raster:
        raster.write(heights, 1)
    for name, features in (("buildings", buildings()), ("roads", roads()), ("ground", ground()), ("trees", trees())):
        lines = ",\n".join(
            json.dumps(
                {
                    "type": "Feature",
                    "properties": tags,
                    "geometry": shapely.transform(shape, to_lonlat).__geo_interface__,
                }
            )
            for shape, tags in features
        )
        (folder / f"{name}.geojson").write_text(f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n')
    for name, table in (("sources", sources()), ("receptors", receptors())):
        table[["x", "y"]] = to_lonlat(table[["x", "y"]].to_numpy())
        table.rename(columns={"x": "lon", "y": "lat"}).to_csv(folder / f"{name}.csv", index=False)
    weather().to_csv(folder / "weather.csv", index=False)


if __name__ == "__main__":
    draw(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
