"""The 3-D map. It needs no internet: there is no basemap, and every layer comes from this server."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pydeck as pdk
import shapely
import streamlit as st
from pydeck.types import String

from engine.common import Array
from engine.export import Scale, scale_of
from engine.field import Field
from engine.site import Site
from engine.stages.release import Snapshot
from pages.parts.map import objects
from pages.parts.map.colours import key, legend
from pages.parts.map.ground import BARRIER, TREES, Ground
from pages.parts.map.streaks import streaks

_HEIGHT_PX = 600
_DRAFT = [0, 40, 255]
_ON_TOP = {"depthCompare": "always"}


def show_map(
    site: Site,
    field: Field | None = None,
    on_click: Callable[[float, float], None] | None = None,
    draft: Sequence[tuple[float, float]] = (),
    direction: Field | None = None,
    facades: Array | None = None,
    outlines: Sequence[tuple[shapely.Geometry, tuple[int, int, int]]] = (),
    placing: bool = False,
    narrow: bool = False,
) -> None:
    """`on_click` gets a longitude and latitude; `draft` is a line or a place to mark; `direction` draws arrows.

    `facades` are the field's values on the walls. `outlines` are lines in the site's CRS, with their colours.
    While `placing`, as with any `on_click` and no field, nothing stands between the pointer and the ground.
    """
    ground, blobs = _drawn(site, field, direction, facades)
    placing = placing or (on_click is not None and field is None)
    if field:
        st.html(legend(field, _scale(field), gaps=bool(np.isnan(field.values[site.outdoors]).any())))
    # By URL, a layer is sent once and not on every rerun, and users' text in it is never read as an expression.
    url = {name: serve(blob, name) for name, blob in blobs.items()}
    clicks = st.session_state.get("map_clicks", 0)
    pixels = {"width_units": String("pixels"), "radius_units": String("pixels")}
    layers = [
        pdk.Layer(
            "ScenegraphLayer",
            [{"p": [ground.lon, ground.lat]}],
            id="ground",
            get_position="p",
            scenegraph=String(url["ground"]),
        ),
        # A new id after each click drops the selection, which would otherwise fade the map.
        pdk.Layer(
            "SolidPolygonLayer",
            url["cells"],
            id=f"cells{clicks}",
            get_polygon="p",
            get_fill_color=[0, 0, 0, 0],
            pickable=True,
            parameters={"depthWriteEnabled": False},
        ),
        pdk.Layer(
            "SolidPolygonLayer",
            url["buildings"],
            id=f"buildings{clicks}",
            get_polygon="p",
            get_elevation="h",
            get_fill_color="c",
            extruded=True,
            pickable=not placing,
            material={"ambient": 0.45, "diffuse": 0.6},
        ),
        pdk.Layer(
            "LineLayer",
            url["pins"],
            id="poles",
            get_source_position="foot",
            get_target_position="top",
            get_color="c",
            get_width="r / 2",
            **pixels,
        ),
        pdk.Layer(
            "ScatterplotLayer",
            url["pins"],
            id=f"pins{clicks}",
            get_position="top",
            get_fill_color="c",
            get_radius="r",
            stroked=True,
            get_line_color=[255, 255, 255],
            get_line_width="r / 4",
            line_width_units=String("pixels"),
            billboard=True,
            pickable=not placing,
            parameters=_ON_TOP,
            **pixels,
        ),
    ]
    if "facades" in url:
        panels = {"get_polygon": "p", "get_elevation": "h", "get_fill_color": "c", "material": False}
        layers.insert(
            3,
            pdk.Layer(
                "SolidPolygonLayer", url["facades"], id=f"facades{clicks}", extruded=True, pickable=True, **panels
            ),
        )
    if outlines:
        paths = [
            {"p": ground.lonlat_z(points, ground.height(points) + 1).tolist(), "c": colour}
            for shape, colour in outlines
            for points in map(shapely.get_coordinates, shapely.get_parts(shapely.segmentize(shape, 20)))
        ]
        drawn = {"get_path": "p", "get_color": "c", "get_width": 3, "parameters": _ON_TOP}
        layers.append(pdk.Layer("PathLayer", paths, id="outlines", **drawn, **pixels))
    if draft:
        points = site.from_lonlat(np.array(draft))
        path = ground.lonlat_z(points, ground.height(points) + ground.lift_m + 1).tolist()
        look = {"get_color": _DRAFT, "get_fill_color": _DRAFT, "parameters": _ON_TOP, **pixels}
        layers.append(pdk.Layer("PathLayer", [{"p": path}], id="draft-line", get_path="p", get_width=3, **look))
        layers.append(
            pdk.Layer("ScatterplotLayer", [{"p": p} for p in path], id="draft", get_position="p", get_radius=6, **look)
        )
    chart = pdk.Deck(
        layers,
        initial_view_state=_camera(ground, 580 if narrow else 850),
        map_provider=None,
        tooltip={"text": "{tip}", "style": {"color": "white", "fontSize": "14px"}},
    )
    # The camera stays where it is until the area changes. A sketch's area is a little larger than its map's.
    name = f"map {site.area.west} {site.area.north} {round(site.area.box.length, -3)}"

    def clicked() -> None:
        st.session_state.map_clicks = clicks + 1
        for layer, hits in st.session_state[name]["selection"]["objects"].items():
            if on_click and hits and layer == f"cells{clicks}":
                on_click(*np.mean(hits[0]["p"], axis=0)[:2].round(6).tolist())

    st.pydeck_chart(chart, height=_HEIGHT_PX, key=name, on_select=clicked if on_click else "ignore")
    _show_keys(site, field)


def _scale(field: Field) -> Scale:
    return scale_of(replace(field, values=np.array([field.scale_top])) if isinstance(field, Snapshot) else field)


def _show_keys(site: Site, field: Field | None) -> None:
    assumed = field is None and (site.buildings["height_from"] == "default").any()
    keys = [
        key(f"background: rgb{colour}; border-radius: {radius}", label)
        for shown, colour, radius, label in (
            (len(site.sources), objects.STACK, "50%", "stack or noise source"),
            (len(site.receptors), objects.RECEPTOR, "50%; scale: .6", "receptor"),
            (len(site.trees), TREES, "0", "trees"),
            (len(site.barrier_tops), BARRIER, "0", "noise barrier"),
            (assumed, objects.ASSUMED_HEIGHT, "0", "building of assumed height"),
        )
        if shown
    ]
    west, south, east, north = site.area.bounds
    size = f"Study area {east - west:,.0f} × {north - south:,.0f} m, cells of {site.area.cell_m:g} m."
    hint = "The map opens with north up. Drag to move, right-drag to turn, scroll to zoom."
    st.html(f'<div class="lw-legend">{"".join(keys)}<span class="lw-small">{size} {hint}</span></div>')


def _drawn(
    site: Site, field: Field | None, direction: Field | None, facades: Array | None
) -> tuple[Ground, dict[str, bytes]]:
    """The last few maps are kept, so that a rerun does not draw them again."""
    recent: list[Any] = st.session_state.setdefault("recent_maps", [])
    for known_site, known_field, known_direction, walls, drawing in recent:
        if known_site is site and known_field is field and known_direction is direction and walls == (facades is None):
            return drawing
    ground = Ground(site, field.height_m if field and field.height_m > 4 else 0)
    rows = {
        "buildings": objects.buildings(ground, mark_assumed=field is None) + ([] if field else objects.trees(ground)),
        "pins": objects.pins(ground),
    }
    if field and facades is not None:
        rows["facades"] = objects.facades(ground, field, facades)
    blobs = {name: json.dumps(data, separators=(",", ":")).encode() for name, data in rows.items()}
    blobs["cells"] = objects.pick_cells(ground, field).encode()
    blobs["ground"] = ground.model(
        field, _scale(field) if field else None, streaks(site, direction) if direction else []
    )
    recent[:] = [(site, field, direction, facades is None, (ground, blobs)), *recent[:3]]
    return ground, blobs


def keep_recent_maps() -> None:
    """Call on every run: the browser may still be fetching the map of the run before."""
    for *_, (_, blobs) in st.session_state.get("recent_maps", []):
        for name, blob in blobs.items():
            serve(blob, name)


def serve(blob: bytes, name: str) -> str:
    """Streamlit's store for media. It is internal, and forgets a file that a rerun does not add again."""
    kind = "model/gltf-binary" if name == "ground" else "application/json"
    return st.runtime.get_instance().media_file_mgr.add(blob, kind, f"map-{id(blob)}").lstrip("/")


def _camera(ground: Ground, width_px: int) -> pdk.ViewState:
    west, south, east, north = ground.view.bounds
    metres_per_px = max((north - south) / (1.13 * _HEIGHT_PX), (east - west) / width_px)
    zoom = math.log2(40_075_017 * math.cos(math.radians(ground.lat)) / 512 / metres_per_px)
    # Tilted, the near edge looms larger, so the camera aims a little south of the middle.
    latitude = ground.lat - 0.09 * (north - south) / 111_000
    return pdk.ViewState(longitude=ground.lon, latitude=latitude, zoom=zoom, pitch=35, max_pitch=80)
