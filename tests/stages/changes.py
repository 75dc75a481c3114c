"""A small study with something in every role, and a seeded change to each of its settings and columns."""

import copy
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args, get_origin

import numpy as np
import pandas as pd
import shapely
from rasterio.transform import from_origin

from engine.common import Section
from engine.errors import InputError
from engine.pipeline._pipeline import site_of
from engine.stages import Scenario
from engine.study import ROLES, SOURCE_COLUMNS, Study
from engine.weather import load_weather
from tests.sites import CRS, ORIGIN, lonlat, placed, write_dem, write_raster

# Rows of CSV files. `wkt` is in metres from the origin.
TABLES = {
    "buildings": [
        {"wkt": shapely.box(60, 60, 100, 80), "name": "House", "height": 9, "use": "housing", "residents": 20},
        {"wkt": shapely.box(110, 100, 122, 110), "name": "Shop", "height": 4, "use": "other", "storeys": 1},
    ],
    "roads": [
        {"wkt": shapely.LineString([(0, 30), (150, 30)]), "name": "Street", "vehicles_24h": 9000, "heavy_pct": 10}
        | {"speed_kmh": 50, "surface": "NL01", "slope_pct": 1}
    ],
    "railways": [
        {"wkt": shapely.LineString([(0, 140), (150, 140)]), "name": "Line", "train": "tram", "trains_24h": 60}
        | {"speed_kmh": 40}
    ],
    "sources": [
        {"wkt": shapely.Point(30, 90), "name": "Kiln", "height_m": 12, "so2_g_s": 3, "diameter_m": 0.5}
        | {"exit_velocity_m_s": 5, "temperature_c": 80, "group": "Works", "hours": "6-22"},
        {"wkt": shapely.Point(105, 95), "name": "Fan", "height_m": 2, "sound_power_dba": 85, "facing_deg": 90}
        | {"directivity_db": 3, "hours": "5-23"},
        {"wkt": shapely.Point(130, 60), "name": "Horn", "height_m": 6, "hours": "0-24"},  # silent, but for [long_range]
    ],
    "receptors": [{"wkt": shapely.Point(108, 88), "name": "Bench", "height_m": 1.5, "use": "recreation"}],
    "barriers": [{"wkt": shapely.LineString([(50, 45), (110, 45)]), "height_m": 2, "absorption": 0.3}],
    "ground": [{"wkt": shapely.box(0, 100, 50, 130), "g": 1}],
    "trees": [{"wkt": shapely.box(10, 50, 30, 70), "height_m": 10, "crown_base_m": 2, "drag_per_m": 0.2}],
}
TEXTS = {"name": "Other", "use": "hospital", "surface": "NL11", "train": "electric", "group": "Others", "hours": "1-5"}

PLAN = "kind,name,x1,y1,x2,y2\nwall,,0,0,3,0\nwall,,3,0,2,3\nwall,,2,3,0,0\nopening,,1,0,1.5,0\n"

SETTINGS = {
    "site": {"crs": CRS, "bounds": [*ORIGIN.tolist(), *(ORIGIN + 150).tolist()], "cell_m": 30, "terrain": "dem.tif"},
    "weather": {"file": "hours.sfc"},
    "wind": {"model": "potential"},
    "comfort": {"directions": 8},
    "air": {"directions": 8},
    "noise": {"reflections": 0, "range_m": 200},
    "release": {"duration_min": 0.5},
    "cycles": {"preset": "shift_work", "tolerance": 0.1},
    "waves": {"frequencies_hz": [25], "centre_lonlat": lonlat(108, 92), "radius_m": 8, "panels_per_wavelength": 5},
    "barrier": {"highest_band_hz": 125},
    "annex": {"floors": 2, "house_length_m": 10, "width_m": 4, "depth_m": 4},
    "flat": {"plan": PLAN},
    "long_range": {"reach_m": 100, "directions": 8, "source": {"name": "Horn", "spectrum_db": {"1000": 100}}},
}

