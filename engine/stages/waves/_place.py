"""The part of a site that is solved by waves: its buildings, barriers and sources, on level ground."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from engine.common import Array, Notice, count, join_names
from engine.errors import InputError
from engine.noise import Emitters, straight_pieces
from engine.noise.waves import Barrier, BemScene, admittance_of, as_free_sources, merge_footprints, sound_speed, town
from engine.norms import NOISE_NORMS
from engine.site import Area, Site, roof_above
from engine.site.read import lift_onto_roofs
from engine.stages.noise import RUNNING_DAY, RUNNING_NIGHT, NoiseSources, noise_domain, plant, traffic
from engine.study import Study, WaveSettings

TRIAL_NAME = "Trial source"
_MOST_BUILDINGS = 300
_OPEN_MARGIN_M = 300.0
_PIECE_M = 4.0
_CLEAR_M = 0.02
_SMALLEST_YARD_M2 = 200


class Points(NamedTuple):
    """Point sources in the local frame; `power` is in pW, by source and octave."""

    places: Array
    power: Array
    has_traffic: bool


def in_period(sources: NoiseSources, period: str, day_hours: int) -> Emitters:
    """With one period: traffic at its mean, and plant at full power if it runs at all."""
    power = sources.emitters.power
    if not is_traffic(sources):
        power = power[:, RUNNING_DAY if period == "day" else RUNNING_NIGHT]
    else:
        hours = np.array([12, day_hours - 12, 0] if period == "day" else [0, 0, 1])
        power = hours @ power / hours.sum()
    return replace(sources.emitters, power=power[:, None], vehicle_power=None)


def is_traffic(sources: NoiseSources) -> bool:
    return sources.kinds[0] in ("road", "railway")


def some_yard(site: Site) -> tuple[tuple[float, float], float]:
    """The longitude, latitude and radius of a closed yard that is quick to solve; with none, of a spot by a house."""
    houses = site.buildings[site.buildings.intersects(site.area.box)]
    rings = [ring for part in shapely.get_parts(houses.buffer(0.2).union_all()) for ring in part.interiors]
    yards = [yard for yard in map(shapely.Polygon, rings) if yard.area > _SMALLEST_YARD_M2]
    choices = []
    for yard in yards:
        middle = shapely.get_point(shapely.maximum_inscribed_circle(yard), 0)
        radius = np.ceil(shapely.hausdorff_distance(middle, yard)) + 1
        near = site.buildings.iloc[site.buildings.sindex.query(middle.buffer(radius), predicate="intersects")]
        if site.area.box.contains(middle) and radius <= 100:
            choices.append(((near.area + near.length * near["height_m"]).sum(), middle.coords[0], radius))
    if choices:
        _, place, radius = min(choices)
    else:
        cells = site.area.cell_centres()[site.outdoors]
        radius = 20.0
        apart = houses.sindex.nearest(shapely.points(cells), False, return_distance=True)[1] if len(houses) else 0
        score = 100 * np.abs(apart - 7) + np.hypot(*(cells - site.area.centre).T)
        place = cells[score.argmin()] if len(cells) else site.area.centre
    lon, lat = site.to_lonlat(np.array(place)).round(6).tolist()
    return (lon, lat), float(radius)


class Place:
    """`site` has the trial source, and the area that is mapped. What stands or sounds in `zone` is solved by waves."""

    def __init__(self, site: Site, study: Study) -> None:
        self.keys = study.waves or WaveSettings()
        self.notices = list[Notice]()
        self._study = study
        self.site, self.zone = _zone(_with_trial_source(site, self.keys, self.notices), self.keys)
        self.speed_m_s = sound_speed(study.weather.temperature_c)
        self.rows = np.sort(site.buildings.sindex.query(self.zone, predicate="intersects"))
        if len(self.rows) > _MOST_BUILDINGS:
            raise InputError(
                f"The wave problem is too large: {len(self.rows):,} buildings, where it is meant for a yard or a few. "
                "Reduce the area with centre_lonlat and radius_m under [waves], or with the site's bounds."
            )
        houses = site.buildings.iloc[self.rows]
        self._barriers = list(self._barriers_in_zone(houses.union_all()))
        things = shapely.GeometryCollection([*houses.geometry, *(line for line, *_ in self._barriers)])
        # Along the scene's own axes the FFT's grid is smallest, and turning the site changes nothing.
        corners = shapely.get_coordinates(shapely.oriented_envelope(self.zone if things.is_empty else things))
        along = (corners[1] - corners[0]) / np.hypot(*(corners[1] - corners[0]))
        self._origin = corners[:4].mean(axis=0)
        self._axes = np.array([along, [-along[1], along[0]]])
        outlines, owner = shapely.get_coordinates(shapely.segmentize(np.array(houses.geometry), 5), return_index=True)
        ground = site.terrain.at(outlines)
        heights = houses["roof_m"].to_numpy() - pd.Series(ground).groupby(owner).mean().to_numpy()
        mapped = self.site.area.cell_centres().reshape(-1, 2)
        self.relief_m = float(np.ptp(np.append(ground, site.terrain.at(mapped[self.covers(mapped)]))))
        self.blocks = merge_footprints(shapely.transform(np.array(houses.geometry), self._turned), heights.round(1))

    @cached_property
    def scene(self) -> BemScene:
        usual = self.keys.wall_absorption
        barriers = [
            Barrier(self._turned(shapely.get_coordinates(line)), height, admittance_of(usual if np.isnan(own) else own))
            for line, height, own in self._barriers
        ]
        return town(self.blocks, barriers, admittance_of(usual))

    @cached_property
    def emitters(self) -> list[tuple[NoiseSources, Emitters]]:
        """The traffic and the plant that count, as the path method has them and in the chosen period."""
        noise = self._study.noise
        day_hours = NOISE_NORMS[self._study.norms.noise]["day_hours"]
        found = [traffic(noise_domain(self.site), noise, self.notices) if self.keys.traffic else None]
        found.append(plant(noise_domain(self.site), noise, day_hours, self.notices))
        return [(sources, in_period(sources, self.keys.period, day_hours)) for sources in found if sources]

    @cached_property
    def sources(self) -> Points:
        """Those in the zone; lines are cut into short pieces."""
        places = [np.zeros((0, 3))]
        powers = [np.zeros((0, 9))]
        has_traffic = False
        for sources, emitters in self.emitters:
            parts, owner = shapely.get_parts(shapely.intersection(emitters.shapes, self.zone), return_index=True)
            sounding = emitters.power[owner].any(axis=(1, 2)) & ~shapely.is_empty(parts)
            is_point = sounding & (shapely.get_dimensions(emitters.shapes)[owner] == 0)
            is_line = sounding & (shapely.get_dimensions(parts) == 1)
            pieces, line = straight_pieces(parts[is_line], _PIECE_M)
            plan = np.vstack([shapely.get_coordinates(parts[is_point]), (pieces[:, :2] + pieces[:, 2:4]) / 2])
            owner = np.concatenate([owner[is_point], owner[is_line][line]])
            metres = np.concatenate([np.ones(is_point.sum()), np.hypot(*(pieces[:, 2:4] - pieces[:, :2]).T)])
            heights = np.broadcast_to(emitters.height_m, len(emitters.shapes))[owner]
            outdoors = self.site.terrain.at(plan) + heights >= roof_above(self.site.buildings, plan)
            if not outdoors.all():
                self.notices.append(
                    Notice.info(
                        "Left out where it runs under a building: {names}.",
                        names=join_names(set(sources.names[owner[~outdoors]])),
                    )
                )
            aimed = np.broadcast_to(emitters.front_to_back_db, len(emitters.shapes))[owner] != 0
            if aimed.any():
                self.notices.append(
                    Notice.warning(
                        "in the wave solution sound leaves equally in all directions, also from {names}.",
                        names=join_names(set(sources.names[owner[aimed]])),
                    )
                )
            places.append(np.column_stack([plan, heights])[outdoors])
            power = metres[:, None] * emitters.power[owner, 0]
            if is_traffic(sources):
                power, has_traffic = as_free_sources(power, heights, self.speed_m_s), bool(len(power))
            powers.append(power[outdoors])
        return Points(self.local(np.vstack(places)), np.vstack(powers), has_traffic)

    def outside(self, emitters: Emitters) -> Emitters | None:
        """What the wave solution leaves to the path method."""
        shapes = shapely.difference(emitters.shapes, self.zone)
        gone = shapely.is_empty(shapes)
        power = emitters.power * ~gone[:, None, None]
        return replace(emitters, shapes=np.where(gone, emitters.shapes, shapes), power=power) if power.any() else None

    def local(self, points: Array) -> Array:
        """From east, north and height above the ground. A point keeps its height over a roof, and stays outdoors."""
        plan = self._turned(points[:, :2])
        heights = points[:, 2].copy()
        clearance = self.site.terrain.at(points[:, :2]) + heights - roof_above(self.site.buildings, points[:, :2])
        for block in sorted(self.blocks, key=lambda block: block.height_m):
            over = shapely.dwithin(block.plan, shapely.points(plan), _CLEAR_M / 2)
            own = over & np.isfinite(clearance) & shapely.intersects_xy(block.plan, *plan.T)
            heights[own] = block.height_m + np.maximum(clearance[own], _CLEAR_M)
            # Outlines were simplified, so a point by a wall may now lie in it.
            if (sunk := over & (heights < block.height_m)).any():
                solid = shapely.union_all([other.plan for other in self.blocks if other.height_m >= block.height_m])
                ways = shapely.shortest_line(solid.buffer(_CLEAR_M).boundary, shapely.points(plan[sunk]))
                plan[sunk] = shapely.get_coordinates(ways)[::2]
        return np.column_stack([plan, heights])

    def wall_samples(self, facades: pd.DataFrame) -> Array:
        """The `walls` of `hear` for rows of `Site.facades`: points spread over each one's stretch and floor."""
        along = facades[["along_x", "along_y"]].to_numpy() @ self._axes.T
        normals = along[:, ::-1] * [1, -1] / np.hypot(*along.T)[:, None]
        middles = np.column_stack(
            [self._turned(facades[["x", "y"]].to_numpy()), facades["height_m"], normals, 0 * along[:, 0]]
        )
        samples = np.repeat(middles[:, None], 21, axis=1)
        samples[..., :2] += along[:, None] * np.repeat(np.arange(-3, 4) / 7, 3)[:, None]
        samples[..., 2] += np.tile([-1, 0, 1], 7)
        return samples

    def covers(self, points: Array) -> Array:
        return shapely.intersects_xy(self.zone, points[:, 0], points[:, 1])

    def describe(self) -> str:
        things = count(len(self.rows), "building")
        return things + (f" and {count(len(self._barriers), 'barrier')}" if self._barriers else "")

    def _turned(self, plan: Array) -> Array:
        return (plan - self._origin) @ self._axes.T

    def _barriers_in_zone(self, built: shapely.Geometry) -> list[tuple[shapely.LineString, float, float]]:
        """They run on well past the zone, or sound would come round ends that are not there."""
        found = []
        for top, absorption in zip(self.site.barrier_tops, self.site.barrier_absorption, strict=True):
            if top.intersects(self.zone):
                points = shapely.get_coordinates(top, include_z=True)
                height = float(np.mean(points[:, 2] - self.site.terrain.at(points[:, :2])))
                line = shapely.force_2d(top).simplify(0.1).intersection(self.zone.buffer(30)).difference(built)
                found += [
                    (part, height, absorption) for part in shapely.get_parts(line) if part.length > 0.3 and height > 0.1
                ]
        return found


