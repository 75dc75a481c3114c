"""Point sources of pollution and noise, and receptors."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from engine._pollutants import pollutant_key
from engine._text import CHECK, some
from engine._types import Array
from engine.errors import InputError
from engine.site._buildings import roof_above
from engine.site._features import Features
from engine.site._shapes import POINT, usable
from engine.site._terrain import Terrain

BAND_COLUMNS = tuple(f"lw_{band}" for band in (31, 63, 125, 250, 500, 1000, 2000, 4000, 8000))
SOUND_POWER = ("sound_power_dba", "sound_power_db_a", "lwa", "lwa_db", "lw_dba")
_STACK_COLUMNS = {
    "diameter_m": (("diameter_m", "diameter"), 0, 50),
    "exit_velocity_m_s": (("exit_velocity_m_s", "exit_velocity", "velocity_m_s"), 0, 300),
    "temperature_c": (("temperature_c", "exit_temperature_c"), -60, 1500),
}
_SOURCE_COLUMNS = ["name", "height_m", *_STACK_COLUMNS, "sound_power_dba", *BAND_COLUMNS]
_TO_G_S = {"_g_s": 1.0, "_kg_h": 1 / 3.6, "_t_year": 1e6 / (365 * 86400)}
EMISSION_SUFFIXES = tuple(_TO_G_S)


def read_sources(layers: list[Features], notices: list[str]) -> gpd.GeoDataFrame:
    """The columns of a source table in their standard spelling, NaN where not given; emissions are `<key>_g_s`.

    `origin` is the file and layer name of each row.
    """
    frames = [_read_layer(usable(layer, POINT, "sources", notices), notices) for layer in layers]
    frame = _joined(frames, _SOURCE_COLUMNS)
    twice = frame.to_wkb().duplicated()
    frame["origin"] = [layer.spec._key for layer, part in zip(layers, frames, strict=True) for _ in range(len(part))]
    if twice.any():
        notices.append(f"{CHECK}listed twice, and counted twice: {some(frame['name'][twice])}.")
    return frame


def read_receptors(layers: list[Features], notices: list[str]) -> gpd.GeoDataFrame:
    """Columns name and height_m, which is NaN where each field's own height applies."""
    frames = []
    for layer in (usable(layer, POINT, "receptors", notices) for layer in layers):
        heights = layer.heights(1000, notices)
        if np.isnan(heights).any():
            notices.append(f"{layer.title}: receptors with no height_m stand at the height of each map.")
        frames.append(gpd.GeoDataFrame({"name": layer.names("Receptor"), "height_m": heights}, geometry=layer.geometry))
    return _joined(frames, ["name", "height_m"])


def lift_onto_roofs(
    sources: gpd.GeoDataFrame, buildings: gpd.GeoDataFrame, terrain: Terrain, notices: list[str]
) -> None:
    """Add `outlet_m`: the height above ground, but 1 m above the roof for a source that lies inside a building."""
    points = shapely.get_coordinates(sources.geometry)
    roof = roof_above(buildings, points) - terrain.at(points)
    inside = sources["height_m"] < roof
    if inside.any():
        notices.append(
            f"{CHECK}{some(sources['name'][inside])}: lower than the roof at that spot, so placed 1 m above the roof. "
            "Heights count from the ground."
        )
    sources["outlet_m"] = np.where(inside, roof + 1, np.maximum(sources["height_m"], roof + 0.05))


def emissions(sources: pd.DataFrame) -> pd.DataFrame:
    """g/s of each source (rows) and pollutant (columns), for the pollutants that are emitted at all."""
    rates = sources.filter(regex="_g_s$").fillna(0).rename(columns=lambda name: name.removesuffix("_g_s"))
    return rates.loc[:, rates.any()]


def is_noisy(sources: pd.DataFrame) -> Array:
    return sources[["sound_power_dba", *BAND_COLUMNS]].notna().any(axis=1).to_numpy()


def band_levels(layer: Features) -> Array:
    """dB in the nine octaves; NaN where a band is left out."""
    return np.column_stack([layer.numbers([key, f"{key}_5", f"{key}_hz"], -100, 200) for key in BAND_COLUMNS])


def _joined(frames: list[gpd.GeoDataFrame], columns: list[str]) -> gpd.GeoDataFrame:
    if frames:
        return pd.concat(frames, ignore_index=True)
    return gpd.GeoDataFrame({name: np.array([]) for name in columns}, geometry=[])


def _read_layer(layer: Features, notices: list[str]) -> gpd.GeoDataFrame:
    frame = gpd.GeoDataFrame(
        {"name": layer.names("Source"), "height_m": layer.heights(500, notices)}
        | {name: layer.numbers(*how) for name, how in _STACK_COLUMNS.items()}
        | {"sound_power_dba": layer.numbers(SOUND_POWER, 0, 200)}
        | dict(zip(BAND_COLUMNS, band_levels(layer).T, strict=True))
        | _emission_columns(layer, notices),
        geometry=layer.geometry,
    )
    layer.refuse_where(frame["height_m"].isna().to_numpy(), "a source needs its height above ground, in height_m.")
    emits = emissions(frame).any(axis=1).to_numpy()
    rises = ((frame["diameter_m"] > 0) & (frame["exit_velocity_m_s"] > 0)).to_numpy()
    spectrum = frame[list(BAND_COLUMNS)].notna().any(axis=1)
    for which, prefix, cause in (
        (~emits & ~is_noisy(frame), CHECK, "no emission and no sound power, so no effect on the maps"),
        (emits & ~rises, "", "no diameter or exit velocity, so the plume does not rise"),
        (emits & rises & frame["temperature_c"].isna(), "", "no temperature_c, so the gas is as warm as the air"),
        (frame["sound_power_dba"].notna() & ~spectrum, "", "only a dBA figure, so a usual plant spectrum was assumed"),
        (frame["sound_power_dba"].notna() & spectrum, "", "the octave bands were used, and not the dBA figure"),
    ):
        if which.any():
            notices.append(f"{prefix}{layer.title}, {some(frame['name'][which])}: {cause}.")
    if unused := [name for name in layer.table.columns if name not in layer.used]:
        notices.append(f"{CHECK}{layer.title}: these columns were not understood, and not used: {some(unused, 12)}.")
    return frame


def _emission_columns(layer: Features, notices: list[str]) -> dict[str, Array]:
    found: dict[str, Array] = {}
    for key in layer.keys:
        suffix = next((suffix for suffix in _TO_G_S if key.endswith(suffix)), None)
        if suffix is None:
            continue
        rates = layer.numbers([key], 0, 1e9) * _TO_G_S[suffix]
        if suffix != "_g_s":
            notices.append(f"{layer.title}: '{key}' was converted to g/s as an even rate, day and night.")
        names = [key.removesuffix(suffix)] * len(layer)
        if key == f"emission{suffix}":
            names = layer.texts(["pollutant"])
            if "" in names:
                notices.append(f"{layer.title}: an emission with no pollutant named is mapped as an inert tracer.")
        pollutants = np.array([pollutant_key(name.removeprefix("emission_")) or "tracer" for name in names])
        for pollutant in np.unique(pollutants[~np.isnan(rates)]):
            mine = (pollutants == pollutant) & ~np.isnan(rates)
            column = found.setdefault(f"{pollutant}_g_s", np.full(len(layer), np.nan))
            layer.refuse_where(mine & ~np.isnan(column), f"the emission of {pollutant} is given in two columns.")
            column[mine] = rates[mine]
    if len(found) > 50:
        raise InputError(f"{layer.title}: {len(found)} different pollutants; the limit is 50.")
    return found
