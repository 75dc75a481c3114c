"""Read roads and their traffic."""

import re
from collections import Counter
from dataclasses import fields, replace

import geopandas as gpd
import numpy as np
import shapely

from engine.common import PERIOD_HOURS, Array, Notice, count, join_names
from engine.io import Features
from engine.site import BAND_COLUMNS, Roads
from engine.site.read._edited import note_rows_read, typed_over
from engine.site.read._shapes import LINE, count_where, repeats, usable
from engine.site.read._sources import band_levels

CLASS = ("highway", "fclass", "class", "road_class")
DAILY = ("vehicles_24h", "vehicles_per_day", "vehicles_day", "aadt", "adt", "traffic")
HOURLY = ("vehicles_per_hour", "vehicles_per_h", "vehicles_h", "veh_h", "flow_veh_h")
TRAFFIC = (*CLASS, *DAILY, *HOURLY, "tv_d", "lv_d", *BAND_COLUMNS)
# Of a day's vehicles, by day, evening and night: the commonest shares in the table below.
_USUAL_SHARES = (0.7, 0.2, 0.1)

# Vehicles in 24 h; the shares of day, evening and night; the heavy share in each; km/h. The flows are those that
# NoiseModelling credits to the WG-AEN Good Practice Guide; the speeds are lowered to a town's.
_CLASSES = {
    "motorway": (37290, _USUAL_SHARES, (0.25, 0.35, 0.45), 100),
    "trunk": (23914, (0.75, 0.16, 0.09), (0.2, 0.2, 0.2), 70),
    "primary": (8905, (0.8, 0.12, 0.08), (0.2, 0.15, 0.1), 50),
    "secondary": (2000, _USUAL_SHARES, (0.15, 0.1, 0.05), 50),
    "tertiary": (1000, _USUAL_SHARES, (0.1, 0.06, 0.03), 50),
    "unclassified": (1000, _USUAL_SHARES, (0.1, 0.06, 0.03), 50),
    "residential": (500, _USUAL_SHARES, (0.05, 0.02, 0.01), 30),
    "service": (250, _USUAL_SHARES, (0.02, 0.01, 0), 30),
    "living_street": (250, _USUAL_SHARES, (0.02, 0.01, 0), 30),
}
_NO_CLASS = (500, _USUAL_SHARES, (0.05, 0.05, 0.05), 50)  # assumed, for a road of no known class
_NO_TRAFFIC = {"footway", "path", "steps", "pedestrian", "cycleway", "bridleway", "track", "corridor", "platform"}
_NO_TRAFFIC |= {"elevator", "proposed", "construction"}
# OpenStreetMap's surfaces, and the nearest of CNOSSOS-EU.
_SURFACES = {"paving_stones": "NL10", "concrete": "NL08", "concrete:plates": "NL08", "chipseal": "NL09"}
_SURFACES |= dict.fromkeys(("sett", "cobblestone", "unhewn_cobblestone"), "NL11")


def read_roads(layers: list[Features], buildings: gpd.GeoDataFrame, notices: list[Notice]) -> Roads:
    nothing = np.array([], dtype=object)
    flows = np.zeros((0, 3, 3))
    values = np.zeros(0)
    for_noise = (nothing, np.zeros((0, 3, 2)), values, values, np.zeros((0, 2)))
    parts = [Roads(nothing, nothing, flows, flows, nothing, np.zeros((0, 9)), np.zeros(0, bool), *for_noise)]
    parts += [_read_layer(usable(layer, LINE, "roads", notices), notices) for layer in layers]
    roads = Roads(*(np.concatenate([getattr(part, item.name) for part in parts]) for item in fields(Roads)))
    roads = _settle_copies(roads, notices)
    open_lines = open_air(roads.open_lines, buildings)
    cut = (shapely.length(roads.open_lines) - shapely.length(open_lines) > 0.5) & roads.flow_per_h.any(axis=(1, 2))
    if cut.any():
        notices.append(
            Notice.info(
                "{roads} crossing footprints: the covered stretches emit nothing.", roads=count(int(cut.sum()), "road")
            )
        )
    return replace(roads, open_lines=open_lines)


