"""What a release over time is to follow: the pollutant, its sources and their timing, the winds, and the start."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import rasterio
from rasterio.enums import Resampling
from rasterio.errors import RasterioError
from rasterio.vrt import WarpedVRT

from engine.air import ReleaseTiming
from engine.common import Array, Notice, join_names, pollutant_label
from engine.errors import InputError
from engine.mesh import Grid
from engine.site import Site
from engine.stages.air import EmissionSource, emission_sources, mapped_pollutants
from engine.study import AirSettings, ReleaseSettings, Study
from engine.weather import BoundaryLayer


@dataclass(frozen=True)
class WindPeriod:
    """A stretch of time with one wind."""

    start_s: float
    end_s: float
    from_deg: float
    layer: BoundaryLayer


def usual_pollutant(site: Site, air: AirSettings) -> str:
    """The first source's largest emission."""
    rates = next((part.rates for part in emission_sources(site, air)), {"nox": 0.0})
    largest = max(rates, key=rates.__getitem__)
    return "no2" if largest == "nox" else largest


def released_pollutant(site: Site, study: Study) -> str:
    known = mapped_pollutants(site, study.air)
    chosen = study.release and study.release.pollutant
    if chosen and chosen not in known:
        raise InputError(f"release.pollutant: no source emits '{chosen}'. Choose from {join_names(known, 20)}.")
    return chosen or usual_pollutant(site, study.air)


def timed_parts(
    site: Site, study: Study, keys: ReleaseSettings, pollutant: str
) -> list[tuple[EmissionSource, list[ReleaseTiming]]]:
    """Each part with only the rates that make this pollutant, scaled; its timings add up."""
    feeding = {pollutant, "nox"} if pollutant == "no2" else {pollutant}
    found = []
    parts = [part for part in emission_sources(site, study.air) if feeding & set(part.rates)]
    groups = sorted({part.group for part in parts})
    if unknown := [group for emission in keys.emissions for group in emission.groups if group not in groups]:
        raise InputError(
            f"release.emissions: no source group {join_names(unknown)} emits {pollutant_label(pollutant)}. "
            f"Choose from {join_names(groups, 20)}."
        )
    for part in parts:
        timings = [
            ReleaseTiming(
                60 * e.start_min, 60 * (e.stop_min or math.inf), e.ramp_per_s, tuple((60 * t, f) for t, f in e.schedule)
            )
            for e in keys.emissions
            if part.group in e.groups or not e.groups
        ]
        rates = {key: rate * study.air.scale.get(part.group, 1) for key, rate in part.rates.items() if key in feeding}
        if timings:
            found.append((replace(part, rates=rates), timings))
    return found


def wind_periods(study: Study, keys: ReleaseSettings, layer: BoundaryLayer, notices: list[Notice]) -> list[WindPeriod]:
    """A change of speed keeps the stability and the mixing height."""
    end_s = 60 * keys.duration_min
    reference = float(layer.speed(study.weather.measured_at_m))
    found = [WindPeriod(0, end_s, study.weather.wind_from_deg % 360, layer)]
    for shift in keys.winds:
        if shift.at_min >= keys.duration_min:
            notices.append(
                Notice.warning(
                    "the change of wind at minute {at_min:g} comes after the end, and has no effect.",
                    at_min=shift.at_min,
                )
            )
            continue
        last = found[-1] = replace(found[-1], end_s=60 * shift.at_min)
        now = _faster(layer, shift.speed_m_s / reference) if shift.speed_m_s else last.layer
        found.append(
            WindPeriod(last.end_s, end_s, last.from_deg if shift.from_deg is None else shift.from_deg % 360, now)
        )
    return found


def read_initial_map(site: Site, path: Path) -> Array:
    """µg/m³ in each cell of the map; NaN where the file has none."""
    try:
        with rasterio.open(path, driver="GTiff") as raster:
            if raster.crs is None:
                raise InputError(f"{path.name}: the initial map has no coordinate system.")
            place = {"crs": site.crs.to_wkt(), "transform": site.area.transform, "nodata": np.nan, "dtype": "float32"}
            with WarpedVRT(
                raster, height=site.area.shape[0], width=site.area.shape[1], resampling=Resampling.average, **place
            ) as warped:
                values = warped.read(1) * raster.scales[0] + raster.offsets[0]
    except RasterioError:
        raise InputError(f"{path.name}: the initial map is missing, or is not a GeoTIFF.") from None
    if np.isnan(values).all() or np.nanmin(values) < 0 or np.isinf(values).any():
        raise InputError(f"{path.name}: the initial map must overlap the study area, and hold µg/m³, none negative.")
    return values


def on_grid(site: Site, grid: Grid, values: Array, depth_m: float, elsewhere: Array | float) -> Array:
    """A map's values from the ground up to a depth, and `elsewhere` above, beyond it and in its gaps."""
    columns = grid.frame.to_site(np.stack(np.meshgrid(grid.x, grid.y, indexing="ij"), axis=-1))
    column, row = np.floor(np.array(~site.area.transform * (columns[..., 0], columns[..., 1]))).astype(int)
    plan = np.pad(values, 1, constant_values=np.nan)[
        np.clip(row + 1, 0, values.shape[0] + 1), np.clip(column + 1, 0, values.shape[1] + 1)
    ]
    within = np.clip((depth_m - grid.z_edges[:-1]) / grid.dz, 0, 1)[:, None] * np.isfinite(plan)[:, None]
    return within * np.nan_to_num(plan)[:, None] + (1 - within) * elsewhere


def _faster(layer: BoundaryLayer, ratio: float) -> BoundaryLayer:
    profile = layer.profile and layer.profile._replace(
        speed_m_s=ratio * layer.profile.speed_m_s, tke_m2_s2=ratio**2 * layer.profile.tke_m2_s2
    )
    return replace(layer, friction_velocity_m_s=ratio * layer.friction_velocity_m_s, profile=profile)
