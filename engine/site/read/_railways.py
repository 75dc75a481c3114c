"""Rail and tram lines, and their trains."""

from collections import Counter

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from engine.common import Notice
from engine.io import Features
from engine.site import TRAINS
from engine.site.read._edited import note_rows_read
from engine.site.read._roads import CLASS, first_given, is_marked, open_air, posted_speeds
from engine.site.read._shapes import LINE, count_where, repeats, usable

RAIL_COLUMNS = ("train", "trains_24h", *TRAINS)
# For each kind: trains in 24 h, their shares in 07-19, 19-23 and 23-07, km/h, and the length in m.
_USUAL = {
    "tram": (200, (0.7, 0.2, 0.1), 30, 37),
    "electric": (80, (0.7, 0.2, 0.1), 70, 146),
    "diesel": (30, (0.7, 0.2, 0.1), 70, 73),
    "passenger": (30, (0.6, 0.2, 0.2), 80, 282),
    "freight": (20, (0.5, 1 / 6, 1 / 3), 60, 528),
}
TRAIN_KINDS = tuple(_USUAL)
_BY_CLASS = {"tram": "tram", "light_rail": "tram", "subway": "electric", "narrow_gauge": "diesel"}
_BY_CLASS |= {"rail": "passenger", "": "passenger"}


def read_railways(layers: list[Features], buildings: gpd.GeoDataFrame, notices: list[Notice]) -> gpd.GeoDataFrame:
    """A row for each kind of train on each line: name, train, speed_kmh, length_m, and the TRAINS of each period.

    The geometry is what lies in the open air.
    """
    frames = [_read_layer(usable(layer, LINE, "railways", notices), notices) for layer in layers]
    if not frames:
        return gpd.GeoDataFrame({name: [] for name in ("name", "train", "speed_kmh", "length_m", *TRAINS)}, geometry=[])
    frame = pd.concat(frames, ignore_index=True)
    return frame.set_geometry(open_air(np.array(frame.geometry), buildings))


def _read_layer(layer: Features, notices: list[Notice]) -> gpd.GeoDataFrame:
    if "railway" in layer.keys and "highway" in layer.keys:  # all the lines of an OpenStreetMap extract
        layer = layer.select(np.array(layer.texts(["railway"])) != "")
    classes = [text.lower() for text in layer.texts(["railway", *CLASS[1:]])]
    named = [text.lower() for text in layer.texts(["train"])]
    unknown = np.array([text not in ("", *_USUAL) for text in named], dtype=bool)
    layer.refuse_where(unknown, f"'train' must be one of {', '.join(_USUAL)}.")
    otherwise = "tram" if "tram" in layer.title.lower() or "трам" in layer.title.lower() else "passenger"
    kinds = [name or _BY_CLASS.get(kind or otherwise, otherwise) for name, kind in zip(named, classes, strict=True)]
    daily, shares, speed, length = (
        np.array([_USUAL[kind][index] for kind in kinds], dtype=float).reshape(len(layer), width)
        for index, width in enumerate((1, 3, 1, 1))
    )
    by_period = np.column_stack([layer.numbers([key], 0, 2000) for key in TRAINS])
    total = layer.numbers(["trains_24h", "trains_per_day", "trains"], 0, 5000)
    itemised = ~np.isnan(by_period).all(axis=1)
    counted = itemised | ~np.isnan(total)
    in_use = np.array([bool(name) or kind in _BY_CLASS for name, kind in zip(named, classes, strict=True)], dtype=bool)
    guessed = ~counted & in_use & ~repeats(layer.geometry)
    # What the day's total leaves over goes to the periods that have no count of their own.
    left = np.maximum(first_given(total, daily[:, 0] * guessed) - np.nansum(by_period, axis=1), 0)
    open_shares = shares * np.isnan(by_period)
    trains = first_given(by_period, left[:, None] * open_shares / np.maximum(open_shares.sum(axis=1), 1e-9)[:, None])
    given_speed = posted_speeds(layer, 350)
    given_length = layer.numbers(["train_length_m"], 5, 3000)
    layer.refuse_where((given_speed == 0) & trains.any(axis=1), "a line with trains cannot have a speed of 0.")
    tunnel = is_marked(layer, "tunnel")
    running = trains.any(axis=1)
    tally = ", ".join(f"{n} {kind} at {_USUAL[kind][0]}" for kind, n in Counter(np.array(kinds)[guessed]).items())
    unnamed = (np.array(named) == "") & (np.array(kinds) == "passenger")
    if lines := count_where(guessed, "line"):
        notices.append(
            Notice.warning(
                "{title}: {lines} with no count of trains, so trains a day were assumed for each line drawn ({tally}).",
                title=layer.title,
                lines=lines,
                tally=tally,
            )
        )
    if lines := count_where(~counted & ~in_use, "line"):
        notices.append(
            Notice.info(
                "{title}: {lines} with no trains, as platforms, disused lines or the like.",
                title=layer.title,
                lines=lines,
            )
        )
    if lines := count_where(counted & unnamed, "line"):
        notices.append(
            Notice.warning(
                "{title}: {lines} with no column 'train', so passenger trains were assumed; freight trains are louder.",
                title=layer.title,
                lines=lines,
            )
        )
    if lines := count_where(itemised & np.isnan(total) & np.isnan(by_period).any(axis=1), "line"):
        notices.append(
            Notice.warning("{title}: {lines} with no trains in a period left empty.", title=layer.title, lines=lines)
        )
    if lines := count_where(counted & ~itemised, "line"):
        notices.append(
            Notice.info(
                "{title}: {lines} with the usual split of trains between day, evening and night.",
                title=layer.title,
                lines=lines,
            )
        )
    if lines := count_where(running & np.isnan(given_speed), "line"):
        notices.append(Notice.info("{title}: {lines} with the usual speed.", title=layer.title, lines=lines))
    if lines := count_where(running & np.isnan(given_length), "line"):
        notices.append(Notice.info("{title}: {lines} with trains of the usual length.", title=layer.title, lines=lines))
    if lines := count_where(running & (given_speed > 120), "line"):
        notices.append(
            Notice.warning(
                "{title}: {lines} with a speed over 120 km/h, beyond the table of train noise.",
                title=layer.title,
                lines=lines,
            )
        )
    if lines := count_where(running & is_marked(layer, "bridge"), "line"):
        notices.append(
            Notice.warning(
                "{title}: {lines} with a bridge, which was laid on the ground.", title=layer.title, lines=lines
            )
        )
    if lines := count_where(tunnel, "line"):
        notices.append(Notice.info("{title}: {lines} with no emission, as tunnels.", title=layer.title, lines=lines))
    note_rows_read(layer, running)
    columns = {"name": layer.names("Line"), "train": kinds, "speed_kmh": first_given(given_speed, speed[:, 0])}
    columns |= {"length_m": first_given(given_length, length[:, 0])} | dict(zip(TRAINS, trains.T, strict=True))
    return gpd.GeoDataFrame(columns, geometry=np.where(tunnel, shapely.LineString(), layer.geometry))[running]
