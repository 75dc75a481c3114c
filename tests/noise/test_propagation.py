"""Paths and their attenuation, against closed forms and symmetries."""

from itertools import pairwise

import numpy as np
import pytest
import shapely
from shapely.affinity import rotate

from engine.noise import (
    EXHAUSTIVE_SAMPLING,
    USUAL_SAMPLING,
    CnossosModel,
    Emitters,
    PropagationConditions,
    Surroundings,
    a_weighted,
    air_absorption,
    level,
)
from engine.site import Terrain

KHZ = 5  # the band of 1 kHz
ROAD = shapely.LineString([(-500, 0), (500, 0)])


def shapes(items):
    return np.array(list(items), dtype=object)


def sources(items, height=0.05, range_m=5000, **more):
    """Of 100 dB in each band; per metre for lines."""
    return Emitters(shapes(items), np.full((len(items), 1, 9), 1e10), height, range_m, **more)


def point(x, y, height, **more):
    return sources([shapely.Point(x, y)], height, **more)


def town(houses=(), roofs=(), sampling=USUAL_SAMPLING, **more):
    return CnossosModel(Surroundings(footprints=shapes(houses), roofs_m=np.array(roofs, dtype=float), **more), sampling)


def band_levels(model, emitters, receivers, reflections=0, around="none", favourable=0.0, at_facade=False):
    """dB by receiver and band, in air that absorbs nothing."""
    conditions = PropagationConditions(np.zeros(9), favourable, reflections, around)
    return level(model.propagate(emitters, conditions, np.array(receivers, dtype=float), at_facade).bands[:, 0])


def over_hard_ground(*distances):
    """The sum of a source and its images."""
    return 92 + 10 * np.log10(sum(1 / np.square(distance) for distance in distances))


def random_town(seed):
    """Turned houses in the blocks of a grid of streets, and receivers outdoors."""
    random = np.random.default_rng(seed)
    corners = [(x, y) for x in range(-150, 150, 50) for y in range(-150, 150, 50)]
    houses = [
        rotate(shapely.box(x + 12, y + 12, *random.uniform(25, 40, 2) + np.array([x, y])), random.uniform(-15, 15))
        for x, y in corners
    ]
    streets = [
        shapely.LineString(ends) for at in (-100, 50) for ends in ([(at, -200), (at, 200)], [(-200, at), (200, at)])
    ]
    places = random.uniform(-150, 150, (80, 2))
    places = places[~shapely.intersects_xy(shapely.union_all(houses), *places.T)]
    return houses, random.uniform(6, 25, len(houses)), streets, np.column_stack([places, np.full(len(places), 4)])


@pytest.mark.parametrize("pieces", [1, 37])
def test_a_road_is_a_finite_line_source_however_it_is_cut(pieces):
    x = np.linspace(-500, 500, pieces + 1)
    offsets = np.array([0, 3.0, 25, 200])
    roads = sources([shapely.LineString([(a, 0), (b, 0)]) for a, b in pairwise(x)])
    distance = np.hypot(offsets, 3.95)
    exact = 100 + 10 * np.log10(np.arctan(500 / distance) / (np.pi * distance))
    np.testing.assert_allclose(band_levels(town(), roads, [(0, y, 4) for y in offsets])[:, KHZ], exact, atol=0.05)


@pytest.mark.parametrize("offset", [0, 2, 15, 80])
def test_the_level_is_constant_along_a_uniform_road(offset):
    road = sources([shapely.LineString([(-2000, -600), (2000, 600)])], range_m=500)
    assert np.ptp(band_levels(town(), road, [(x, 0.3 * x + offset, 4) for x in np.arange(0, 120, 1.7)])[:, KHZ]) < 0.1


def test_a_receiver_at_the_source_itself_has_a_finite_level():
    assert band_levels(town(), point(3, 4, 2), [(3, 4, 2)])[0, KHZ] == pytest.approx(over_hard_ground(1), abs=0.01)
    assert 95 < band_levels(town(), sources([ROAD]), [(0, 0, 0.05)])[0, KHZ] < 100


