"""From files to noise maps, facades and receptors."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from engine.errors import InputError
from engine.noise import a_weighted, energy, level
from engine.run import run_study
from engine.site.load import load_site
from engine.stages.noise import (
    NoiseInputs,
    NoiseModel,
    barriers_across,
    level_section,
    noise_at,
    noise_at_receiver,
    noise_by_source,
    path_profile,
    section_ends,
)
from engine.study import Study
from engine.weather import load_weather
from tests.sites import CRS, ORIGIN, slope, told, write_dem, write_layer

ROAD = shapely.LineString([(-600, 0), (600, 0)])
BLOCK = shapely.box(20, 20, 80, 35)
CARS = {"tv_d": [1000], "tv_e": [500], "tv_n": [100], "heavy_pct": [0], "speed_kmh": [50]}


def study_of(folder, layers, **sections):
    """`layers` has shapes and columns for each role. Unless told otherwise, rays are straight."""
    site = {"crs": CRS, "bounds": [*(ORIGIN - [0, 20]), *(ORIGIN + np.array([100, 80]))], "cell_m": 10}
    site |= {
        role: write_layer(folder / f"{role}.gpkg", shapes, **columns) for role, (shapes, columns) in layers.items()
    }
    keys = sections | {"site": site | sections.get("site", {})}
    return Study.from_dict(keys | {"noise": {"favourable_share": 0} | sections.get("noise", {})})


def levels(folder, layers, at=(0, 20, 4), **sections):
    study = study_of(folder, layers, **sections)
    found = noise_at(load_site(study.site), study, np.array([at]) + np.append(ORIGIN, 0))
    return {name: value.item() for name, value in found.items()}


def road(**columns):
    return {"roads": ([ROAD], CARS | {key: [value] for key, value in columns.items()})}


def fan(shape=None, **columns):
    return {"sources": ([shape or shapely.Point(0, 0)], {k: [v] for k, v in ({"height_m": 4} | columns).items()})}


@pytest.fixture(scope="module")
def district(tmp_path_factory):
    layers = road(name="High Street") | fan(shapely.Point(50, 70), name="Fan", sound_power_dba=90, hours="8-20")
    layers["buildings"] = [BLOCK], {"height": [15], "name": ["Block"]}
    layers["receptors"] = [shapely.Point(5, 15), shapely.Point(50, 50)], {"height_m": [4, 9]}
    study = study_of(tmp_path_factory.mktemp("district"), layers)
    return study, load_site(study.site), run_study(study, ["noise"])


def test_periods_follow_the_norm(tmp_path):
    european, russian = levels(tmp_path, road(), norms={"noise": "EU_END"}), levels(tmp_path, road())
    distance = np.hypot(20, 3.95)
    exact = 81.45 + 10 * np.log10(np.arctan(600 / distance) / (np.pi * distance))
    assert european["day"] == pytest.approx(exact - 0.25, abs=0.15)  # the air takes a little
    assert european["day"] - european["night"] == pytest.approx(10, abs=0.02)
    assert russian["day"] - european["day"] == pytest.approx(10 * np.log10(14 / 16), abs=0.02)
    assert russian["lden"] == european["lden"]


def test_the_loudest_moment_is_one_vehicle_at_its_nearest(tmp_path):
    one_car = 81.45 + 10 * np.log10(50) - 8 - 20 * np.log10(np.hypot(20, 3.95))
    cars, with_lorries = levels(tmp_path, road()), levels(tmp_path, road(heavy_pct=5))
    assert cars["max_night"] == pytest.approx(one_car - 0.1, abs=0.15)
    assert 6 < with_lorries["max_night"] - cars["max_night"] < 11


def test_tables_surfaces_and_gradients_change_a_road(tmp_path):
    usual, lorries = levels(tmp_path, road())["day"], levels(tmp_path, road(heavy_pct=100))["day"]
    assert 2.1 < usual - levels(tmp_path, road(), noise={"road_tables": 2015})["day"] < 2.7
    assert levels(tmp_path, road(surface="sett"))["day"] > usual + 3
    up, down = (levels(tmp_path, road(heavy_pct=100, slope_pct=pct, oneway="yes"))["day"] for pct in (6, -3))
    assert (up > lorries + 1, down) == (True, pytest.approx(lorries))


def test_a_road_through_a_footprint_is_silent_only_there(tmp_path):
    gatehouse = {"buildings": ([shapely.box(30, -10, 50, 10)], {"height": [9]})}
    results = run_study(study_of(tmp_path, road() | gatehouse), ["noise"])
    values = results.fields["noise_day"].values
    assert told(results.notices, "crossing footprints")
    assert np.isnan(values).sum() == 4
    assert 50 < np.nanmin(values) < np.nanmax(values) < 73


def test_a_footway_is_silent_and_a_class_implies_traffic(tmp_path):
    with pytest.raises(InputError, match="no noise map"):
        run_study(study_of(tmp_path, {"roads": ([ROAD], {"highway": ["footway"]})}), ["noise"])
    results = run_study(study_of(tmp_path, {"roads": ([ROAD], {"highway": ["primary"]})}), ["noise"])
    assert told(results.notices, "follow the class")
    assert 65 < results.fields["noise_day"].max < 78


def test_a_period_with_no_traffic_has_no_value_and_says_so(tmp_path):
    results = run_study(study_of(tmp_path, road(tv_n=0)), ["noise"])
    assert results.fields["noise_night"].max is None
    assert told(results.notices, "does not mean that they are silent")


def test_a_district_that_no_source_reaches_has_no_values(tmp_path):
    layers = fan(shapely.Point(-900, 0), sound_power_dba=90) | {"buildings": ([BLOCK], {"height": [15]})}
    results = run_study(study_of(tmp_path, layers, noise={"range_m": 100}), ["noise"])
    results.write(tmp_path / "out")
    assert {field.max for field in results.fields.values()} == {None}


def test_interpolated_cells_are_near_computed_ones_and_keep_a_barriers_edge(tmp_path):
    layers = road() | {"barriers": ([shapely.LineString([(0, 53), (60, 53)])], {"height_m": [6]})}
    study = study_of(tmp_path, layers, site={"cell_m": 2.5})
    site, mapped = load_site(study.site), run_study(study, ["noise"]).fields
    computed = noise_at(site, study, np.insert(site.area.cell_centres().reshape(-1, 2), 2, 4, axis=1))
    for name in ("day", "night", "max_night"):
        error = np.abs(mapped[f"noise_{name}"].values.ravel() - computed[name])
        assert 0.2 < np.mean(error > 1e-4) < 0.75
        assert np.percentile(error, 99) < 0.3
        assert error.max() < 1


def test_a_road_lies_on_the_terrain_however_high_that_is(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 900 + 0 * x)
    layers = road() | {"buildings": ([BLOCK], {"height": [15]})}
    for at in ((50, 10, 4), (50, 50, 4)):
        assert levels(tmp_path, layers, at, site={"terrain": dem}) == pytest.approx(
            levels(tmp_path, layers, at), abs=0.05
        )


def test_a_barrier_screens_and_an_absorbing_one_does_not_echo(tmp_path):
    def with_barrier(at, **columns):
        return levels(tmp_path, road() | {"barriers": ([shapely.LineString([(-600, 5), (600, 5)])], columns)}, at)[
            "day"
        ]

    free = levels(tmp_path, road())["day"]
    assert with_barrier((0, 20, 4), height_m=[6]) + 3 < with_barrier((0, 20, 4), height_m=[3]) < free - 5
    assert with_barrier((0, -20, 4), height_m=[6], absorption=[1]) == pytest.approx(free, abs=0.05)
    assert with_barrier((0, -20, 4), height_m=[6]) > free + 1.5


def test_trains_count_by_number_and_freight_is_louder_than_a_tram(tmp_path):
    def line(train, number):
        columns = {"train": [train], "trains_d": [number], "trains_e": [0], "trains_n": [8], "speed_kmh": [60]}
        return levels(tmp_path, {"railways": ([ROAD], columns)}, norms={"noise": "EU_END"})

    few, many = line("tram", 12), line("tram", 120)
    assert (few["night"], many["day"]) == pytest.approx((few["day"], few["day"] + 10), abs=0.05)
    assert many["max_day"] == pytest.approx(few["max_day"], abs=0.05)
    assert line("freight", 12)["day"] > few["day"] + 10


def test_working_hours_lower_the_mean_but_not_the_loudest_moment(tmp_path):
    always = levels(tmp_path, fan(sound_power_dba=90))
    shift = levels(tmp_path, fan(sound_power_dba=90, hours="8-12"))
    assert always["day"] == pytest.approx(90 - 8 - 20 * np.log10(20) - 0.1, abs=0.1)
    assert (shift["day"], shift["max_day"]) == pytest.approx((always["day"] - 6.02, always["day"]), abs=0.01)
    assert np.isnan(shift["night"])


def test_an_area_source_is_the_integral_over_its_area(tmp_path):
    disc = fan(shapely.Point(0, 0).buffer(40), height_m=1, lw_63=90)
    exact = 90 - 26.2 - 8 + 10 * np.log10(np.log(1 + (40 / 10) ** 2) / 40**2)
    assert levels(tmp_path, disc, (0, 0, 11))["day"] == pytest.approx(exact, abs=0.15)


def test_a_hum_breaks_the_octave_curve_while_it_meets_the_dba_limit(tmp_path):
    layers = fan(lw_31=120) | {"receptors": ([shapely.Point(0, 20)], {"height_m": [4]})}
    at = run_study(study_of(tmp_path, layers), ["noise"]).receptors.iloc[0]
    assert at["noise_31hz"] == pytest.approx(120 - 8 - 26.02, abs=0.02)
    assert at["noise_octaves_night"] == pytest.approx(at["noise_31hz"] - 83)
    assert at["noise_day"] < 55


@pytest.mark.parametrize("kind", ["points", "contours"])
def test_terrain_from_spot_heights_or_contours(tmp_path, kind):
    x, y = np.mgrid[-100:201:50, -100:201:50].reshape(2, -1)
    shapes, heights = shapely.points(x, y), slope(x, y)
    if kind == "contours":
        heights = np.arange(90.0, 115)
        shapes = [shapely.LineString([((z - slope(0, y)) / 0.05, y) for y in (-100, 200)]) for z in heights]
    site = load_site(study_of(tmp_path, {"terrain": (shapes, {"elevation": heights})}).site)
    places = np.random.default_rng(0).uniform(0, 80, (20, 2))
    np.testing.assert_allclose(site.terrain.at(places + ORIGIN), slope(*places.T), atol=0.01)


def test_facades_floors_sides_and_rooms_are_written(district, tmp_path):
    district[2].write(tmp_path)
    facades = gpd.read_file(tmp_path / "results.gpkg", layer="facades")
    front = facades[facades["facing_deg"] == 180].groupby("floor")["noise_night"].mean()
    distance = np.hypot(19.9, 3 * front.index.to_numpy() - 1.55)
    assert list(front.index) == [1, 2, 3, 4, 5]
    np.testing.assert_allclose(
        front, 71.45 - 0.25 + 10 * np.log10(np.arctan(600 / distance) / np.pi / distance), atol=0.2
    )
    np.testing.assert_allclose(facades["noise_night_window_closed"], facades["noise_night"] - 25, atol=1e-4)
    sides = pd.read_csv(tmp_path / "noise_buildings.csv").set_index("field").loc["noise_night"]
    assert list(sides[["name", "loudest_side", "loudest_floor", "quietest_side"]]) == ["Block", "S", 1, "N"]
    assert {"noise_evening", "noise_max_night", "noise_8000hz"} <= {path.stem for path in tmp_path.glob("*.tif")}


def test_points_without_a_map_give_what_the_run_gives(district):
    study, site, results = district
    at_receptors = noise_at(site, study, site.receptor_points(4)[0])
    on_walls = noise_at(site, study, site.facades[["x", "y", "height_m"]].to_numpy(), at_facade=True)
    assert {"day", "night"} <= set(at_receptors)
    for name in at_receptors:
        np.testing.assert_allclose(at_receptors[name], results.receptors[f"noise_{name}"])
        np.testing.assert_allclose(on_walls[name], results._facades[f"noise_{name}"], atol=1e-4)
    assert results.fields["noise_day"].values[6, 0] == pytest.approx(at_receptors["day"][0], abs=1e-4)


def test_the_sources_add_up_to_the_whole(district):
    study, site, results = district
    split = noise_by_source(site, study, site.receptor_points(4)[0])
    assert split.sources.to_numpy().tolist() == [["road", "High Street"], ["point", "Fan"]]
    assert list(split.levels["day"].argmax(axis=1)) == [0, 1]
    for name, parts in split.levels.items():
        np.testing.assert_allclose(
            10 * np.log10(np.nansum(10 ** (parts / 10), axis=1)), results.receptors[f"noise_{name}"]
        )


def test_a_place_tells_its_spectrum_its_sources_and_its_main_path(district):
    study, site, results = district
    model, yard = NoiseModel(NoiseInputs.of(site, study, load_weather(study.weather))), site.receptor_points(4)[0][1]
    day, night = (noise_at_receiver(model, study.norms, yard, False, period, False) for period in ("day", "night"))
    assert (list(day.sources["name"]), list(night.sources["name"])) == (["Fan", "High Street"], ["High Street"])
    assert level(a_weighted(energy(day.spectrum["all"]))) == pytest.approx(results.receptors["noise_day"][1])
    assert list(night.spectrum["limit"][:2]) == [83, 67]
    np.testing.assert_allclose(day.path.route - ORIGIN, [(50, 70), (50, 50)], atol=0.01)
    profile = path_profile(site, night.path.route)
    assert np.all(np.interp(profile["distance"], *night.path.rays[0].T) > profile["roof"] - 0.01)
    assert noise_at_receiver(model, study.norms, yard, False, "night", True).path is None


def test_a_section_shows_the_shadow_of_a_barrier(tmp_path):
    study = study_of(tmp_path, road() | {"barriers": ([shapely.LineString([(-600, 8), (600, 8)])], {"height_m": [5]})})
    site, ends = load_site(study.site), section_ends(ORIGIN, np.array([0, 2.0]))
    np.testing.assert_allclose(barriers_across(site, ends), [[158, 0, 5]])
    boxes = level_section(homogeneous(site, study), ends).query("1 < height < 3")
    front, back = (boxes.query(f"{at} <= start < {at + 8}")["day"].mean() for at in (124, 168))
    assert front > back + 12


def test_a_section_tells_its_progress(tmp_path):
    study, shares = study_of(tmp_path, road()), []
    level_section(homogeneous(load_site(study.site), study), section_ends(ORIGIN, np.ones(2)), shares.append)
    assert len(shares) > 5 and shares == sorted(shares) and shares[-1] == 1


def homogeneous(site, study):
    return replace(NoiseInputs.of(site, study, load_weather(study.weather)), favourable_share=0.0)
