"""One scenario of a project, and a key for each stage that changes only if its results would."""

from dataclasses import dataclass, field
from functools import cached_property

from engine.common import digest
from engine.site import BAND_COLUMNS, Site, emissions, is_noisy
from engine.stages import possible_stages
from engine.stages.air import NEEDS_NO_SOLVE, averaging_min
from engine.stages.cycles import cycles_inputs
from engine.stages.long_range import long_range_inputs
from engine.stages.waves import waves_inputs
from engine.study import ReleaseSettings, Study
from engine.weather import Weather

_SOUND = ["sound_power_dba", *BAND_COLUMNS, "facing_deg", "directivity_db"]
_PLACED = ["name", "geometry", "outline", "outlet_m", "height_m", "hours", "group"]
_SUBJECTS = {"wind": "wind", "comfort": "wind", "noise": "noise", "waves": "noise", "long_range": "noise"}
_GRID_TOP_M = 300  # a lower stack does not raise the top of the wind's grid


@dataclass(frozen=True, eq=False)
class Scenario:
    site: Site
    study: Study
    weather: Weather
    _keys: dict[str, str] = field(default_factory=dict)

    @cached_property
    def possible(self) -> list[str]:
        return possible_stages(self.site, self.weather, self.study)

    def key(self, stage: str) -> str:
        if stage not in self._keys:
            # A cycle may give a source with no emission a jump in concentration.
            idle = self.site.sources[_PLACED] if stage == "cycles" else None
            mark = _marks(self.site)[_SUBJECTS.get(stage, "air")]
            self._keys[stage] = digest(stage, mark, idle, self.study.site.tile_m, self._settings(stage))
        return self._keys[stage]

    def notices(self, stage: str) -> list[str]:
        """On the inputs."""
        return [*self.study._notices, *self.site.notices, *self.weather.notices_for(stage)]

    def _settings(self, stage: str) -> object:
        study = self.study
        weather = self.study.weather
        climate = {"file", "rose", "station_height_m", "station_roughness_m"}
        # With a profile, an unset roughness is fitted to it.
        roughness = self.weather.layer.roughness_m
        condition = (weather.model_dump(exclude=climate), roughness, study.wind)
        solving = (
            study.air.model_dump(exclude=NEEDS_NO_SOLVE | {"rain_mm_h", "directions", "averaging_min"}),
            averaging_min(study),
        )
        station = self.weather.station_roughness_m
        surveying = (solving, station, study.air.directions, self.weather.survey_roughness_m, study.wind.model)
        return {
            "wind": condition,
            "comfort": (weather.model_dump(include=climate), roughness, study.wind, study.comfort),
            "air": (condition, solving, study.air.rain_mm_h),
            "year": (weather.model_dump(include=climate | {"temperature_c"}), surveying),
            "worst": (weather.temperature_c, surveying),
            "release": (
                condition,
                study.air.model_dump(exclude={"directions"}),
                averaging_min(study),
                study.release or ReleaseSettings(),
            ),
            "cycles": cycles_inputs(study),
            "waves": waves_inputs(study),
            "long_range": long_range_inputs(study),
            "noise": (
                weather.model_dump(include=climate | {"temperature_c", "humidity_pct"}),
                study.noise,
                study.norms.model_dump(include={"noise", "place"}),
                [row for row in study.norms.own if row.of == "noise"],
            ),
        }[stage]


def _marks(site: Site) -> dict[str, str]:
    """Digests of what the wind, the air and the noise depend on in a site. They are kept with it."""
    if "_marks" not in vars(site):
        rates = emissions(site.sources)
        roads = site.roads
        stacks = site.sources[rates.any(axis=1)]
        loud = site.sources[is_noisy(site.sources)]
        solids = site.buildings[["geometry", "base_m", "roof_m"]]
        ground = digest(site.crs, site.area, site.terrain, site.has_dem, solids, site.receptors)
        # Sources and roads only say how far the wind's grid reaches.
        reach = (stacks[["geometry", "outline"]], stacks["outlet_m"].clip(_GRID_TOP_M).tolist(), roads.open_lines)
        wind = digest(ground, site.trees, reach)
        mouths = stacks[[*_PLACED, "diameter_m", "exit_velocity_m_s", "temperature_c"]]
        barriers = (site.barrier_tops, site.barrier_absorption)
        vars(site)["_marks"] = {
            "wind": wind,
            "air": digest(wind, mouths, rates[rates.any(axis=1)], roads.flow_per_h, roads.speed_kmh),
            "noise": digest(
                *(ground, site.buildings[["name", "use"]], barriers, site.ground),
                *(roads, site.railways, loud[_PLACED + _SOUND]),
            ),
        }
    return vars(site)["_marks"]