def test_out_of_range_there_is_no_value():
    levels = band_levels(town(), sources([ROAD], range_m=100), [(0, 99, 4), (0, 101, 4)])[:, KHZ]
    assert list(np.isnan(levels)) == [False, True]


@pytest.mark.parametrize("seed", range(5))
def test_source_and_receiver_can_change_places(seed):
    random = np.random.default_rng(seed)
    houses = [shapely.box(x, -20, x + random.uniform(5, 15), 20) for x in (20, 50, 80)] + [shapely.box(0, 40, 120, 50)]
    a = (0, random.uniform(-9, 9), random.uniform(1, 9))
    b = (120, random.uniform(-9, 9), random.uniform(1, 9))
    model = town(houses, random.uniform(10, 25, 4))
    for paths in ({}, {"around": "points"}, {"reflections": 2}):
        np.testing.assert_allclose(
            band_levels(model, point(*b), [a], **paths), band_levels(model, point(*a), [b], **paths), atol=0.1
        )
    assert band_levels(model, point(*b), [a])[0, KHZ] < over_hard_ground(120) - 15


def test_a_shared_wall_leaves_no_gap_and_crossing_outlines_act_as_their_union():
    ends = point(0, 0, 1), [(60, 3, 4)], 1, "points"
    whole = band_levels(town([shapely.box(20, -20, 40, 20)], [12]), *ends)
    for end in (30, 34):
        halves = town([shapely.box(20, -20, end, 20), shapely.box(30, -20, 40, 20)], [12, 12])
        np.testing.assert_allclose(band_levels(halves, *ends), whole, atol=0.01)


def test_a_ridge_screens_high_frequencies_more_than_low():
    ridge = Terrain(np.tile(np.interp(np.arange(100), [30, 50, 70], [0, 8, 0]), (2, 1)), 0, 1, 1)
    ends = point(5, 0, 1), [(95, 0, 2)]
    loss = (band_levels(town(), *ends) - band_levels(town(terrain=ridge), *ends))[0]
    assert 4 < loss[1] < loss[3] < loss[5]


def test_long_steps_do_not_leap_over_the_foot_of_a_slope_at_the_dems_edge():
    slope = Terrain(np.tile(np.clip((np.arange(1640) - 20) / 130, 0, 10), (1040, 1)), 119, 61, 0.05)
    usual, fine = (
        band_levels(
            town(sampling=sampling, terrain=slope, default_g=0.5), point(10, 10, 1), [(200, 50, 11.5)], favourable=0.5
        )
        for sampling in (USUAL_SAMPLING, EXHAUSTIVE_SAMPLING)
    )
    np.testing.assert_allclose(usual, fine, atol=0.05)


@pytest.mark.parametrize("absorption", [0, 0.5, 1])
def test_a_tall_wall_adds_the_image_of_the_source(absorption):
    model = town([shapely.box(-200, 10, 200, 20)], [200], absorption=absorption)
    exact = over_hard_ground(30, np.hypot(30, 20) / np.sqrt(1 - absorption + 1e-12))
    np.testing.assert_allclose(band_levels(model, point(0, 0, 2), [(30, 0, 2)], 1)[0, 3:], exact, atol=0.02)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_each_order_adds_its_images_in_a_street(order):
    model = town([shapely.box(-600, 10, 600, 20), shapely.box(-600, -20, 600, -10)], [200, 200], absorption=0.0)
    images = np.array([0, 20, -20, 40, -40])[: 2 * order + 1] - 3
    exact = over_hard_ground(*np.hypot(30, images))
    assert band_levels(model, point(0, 0, 2), [(30, 3, 2)], order)[0, KHZ] == pytest.approx(exact, abs=0.05)
    apart = np.hypot(images, 3.95)
    exact = 100 + 10 * np.log10(np.sum(np.arctan(500 / apart) / (np.pi * apart)))
    assert band_levels(model, sources([ROAD]), [(0, 3, 4)], order)[0, KHZ] == pytest.approx(exact, abs=0.15)