LEVELS = [{"height_m": z, "wind_speed_m_s": 3, "wind_from_deg": 90, "temperature_c": 9} for z in (2, 200)]
# For the settings that are neither a number nor a choice.
VALUES: dict[str, Any] = {
    "site.terrain": "hill.tif",
    "site.surface": "hill.tif",
    "site.crs": "EPSG:25835",
    "site.bounds": [*ORIGIN.tolist(), *(ORIGIN + 180).tolist()],
    "weather.profile": "profile.csv",
    "weather.file": "other.sfc",
    "weather.rose": {"share_pct": [30, 10, 10, 10, 10, 10, 10, 10], "speed_m_s": 4},
    "wind.heights_m": [10],
    "air.background_ug_m3": {"so2": 20, "no2": 10},
    "air.scale": {"Works": 0.5},
    "air.pollutants": {"so2": {"decay_per_s": 0.01}},
    "air.boundary_exchange_m_s": 0.5,
    "release.pollutant": "pm10",
    "release.emissions": [{"stop_min": 0.2}],
    "release.winds": [{"at_min": 0.2, "speed_m_s": 5}],
    "release.initial_map": "cloud.tif",
    "cycles.pollutant": "pm10",
    "cycles.profile": [1, 2, 3],
    "cycles.fourier": {"cos": [0.5]},
    "cycles.hours": [1, 0] * 12,
    "cycles.days": [1, 2],
    "cycles.months": [1, 2] * 6,
    "cycles.table": "schedule.csv",
    "cycles.groups": ["Works"],
    "cycles.layers": [{"top_m": 500, "u_m_s": 2}],
    "cycles.inversion": {"base_m": 50},
    "cycles.jumps_ug_m3": {"Kiln": 5},
    "waves.frequencies_hz": [28],
    "waves.bands_hz": [31.5],
    "waves.centre_lonlat": lonlat(107, 92),
    "waves.trial_source": {"lonlat": lonlat(104, 90)},
    "barrier.line_lonlat": [lonlat(140, 20), lonlat(140, 60)],
    "flat.plan": "plan.csv",
    "long_range.sounding": "sounding.csv",
    "long_range.levels": LEVELS,
    "long_range.source.name": "Fan",
    "long_range.source.spectrum_db": {"1000": 90},
    "long_range.source.pattern_db": [0, -10],
    "long_range.source.aperture_m": [1, 1],
    "long_range.source.pulse_shape": [0, 1, 0],
    "long_range.source.lon": lonlat(20, 20)[0],
    "long_range.source.lat": lonlat(20, 20)[1],
    "long_range.source.pulse_s": 1,
    "long_range.source.period_s": 3,
    "norms.own": [{"of": "noise", "period": "night", "value": 30}, {"of": "so2", "period": "24h", "value": 9}],
    "zone.groups": ["Works"],
    "zone.plot": [lonlat(0, 0), lonlat(50, 0), lonlat(0, 50)],
    "changes": [{"kind": "barrier", "points": [lonlat(0, 10), lonlat(90, 10)], "values": {"height_m": 3}}],
}
# What has to be set with a key, or unset, for the study to be valid.
COMPANIONS: dict[str, dict[str, Any]] = {
    **{f"cycles.{key}": {"cycles.preset": None} for key in ("profile", "fourier", "hours", "days", "months", "table")},
    **{f"long_range.source.{key}": {"long_range.source.facing_deg": 9} for key in ("pattern_db", "aperture_m")},
    "long_range.source.lon": {"long_range.source.lat": VALUES["long_range.source.lat"]},
    "long_range.source.lat": {"long_range.source.lon": VALUES["long_range.source.lon"]},
    "long_range.source.pulse_s": {"long_range.source.period_s": 2},
    "long_range.source.period_s": {"long_range.source.pulse_s": 2},
}


class Edit(NamedTuple):
    """`settings` are by their dotted key, and `cells` by role, row and column."""

    title: str
    settings: dict[str, Any]
    cells: dict[tuple[str, int, str], Any]


def _record(first_speed):
    """An AERMET file: it has a roughness of its own, which counts unless one is typed."""
    rows = [
        f"99 1 1 1 {hour} -28. .26 -9. -9. -999. 317. 900. .5 1.5 1. {first_speed + hour % 2}. 270. 10. 280. 2."
        for hour in range(1, 25)
    ]
    return "\n".join(["61.2N 149.8W UA_ID: 1 SF_ID: 2 OS_ID: VERSION: 24142", *rows])


