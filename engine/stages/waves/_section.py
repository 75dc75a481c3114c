"""A section across a road, and what barriers of three shapes do in it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from engine.common import Array, Notice
from engine.errors import InputError
from engine.noise import (
    BANDS_HZ,
    ROAD_HEIGHT_M,
    CnossosModel,
    Driving,
    Emitters,
    PropagationConditions,
    Surroundings,
    a_weighted,
    air_absorption,
    level,
    road_power,
)
from engine.noise.waves import (
    BemScene,
    IncoherentSources,
    Screen,
    admittance_of,
    as_free_sources,
    crossover_hz,
    plane,
    sound_speed,
)
from engine.norms import NOISE_NORMS
from engine.site import Site
from engine.stages.noise import noise_domain, traffic
from engine.stages.waves._cases import Case, Drawing, Outcome, Solve, octave_in
from engine.stages.waves._sources import in_period
from engine.study import BarrierSettings, Study

NO_BARRIER = "No barrier"
SHAPES = ("Straight", "T-top", "Bent")
_TONES = 21
_SHORTEST_M = 15
_LONGEST_M = 200
_HALF_LENGTH_M = 1000.0  # of the road and all beside it, for the path method
_BEHIND_M = 12.0
_AHEAD_M = 35.0


class Section(NamedTuple):
    """What a line cuts, by the distance along it. All of it is taken to run on without end."""

    length_m: float
    lines: Array  # of traffic: distance and height
    power: Array  # pW/m, by line and octave
    houses: Array  # start, end, height
    barriers: Array  # distance, height, absorption
    notices: list[Notice]

    @property
    def road_m(self) -> float:
        """Where the loudest road or track is."""
        return float(self.lines[a_weighted(self.power).argmax(), 0])


def usual_traffic() -> Array:
    """pW/m by octave of 1,000 vehicles an hour at 50 km/h, 8 % of them heavy."""
    return road_power(np.array([[[920.0, 50, 30, 0, 0]]]), np.full((1, 1, 5), 50.0), Driving())[0, 0]


def example_section() -> Section:
    notice = "This is an example and not the site: 1,000 vehicles an hour at 50 km/h, in open country."
    lines = np.array([[_BEHIND_M, ROAD_HEIGHT_M]])
    power = usual_traffic()[None]
    return Section(_BEHIND_M + _AHEAD_M, lines, power, np.zeros((0, 3)), np.zeros((0, 3)), [notice])


def some_crossing(site: Site, study: Study) -> Array | None:
    """The ends of a line square to a loud road, with room for a barrier on its far side."""
    if not (found := traffic(noise_domain(site), study.noise, [])):
        return None
    parts, owner = shapely.get_parts(found.emitters.shapes, return_index=True)
    loudness = level(a_weighted(found.emitters.power[owner, 0])).round()
    order = np.lexsort([shapely.distance(parts, shapely.Point(site.area.centre)), -np.nan_to_num(loudness)])
    for part in parts[order[shapely.length(parts[order]) > 1][:200]]:
        start, end = shapely.get_coordinates(part)[:2]
        for side in (1, -1):
            across = side * (end - start)[::-1] * [1, -1] / np.hypot(*(end - start))
            ends = (start + end) / 2 + np.outer([-_BEHIND_M, _AHEAD_M], across)
            line = shapely.LineString(ends)
            if site.area.box.contains(line) and not site.buildings.intersects(line).any():
                return ends
    return None


def cut_section(site: Site, study: Study, ends: Array, period: str) -> Section:
    """`ends` are east and north. Raises InputError."""
    line = shapely.LineString(ends)
    notices = list[Notice]()
    if not _SHORTEST_M <= line.length <= _LONGEST_M:
        raise InputError(f"The section is {line.length:.0f} m long; draw one of {_SHORTEST_M} to {_LONGEST_M} m.")
    direction = (ends[1] - ends[0]) / line.length

    def crossings(shapes: Array) -> tuple[Array, Array, Array]:
        points, owner = shapely.get_coordinates(shapely.intersection(shapes, line), return_index=True)
        return (points - ends[0]) @ direction, owner, points

    found = traffic(noise_domain(site), study.noise, notices)
    at, owner, _ = crossings(found.emitters.shapes if found else np.array([], dtype=object))
    emitters = in_period(found, period, NOISE_NORMS[study.norms.noise]["day_hours"]) if found else None
    if not (found and emitters and emitters.power[owner].any()):
        raise InputError("The section crosses no road or railway that has traffic in this period. Draw it across one.")
    heights = np.broadcast_to(emitters.height_m, len(emitters.shapes))[owner]
    # Through a joint of two pieces, the road would count twice.
    once = ~pd.DataFrame({"at": at.round(2), "height": heights, "name": found.names[owner]}).duplicated().to_numpy()
    once &= emitters.power[owner].any(axis=(1, 2))
    near = shapely.intersection(emitters.shapes[owner[once]], line.buffer(1))
    if (shapely.length(near) > 2 / np.cos(np.radians(25))).any():
        notices.append(
            Notice.warning("the section is not square to a road, so its distances are too long and its levels too low.")
        )

    inside, house = shapely.get_parts(shapely.intersection(np.array(site.buildings.geometry), line), return_index=True)
    house = house[shapely.length(inside) > 0.5]
    inside = inside[shapely.length(inside) > 0.5]
    spans = [(shapely.get_coordinates(part) - ends[0]) @ direction for part in inside]
    tops = site.buildings["roof_m"].to_numpy()[house] - site.terrain.at(
        shapely.get_coordinates(shapely.centroid(inside))
    )
    houses = np.array([(span.min(), span.max(), top) for span, top in zip(spans, tops, strict=True)]).reshape(-1, 3)
    where, barrier, points = crossings(site.barrier_tops)
    crests = shapely.line_interpolate_point(
        site.barrier_tops[barrier], shapely.line_locate_point(site.barrier_tops[barrier], shapely.points(points))
    )
    absorption = np.nan_to_num(site.barrier_absorption[barrier], nan=study.noise.wall_absorption)
    barriers = np.column_stack([where, shapely.get_z(crests) - site.terrain.at(points), absorption])

    share = np.linspace(0, 1, 50)
    ground = site.terrain.at(ends[0] + np.outer(share, ends[1] - ends[0]))
    if (relief := np.ptp(ground - np.polyval(np.polyfit(share, ground, 1), share))) > 0.5:
        notices.append(
            Notice.warning(
                "the ground departs from an even slope by {relief:.1f} m, but is taken as level here.", relief=relief
            )
        )
    lines = np.column_stack([at, heights])[once]
    if any(((houses[:, 0] <= x) & (x <= houses[:, 1])).any() for x in lines[:, 0]):
        raise InputError("The section meets a road under a building. Draw it elsewhere.")
    return Section(line.length, lines, emitters.power[owner[once], 0], houses, barriers, notices)


def settled(section: Section, keys: BarrierSettings) -> tuple[float, float]:
    """The distances of the barrier and the receiver. By default they are towards the section's far end."""
    road = section.road_m
    length = section.length_m
    side = 1 if road <= length / 2 else -1
    stops = side * (np.append(section.houses[:, :2], [0, length]) - road)
    room = stops[stops > 0].min(initial=length)
    barrier = road + side * min(7, room / 3) if keys.at_m is None else keys.at_m
    return round(barrier, 2), round(road + side * min(25, room - 2) if keys.receiver_m is None else keys.receiver_m, 2)


