"""The ground of the 3-D map: a terrain mesh with the result painted on it, as one binary glTF file.

deck.gl's own terrain layer fetches code from the internet, so it cannot be used.
"""

import io
import json
import math
import struct
from dataclasses import replace

import numpy as np
import pyproj
import shapely
from PIL import Image, ImageDraw
from scipy.ndimage import binary_erosion, distance_transform_edt, maximum_filter

from engine.common import Array
from engine.export import DECIBELS, OUTLINE, Scale
from engine.field import Field
from engine.io import transformer
from engine.site import Area, Site

_TEXTURE_PX = 1800
_MESH_SIDE = 150
TREES = (60, 130, 60)
BARRIER = (120, 70, 20)
_SURROUNDINGS = (226, 226, 222)
_STUDY_AREA = (226, 233, 214)


class Ground:
    """The study area with a rim round it. Heights count from its middle, at which the camera aims."""

    def __init__(self, site: Site, lift_m: float = 0) -> None:
        """A map of the air aloft is lifted to its height, so that only taller buildings stand through it."""
        self.site = site
        self.lift_m = lift_m
        area = site.area
        self._rim = max(2, max(area.shape) // 25)
        rim_m = self._rim * area.cell_m
        rows, columns = area.shape
        self.view = Area(
            area.west - rim_m, area.north + rim_m, area.cell_m, (rows + 2 * self._rim, columns + 2 * self._rim)
        )
        self.lon, self.lat = site.centre_lonlat
        self.datum_m = float(site.terrain.at(np.array([area.centre]))[0])
        self._zoom = max(1, _TEXTURE_PX // max(self.view.shape))

    def height(self, points: Array) -> Array:
        return self.site.terrain.at(points) - self.datum_m

    def lonlat_z(self, points: Array, z: Array | float) -> Array:
        heights = np.broadcast_to(z, points.shape[:-1])[..., None]
        return np.concatenate([self.site.to_lonlat(points).round(7), heights.round(1)], axis=-1)

    def model(self, field: Field | None, scale: Scale | None, lines: list[Array]) -> bytes:
        rows, columns = (min(size, _MESH_SIDE) + 1 for size in self.view.shape)
        uv = np.stack(np.meshgrid(np.linspace(0, 1, columns), np.linspace(0, 1, rows)), axis=-1).reshape(-1, 2)
        west, south, east, north = self.view.bounds
        points = np.array([west, north]) + uv * [east - west, south - north]
        # deck.gl takes metres to the true east and north, which the site's own axes are not.
        local = pyproj.CRS(proj="aeqd", lon_0=self.lon, lat_0=self.lat, datum="WGS84")
        xyz = np.column_stack(
            [*transformer(self.site.crs, local).transform(*points.T), self.height(points) + self.lift_m]
        )
        corner = (np.arange(rows - 1)[:, None] * columns + np.arange(columns - 1)).reshape(-1, 1)
        triangles = corner + np.array([0, columns, 1, 1, columns, columns + 1])
        image = self.texture(field, scale)
        pen = ImageDraw.Draw(image, "RGBA")
        for line in lines:
            self._draw(
                pen, shapely.LineString(line), 1.6 * self.view.cell_m * max(self.view.shape) / 1000, (20, 20, 30, 210)
            )
        png = io.BytesIO()
        image.save(png, "PNG", compress_level=3)
        return _glb(xyz, uv, triangles, png.getvalue())

    def texture(self, field: Field | None, scale: Scale | None) -> Image.Image:
        zoom = self._zoom
        rim = self._rim * self._zoom
        colours = np.full((*np.multiply(self.view.shape, zoom), 3), _SURROUNDINGS, dtype=np.float32)
        marked = np.zeros(colours.shape[:2], dtype=bool)
        inside = (slice(rim, -rim),) * 2
        colours[inside] = _STUDY_AREA
        if field and scale:
            # Colour runs on under the buildings, or a fringe of empty cells would show round each.
            indoors = ~self.site.outdoors & np.isnan(field.values)
            values = field.values[tuple(distance_transform_edt(indoors, return_distances=False, return_indices=True))]
            if field.unit in DECIBELS:
                values = _smoothed(values, zoom)
                colours[inside] = scale.paint(values) * np.where(_isolines(scale.classify(values)), 0.62, 1)[..., None]
            else:
                colours[inside] = _enlarged(scale.paint(values), zoom)
                values = _enlarged(values, zoom)
            marked[inside] = replace(field, values=values).above_limit
        colours *= _enlarged(self._shade(0.25 if field else 0.7), zoom)[..., None]
        pixels = colours.clip(0, 255).astype(np.uint8)
        pixels[marked & ~binary_erosion(marked, iterations=max(1, min(4, zoom // 2)))] = OUTLINE
        image = Image.fromarray(pixels)
        pen = ImageDraw.Draw(image, "RGBA")
        roads = self.site.roads
        for line, flow in zip(roads.lines, roads.flow_per_h[:, 0].sum(axis=-1), strict=True):
            width_m = 1.5 if field else 2 + math.sqrt(flow) / 3
            self._draw(pen, line, width_m, (90, 90, 96, 130 if field or not flow else 255))
        for outline in shapely.boundary(np.array(self.site.trees.geometry)):
            self._draw(pen, outline, 2, (*TREES, 255))
        for top in self.site.barrier_tops:
            self._draw(pen, top, 2, (*BARRIER, 255))
        self._draw(pen, self.site.area.box.exterior, 0, (20, 105, 122, 255))
        return image

    def _draw(self, pen: ImageDraw.ImageDraw, lines: shapely.Geometry, width_m: float, colour: tuple[int, ...]) -> None:
        per_m = self._zoom / self.view.cell_m
        for line in shapely.get_parts(shapely.clip_by_rect(shapely.force_2d(lines), *self.view.bounds)):
            pixels = (shapely.get_coordinates(line) - [self.view.west, self.view.north]) * [per_m, -per_m]
            pen.line(pixels.ravel().tolist(), colour, max(2, round(width_m * per_m)), joint="curve")

    def _shade(self, strength: float) -> Array:
        """Light from the north-west; 1 on level ground."""
        southward, eastward = np.gradient(self.height(self.view.cell_centres()), self.view.cell_m)
        return 1 + strength * np.clip(southward + eastward, -0.5, 0.08)


def _enlarged(cells: Array, zoom: int) -> Array:
    return cells.repeat(zoom, 0).repeat(zoom, 1)


def _smoothed(values: Array, zoom: int) -> Array:
    """Bilinear between the cells' centres; next to a cell with no value, that of the cell itself."""
    rows, columns = values.shape
    image = Image.fromarray(values.astype(np.float32))
    smooth = np.asarray(image.resize((columns * zoom, rows * zoom), Image.Resampling.BILINEAR))
    return np.where(np.isnan(smooth), _enlarged(values, zoom), smooth)


def _isolines(classes: Array) -> Array:
    """The pixels that lie next to a higher class."""
    return maximum_filter(classes, 3) > classes


def _glb(xyz: Array, uv: Array, triangles: Array, png: bytes) -> bytes:
    parts = [xyz.astype("<f4").tobytes(), uv.astype("<f4").tobytes(), triangles.astype("<u4").tobytes(), png]
    body = b""
    views = []
    for part in parts:
        views.append({"buffer": 0, "byteOffset": len(body), "byteLength": len(part)})
        body += part + bytes(-len(part) % 4)
    float32 = 5126
    uint32 = 5125
    linear = 9729
    mipmapped = 9987
    clamped = 33071  # OpenGL's codes
    extent = {"min": xyz.min(axis=0).tolist(), "max": xyz.max(axis=0).tolist()}
    document = {
        "asset": {"version": "2.0"},
        "buffers": [{"byteLength": len(body)}],
        "bufferViews": views,
        "accessors": [
            {"bufferView": 0, "type": "VEC3", "componentType": float32, "count": len(xyz), **extent},
            {"bufferView": 1, "type": "VEC2", "componentType": float32, "count": len(uv)},
            {"bufferView": 2, "type": "SCALAR", "componentType": uint32, "count": triangles.size},
        ],
        "images": [{"bufferView": 3, "mimeType": "image/png"}],
        "samplers": [{"magFilter": linear, "minFilter": mipmapped, "wrapS": clamped, "wrapT": clamped}],
        "textures": [{"source": 0, "sampler": 0}],
        "materials": [{"doubleSided": True, "pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0, "TEXCOORD_0": 1}, "indices": 2, "material": 0}]}],
        "nodes": [{"mesh": 0}],
        "scenes": [{"nodes": [0]}],
        "scene": 0,
    }
    head = json.dumps(document).encode()
    head += b" " * (-len(head) % 4)
    chunks = b"".join(struct.pack("<I", len(data)) + kind + data for kind, data in ((b"JSON", head), (b"BIN\0", body)))
    return b"glTF" + struct.pack("<II", 2, 12 + len(chunks)) + chunks
