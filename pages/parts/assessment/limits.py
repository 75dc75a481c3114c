"""The limits in force as a table, in which the user can set their own."""

from typing import Any

import pandas as pd
import streamlit as st

from engine.common import pollutant_label
from engine.norms import PLACES, VERIFY, noise_limit, period_limit
from engine.project import Project
from engine.site import Site
from engine.stages.air import mapped_pollutants
from engine.study import AIR_PERIODS, NOISE_PERIODS
from pages.parts.air.air_settings import edited_table
from pages.parts.widgets import text

_PERIODS = {"max_day": "loudest moment by day", "max_night": "loudest moment at night", "lden": "Lden"}
_PERIODS |= {"1h_daily_max": "day's highest hour", "3months": "3 months"}


def limits_table(project: Project, site: Site) -> None:
    norms = project.study.norms
    everything = st.toggle("Show the periods with no limit too", norms.air == "own" or norms.noise == "own")
    limits = {("noise", period): noise_limit(norms, period) for period in NOISE_PERIODS}
    for pollutant in mapped_pollutants(site, project.study.air):
        limits |= {(pollutant, period): period_limit(norms, pollutant, period) for period in AIR_PERIODS}
    limits = {key: limit for key, limit in limits.items() if limit or everything}
    table = pd.DataFrame(
        {
            "of": "Noise, dBA" if of == "noise" else f"{pollutant_label(of)}, µg/m³",
            "period": _PERIODS.get(period, period),
            "value": limit.value if limit else float("nan"),
            "source": limit.source if limit else "",
            "status": ""
            if not limit
            else "your own"
            if norms.own_limit(of, period)
            else ""
            if limit.checked
            else VERIFY,
        }
        for (of, period), limit in limits.items()
    )
    text.small(
        f"The limits for {PLACES[norms.place]}. Double-click a limit to set your own, and then its source to cite it. "
        "Rub your own out to go back to the norm's."
    )

    def apply(edited: pd.DataFrame) -> None:
        own = [row.model_dump() for row in norms.own]
        for (of, period), old, new in zip(limits, table.itertuples(), edited.itertuples(), strict=True):
            if old.source != new.source or (old.value != new.value and pd.notna([old.value, new.value]).any()):
                was = norms.own_limit(of, period)
                own = [
                    row
                    for row in own
                    if not was or row != was.model_dump() or (was.place is None and pd.notna(new.value))
                ]
                source = str(new.source or "") if was or old.source != new.source else ""
                mine = {"of": of, "period": period, "value": new.value, "place": norms.place, "source": source}
                own += [mine] * bool(pd.notna(new.value))
        project.set("norms", "own", own)

    value = st.column_config.NumberColumn("Limit", format="%g")
    titles: dict[str, Any] = {
        "of": "On",
        "period": "Period",
        "value": value,
        "source": "Legal source",
        "status": "Note",
    }
    if len(table):
        edited_table("limits", table, titles, apply, fixed=["of", "period", "status"])
