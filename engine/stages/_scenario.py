"""One state of a district, with each stage's inputs and their key."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

from engine.common import Notice, digest
from engine.errors import InputError
from engine.site import Domain, Site
from engine.stages._registry import STAGES
from engine.study import Study
from engine.tasks import release
from engine.weather import Weather

# What a stage's `present` may read of the study besides its own section, in the form of pydantic's `include`.
_SHARED_SETTINGS: dict[str, Any] = {"air": True, "noise": True, "norms": True}
_AIR_SETTINGS = {"air": True, "norms": {"air", "place", "own"}}
_SOUND_SETTINGS = {"norms": {"noise", "place", "own"}}
# The stages that are known to read less, so that fewer changes outdate their files.
_PRESENTED_WITH: dict[str, dict[str, Any]] = {
    **{name: {} for name in ("wind", "comfort", "release")},
    **dict.fromkeys(("air", "year", "worst", "cycles"), _AIR_SETTINGS),
    **dict.fromkeys(("noise", "waves", "barrier", "annex", "flat", "facade", "long_range"), _SOUND_SETTINGS),
}


@dataclass(frozen=True, eq=False)
class Scenario:
    site: Site
    study: Study
    weather: Weather
    _selected: dict[str, Any] = field(default_factory=dict, init=False)  # by stage: its inputs, or their refusal
    _keys: dict[str, str] = field(default_factory=dict, init=False)

    def inputs(self, stage: str) -> Any:
        """Raises InputError, also if there is nothing to compute."""
        selected = self._select(stage)
        if selected is None:
            raise InputError(f"There can be no {STAGES[stage].title} map: {STAGES[stage].no_sources}.")
        if isinstance(selected, InputError):
            raise InputError(str(selected))
        return selected

    def is_possible(self, stage: str) -> bool:
        """Whether it has something to compute. Its inputs may still be refused."""
        return self._select(stage) is not None

    def key(self, stage: str) -> str:
        """Equal keys have equal solutions."""
        if stage not in self._keys:
            selected = self._select(stage)
            self._keys[stage] = digest(stage, None if isinstance(selected, InputError) else selected)
        return self._keys[stage]

    def output_key(self, stage: str) -> str:
        """Equal keys give equal maps and tables. Beyond the solution, those depend on norms, scales and names."""
        settings = self.study.model_dump(include=_PRESENTED_WITH.get(stage, _SHARED_SETTINGS) | {stage: True})
        return digest(release(), self.key(stage), settings, self._place_key)

    @cached_property
    def _place_key(self) -> str:
        return digest([getattr(self.site, item.name) for item in fields(Domain)])

    @cached_property
    def whole_key(self) -> str:
        """Of all in the site and the study that can bear on a map, for work that may read any of it."""
        no_map = {name for name, stage in STAGES.items() if not stage.has_map}
        return digest(self.site, self.study.model_dump(exclude=no_map, exclude_unset=True))

    def notices(self, stages: list[str]) -> list[Notice]:
        """On the inputs. Those on a weather record that these stages do not use would only distract."""
        notices = [*self.study._notices, *self.site.notices]
        if self.study.weather.profile or any(STAGES[stage].uses_record for stage in stages):
            notices += self.weather.notices
        return notices

    def _select(self, stage: str) -> Any:
        if stage not in self._selected:
            try:
                self._selected[stage] = STAGES[stage].select(self.site, self.study, self.weather)
            except InputError as error:
                self._selected[stage] = error.with_traceback(None)
        return self._selected[stage]
