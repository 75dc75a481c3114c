"""The report: one HTML file that needs nothing else, and prints."""

from datetime import date
from importlib.resources import files
from typing import Any

import jinja2
import pandas as pd

from engine.assess import DISCLAIMER, Assessment, Zone, format_area, format_value
from engine.common import Notice, by_severity, pollutant_label
from engine.common.figures import format_length, significant
from engine.export._plan import draw_plan
from engine.field import Field
from engine.site import Site, emissions
from engine.site.load import site_facts, source_table

_MOST_ROWS = 2000

_ALWAYS_DRAWN = ("wind_speed", "noise_day", "noise_night", "release_peak", "cycles_max", "long_range", "waves_63hz")
_MAIN_STATISTICS = ("mean", "peak", "equivalent", "tone", "band", "comfort", "ventilation")


def report_of(
    site: Site,
    fields: dict[str, Field],
    receptors: pd.DataFrame,
    assessment: Assessment,
    zone: Zone | None,
    notices: list[Notice],
    about: dict[str, Any],
) -> bytes:
    """`about` has the report's `title`, the `files` by role, the `settings` by section, and the `studies`.

    Those are the studies that have no map, each as its title, its finding and its table.
    """
    broken = {check.name for check in assessment.broken}
    shown = [field for field in fields.values() if field.name in broken or _is_main(field)] or list(fields.values())[:4]
    warnings, assumptions = by_severity(notices)
    template = files("engine.export").joinpath("_report.html").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"cell": _cell, "area": format_area, "distance": format_length}
    page = environment.from_string(template).render(
        **about,
        date=date.today().isoformat(),
        disclaimer=DISCLAIMER,
        assessment=assessment,
        overview=draw_plan(site, assessment.combined, zone.outlines if zone else None),
        plans=[draw_plan(site, field) for field in shown],
        zone=zone,
        facts=site_facts(site),
        sources=_sources(site),
        receptors=_receptors(receptors, shown),
        most_rows=_MOST_ROWS,
        warnings=[notice.message for notice in warnings],
        assumptions=assumptions,
        subjects={field.quantity.subject for field in fields.values()},
    )
    return page.encode()


def _is_main(field: Field) -> bool:
    """Whether it is drawn although it breaks no limit."""
    return field.name in _ALWAYS_DRAWN or (field.limit is not None and field.quantity.statistic in _MAIN_STATISTICS)


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return "" if pd.isna(value) else f"{value:,.8g}"
    return str(value)


def _sources(site: Site) -> pd.DataFrame:
    table = source_table(site).round({"lat": 5, "lon": 5})
    emitted = [
        ", ".join(f"{pollutant_label(str(key))} {significant(rate)}" for key, rate in rates.items() if rate)
        for _, rates in emissions(site.sources).iterrows()
    ]
    titles = {
        "name": "Source",
        "lat": "Latitude",
        "lon": "Longitude",
        "height_m": "Height, m",
        "sound_power_dba": "dBA",
    }
    return table[list(titles)].rename(columns=titles).assign(**{"Emission, g/s": emitted})


def _receptors(receptors: pd.DataFrame, fields: list[Field]) -> list[pd.DataFrame]:
    """In tables narrow enough for a page."""
    columns = {
        field.label: [
            ""
            if pd.isna(value)
            else field.classes[int(value) - 1]
            if field.classes
            else format_value(value, field.unit, field.limit)
            for value in receptors[field.name]
        ]
        for field in fields
        if field.name in receptors
    }
    table = pd.DataFrame(columns)
    names = {"Receptor": receptors["name"].to_numpy()}
    parts = [table.iloc[:, first : first + 5] for first in range(0, max(len(columns), 1), 5)]
    return [pd.DataFrame(names).join(part) for part in parts] if len(receptors) else []