def barrier_case(section: Section, keys: BarrierSettings, study: Study) -> Case:
    """Raises InputError."""
    at, receiver_m = settled(section, keys)
    receiver = np.array([receiver_m, keys.receiver_height_m])
    road = section.road_m
    solids = shapely.union_all(
        shapely.box(section.houses[:, 0] - 0.1, 0, section.houses[:, 1] + 0.1, section.houses[:, 2])
    )
    # Neighbours were grown so as to join, and are shrunk again.
    solids = shapely.intersection(
        *(shapely.transform(solids, lambda p, d=d: p + np.array([d, 0])) for d in (0.1, -0.1))
    )
    shapes = _shapes(at, keys, np.sign(road - at))
    standing = [Screen(np.array([[x, 0], [x, top]]), *[admittance_of(share)] * 2) for x, top, share in section.barriers]
    taken = shapely.union_all(
        [solids, shapely.multipoints(section.lines), *(shapely.LineString(s.line) for s in standing)]
    )
    trial = shapely.union_all([shapely.LineString(screen.line) for shape in shapes.values() for screen in shape])
    if not (0 <= at <= section.length_m and 0 <= receiver_m <= section.length_m):
        raise InputError(f"The barrier and the receiver must stand on the section, from 0 to {section.length_m:.0f} m.")
    if trial.distance(taken) < 0.3:
        raise InputError(
            "The barrier touches a building, a road or another barrier. Move it, or make its top narrower."
        )
    if shapely.Point(receiver).distance(shapely.union(trial, taken)) < 0.05:
        raise InputError("The receiver is in a building, on a barrier or on a road. Move it.")
    grass = _grass(section, at, road) if keys.grass else []
    top = max(keys.height_m + 6, receiver[1] + 3, section.houses[:, 2].max(initial=0) + 3, section.length_m / 4)
    labels = [(receiver_m, keys.receiver_height_m, "✕")]
    bare = Drawing((0, 0, section.length_m, top), ("Along the section (m)", "Height (m)"), solids, labels=labels)
    octaves = np.flatnonzero((keys.highest_band_hz >= BANDS_HZ) & section.power.any(axis=0))
    power = as_free_sources(section.power, section.lines[:, 1], sound_speed(study.weather.temperature_c))
    drawings = {}
    solves = []
    points = np.vstack([bare.air, receiver])
    for name, screens in shapes.items():
        everything = [*standing, *screens]
        drawings[name] = bare._replace(screens=[screen.line for screen in everything], sources=section.lines.tolist())
        scene: BemScene = plane(solids, admittance_of(study.noise.wall_absorption), everything, grass, largest_m=0.3)
        solves += [
            Solve(
                scene,
                octave_in(scene, int(octave), study, _TONES, road=True),
                IncoherentSources(section.lines, power[:, octave]),
                points,
            )
            for octave in octaves
        ]

    def finish(energies: list[Array]) -> Outcome:
        by_shape = np.reshape(energies, (len(shapes), len(octaves), len(points)))
        spectra = {}
        pictures = {}
        for (name, screens), fields in zip(shapes.items(), by_shape, strict=True):
            spectra[name] = _by_paths(section, screens, keys, grass, receiver, study)
            spectra[name][octaves] = fields[:, -1]
            for octave, field in zip(octaves, fields, strict=True):
                pictures[name, float(BANDS_HZ[octave])] = drawings[name].showing(level(field[:-1]))
        table = _losses(spectra, keys.highest_band_hz)
        total = table.iloc[-1]
        losses = "{:.1f} dB if straight, {:.1f} with a T-top and {:.1f} if bent".format(*total.iloc[-len(SHAPES) :])
        headline = f"The receiver has {total[NO_BARRIER]:.1f} dBA. A {keys.height_m:g} m barrier takes off {losses}."
        notices = [
            *section.notices,
            Notice.info(
                "The crossover is at {highest_band_hz:g} Hz: the octaves below it come from the wave solution, "
                "those above from the path method, which knows a barrier only by its top edges.",
                highest_band_hz=crossover_hz(keys.highest_band_hz),
            ),
            Notice.warning(
                "in a section the barrier has no ends and the air is still. A real barrier does less, often by "
                "several decibels, and least when the wind blows from the road."
            ),
        ]
        return Outcome(headline, table, pictures, notices)

    if not len(octaves):
        raise InputError(f"The traffic here has no sound at {keys.highest_band_hz} Hz or below.")
    remedy = "Lower the highest octave, leave out the grass, or draw a section through fewer buildings."
    return Case(drawings["T-top"], solves, finish).checked(remedy)


