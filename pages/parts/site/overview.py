"""A flat map of where all the files lie, on which the study area is chosen."""

import io
import json
import math
from base64 import b64encode
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import pydeck as pdk
import shapely
import streamlit as st
from PIL import Image
from pydeck.types import String

from engine.common.figures import format_length
from engine.io import LONLAT, Bounds, bounds_round
from engine.project import Project
from engine.site import MAX_SIDE_M
from engine.site.load import LayerExtent, Square, relief, size_m
from pages.parts.map.colours import key
from pages.parts.map.deck import serve
from pages.parts.map.objects import RECEPTOR, STACK
from pages.parts.widgets import session, settings, text

_AREA = (230, 60, 0)
_UNUSED = (190, 190, 190)
_COLOURS = {"terrain": (150, 170, 110), "surface": (110, 160, 170), "buildings": (70, 80, 100), "roads": (200, 150, 60)}
_COLOURS |= {"railways": (40, 100, 200), "sources": STACK, "receptors": RECEPTOR, "barriers": (120, 70, 20)}
_COLOURS |= {"ground": (190, 180, 120), "trees": (60, 130, 60)}
_ON_TOP = (None, "roads", "buildings", "receptors", "sources")
_LAND = (232, 238, 218)
_AT_ZERO = (215, 230, 240)
_PICKS = 110  # squares across the map that answer a click


def area_of(project: Project) -> Square | None:
    if project.area or project.area_is_proposed or not project.site:
        return project.area or project.proposed_area
    west, south, east, north = project.site.area.bounds
    return *project.site.centre_lonlat, east - west, north - south


def choose_on_map(project: Project) -> None:
    lon, lat, width, height = area_of(project) or (0, 0, 1000, 1000)

    def set_area(area: Square) -> None:
        with project.change() as draft:
            draft.area = area

    with st.container(horizontal=True, vertical_alignment="bottom"):
        for label, size, resized in (
            ("Width (m)", width, lambda new: set_area((lon, lat, new, height))),
            ("Length (m)", height, lambda new: set_area((lon, lat, width, new))),
        ):
            link = settings.bound(f"area {label}", float(round(size)), resized)
            explanation = "The width is west to east. A smaller area gets smaller cells, and so shows narrower streets."
            st.number_input(label, 1.0, None, step=100.0, format="%.0f", help=explanation, width=170, **link)
        whole = _view(project.extents)
        if project.proposed_area and max(size_m(whole)) < MAX_SIDE_M:
            everything = ((whole[0] + whole[2]) / 2, (whole[1] + whole[3]) / 2, *size_m(whole))
            st.button("All of it", on_click=session.refusals()(set_area), args=(everything,))
    show_files(project, 850, 520)


def show_files(project: Project, width_px: int, height_px: int) -> None:
    """A click moves the study area. `width_px` is what the map is likely to get."""
    extents = project.extents
    area = area_of(project)
    clicks = st.session_state.get("overview_clicks", 0)
    if not extents:
        return
    text.small("Click to move the study area there. Only that area and a margin round it are read.")
    view = _view(extents)
    pixels = {"width_units": String("pixels"), "radius_units": String("pixels")}
    url = {name: serve(blob, name) for name, blob in _drawn(tuple(extents)).items()}
    layers = [
        pdk.Layer("SolidPolygonLayer", url["tiles"], id="tiles", get_polygon="p", get_fill_color="c"),
        *_relief(tuple(extents)),
        pdk.Layer("PathLayer", url["frames"], id="frames", get_path="p", get_color="c", get_width=1, **pixels),
        pdk.Layer(
            "ScatterplotLayer", url["spots"], id="spots", get_position="p", get_fill_color="c", get_radius="r", **pixels
        ),
        # A new id after each click drops the selection, which would otherwise fade the map.
        pdk.Layer(
            "SolidPolygonLayer",
            url["picks"],
            id=f"picks{clicks}",
            get_polygon="p",
            get_fill_color=[0] * 4,
            pickable=True,
        ),
    ]
    if area:
        outline = [{"p": _ring(bounds_round(*area, LONLAT))}]
        layers.append(pdk.Layer("PathLayer", outline, id="area", get_path="p", get_color=_AREA, get_width=3, **pixels))
    lon = (view[0] + view[2]) / 2
    lat = (view[1] + view[3]) / 2
    across, down = size_m(view)
    metres_per_px = 1.15 * max(across / width_px, down / height_px, 0.3)
    zoom = math.log2(40_075_017 * math.cos(math.radians(lat)) / 512 / metres_per_px)
    chart = pdk.Deck(
        layers, initial_view_state=pdk.ViewState(lon, lat, zoom), map_provider=None, tooltip={"text": "{tip}"}
    )
    name = f"overview {view} {width_px}"

    def clicked() -> None:
        st.session_state.overview_clicks = clicks + 1
        if hits := st.session_state[name]["selection"]["objects"].get(f"picks{clicks}"):
            x, y = np.mean(hits[0]["p"], axis=0).round(6).tolist()
            with session.refusals(), project.change() as draft:
                draft.area = (x, y, *(area[2:] if area else (1000.0, 1000.0)))

    st.pydeck_chart(chart, height=height_px, key=name, on_select=clicked)
    shown = {item.role or "not used": _COLOURS.get(item.role or "", _UNUSED) for item in extents}
    keys = [key(f"background: rgb{colour}", role) for role, colour in shown.items()]
    if area:
        keys.append(key(f"border: 3px solid rgb{_AREA}", "study area"))
    size = f"The files span {format_length(across)} × {format_length(down)}. North is up."
    st.html(f'<div class="lw-legend">{"".join(keys)}<span class="lw-small">{size}</span></div>')


