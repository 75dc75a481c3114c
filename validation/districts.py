"""Real districts and awkward uploads: what is read against what their makers measured, and a run of each district."""

import json
import re
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from engine.errors import InputError
from engine.io import LONLAT, bounds_round
from engine.run import inspect_study, open_study, run_study
from engine.study import Study
from validation.checks import COST, EQUAL, HIGHER, NEARER_0, Claim, Columns, Row, Sentence, Table

PLACES = ("gothenburg", "zug", "st_petersburg", "monaco")
_SIDE_M = 500
_EARTH = pyproj.Geod(ellps="WGS84")
# What the notices or the refusal of each awkward upload must say. expected.json has it in prose.
_WORDS = {
    "dem_us_feet": r"dem\.tif: heights in feet were converted(.|\n)*feet, converted to metres",
    "dem_undeclared_nodata": r"-9999 were treated as missing(.|\n)*filled",
    "dem_nan_holes": "holes .* were filled",
    "dem_no_crs": r"dem\.tif has no coordinate system; it was assumed to be in that of buildings",
    "dem_xyz": r"dem\.xyz has no coordinate system; it was assumed to be in that of buildings",
    "no_crs_anywhere": r"dem\.tif and buildings\.shp: no coordinate system .*EPSG",
    "bld_missing_prj": r"buildings\.shp has no coordinate system; it was assumed to be in that of dem",
    "bld_shp_alone": r"\.shx.*\.dbf.*\.prj",
    "bld_cp1251": "read as Windows-1251",
    "bld_swapped_axes": r"buildings\.geojson.*latitude and longitude look swapped",
    "bld_storeys_only": "at 3 m a storey",
    "bld_bow_tie": "1 outline repaired",
    "bld_duplicates": "3 duplicate footprints dropped",
    "bld_multi_layer_gpkg": r"\(roads\) was used as roads(.|\n)*\(buildings\) was used as buildings",
    "bld_dxf": r"assumed to be in that of dem(.|\n)*12 at the default height",
    "bld_not_on_dem": "does not overlap the DEM: it lies at longitude .*, against longitude",
    "stacks_outside": "'Boiler house' is outside the DEM",
}


def claims(shared: Path) -> list[Claim]:
    counts = "buildings: kept + dropped; reference"
    columns: Columns = {
        counts: (EQUAL, EQUAL, EQUAL),
        "footprint area": NEARER_0,
        "CPU s; estimate": (COST, COST),
        "GB; estimate": (COST, COST),
    }
    rows = [
        Row("Gothenburg", partial(_figures, shared, "gothenburg"), {counts: (EQUAL, EQUAL)}),  # none is dropped
        Row("Zug", partial(_figures, shared, "zug")),
        Row("St Petersburg", partial(_figures, shared, "st_petersburg")),
        Row("Monaco", partial(_figures, shared, "monaco")),
    ]
    checks = {"as expected": HIGHER, "all": EQUAL}
    return [
        Sentence("docs/accuracy.md", "{} of {} awkward uploads", checks, partial(_awkward_counts, shared)),
        Sentence("docs/accuracy.md", "{} of {} published figures", checks, partial(_agreeing_counts, shared)),
        Table("docs/inputs.md", "district", columns, rows, other_columns=1),
    ]


def _awkward_counts(shared: Path) -> tuple[int, int]:
    faults = awkward_faults(shared)
    for name, found in faults.items():
        if found:
            print(f"- {name}: {'; '.join(found)}")
    return sum(not found for found in faults.values()), len(faults)


def _agreeing_counts(shared: Path) -> tuple[int, int]:
    agreements = []
    for place in PLACES:
        for figure, read, published, agrees in compare(shared, place):
            agreements.append(agrees)
            if not agrees:
                print(f"- {place}, {figure}: read {read:,.6g}, published {published:,.6g}")
    return sum(agreements), len(agreements)


def _figures(shared: Path, place: str) -> list[float]:
    folder, truth = _district(shared, place)
    facts = _inspected(folder)
    counts = [facts["building_count"]]
    if dropped := _dropped_count(facts):
        counts.append(dropped)
    area_error_pct = 100 * (facts["total_area_m2"] / truth["buildings"]["total_footprint_area_m2"] - 1)
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:  # so that the peak of memory is its own
        cost = fresh.submit(run, shared, place).result()
    return [*counts, truth["buildings"]["count"], area_error_pct, *cost]


@cache
def _inspected(folder: Path) -> dict[str, Any]:
    return inspect_study(open_study(folder))


def _dropped_count(facts: dict[str, Any]) -> int:
    return sum(map(int, re.findall(r"(\d+) (?:duplicate|sliver)", " ".join(facts["notices"]))))


