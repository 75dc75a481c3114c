"""Spectra that join waves with paths, and the levels on each floor of a courtyard's facades."""

import numpy as np
import pandas as pd

from engine.common import Array
from engine.noise import BANDS_HZ, a_weighted, energy, level
from engine.site import Site
from engine.stages.base import Targets
from engine.weather import POINTS


def band_columns(wave_octaves: int) -> dict[str, list[str]]:
    """The first columns of a spectrum whose lowest octaves come from waves, and whose last row is A-weighted."""
    return {
        "band_hz": [*(f"{hz:g}" for hz in BANDS_HZ), "dBA"],
        "method": ["waves" if octave < wave_octaves else "paths" for octave in range(len(BANDS_HZ))] + ["both"],
    }


def band_levels(spectrum: Array) -> Array:
    """From energies by octave: dB for each row of `band_columns`."""
    return level(np.append(spectrum, a_weighted(spectrum)))


def spectra_table(targets: Targets, covered: Array, joined: Array, by_paths: Array, wave_octaves: int) -> pd.DataFrame:
    """For the mean of the map and for each receptor: each octave, its method, and the path method's figure."""
    rows = np.flatnonzero(covered)
    places = [("Mean of the map", rows < targets.cell_count)]
    places += [(name, rows == row) for row, name in enumerate(targets.receptor_names, targets.cell_count)]
    tables = []
    for name, chosen in places:
        if chosen.any():
            table = pd.DataFrame({"name": name, **band_columns(wave_octaves)})
            table["level_db"] = band_levels(joined[chosen].mean(axis=0)).round(2)
            table["paths_alone_db"] = band_levels(by_paths[chosen].mean(axis=0)).round(2)
            tables.append(table)
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def floors_table(site: Site, at_facades: dict[str, Array], covered: Array) -> pd.DataFrame:
    """A row for each floor of each straight wall, with the mean energy along it."""
    points = site.facades
    wall = points[["building", "along_x", "along_y"]].diff().abs().gt(1e-6).any(axis=1).cumsum()
    bearing = np.degrees(np.arctan2(points["along_y"], -points["along_x"])) - site.true_north_deg
    energies = {name: energy(values.astype(float)) for name, values in at_facades.items()}
    table = points.assign(wall=wall, faces=np.array(POINTS[::2])[(bearing / 45).round().astype(int) % 8], **energies)
    table = table[covered].groupby(["building", "wall", "faces", "floor"])[["x", "y", "height_m", *energies]].mean()
    table = table.assign(**{name: level(table[name]) for name in energies}).round(2).reset_index()
    table.insert(1, "name", site.buildings["name"].to_numpy()[table["building"]])
    numbers = table.groupby("building")["wall"].rank(method="dense").astype(int)
    return table.assign(building=table["building"] + 1, wall=numbers)
