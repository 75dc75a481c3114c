"""What of a site and a study the courtyard depends on, and a courtyard to begin with."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from engine.common import Notice
from engine.errors import InputError
from engine.site import Area, Site, per_site
from engine.site.read import lift_onto_roofs
from engine.stages.noise import NoiseInputs, has_noise_sources
from engine.study import Study, WaveSettings
from engine.weather import Weather

_TRIAL_NAME = "Trial source"
_OPEN_MARGIN_M = 300.0
_SMALLEST_YARD_M2 = 200
_LARGEST_PROPOSED_RADIUS_M = 100


@dataclass(frozen=True, eq=False)
class CourtyardInputs:
    """What stands or sounds in `zone` is solved by waves. `noise` has the trial source, and the area that is mapped."""

    noise: NoiseInputs
    zone: shapely.Polygon
    settings: WaveSettings
    notices: list[Notice]


def select_courtyard(site: Site, study: Study, weather: Weather) -> CourtyardInputs | None:
    settings = study.waves or WaveSettings()
    if not (settings.trial_source or has_noise_sources(site)):
        return None
    notices: list[Notice] = []
    mapped = mapped_site(site, settings, notices)
    for_paths = {"wall_absorption": settings.wall_absorption}
    if not settings.bands_hz:  # tones take no paths, and so need no wind rose
        for_paths["favourable_share"] = 0
    study = study.model_copy(update={"noise": study.noise.model_copy(update=for_paths)})
    noise = replace(NoiseInputs.of(mapped, study, weather), tile_m=None)
    return CourtyardInputs(noise, _zone(site, settings), settings, notices)


def mapped_site(site: Site, settings: WaveSettings, notices: list[Notice]) -> Site:
    """With the trial source, and with finer cells over the circle if there is one. Raises InputError."""
    site = with_trial_source(site, settings, notices)
    if settings.centre_lonlat is None:
        return site
    cell_m = 0.5 if settings.radius_m <= 25 else 1 if settings.radius_m <= 75 else 2
    return replace(site, area=Area.covering(_zone(site, settings).buffer(6).bounds, cell_m, exact=False))


def with_trial_source(site: Site, settings: WaveSettings, notices: list[Notice]) -> Site:
    """Raises InputError."""
    trial = settings.trial_source
    if trial is None:
        return site
    row = {"name": _TRIAL_NAME, "height_m": trial.height_m, "sound_power_dba": trial.sound_power_dba, "hours": ""}
    added = gpd.GeoDataFrame([row | {"outline": None}], geometry=[_on_site(site, trial.lonlat, "The trial source")])
    lift_onto_roofs(added, site.buildings, site.terrain, notices)
    return replace(site, sources=pd.concat([site.sources, added.set_crs(site.sources.crs)], ignore_index=True))


def proposed_courtyard(site: Site, settings: WaveSettings | None) -> WaveSettings:
    """The `settings` themselves if their circle is on this site; otherwise with a circle, or an example."""
    if settings and settings.centre_lonlat and is_on_site(site, settings.centre_lonlat):
        return settings
    centre, radius_m = _quickest_yard(site)
    if settings and not settings.centre_lonlat:
        rest = settings.model_dump(exclude_unset=True)
    else:
        trial = {"lonlat": centre, "sound_power_dba": 85}
        rest = {"frequencies_hz": (63, 125), "traffic": False, "period": "night", "trial_source": trial}
    return WaveSettings.model_validate(rest | {"centre_lonlat": centre, "radius_m": radius_m})


def is_on_site(site: Site, lonlat: tuple[float, float]) -> bool:
    return bool(shapely.intersects_xy(site.area.box, *site.from_lonlat(np.array(lonlat))))


def _on_site(site: Site, lonlat: tuple[float, float], subject: str) -> shapely.Point:
    if not is_on_site(site, lonlat):
        raise InputError(
            f"{subject} ({lonlat[0]:g}, {lonlat[1]:g}) lies outside the study area. "
            "Give the longitude, then the latitude."
        )
    return shapely.Point(site.from_lonlat(np.array(lonlat)))


def _zone(site: Site, settings: WaveSettings) -> shapely.Polygon:
    """The circle; or the study area, with a wide margin if nothing more stands in that."""
    if settings.centre_lonlat:
        return _on_site(site, settings.centre_lonlat, "The centre of the wave study").buffer(settings.radius_m)
    wide = site.area.box.buffer(_OPEN_MARGIN_M, join_style="mitre")
    obstacles = np.array([*site.buildings.geometry, *site.barrier_tops], dtype=object)
    is_open = shapely.intersects(wide, obstacles).sum() == shapely.intersects(site.area.box, obstacles).sum()
    return wide if is_open else site.area.box


@per_site
def _quickest_yard(site: Site) -> tuple[tuple[float, float], float]:
    """The longitude, latitude and radius of the closed yard with the least wall and roof; or of a spot by a house."""
    houses = site.buildings[site.buildings.intersects(site.area.box)]
    rings = [ring for part in shapely.get_parts(houses.buffer(0.2).union_all()) for ring in part.interiors]
    yards = [yard for yard in map(shapely.Polygon, rings) if yard.area > _SMALLEST_YARD_M2]
    candidates = []
    for yard in yards:
        middle = shapely.get_point(shapely.maximum_inscribed_circle(yard), 0)
        radius_m = np.ceil(shapely.hausdorff_distance(middle, yard)) + 1
        near = site.buildings.iloc[site.buildings.sindex.query(middle.buffer(radius_m), predicate="intersects")]
        if site.area.box.contains(middle) and radius_m <= _LARGEST_PROPOSED_RADIUS_M:
            candidates.append(((near.area + near.length * near["height_m"]).sum(), middle.coords[0], radius_m))
    if candidates:
        _, centre, radius_m = min(candidates)
    else:
        cells = site.area.cell_centres()[site.outdoors]
        radius_m = 20.0
        to_house_m = houses.sindex.nearest(shapely.points(cells), False, return_distance=True)[1] if len(houses) else 0
        penalty = 100 * np.abs(to_house_m - 7) + np.hypot(*(cells - site.area.centre).T)
        centre = cells[penalty.argmin()] if len(cells) else site.area.centre
    lon, lat = site.to_lonlat(np.array(centre)).round(6).tolist()
    return (lon, lat), float(radius_m)