def test_a_facade_receiver_leaves_out_the_reflection_from_its_own_wall():
    model = town([shapely.box(-600, 20, 600, 30)], [50], absorption=0.0)
    ends = (sources([ROAD]), [(0, 19.9, 4)], 1)
    free = band_levels(town(), *ends)[0, KHZ]
    assert band_levels(model, *ends, at_facade=True)[0, KHZ] == pytest.approx(free, abs=0.05)
    assert band_levels(model, *ends)[0, KHZ] == pytest.approx(free + 3, abs=0.15)


@pytest.mark.parametrize("emitters", [sources([ROAD]), point(5, 0, 1)])
def test_no_ray_passes_through_the_walls_of_a_closed_yard(emitters):
    """All that gets in comes over a roof 60 m high, which takes the method's full 25 dB less the ground's 6."""
    block = shapely.box(-30, 20, 30, 80).difference(shapely.box(-15, 35, 15, 65))
    model = town([block, shapely.box(-99, -30, 99, -15)], [60, 60])
    yard = [(x, 50, 4) for x in (-14, -3, 0, 9)]
    assert np.all(
        band_levels(model, emitters, yard, 2, "all")[:, KHZ] < band_levels(town(), emitters, yard)[:, KHZ] - 14
    )


def test_sound_goes_round_a_tower_from_points_and_from_lines_on_request():
    model = town([shapely.box(20, -3, 26, 3)], [80])
    behind = [(50, 0, 2)]
    short = sources([shapely.LineString([(0, -0.5), (0, 0.5)])], 2)
    over, lateral = (band_levels(model, point(0, 0, 2), behind, around=which)[0, KHZ] for which in ("none", "points"))
    assert over + 5 < lateral < over_hard_ground(50)
    assert band_levels(model, short, behind, around="points")[0, KHZ] == pytest.approx(over, abs=0.1)
    assert band_levels(model, short, behind, around="all")[0, KHZ] == pytest.approx(lateral, abs=0.2)


def test_a_directional_source_keeps_its_power():
    random = np.random.default_rng(0)
    up = (np.arange(400) + 0.5) / 200 - 1
    turn = np.arange(400) * 2.39996 + random.uniform()
    sphere = 10 * np.column_stack([np.sqrt(1 - up**2) * np.cos(turn), np.sqrt(1 - up**2) * np.sin(turn), up + 2])
    fan = point(0, 0, 20, facing_deg=90.0, front_to_back_db=12.0)
    mean = np.mean(10 ** (band_levels(town(), fan, sphere)[:, KHZ] / 10))
    assert level(mean) == pytest.approx(over_hard_ground(10), abs=0.05)
    east, west = band_levels(town(), fan, [(10, 0, 20), (-10, 0, 20)])[:, KHZ]
    assert east - west == pytest.approx(12, abs=0.01)


def test_favourable_shares_go_by_the_direction_that_sound_comes_from():
    model = town(default_g=1.0)
    from_west = np.array([[0, 0, 0, 1.0]])
    east, west = band_levels(model, point(0, 0, 1), [(300, 0, 2), (-300, 0, 2)], favourable=from_west)[:, 4]
    bent, straight = (band_levels(model, point(0, 0, 1), [(300, 0, 2)], favourable=share)[0, 4] for share in (1.0, 0.0))
    assert bent > straight + 3
    assert (east, west) == pytest.approx((bent, straight), abs=0.1)


@pytest.mark.parametrize(("seed", "order"), [(1, 1), (2, 1), (3, 2)])
def test_path_sampling_costs_little_accuracy(seed, order):
    houses, roofs, streets, receivers = random_town(seed)
    conditions = PropagationConditions(air_absorption(15, 70), 0.5, order)
    roads = sources(streets, range_m=250)
    usual, full = (
        level(a_weighted(town(houses, roofs, sampling).propagate(roads, conditions, receivers).bands))
        for sampling in (USUAL_SAMPLING, EXHAUSTIVE_SAMPLING._replace(sectors=512))
    )
    assert np.percentile(np.abs(usual - full), 95) < 0.3


