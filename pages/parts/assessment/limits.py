"""The limits in force as a table, in which the user can set their own."""

import pandas as pd
import streamlit as st

from engine.common import describe_setting, pollutant_label
from engine.field import Limit
from engine.norms import PLACES, VERIFY, noise_limit, period_limit
from engine.project import Project
from engine.site import Site
from engine.stages.air import mapped_pollutants
from engine.study import AIR_PERIOD_WORDS, AIR_PERIODS, NOISE_PERIODS, NormSettings, OwnLimit
from pages.parts.widgets import text
from pages.parts.widgets.tables import edited_table

_PERIODS = {
    "max_day": "maximum level (LAmax) by day",
    "max_night": "maximum level (LAmax) at night",
    "lden": "Lden",
    **AIR_PERIOD_WORDS,
}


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
            "status": _status(norms, of, period, limit),
        }
        for (of, period), limit in limits.items()
    )
    text.small(
        f"The limits for {PLACES[norms.place]}. Double-click a limit to set your own, and then its source to cite it. "
        "Delete your own to go back to the norm's."
    )

    def apply(edited: pd.DataFrame) -> None:
        own = [row.model_dump() for row in norms.own]
        for (of, period), old, new in zip(limits, table.itertuples(), edited.itertuples(), strict=True):
            has_value = pd.notna(new.value)
            value_changed = old.value != new.value and (has_value or pd.notna(old.value))
            source_changed = old.source != new.source
            if not value_changed and not source_changed:
                continue
            previous = norms.own_limit(of, period)
            # A limit for all places stays when one for this place is typed over it.
            if previous and not (previous.place is None and has_value):
                own = [row for row in own if row != previous.model_dump()]
            if has_value:
                # The norm's own citation does not carry over to the user's figure.
                source = str(new.source or "") if previous or source_changed else ""
                own.append({"of": of, "period": period, "value": new.value, "place": norms.place, "source": source})
        project.set("norms", "own", own)

    titles = {key: describe_setting(OwnLimit, key).title for key in ("of", "period", "value", "source")}
    columns = {**titles, "value": st.column_config.NumberColumn(titles["value"], format="%g"), "status": "Note"}
    if len(table):
        edited_table("limits", table, columns, apply, fixed=["of", "period", "status"])


def _status(norms: NormSettings, of: str, period: str, limit: Limit | None) -> str:
    if limit is None:
        return ""
    if norms.own_limit(of, period):
        return "your own"
    return "" if limit.checked else VERIFY