def open_air(lines: Array, buildings: gpd.GeoDataFrame) -> Array:
    """The lines less what runs under buildings."""
    footprints = np.array(buildings.geometry)
    lines = lines.copy()
    line, building = buildings.sindex.query(lines, predicate="intersects")
    for index in np.unique(line):
        lines[index] = shapely.difference(lines[index], shapely.union_all(footprints[building[line == index]]))
    return lines


def _settle_copies(roads: Roads, notices: list[Notice]) -> Roads:
    """Two copies of a line may be the two directions of a street. Counts then add up, but a guess is for both ways."""
    order = np.lexsort([-roads.flow_per_h.sum(axis=(1, 2)), roads.assumed])
    copies = repeats(roads.lines[order])[np.argsort(order)] & roads.flow_per_h.any(axis=(1, 2))
    if idle := int((copies & roads.assumed).sum()):
        notices.append(
            Notice.info(
                "{roads} drawn twice with no traffic count: the assumed traffic counts once.", roads=count(idle, "road")
            )
        )
    if added := int((copies & ~roads.assumed).sum()):
        notices.append(
            Notice.warning("{roads} drawn twice; the traffic of both copies counts.", roads=count(added, "road"))
        )
    return replace(roads, flow_per_h=roads.flow_per_h * ~(copies & roads.assumed)[:, None, None])