def awkward_faults(shared: Path) -> dict[str, list[str]]:
    """For each upload, how it differs from what is expected."""
    folder = shared / "inputs" / "awkward"
    expected = json.loads((folder / "expected.json").read_text("utf-8"))
    faults = {}
    for name, variant in expected["variants"].items():
        refuses = variant["expect"].startswith("refuse")
        try:
            facts = inspect_study(open_study(folder / name))
        except InputError as error:
            message = str(error)
            faults[name] = [] if refuses else [f"refused: {error}"]
        else:
            message = "\n".join(facts["notices"])
            faults[name] = ["not refused"] if refuses else _misread(facts, variant["figures"], expected["tolerance"])
        if (refuses or "tell_the_user" in variant) and not re.search(_WORDS[name], message):
            faults[name].append(f"gave only: {message}")
    return faults


def _misread(facts: dict[str, Any], figures: dict[str, Any], tolerance: dict[str, float]) -> list[str]:
    stack = facts["sources"][0]
    found = facts | {"stack_lonlat": [stack["lon"], stack["lat"]], "stack_height_m": stack["height_m"]}
    found["stack_emission_g_s"] = sum(value for key, value in stack.items() if key.endswith("_g_s"))
    allowed = tolerance | dict.fromkeys(("dem_min_m", "dem_max_m"), tolerance["dem_m"])
    allowed |= {f"{name}_lonlat": tolerance[f"{name}_position_m"] for name in ("summit", "stack")}
    allowed["total_area_m2"] = tolerance["total_area_relative"] * figures["total_area_m2"]
    allowed["road_length_m"] = tolerance["road_length_relative"] * figures["road_length_m"]

    def miss(key: str) -> float:
        return _EARTH.inv(*found[key], *figures[key])[2] if key.endswith("lonlat") else abs(found[key] - figures[key])

    wrong = [key for key, value in figures.items() if value is not None and not miss(key) <= allowed.get(key, 1e-9)]
    return [f"{key} is {found[key]}, not {figures[key]}" for key in wrong]


def compare(shared: Path, place: str) -> list[tuple[str, float, float, bool]]:
    """A figure's name, its value as read and as published, and whether they agree."""
    folder, truth = _district(shared, place)
    facts = _inspected(folder)
    houses = truth["buildings"]
    rows = []

    def add(name: str, read: float, published: float, within: float) -> None:
        rows.append((name, read, published, abs(read - published) <= within))

    dropped = _dropped_count(facts)
    # Monaco's file has two more outlines than are published, both under 4 m².
    add("buildings, with those dropped", facts["building_count"] + dropped, houses["count"], 1e-4 * houses["count"])
    area = houses["total_footprint_area_m2"]
    add("footprints (m²)", facts["total_area_m2"], area, 0.005 * area)
    if houses["median_height_m"] and not truth["oddities"]["duplicate_geometries"]:  # copies move the median
        add("median height (m)", facts["median_height_m"], houses["median_height_m"], 0.2)
    if roads := truth["roads"]:
        add("roads", facts["road_count"], roads["count"], 0)
        add("roads (m)", facts["road_length_m"], roads["total_length_m"], 0.005 * roads["total_length_m"])
    if dem := truth["dem"]:
        # The ground is read a margin beyond the buildings, and resampling blunts its extremes by a little.
        near = dem["within_buildings_bbox"]
        blunt = 0.5
        for key, word in (("min_m", "lowest"), ("max_m", "highest")):
            low, high = sorted((near[key], dem[key]))
            read = facts[f"dem_{key}"]
            rows.append((f"{word} ground (m)", read, near[key], low - blunt <= read <= high + blunt))
    return rows


def run(shared: Path, place: str) -> tuple[float, float, float, float]:
    """CPU seconds and GB, each with its estimate, for the three maps of a square round the district's test stack."""
    folder, truth = _district(shared, place)
    lon = truth["test_stack"]["lon"]
    lat = truth["test_stack"]["lat"]
    with tempfile.TemporaryDirectory() as scratch:
        stack = Path(scratch) / "stack.csv"
        stack.write_text(f"lon,lat,height_m,no2_g_s,sound_power_dba\n{lon},{lat},25,1,100\n")
        settings = open_study(folder).model_dump(exclude_unset=True)
        settings["site"] |= {"sources": stack, "bounds": bounds_round(lon, lat, _SIDE_M, _SIDE_M, LONLAT), "cell_m": 5}
        study = Study.from_dict(settings)
        facts = inspect_study(study)
        start = time.process_time()
        fields = run_study(study).fields
    seconds = time.process_time() - start
    for name in ("wind_speed", "air_no2", "noise_day"):
        if not np.isfinite(fields[name].values).any():
            raise RuntimeError(f"The map {name} of {place} is empty.")
    memory_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return seconds, sum(facts["estimate"]["seconds"].values()), memory_gb, facts["estimate"]["memory_gb"]


def _district(shared: Path, place: str) -> tuple[Path, dict[str, Any]]:
    folder = shared / "inputs" / "districts" / place
    return folder, json.loads((folder / "truth.json").read_text("utf-8"))