class District:
    def __init__(self, folder: Path):
        self.folder = folder
        self._sites = {}
        write_dem(folder / "dem.tif", lambda x, y: 0.01 * x)
        write_dem(folder / "hill.tif", lambda x, y: 0.03 * x)
        write_raster(folder / "cloud.tif", np.ones((4, 4)), from_origin(ORIGIN[0], ORIGIN[1] + 100, 20, 20))
        (folder / "hours.sfc").write_text(_record(3))
        (folder / "other.sfc").write_text(_record(5))
        (folder / "profile.csv").write_text("height_m,speed_m_s\n2,2\n10,3\n50,4\n")
        (folder / "schedule.csv").write_text("day,factor\n1,1\n2,3\n")
        (folder / "plan.csv").write_text(PLAN.replace("3,0", "4,0"))
        pd.DataFrame(LEVELS).to_csv(folder / "sounding.csv", index=False)

    def study(self, *edits):
        """Raises InputError."""
        data = copy.deepcopy(SETTINGS)
        data["site"] |= {role: f"{role}.csv" for role in TABLES}
        for path, value in (item for edit in edits for item in edit.settings.items()):
            *sections, key = path.split(".")
            parent = data
            for section in sections:
                parent = parent.setdefault(section, {})
            parent[key] = value
        return Study.from_dict(data, self.folder)

    def scenario(self, *edits):
        study = self.study(*edits)
        cells = {cell: value for edit in edits for cell, value in edit.cells.items()}
        same_site = repr((study.site, study.changes, cells))
        if same_site not in self._sites:
            self._write_tables(cells)
            self._sites[same_site] = site_of(study)
        return Scenario(self._sites[same_site], study, load_weather(study.weather))

    def _write_tables(self, cells):
        tables = copy.deepcopy(TABLES)
        for (role, row, column), value in cells.items():
            tables[role][row][column] = value
        for role, rows in tables.items():
            table = pd.DataFrame(rows)
            table.assign(wkt=shapely.to_wkt(placed(table["wkt"]))).to_csv(self.folder / f"{role}.csv", index=False)

    def edits(self, seed):
        random = np.random.default_rng(seed)
        return [*self._setting_edits(random), *_column_edits(random)]

    def _setting_edits(self, random):
        base = self.study()
        for path, annotation, now in _settings(Study, base, ""):
            if path in ("format", "site.edits") or path in (f"site.{role}" for role in ROLES if role in TABLES):
                continue  # there is one format, and the columns of these files are changed instead
            values = [VALUES[path]] if path in VALUES else _candidates(annotation, now, random)
            edits = (Edit(path, {path: value} | COMPANIONS.get(path, {}), {}) for value in values if value != now)
            edit = next((edit for edit in edits if self._is_valid(edit)), None)
            assert edit, f"Give VALUES a new value for {path}."
            yield edit
            typed = Edit(f"{path} typed as it is", {path: now}, {})
            if isinstance(now, int | float | str) and self._is_valid(typed):
                yield typed

    def _is_valid(self, edit):
        try:
            self.study(edit)
        except InputError:
            return False
        return True


def _within(annotation):
    yield annotation
    if get_origin(annotation) is not Literal:
        for part in get_args(annotation):
            yield from _within(part)


def _settings(model, instance, prefix):
    """The dotted key, the annotation and the present value of each."""
    for key, field in model.model_fields.items():
        path = prefix + key
        now = getattr(instance, key)
        sections = [part for part in _within(field.annotation) if isinstance(part, type) and issubclass(part, Section)]
        if sections and path not in VALUES and not isinstance(now, tuple):
            yield from _settings(sections[0], now or sections[0](), f"{path}.")
        else:
            yield path, field.annotation, now


def _candidates(annotation, now, random):
    parts = list(_within(annotation))
    choices = [value for part in parts if get_origin(part) is Literal for value in get_args(part)]
    if choices or bool in parts:
        return [(choices or [True, False])[n] for n in random.permutation(len(choices) or 2)]
    if int in parts:
        return [9] if now is None else [now + 1, now - 1]
    factor = random.uniform(1.05, 1.2)
    near = [now * factor, now / factor] if isinstance(now, int | float) and now else []
    return near + [size * factor for size in (5, 0.5, 50, 100)]


def _column_edits(random):
    for role, rows in TABLES.items():
        for number, row in enumerate(rows):
            columns = dict.fromkeys([*row, *SOURCE_COLUMNS, "so2_g_s", "pm10_g_s"] if role == "sources" else row)
            for column in columns:
                now = row.get(column)
                cells = {}
                if column == "wkt":
                    value = shapely.transform(now, lambda points: points + random.uniform(1, 3))
                elif column in TEXTS:
                    value = TEXTS[column]
                else:
                    value = (now or 20) * random.uniform(0.5, 0.9)
                if column == "directivity_db":
                    cells[role, number, "facing_deg"] = 90
                yield Edit(f"{role} {number} {column}", {}, cells | {(role, number, column): value})
