"""Maps together with their verdict and protection zone."""

from dataclasses import dataclass
from functools import cached_property

from engine.assess._assessment import assess
from engine.assess._protection_zone import protection_zone
from engine.assess._verdict import Assessment
from engine.assess._zone import Zone
from engine.common import no_progress
from engine.stages.base import MapSet


@dataclass(frozen=True, kw_only=True, eq=False)
class AssessedMaps(MapSet):
    """A zone takes a solve, which a server leaves to a job: it sets `_solves_zone` off, and passes `_given_zone`."""

    _solves_zone: bool = True
    _given_zone: Zone | None = None

    @cached_property
    def _assessment(self) -> Assessment | None:
        return assess(self._site, self) if self._site else None

    @cached_property
    def _zone(self) -> Zone | None:
        """Only if the study asks for it."""
        if not (self._site and self.study.zone):
            return None
        return protection_zone(self._site, self, no_progress) if self._solves_zone else self._given_zone