def _read_layer(layer: Features, notices: list[Notice]) -> Roads:
    classes = [text.lower().removesuffix("_link") for text in layer.texts(CLASS)]
    usual = [_CLASSES.get(name, _NO_CLASS) for name in classes]
    daily, shares, heavy_share, speed = (
        np.array([row[index] for row in usual], dtype=float).reshape(len(layer), width)
        for index, width in enumerate((1, 3, 3, 1))
    )
    power_db = band_levels(layer)
    powered = ~np.isnan(power_db).all(axis=1)
    silent = np.array([name in _NO_TRAFFIC for name in classes], dtype=bool)
    silent |= (np.array(classes) == "") & (np.array(layer.texts(["railway"])) != "")

    def by_period(prefix: str, high: float = 50_000) -> Array:
        return np.column_stack([layer.numbers([f"{prefix}_{period}"], 0, high) for period in "den"])

    light = by_period("lv")
    medium = by_period("mv")
    heavy = first_given(by_period("hv"), by_period("hgv"))
    others = np.nan_to_num(medium) + np.nan_to_num(heavy)
    per_hour = shares / PERIOD_HOURS
    total = first_given(by_period("tv"), light + others, layer.numbers(DAILY, 0, 1e6)[:, None] * per_hour)
    day_only = first_given(total[:, :1], layer.numbers(HOURLY, 0, 50_000)[:, None])
    counted = ~np.isnan(day_only[:, 0]) | ~np.isnan(total).all(axis=1)
    fallback = np.where(silent | powered, 0, daily[:, 0])[:, None] * per_hour
    total = first_given(total, day_only * per_hour / per_hour[:, :1], fallback)
    given_share = first_given(
        layer.numbers(["heavy_share"], 0, 1), layer.numbers(["heavy_pct", "hgv_pct"], 0, 100) / 100
    )
    itemised = ~np.isnan(heavy) | ~np.isnan(light)
    heavy = np.where(itemised, np.nan_to_num(heavy), total * first_given(given_share[:, None], heavy_share))
    medium = np.nan_to_num(medium)
    layer.refuse_where((medium + heavy > total + 1e-6).any(axis=1), "there are more heavy vehicles than vehicles.")
    flow = np.stack([np.maximum(total - medium - heavy, 0), medium, heavy], axis=-1)

    posted = posted_speeds(layer, 200)[:, None]
    light_speed = first_given(by_period("lv_spd", 200), posted)
    heavy_speed = first_given(
        by_period("hv_spd", 200), by_period("hgv_spd", 200), np.minimum(first_given(light_speed, speed), 90)
    )
    speeds = np.stack(
        [first_given(light_speed, speed), first_given(by_period("mv_spd", 200), heavy_speed), heavy_speed], axis=-1
    )
    typed_daily, typed_heavy_pct, typed_kmh = (
        typed_over(layer, np.full(len(layer), np.nan), key, high)
        for key, high in (("vehicles_24h", 1e6), ("heavy_pct", 100), ("speed_kmh", 200))
    )
    layer.refuse_where(
        powered & ~np.isnan([typed_daily, typed_heavy_pct, typed_kmh]).all(axis=0),
        "it has a stated sound power, which does not follow its traffic. Change its file.",
    )
    flow, factor = _with_typed_traffic(flow, typed_daily, typed_heavy_pct, per_hour, heavy_share)
    speeds = first_given(np.minimum(typed_kmh[:, None, None], [200, 90, 90]), speeds)
    layer.refuse_where(((speeds == 0) & (flow > 0)).any(axis=(1, 2)), "a road with traffic cannot have a speed of 0.")

    tunnel = is_marked(layer, "tunnel")
    bridge = is_marked(layer, "bridge")
    two_wheelers = np.nan_to_num(np.stack([by_period("wav"), by_period("wbv")], axis=-1)) * factor[:, None, None]
    coded = [text.upper() for text in layer.texts(["pvmt", "cnossos_surface"])]
    tagged = [
        text.upper() if re.fullmatch(r"nl\d\d", text) else _SURFACES.get(text, "") for text in _lower(layer, "surface")
    ]
    surfaces = np.array([code or tag for code, tag in zip(coded, tagged, strict=True)], dtype=object)
    slope = first_given(layer.numbers(["slope_pct", "gradient_pct"], -50, 50), np.where(bridge, 0, np.nan))
    # The share of the traffic that goes the way the line is drawn, by Geofabrik's codes or OpenStreetMap's.
    ways = {"f": 1, "t": 0} if "fclass" in layer.keys else {"yes": 1, "true": 1, "1": 1, "-1": 0}
    forward = np.array([ways.get(text, 0.5) for text in _lower(layer, "oneway")], dtype=float)
    junction = np.column_stack([layer.numbers(["junc_type"], 0, 2), layer.numbers(["junc_dist"], 0)])
    junction[np.isnan(junction).any(axis=1)] = 0
    names = np.array(layer.names("Road"), dtype=object)
    guessed = ~counted & ~silent & ~powered
    _note_assumed_traffic(layer, classes, guessed, notices)
    no_split = np.isnan(by_period("tv")).any(axis=1) & np.isnan(light).any(axis=1)
    if roads := count_where(silent & ~counted & ~powered, "road"):
        notices.append(
            Notice.info(
                "{title}: {roads} with no traffic, as footways, paths or tracks.", title=layer.title, roads=roads
            )
        )
    if roads := count_where(counted & no_split, "road"):
        notices.append(
            Notice.info(
                "{title}: {roads} with the usual split of traffic between day, evening and night.",
                title=layer.title,
                roads=roads,
            )
        )
    if roads := count_where(counted & ~itemised[:, 0] & np.isnan(given_share), "road"):
        notices.append(
            Notice.info("{title}: {roads} with the usual share of heavy vehicles.", title=layer.title, roads=roads)
        )
    if roads := count_where(counted & np.isnan(light_speed[:, 0]), "road"):
        notices.append(Notice.info("{title}: {roads} with the usual town speed.", title=layer.title, roads=roads))
    if roads := count_where(powered & ~counted, "road"):
        notices.append(
            Notice.info(
                "{title}: {roads} with a sound power but no traffic, and so no air pollution.",
                title=layer.title,
                roads=roads,
            )
        )
    if roads := count_where(tunnel, "road"):
        notices.append(Notice.info("{title}: {roads} with no emission, as tunnels.", title=layer.title, roads=roads))
    if roads := count_where(bridge & ~silent, "road"):
        notices.append(
            Notice.warning(
                "{title}: {roads} with a bridge, which was laid on the ground.", title=layer.title, roads=roads
            )
        )
    if roads := count_where((surfaces != np.array(coded)) & ~silent, "road"):
        notices.append(
            Notice.info(
                "{title}: {roads} with the noise of the surface nearest to that in 'surface'.",
                title=layer.title,
                roads=roads,
            )
        )
    note_rows_read(layer)
    open_lines = np.where(tunnel, shapely.LineString(), layer.geometry)
    for_noise = (names, two_wheelers, forward, slope, junction)
    return Roads(layer.geometry, open_lines, flow, np.maximum(speeds, 1), surfaces, power_db, guessed, *for_noise)