def _shapes(at: float, keys: BarrierSettings, to_road: float) -> dict[str, list[Screen]]:
    """All are equally high. The lining faces the road, and on the T's top the sky."""
    height = keys.height_m
    top = keys.top_m
    lining = admittance_of(keys.absorption)
    facing = (lining, 0) if to_road > 0 else (0, lining)
    lean = min(top / np.sqrt(2), height / 2)
    stem = Screen(np.array([[at, 0], [at, height]]), *facing)
    cap = Screen(np.array([[at + top / 2, height], [at, height], [at - top / 2, height]]), lining, 0)
    bent = Screen(np.array([[at, 0], [at, height - lean], [at + to_road * lean, height]]), *facing)
    return dict(zip((NO_BARRIER, *SHAPES), ([], [stem], [stem, cap], [bent]), strict=True))


def _grass(section: Section, at: float, road: float) -> list[tuple[float, float]]:
    """From the barrier away from the road, as far as the first thing that stands or drives there."""
    stops = np.concatenate(
        [section.houses[:, :2].ravel(), section.barriers[:, 0], section.lines[:, 0] - 3 * np.sign(at - road)]
    )
    if at > road:
        return [(at, stops[stops > at].min(initial=section.length_m + 5))]
    return [(stops[stops < at].max(initial=-5), at)]


