"""The part of a site that is solved by waves: its buildings, barriers and sources, on level ground."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from engine.common import Array, Notice, count, join_names
from engine.errors import InputError
from engine.noise import BANDS_HZ, Emitters
from engine.noise.waves import (
    Barrier,
    BemScene,
    SceneAxes,
    admittance_of,
    as_free_sources,
    as_point_sources,
    clear_of_blocks,
    merge_footprints,
    scene_3d,
    sound_speed,
)
from engine.site import roof_above
from engine.stages.noise import NoiseSources, plant, traffic
from engine.stages.waves._courtyard_inputs import CourtyardInputs
from engine.stages.waves._sources import in_period, is_traffic

_MOST_BUILDINGS = 300
_BARRIER_OVERHANG_M = 30


class CourtyardSources(NamedTuple):
    """Point sources in the scene's axes; `power` is in pW, by source and octave."""

    places: Array
    power: Array
    has_traffic: bool


class CourtyardModel:
    """`building_rows` are those of the domain's buildings that are in the scene. Raises InputError."""

    def __init__(self, inputs: CourtyardInputs) -> None:
        self.settings = inputs.settings
        self.zone = inputs.zone
        self.noise = inputs.noise
        self.domain = inputs.noise.domain
        self.notices = list(inputs.notices)
        self.speed_m_s = sound_speed(inputs.noise.temperature_c)
        self.building_rows = np.sort(self.domain.buildings.sindex.query(self.zone, predicate="intersects"))
        if len(self.building_rows) > _MOST_BUILDINGS:
            raise InputError(
                f"The wave problem is too large: {len(self.building_rows):,} buildings, where it is meant for a yard "
                "or a few. Choose a smaller circle round the yard, or a smaller study area."
            )
        houses = self.domain.buildings.iloc[self.building_rows]
        footprints = np.array(houses.geometry)
        self._barriers = self._barriers_in_zone(houses.union_all())
        obstacles = shapely.GeometryCollection([*footprints, *(line for line, *_ in self._barriers)])
        self.axes = SceneAxes.along(self.zone if obstacles.is_empty else obstacles)
        outlines, owner = shapely.get_coordinates(shapely.segmentize(footprints, 5), return_index=True)
        ground = self.domain.terrain.at(outlines)
        heights = houses["roof_m"].to_numpy() - pd.Series(ground).groupby(owner).mean().to_numpy()
        cells = self.domain.area.cell_centres().reshape(-1, 2)
        self.relief_m = float(np.ptp(np.append(ground, self.domain.terrain.at(cells[self.covers(cells)]))))
        self.blocks = merge_footprints(shapely.transform(footprints, self.axes.from_map), heights.round(1))

    @cached_property
    def scene(self) -> BemScene:
        usual = self.settings.wall_absorption
        barriers = []
        for line, height_m, absorption in self._barriers:
            admittance = admittance_of(usual if np.isnan(absorption) else absorption)
            barriers.append(Barrier(self.axes.from_map(shapely.get_coordinates(line)), height_m, admittance))
        return scene_3d(self.blocks, barriers, admittance_of(usual))

    @cached_property
    def emitters(self) -> list[tuple[NoiseSources, Emitters]]:
        """The traffic and the plant that count, as the path method has them and in the chosen period."""
        noise = self.noise
        found = [traffic(self.domain, noise.settings, self.notices)] if self.settings.traffic else []
        found.append(plant(self.domain, noise.settings, noise.day_hours, self.notices))
        return [(sources, in_period(sources, self.settings.period, noise.day_hours)) for sources in found if sources]

    @cached_property
    def sources(self) -> CourtyardSources:
        """Those in the zone."""
        all_places = [np.zeros((0, 3))]
        all_power = [np.zeros((0, len(BANDS_HZ)))]
        has_traffic = False
        for sources, emitters in self.emitters:
            places, power, owner = as_point_sources(emitters, self.zone)
            outdoors = self._over_roof_m(places) >= 0
            if not outdoors.all():
                names = join_names(set(sources.names[owner[~outdoors]]))
                self.notices.append(Notice.info("Left out where it runs under a building: {names}.", names=names))
            directional = np.broadcast_to(emitters.front_to_back_db, len(emitters.shapes))[owner] != 0
            if directional.any():
                self.notices.append(
                    Notice.warning(
                        "in the wave solution sound leaves equally in all directions, also from {names}.",
                        names=join_names(set(sources.names[owner[directional]])),
                    )
                )
            if is_traffic(sources):
                power = as_free_sources(power, places[:, 2], self.speed_m_s)
                has_traffic = bool(len(power))
            all_places.append(places[outdoors])
            all_power.append(power[outdoors])
        return CourtyardSources(self.in_scene(np.vstack(all_places)), np.vstack(all_power), has_traffic)

    def beyond_zone(self, emitters: Emitters) -> Emitters | None:
        """What the wave solution leaves to the path method."""
        shapes = shapely.difference(emitters.shapes, self.zone)
        within = shapely.is_empty(shapes)
        power = emitters.power * ~within[:, None, None]
        return replace(emitters, shapes=np.where(within, emitters.shapes, shapes), power=power) if power.any() else None

    def in_scene(self, points: Array) -> Array:
        """From east, north and height above the ground."""
        turned = np.column_stack([self.axes.from_map(points[:, :2]), points[:, 2]])
        return clear_of_blocks(turned, self._over_roof_m(points), self.blocks)

    def covers(self, points: Array) -> Array:
        return shapely.intersects_xy(self.zone, points[:, 0], points[:, 1])

    def describe(self) -> str:
        buildings = count(len(self.building_rows), "building")
        return f"{buildings} and {count(len(self._barriers), 'barrier')}" if self._barriers else buildings

    def _over_roof_m(self, points: Array) -> Array:
        plan = points[:, :2]
        return self.domain.terrain.at(plan) + points[:, 2] - roof_above(self.domain.buildings, plan)

    def _barriers_in_zone(self, built: shapely.Geometry) -> list[tuple[shapely.LineString, float, float]]:
        """Line, height and absorption. They run on past the zone, or sound would come round ends that are not there."""
        found = []
        reach = self.zone.buffer(_BARRIER_OVERHANG_M)
        for top, absorption in zip(self.domain.barrier_tops, self.domain.barrier_absorption, strict=True):
            if top.intersects(self.zone):
                points = shapely.get_coordinates(top, include_z=True)
                height_m = float(np.mean(points[:, 2] - self.domain.terrain.at(points[:, :2])))
                parts = shapely.get_parts(shapely.force_2d(top).simplify(0.1).intersection(reach).difference(built))
                found += [(part, height_m, absorption) for part in parts if part.length > 0.3 and height_m > 0.1]
        return found