def _with_trial_source(site: Site, keys: WaveSettings, notices: list[Notice]) -> Site:
    if not (trial := keys.trial_source):
        return site
    row = {"name": TRIAL_NAME, "height_m": trial.height_m, "sound_power_dba": trial.sound_power_dba, "hours": ""}
    added = gpd.GeoDataFrame([row | {"outline": None}], geometry=[_on_site(site, trial.lonlat, "The trial source")])
    lift_onto_roofs(added, site.buildings, site.terrain, notices)
    return replace(site, sources=pd.concat([site.sources, added.set_crs(site.sources.crs)], ignore_index=True))


def _on_site(site: Site, lonlat: tuple[float, float], subject: str) -> shapely.Point:
    point = shapely.Point(site.from_lonlat(np.array(lonlat)))
    if not site.area.box.intersects(point):
        raise InputError(
            f"{subject} ({lonlat[0]:g}, {lonlat[1]:g}) lies outside the study area. "
            "Give the longitude, then the latitude."
        )
    return point


def _zone(site: Site, keys: WaveSettings) -> tuple[Site, shapely.Polygon]:
    if keys.centre_lonlat is None:
        wide = site.area.box.buffer(_OPEN_MARGIN_M, join_style="mitre")
        standing = np.array([*site.buildings.geometry, *site.barrier_tops], dtype=object)
        is_open = shapely.intersects(wide, standing).sum() == shapely.intersects(site.area.box, standing).sum()
        return site, wide if is_open else site.area.box
    zone = _on_site(site, keys.centre_lonlat, "The centre of the wave study").buffer(keys.radius_m)
    cell_m = 0.5 if keys.radius_m <= 25 else 1 if keys.radius_m <= 75 else 2
    return replace(site, area=Area.covering(zone.buffer(6).bounds, cell_m, exact=False)), zone