def test_a_town_may_be_turned_and_moved_far_from_the_origin():
    houses, roofs, streets, receivers = random_town(4)

    def moved(xy):
        return xy @ np.array([[0.6, 0.8], [-0.8, 0.6]]) + [700_000, 9_000_000]

    houses_2, streets_2 = (shapely.transform(shapes(items), moved) for items in (houses, streets))
    there = np.column_stack([moved(receivers[:, :2]), receivers[:, 2]])
    before = band_levels(town(houses, roofs, EXHAUSTIVE_SAMPLING), sources(streets), receivers, 1)
    np.testing.assert_allclose(
        band_levels(town(houses_2, roofs, EXHAUSTIVE_SAMPLING), sources(streets_2), there, 1), before, atol=0.3
    )


def test_the_main_path_runs_over_the_roof_or_by_a_wall():
    house = shapely.box(20, -5, 30, 5)
    reflector = shapely.box(-20, 20, 80, 30)
    ends = point(0, 0, 1), PropagationConditions(np.zeros(9), 0.0, 1, "none"), np.array([50.0, 0, 4])
    over = town([house], [10]).main_path(*ends)
    assert (over.edges, over.shares["direct"]) == (2, 1)
    np.testing.assert_allclose(np.interp([0, 20, 30, 50], *over.rays[0].T), [1, 10, 10, 4], atol=0.01)
    by_wall = town([house, reflector], [10, 30]).main_path(*ends)
    np.testing.assert_allclose(by_wall.route, [(0, 0), (25, 20), (50, 0)], atol=0.01)
    assert by_wall.shares["reflected"] > 0.9


def test_a_hum_is_traced_beside_a_whistle_that_is_far_louder_in_dba():
    power = np.zeros((2, 1, 9))
    power[0, 0, KHZ] = 1e12
    power[1, 0, 0] = 1e9
    both = Emitters(shapely.points([(10, 0), (0, 50)]), power, 2.0, 500.0)
    assert band_levels(town(), both, [(0, 0, 2)])[0, 0] == pytest.approx(over_hard_ground(50) - 10, abs=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_features_on_top_of_each_other_give_finite_levels_no_louder_than_in_the_open(seed):
    """On a coarse lattice, rays run along walls and through corners, and receivers stand on outlines and sources."""
    random = np.random.default_rng(seed)

    def lattice(*shape):
        return 10.0 * random.integers(0, 8, (*shape, 2))

    houses = [shapely.box(*corner, *(corner + 10 * random.integers(1, 3, 2))) for corner in lattice(6)]
    fences = shapely.force_3d(shapely.linestrings(lattice(2, 3)), 4)
    lawn = {"ground_polygons": shapes([shapely.box(10, 10, 50, 40)]), "ground_g": np.ones(1)}
    roofs = random.integers(1, 4, 6) * 4.0
    model, usual = (
        town(houses, roofs, sampling, barrier_tops=fences, **lawn)
        for sampling in (USUAL_SAMPLING._replace(paths=0), USUAL_SAMPLING)
    )
    receivers = np.column_stack([lattice(40), random.integers(1, 5, 40) * 4.0])
    for emitters in (point(*lattice(), 4), sources([shapely.LineString([lattice(), (80, 80), lattice()])])):
        over, around, reflected = (
            band_levels(model, emitters, receivers, *how) for how in ((0,), (0, "all"), (2, "all"))
        )
        free = band_levels(town(), emitters, receivers)
        assert np.isfinite([over, around, reflected]).all()
        # A grazing edge gains 6 dB from the ground and loses less; each path round the sides is at most a third.
        assert np.all(over < free + 3.1)
        assert np.all((over - 1e-6 < around) & (around < free + 4.5))
        assert np.all((around - 1e-6 < reflected) & (reflected < free + 10))
        np.testing.assert_allclose(
            band_levels(usual, emitters, receivers, 2)[:, KHZ],
            band_levels(model, emitters, receivers, 2)[:, KHZ],
            atol=1.5,
        )