def _view(extents: list[LayerExtent]) -> Bounds:
    """Terrain may be a whole region, so it counts only where nothing else lies on it."""
    used = [item for item in extents if item.role] or extents
    features = [shapely.box(*item.bounds).envelope for item in used if item.role not in ("terrain", "surface")]
    ground = [shapely.box(*item.bounds) for item in used if item.role in ("terrain", "surface")]
    regional = [box for box in ground if max(size_m(box.bounds)) > 5000]
    on_it = features and regional and shapely.intersects(shapely.union_all(regional), features).any()
    west, south, east, north = shapely.total_bounds(features if on_it else features + ground)
    pad = max(0.003 - min(east - west, north - south), 0) if max(east - west, north - south) > 1e-3 else 0.02
    return float(west - pad), float(south - pad / 2), float(east + pad), float(north + pad / 2)


def _ring(box: Bounds) -> list[list[float]]:
    return shapely.get_coordinates(shapely.box(*box)).tolist()


@lru_cache(maxsize=2)
def _relief(extents: tuple[LayerExtent, ...]) -> list[pdk.Layer]:
    """Hills and the coast are what a planner finds the way by, with no basemap."""
    west, south, east, north = _view(list(extents))
    across = (east - west) / 2
    down = (north - south) / 2
    found = relief(list(extents), (west - across, max(south - down, -85), east + across, min(north + down, 85)))
    if not found:
        return []
    altitude, pixel_m, bounds = found
    southwards, eastwards = np.gradient(altitude, pixel_m)
    light = 0.92 + 0.12 * np.tanh(2 * np.nan_to_num(southwards + eastwards))
    colours = np.where((altitude == 0)[..., None], _AT_ZERO, light[..., None] * _LAND)
    pixels = np.dstack([colours, 255 * np.isfinite(altitude)]).astype(np.uint8)
    png = io.BytesIO()
    Image.fromarray(pixels).save(png, "PNG")
    image = String("data:image/png;base64," + b64encode(png.getvalue()).decode())
    return [pdk.Layer("BitmapLayer", id="relief", image=image, bounds=list(bounds))]


@lru_cache(maxsize=2)
def _drawn(extents: tuple[LayerExtent, ...]) -> dict[str, bytes]:
    rows: dict[str, list[dict[str, Any]]] = {"tiles": [], "frames": [], "spots": []}
    for item in sorted(extents, key=lambda item: _ON_TOP.index(item.role) if item.role in _ON_TOP else bool(item.role)):
        colour = _COLOURS.get(item.role or "", _UNUSED)
        spots = item.spots[:: 1 + len(extents) // 8]
        if not len(spots):
            rows["frames"].append({"p": _ring(item.bounds), "c": colour})
            rows["tiles"].append({"p": _ring(item.bounds), "c": (*colour, 50)})
        radius = 0.8 if len(spots) > 200 else 5
        rows["spots"] += [{"p": spot, "c": colour, "r": radius} for spot in spots.round(6).tolist()]
    west, south, east, north = _view(list(extents))
    xs, ys = (np.linspace(low, high, _PICKS + 1).round(6).tolist() for low, high in ((west, east), (south, north)))
    rows["picks"] = [
        {"p": [[a, c], [b, c], [b, d], [a, d]], "tip": f"{(c + d) / 2:.4f}, {(a + b) / 2:.4f}"}
        for a, b in pairwise(xs)
        for c, d in pairwise(ys)
    ]
    return {name: json.dumps(data, separators=(",", ":")).encode() for name, data in rows.items()}
