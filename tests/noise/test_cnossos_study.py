"""Cases of ISO/TR 17534-4 as a user's files, through `run_study`, against the published levels."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from engine.run import run_study
from engine.study import Study
from validation.cnossos import read_case
from validation.wind import CRS, ORIGIN


def write_layer(path, geometries, **columns):
    frame = gpd.GeoDataFrame(columns, geometry=geometries, crs=CRS)
    frame.set_geometry(frame.translate(*ORIGIN)).to_file(path)
    return path


def write_case(case, folder):
    """The study of a case on flat ground at z = 0."""
    power = {f"lw_{hz}": [db] for hz, db in zip(case["bands_hz"], case["source_power_db"], strict=True)}
    site = {"crs": CRS, "cell_m": 20, "bounds": [*(ORIGIN - 20), *(ORIGIN + 220)]}
    for role, point, columns in (("sources", case["source"], power), ("receptors", case["receiver"], {})):
        site[role] = write_layer(folder / f"{role}.gpkg", [shapely.Point(point[:2])], height_m=[point[2]], **columns)
    if zones := case["ground"]:
        outlines = [shapely.Polygon(zone["polygon"]) for zone in zones]
        site["ground"] = write_layer(folder / "ground.gpkg", outlines, g=[zone["G"] for zone in zones])
    if walls := case["walls"]:
        lines = [shapely.force_2d(shapely.LineString(wall["top"])) for wall in walls]
        site["barriers"] = write_layer(folder / "barriers.gpkg", lines, height_m=[wall["top"][0][2] for wall in walls])
    if houses := case["buildings"]:
        outlines = [shapely.Polygon(house["polygon"]) for house in houses]
        site["buildings"] = write_layer(
            folder / "houses.gpkg", outlines, height_m=[house["roof_z"] for house in houses]
        )
    weather = {"temperature_c": case["temperature_c"], "humidity_pct": case["relative_humidity_pct"]}
    noise = {"ground_g": case["default_G"], "favourable_share": case["p_favourable"]}
    if "lateral_left" not in case["paths"]:
        noise["around"] = "none"
    return Study.from_dict({"site": site, "weather": weather, "noise": noise})


@pytest.mark.parametrize(
    "number", [1, 4, 7, 8, 10], ids=["hard ground", "mixed ground", "long barrier", "short barrier", "building"]
)
def test_a_case_from_files_is_within_a_tenth_of_a_decibel_in_each_octave(shared, tmp_path, number):
    case = read_case(shared, number)
    run_study(write_case(case, tmp_path), ["noise"]).write(tmp_path / "out")
    receptor = pd.read_csv(tmp_path / "out/receptors.csv").iloc[0]
    assert [receptor[f"noise_{hz}hz"] for hz in case["bands_hz"]] == pytest.approx(case["total"]["L"], abs=0.1)
    assert receptor["noise_day"] == pytest.approx(case["total"]["LA_sum"], abs=0.1)