def _with_typed_traffic(
    flow: Array, daily: Array, heavy_pct: Array, usual_per_hour: Array, usual_heavy_share: Array
) -> tuple[Array, Array]:
    """A typed figure overrules the file's counts, whose split over the day stays. NaN is for one that was not typed.

    Also returns the factor on each road's traffic.
    """
    counted = flow.sum(axis=2) @ PERIOD_HOURS
    factor = np.where(np.isnan(daily) | (counted == 0), 1, daily / np.where(counted > 0, counted, 1))
    usual = (daily[:, None] * usual_per_hour)[:, :, None] * _by_class(usual_heavy_share)
    flow = first_given(np.where((counted == 0)[:, None, None], usual, np.nan), flow * factor[:, None, None])
    return first_given(flow.sum(axis=2, keepdims=True) * _by_class(heavy_pct[:, None] / 100), flow), factor


def _by_class(heavy_share: Array) -> Array:
    """The shares of light, medium and heavy vehicles."""
    return np.stack([1 - heavy_share, 0 * heavy_share, heavy_share], axis=-1)


def _note_assumed_traffic(layer: Features, classes: list[str], assumed: Array, notices: list[Notice]) -> None:
    classed = np.array([name in _CLASSES for name in classes], dtype=bool)
    if roads := count_where(assumed & classed, "road"):
        tally = Counter(name for name, use in zip(classes, assumed & classed, strict=True) if use)
        flows = ", ".join(f"{number} {name} at {_CLASSES[name][0]:,}" for name, number in tally.most_common())
        notices.append(
            Notice.warning(
                "{title}: {roads} with no traffic count, so vehicles a day follow the class ({flows}).",
                title=layer.title,
                roads=roads,
                flows=flows,
            )
        )
    if roads := count_where(assumed & ~classed, "road"):
        about = {"title": layer.title, "roads": roads, "vehicles": _NO_CLASS[0]}
        if unused := [name for name in layer.table.columns if name not in layer.used]:
            notice = Notice.warning(
                "{title}: {roads} with no traffic count or known class, so {vehicles} vehicles a day were assumed "
                "(columns not used: {columns}).",
                columns=join_names(unused, 8),
                **about,
            )
        else:
            notice = Notice.warning(
                "{title}: {roads} with no traffic count or known class, so {vehicles} vehicles a day were assumed.",
                **about,
            )
        notices.append(notice)


def first_given(*choices: Array) -> Array:
    """Cell by cell, the first value that is not NaN."""
    result = choices[0]
    for choice in choices[1:]:
        result = np.where(np.isnan(result), choice, result)
    return result


def is_marked(layer: Features, key: str) -> Array:
    return np.isin(_lower(layer, key), ("yes", "t", "true", "1", "1.0", "viaduct"))


def _lower(layer: Features, key: str) -> list[str]:
    return [text.lower() for text in layer.texts([key])]


def posted_speeds(layer: Features, highest_kmh: float) -> Array:
    """A column of speeds, or OpenStreetMap's maxspeed, which also holds words such as 'RU:urban', and 0 for unknown."""
    matches = [re.fullmatch(r"([1-9]\d{0,2})(?:\.0*)?\s*(mph|km/h)?", text) for text in layer.texts(["maxspeed"])]
    limits = np.array([int(m[1]) * (1.609 if m[2] == "mph" else 1) if m else np.nan for m in matches])
    return first_given(layer.numbers(["speed_kmh", "speed_km_h", "speed"], 0, highest_kmh), limits)