def _by_paths(
    section: Section,
    trial: list[Screen],
    keys: BarrierSettings,
    grass: list[tuple[float, float]],
    receiver: Array,
    study: Study,
) -> Array:
    """The same section drawn out into a long street, in still air."""
    half = _HALF_LENGTH_M
    wall = study.noise.wall_absorption
    houses = section.houses.tolist()
    barriers = section.barriers.tolist()
    if len(trial) == 2:  # a T has two edges, as a house has
        houses.append([trial[1].line[-1, 0], trial[1].line[0, 0], keys.height_m])
    elif trial:
        barriers.append([*trial[0].line[-1], keys.absorption])
    shares = [wall] * len(section.houses) + [keys.absorption] * (len(trial) == 2) + [share for *_, share in barriers]
    surroundings = Surroundings(
        footprints=np.array([shapely.box(start, -half, end, half) for start, end, _ in houses], dtype=object),
        roofs_m=np.array([top for *_, top in houses]),
        barrier_tops=np.array(
            [shapely.LineString([(x, -half, z), (x, half, z)]) for x, z, _ in barriers], dtype=object
        ),
        absorption=np.array(shares).reshape(-1, 1),
        ground_polygons=np.array([shapely.box(start, -half, end, half) for start, end in grass], dtype=object),
        ground_g=np.ones(len(grass)),
    )
    roads = np.array([shapely.LineString([(x, -half), (x, half)]) for x in section.lines[:, 0]])
    emitters = Emitters(roads, section.power[:, None], section.lines[:, 1], half, hard=True)
    air = air_absorption(study.weather.temperature_c, study.weather.humidity_pct)
    conditions = PropagationConditions(air, 0.0, study.noise.reflections, "none")
    return (
        CnossosModel(surroundings)
        .propagate(emitters, conditions, np.array([[receiver[0], 0, receiver[1]]]))
        .bands[0, 0]
    )


def _losses(spectra: dict[str, Array], highest_hz: float) -> pd.DataFrame:
    """The level with each shape, and its insertion loss; the last row is A-weighted."""
    levels = {name: level(np.append(spectrum, a_weighted(spectrum))) for name, spectrum in spectra.items()}
    methods = ["waves" if hz <= highest_hz else "paths" for hz in BANDS_HZ]
    table = pd.DataFrame({"band_hz": [*(f"{hz:g}" for hz in BANDS_HZ), "dBA"], "method": [*methods, "both"]} | levels)
    losses = {f"{name} loss_db": levels[NO_BARRIER] - levels[name] for name in SHAPES}
    return table.assign(**losses).dropna(subset=NO_BARRIER).round(1).reset_index(drop=True)
