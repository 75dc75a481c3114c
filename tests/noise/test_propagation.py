from itertools import pairwise

import numpy as np
import pytest
import shapely

from engine.noise._bands import a_weighted, air_absorption, energy, indicators, level, plant_spectrum
from engine.noise._propagation import Conditions, Emitters, audible_range_m, propagate
from engine.noise._road_power import road_power
from engine.noise._scene import build_scene
from engine.site._terrain import Terrain

NONE = np.array([], dtype=object)
STILL = Conditions(np.zeros(9), 0.0, 5000)


def heard(receivers, roads=(), points=(), houses=(), roofs=(), terrain=None):
    """dB in each band over hard ground, from sources of 100 dB (per metre for roads)."""
    houses, roads = np.array(houses, dtype=object), np.array(roads, dtype=object)
    scene = build_scene(terrain or Terrain.flat(), 2, houses, np.array(roofs), NONE, NONE, np.zeros(0), 0)
    power = np.full((len(roads) + len(points), 1, 9), 1e10)
    ranges = np.full(len(roads), 5000)
    emitters = Emitters(roads, power[: len(roads)], ranges, np.reshape(points, (-1, 3)), power[len(roads) :])
    return level(propagate(*scene, emitters, STILL, np.array(receivers, dtype=float))[:, 0])


@pytest.mark.parametrize("pieces", [1, 37])
def test_a_road_is_a_finite_line_source_however_it_is_cut(pieces):
    x, offsets = np.linspace(-500, 500, pieces + 1), np.array([3.0, 25, 200])
    roads = [shapely.LineString([(a, 0), (b, 0)]) for a, b in pairwise(x)]
    distance = np.hypot(offsets, 3.95)
    exact = 100 + 10 * np.log10(np.arctan(500 / distance) / (np.pi * distance))
    np.testing.assert_allclose(heard([(0, y, 4) for y in offsets], roads)[:, 5], exact, atol=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_source_and_receiver_can_change_places(seed):
    random = np.random.default_rng(seed)
    houses = [shapely.box(x, -20, x + random.uniform(5, 15), 20) for x in (20, 50, 80)]
    a, b = (0, random.uniform(-9, 9), random.uniform(1, 9)), (120, random.uniform(-9, 9), random.uniform(1, 9))
    town = {"houses": houses, "roofs": random.uniform(10, 25, 3)}
    there = heard([a], points=[b], **town)
    np.testing.assert_allclose(there, heard([b], points=[a], **town), atol=0.05)
    assert there[0, 5] < heard([a], points=[b])[0, 5] - 15


def test_a_shared_wall_leaves_no_gap():
    ends = {"receivers": [(60, 3, 4)], "points": [(0, 0, 1)]}
    halves = heard(**ends, houses=[shapely.box(20, -20, 30, 20), shapely.box(30, -20, 40, 20)], roofs=[12, 12])
    np.testing.assert_allclose(halves, heard(**ends, houses=[shapely.box(20, -20, 40, 20)], roofs=[12]), atol=0.01)


def test_a_ridge_screens_high_notes_more_than_low():
    ridge = Terrain(np.tile(np.interp(np.arange(100), [30, 50, 70], [0, 8, 0]), (2, 1)), 0, 1, 1)
    ends = {"receivers": [(95, 0, 2)], "points": [(5, 0, 1)]}
    loss = (heard(**ends) - heard(**ends, terrain=ridge))[0]
    assert 4 < loss[1] < loss[3] < loss[5]


def test_air_absorption_matches_the_table_of_iso_9613():
    np.testing.assert_allclose(1000 * air_absorption(10, 70)[1:], [0.1, 0.4, 1, 1.9, 3.7, 9.7, 32.8, 117], atol=0.15)


def test_a_dba_figure_keeps_its_level():
    assert level(a_weighted(plant_spectrum(92))) == pytest.approx(92)


def test_lden_weights_evening_and_night():
    assert indicators(energy([60, 55, 50]), 12) == pytest.approx({"day": 60, "night": 50, "lden": 60})
    assert indicators(np.array([1e6, 0, 1]), 16)["day"] == pytest.approx(60 + 10 * np.log10(0.75))


def test_a_busy_road_is_not_cut_off_while_it_is_still_loud():
    flows = np.array([[[20.0, 0, 1]], [[1000, 0, 70]]])
    np.testing.assert_allclose(
        audible_range_m(road_power(flows, np.full(flows.shape, 50), ["DEF"] * 2)), [500, 2000], rtol=0.2
    )
