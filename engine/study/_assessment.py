"""The sections [norms], [assessment] and [zone]."""

from typing import Literal, Self

import shapely
from pydantic import model_validator

from engine.common import Number, Section, pollutant_label, setting
from engine.study._air import GroupNames, PollutantKey
from engine.study._changes import LonLat
from engine.study._problems import SettingError

Place = Literal["housing", "school", "hospital", "recreation"]
AIR_PERIOD_WORDS = {
    "10min": "10 min",
    "15min": "15 min",
    "20-30min": "20 to 30 min",
    "1h": "1 h",
    "1h_daily_max": "day's highest hour",
    "8h": "8 h",
    "24h": "24 h",
    "month": "month",
    "3months": "3 months",
    "year": "year",
}
AIR_PERIODS = tuple(AIR_PERIOD_WORDS)
NOISE_PERIODS = ("day", "night", "lden", "max_day", "max_night")
_NORM_HELP = "The limits that the map is compared with. They are listed, and can be edited, on the Assessment page."


class OwnLimit(Section):
    """In µg/m³ for a pollutant, and in dBA for 'noise'. With no `place` it holds for all."""

    of: PollutantKey = setting(title="On", help="A pollutant, or noise.")
    period: str = setting(title="Period", help="The averaging time of a pollutant, or the indicator of noise.")
    value: Number = setting(title="Limit", help="In µg/m³ for a pollutant, and in dBA for noise.", gt=0, le=1e7)
    place: Place | None = setting(None, title="Kind of place", help="Where this limit holds.", automatic="All")
    source: str = setting(
        "", title="Legal source", help="The document that sets this limit. It is cited with the maps.", max_length=300
    )

    @model_validator(mode="after")
    def _known_period(self) -> Self:
        periods = NOISE_PERIODS if self.of == "noise" else AIR_PERIODS
        if self.period not in periods:
            raise SettingError(
                f"the period of a limit on '{self.of}' is one of {', '.join(periods)}",
                f"a limit on {'noise' if self.of == 'noise' else pollutant_label(self.of)} cannot have this period",
            )
        if not self.of or (self.of == "noise" and self.value > 140):
            raise ValueError("a limit is on a pollutant, or on noise and at most 140 dBA")
        return self


class NormSettings(Section):
    air: Literal[
        "RU_SanPiN_1.2.3685-21",
        "UZ_SanPiN_0293-11",
        "UZ_SanQvaN_0053-23",
        "WHO_2021",
        "EU_2008/50",
        "EU_2024/2881",
        "US_NAAQS",
        "own",
    ] = setting("RU_SanPiN_1.2.3685-21", title="Norm for air", help=_NORM_HELP)
    noise: Literal[
        "RU_SanPiN_1.2.3685-21",
        "RU_SN_2.2.4/2.1.8.562-96",
        "SU_SN_3077-84",
        "SU_GOST_12.1.036-81",
        "RU_MGSN_2.04-97",
        "RU_MGSN_2.04-97_A",
        "RU_MGSN_2.04-97_B",
        "RU_MGSN_2.04-97_V",
        "UZ_SanPiN_0267-09",
        "WHO_2018",
        "EU_END",
        "own",
    ] = setting("RU_SanPiN_1.2.3685-21", title="Norm for noise", help=_NORM_HELP)
    place: Place = setting(
        "housing",
        title="What is to be built",
        help="The limits that the open ground has to meet. Each building meets those of its own use.",
    )
    own: tuple[OwnLimit, ...] = setting(
        (),
        title="Your own limits",
        help="Each takes the place of the norm's limit for the same subject and period.",
        max_length=500,
    )

    def at(self, place: str) -> Self:
        return self.model_copy(update={"place": place})

    def own_limit(self, of: str, period: str) -> OwnLimit | None:
        """One for this very place comes before one for all; of two alike, the later."""
        rows = [row for row in self.own if (row.of, row.period) == (of, period) and row.place in (None, self.place)]
        return max(reversed(rows), key=lambda row: row.place is not None, default=None)


class AssessmentSettings(Section):
    floor_area_per_person_m2: Number = setting(
        28,
        title="Floor area a person",
        unit="m²",
        help="For buildings with no count of residents. Uzbekistan has about 18, Russia 28.",
        ge=5,
        le=200,
    )


class ZoneSettings(Section):
    groups: GroupNames = setting((), title="The plant's sources", help="Roads are never the plant's.", automatic="All")
    plant_class: Literal["I", "II", "III", "IV", "V"] | None = setting(
        None,
        title="Class of the plant",
        help="Its class in SanPiN 2.2.1/2.1.1.1200-03 gives a first width.",
        automatic="Not known",
    )
    plot: tuple[LonLat, ...] = setting(
        (),
        title="Corners of its plot",
        help=(
            "The longitude and latitude of each, in turn. With none, the plot reaches 5 m round the sources and "
            "their buildings."
        ),
        max_length=1000,
    )

    @model_validator(mode="after")
    def _a_polygon(self) -> Self:
        if self.plot and (len(set(self.plot)) < 3 or not shapely.Polygon(self.plot).is_valid):
            raise ValueError("the plot needs three or more corners, in turn")
        return self
