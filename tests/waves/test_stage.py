"""From a study file to maps and tables."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from shapely import affinity

from engine.errors import InputError
from engine.noise import energy, level
from engine.noise._bands import A_WEIGHTING_DB
from engine.run import run_study
from engine.site.load import load_site
from engine.stages import Scenario, solve_stages
from engine.stages.waves import WAVES
from engine.study import Study
from engine.weather import load_weather
from tests.sites import CRS, ORIGIN, lonlat, told, write_layer
from validation import waves

BOX = shapely.box(-5, -4, 5, 4)


def study_of(folder, keys, houses=(BOX,), sources=((-15, 3, 1),), receptors=(), turn=0, road=None, power=None):
    def turned(shapes):
        return [affinity.rotate(shape, turn, (0, 0)) for shape in shapes]

    def points(name, places, **columns):
        plan = turned(shapely.Point(x, y) for x, y, _ in places)
        names = [f"{name} {number}" for number in range(len(places))]
        return write_layer(folder / f"{name}.gpkg", plan, name=names, height_m=[z for *_, z in places], **columns)

    site = {"crs": CRS, "bounds": (np.tile(ORIGIN, 2) + np.array([-20, -20, 20, 20])).tolist(), "cell_m": 4}
    if houses:
        site["buildings"] = write_layer(folder / "houses.gpkg", turned(houses), height=[6.0] * len(houses))
    if sources:
        site["sources"] = points(
            "sources", sources, **{k: [v] * len(sources) for k, v in (power or {"lw_63": 100}).items()}
        )
    if len(receptors):
        site["receptors"] = points("receptors", receptors)
    if road:
        site["roads"] = write_layer(folder / "roads.gpkg", [road], vehicles_24h=[9000])
    return Study.from_dict({"site": site, "weather": {"temperature_c": 19.63}, "waves": keys})


def test_the_box_from_files_in_real_decibels_whichever_way_it_faces(shared, tmp_path):
    data, keys = waves.reference(shared, "box_building_3d"), {"wall_absorption": 0, "panels_per_wavelength": 7}
    true = 100 + level(4 * np.pi * np.abs(waves.as_complex(data["best_estimate"]["p_total"])) ** 2)
    for turn in (0, 31):
        results = run_study(study_of(tmp_path, keys, receptors=data["receivers"], turn=turn), "waves")
        np.testing.assert_allclose(results.receptors["waves_63hz"], true, atol=0.2)
    results.write(tmp_path / "out")
    with rasterio.open(tmp_path / "out" / "waves_63hz.tif") as raster:
        assert (raster.units, raster.shape, raster.tags()["limit"]) == (("dB",), (10, 10), "75.0")
        assert raster.read(1, masked=True).mask[5, 5]
    floors = pd.read_csv(tmp_path / "out" / "waves_facades.csv")
    assert len(floors) == 8
    assert floors.loc[floors["waves_63hz"].idxmax(), "faces"] == "SW"


def test_a_facade_gets_the_sound_that_arrives_without_its_own_echo(tmp_path):
    keys = {"frequencies_hz": 125, "panels_per_wavelength": 5}
    study = study_of(tmp_path, keys, [shapely.box(0, -7, 3, 7)], [(-100, 0, 0)], power={"lw_125": 100})
    floors = run_study(study, "waves")._tables["waves_facades"]
    assert floors.loc[floors["faces"] == "W", "waves_125hz"].tolist() == pytest.approx([100 - 51 + 6] * 2, abs=0.7)


def test_the_joined_spectrum_says_which_method_gave_what(tmp_path):
    """In the open the two must agree, here with a road partly in the circle and partly beyond it."""
    keys = {
        "bands_hz": [125],
        "frequencies_hz": [125],
        "centre_lonlat": lonlat(0, 0),
        "radius_m": 12,
        "period": "night",
    }
    road, receptors = shapely.LineString([(-300, -5), (300, -5)]), [(0, 3, 1.5), (18, 18, 4)]
    results = run_study(study_of(tmp_path, keys | {"tones_per_band": 2}, (), (), receptors, road=road), "waves")
    assert list(results.fields) == ["waves_125hz", "waves_63hz", "waves_125hz_band", "waves_dba"]
    assert "waves below 180 Hz" in results.fields["waves_dba"].label
    assert (results.fields["waves_dba"].limit.value, results.fields["waves_63hz"].limit) == (45, None)
    spectrum = results._tables["waves_spectra"].query("name == 'receptors 0'")
    assert spectrum["method"].tolist() == ["waves"] * 3 + ["paths"] * 6 + ["both"]
    np.testing.assert_allclose(spectrum["level_db"][1:], spectrum["paths_alone_db"][1:], atol=0.3)
    total = level(np.nansum(energy(spectrum["level_db"][:-1] + A_WEIGHTING_DB)))
    assert results.receptors["waves_dba"].tolist() == pytest.approx([total, np.nan], abs=0.02, nan_ok=True)
    assert told(results.notices, "without values: 'receptors 1'")
    assert told(results.notices, "left out of tones")


def test_a_trial_source_needs_no_other_and_a_third_octave_gets_a_third(tmp_path):
    trial = {"lonlat": lonlat(0, 0), "height_m": 0, "sound_power_dba": 90}
    keys = {"trial_source": trial, "frequencies_hz": [63], "bands_hz": [50], "band_width": "third"}
    found = run_study(study_of(tmp_path, keys, (), (), [(10, 0, 0), (0, 0, 0)]), "waves").receptors
    assert (found["waves_63hz"] - found["waves_50hz"])[0] == pytest.approx(4.77, abs=0.01)
    assert found["waves_63hz"][1] == pytest.approx(found["waves_63hz"][0] + 20, abs=0.01)  # as at 1 m


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"frequencies_hz": [4000]}, "too large.*panels.*GB.*Reduce the area.*frequency"),
        ({"frequencies_hz": [63], "max_minutes": 0.001}, "too large"),
        ({"frequencies_hz": [250]}, "No source in the study area sounds at 250 Hz"),
        ({"frequencies_hz": [0]}, "frequencies_hz"),
        ({"bands_hz": [100]}, "band_width"),
        ({"radius_m": 30}, "needs a centre_lonlat"),
        ({"centre_lonlat": lonlat(0, 0)[::-1]}, "outside the study area"),
        ({"centre_lonlat": lonlat(10, 10), "radius_m": 5}, "No source within the circle"),
    ],
)
def test_refusals(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        run_study(study_of(tmp_path, keys, power={"lw_63": 100, "lw_4000": 100}), "waves")


def test_the_limit_and_a_buildings_name_come_after_the_solve(tmp_path):
    study = study_of(tmp_path, {"panels_per_wavelength": 5})
    site = load_site(study.site)
    weather = load_weather(study.weather)
    first = Scenario(site, study, weather)
    norms = study.norms.model_copy(update={"place": "hospital"})
    renamed = replace(site, buildings=site.buildings.assign(name="Ward"))
    second = Scenario(renamed, study.model_copy(update={"norms": norms}), weather)
    assert first.key("waves") == second.key("waves")
    solution = dict(solve_stages(first, ["waves"]))["waves"].solution
    before, after = (WAVES.present(solution, scenario.site, scenario.study) for scenario in (first, second))
    assert after.fields["waves_63hz"].limit.value < before.fields["waves_63hz"].limit.value
    assert set(after.tables["waves_facades"]["name"]) == {"Ward"}
    assert after.fields["waves_63hz"].quantity.statistic == "tone"
