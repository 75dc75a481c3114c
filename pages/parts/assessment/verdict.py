"""The views of the Assessment page that read results: the verdict, a comparison, the zone and the downloads."""

from functools import lru_cache, partial
from typing import Any

import streamlit as st

from engine.assess import (
    CLASS_WIDTHS_M,
    DISCLAIMER,
    Assessment,
    Zone,
    can_subtract,
    comparison,
    difference,
    extremes,
    is_same,
    outcome,
)
from engine.export import ZONES, as_file, css, csv_of, maps_of, tables_of
from engine.pipeline import Results
from engine.project import Project
from engine.project.switches import switch_off, switch_on
from engine.service import ResultCache
from engine.site import Site, group_names
from engine.stages import STAGES
from engine.study import ZoneSettings
from pages.parts.map.colours import key
from pages.parts.map.deck import show_map
from pages.parts.stage_page import download_all
from pages.parts.widgets import settings, text
from pages.parts.widgets.callbacks import change_button
from pages.parts.widgets.downloads import download_button
from pages.parts.widgets.drawing import drawn_points, parse_points
from pages.parts.widgets.running import answer_or_button
from pages.parts.widgets.session import refusals

_SLOW = {"worst": "Add the worst case", "year": "Add the year", "comfort": "Add wind comfort"}
_difference = lru_cache(maxsize=2)(difference)


def overview(maps: ResultCache, site: Site, whole: Results, judged: Assessment) -> None:
    with st.container(horizontal=True):
        for title, value in judged.figures().items():
            st.metric(title, f"{value:,}", width="content")
    left, right = st.columns([3, 2])
    with left:
        show_map(site, judged.combined if judged.checks else None, narrow=True)
    with right:
        text.listed("Not assessed", judged.gaps, "warning")
        _slow_buttons(maps, list(dict.fromkeys([*_SLOW, *_left_out(maps)])))
        with st.container(height=500 if len(judged.broken) > 4 else "content", border=False, gap="xsmall"):
            for check in judged.broken:
                text.titled(check.label, check.in_words(), "error")
    if judged.checks:
        st.subheader("Each limit")
        st.dataframe(judged.plain_table(), hide_index=True, height="content")
    text.notices([*whole._notices, *judged.notices])
    text.small(f"The verdict of every scenario rests on these maps: {_titles(maps.assessed())}.")
    text.small(DISCLAIMER)


def _left_out(maps: ResultCache) -> list[str]:
    return [stage for stage in STAGES if stage in maps.project.choices.unassessed]


def _titles(stages: list[str]) -> str:
    return ", ".join(STAGES[stage].title for stage in stages)


def _slow_buttons(maps: ResultCache, stages: list[str]) -> None:
    def add(stage: str) -> None:
        maps.assess(stage, True)
        maps.start(stage)

    with st.container(horizontal=True):
        for stage in stages:
            if maps.is_possible(stage) and stage not in maps.ready():
                label = _SLOW.get(stage, f"Add the {STAGES[stage].title} map")
                explanation = None if maps.is_current(stage) else "Some minutes for a built-up square kilometre."
                change_button(label, partial(add, stage), help=explanation, disabled=bool(maps.jobs.running))


def _choose_pair(project: Project) -> list[str]:
    """It goes back to the scenario that is shown whenever that, or the list of scenarios, changes."""
    state = st.session_state
    names = project.scenarios
    usual = {"From": names[0], "To": project.scenario if project.scenario != names[0] else names[-1]}
    if state.get("compared among") != (project.folder, project.scenario, names):
        state["compared among"] = (project.folder, project.scenario, names)
        state.update({f"compare {title}": name for title, name in usual.items()})
    for title, name in usual.items():
        st.selectbox(title, names, width=260, help="A scenario.", **settings.remembered(f"compare {title}", name))
    return [state[f"compare {title}"] for title in usual]


def compare(maps: ResultCache) -> None:
    if len(maps.project.scenarios) < 2:
        text.small("There is only the district as it is. Make a change under “What if”, and then compare the two here.")
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        pair = _choose_pair(maps.project)
        stages = maps.assessed()
        if any(maps.lacking(stages, name) for name in pair):
            st.button("Compute both", on_click=maps.start_all, args=(pair, stages), disabled=bool(maps.jobs.running))
    # What only one of them has would pass for an effect of the changes.
    before, after = (maps.for_verdict(name) for name in pair)
    if not (before and after and before._assessment and after._assessment and after._site):
        text.small(
            f"Both scenarios need the same maps: {_titles(stages)}. Only what a change affects is computed again."
        )
        return
    text.box(outcome(before._assessment, after._assessment))
    text.small(f"Both rest on these maps: {_titles(stages)}.")
    table = comparison(before._assessment, after._assessment)
    shared = [
        name
        for name, field in after.fields.items()
        if name in before.fields and can_subtract(before.fields[name], field)
    ]
    order = {check.name: rank for rank, check in enumerate(before._assessment.broken)}
    shared.sort(key=lambda name: (is_same(before.fields[name], after.fields[name]), order.get(name, len(order))))
    labels = {name: after.fields[name].label for name in shared}
    explanation = "The second less the first."
    name = st.selectbox("Difference in", shared, format_func=labels.__getitem__, help=explanation, width=540)
    change = _difference(before.fields[name], after.fields[name])
    text.small(extremes(change))
    show_map(after._site, change)

    as_csv = partial(csv_of, table.rename(columns={"before": f"from {pair[0]}", "after": f"to {pair[1]}"}))
    with st.container(horizontal=True):
        _download("Table", as_csv, "comparison.csv")
        _download("GeoTIFF", partial(as_file, after, "map.tif", change), f"{change.name}.tif")
        _download("QGIS style", partial(as_file, after, "map.qml", change), f"{change.name}.qml")
    titles: dict[str, Any] = {"figure": "", "before": "From", "after": "To", "change": "Change"}
    st.dataframe(table, column_config=titles, hide_index=True, height="content", width="content")


def zone(maps: ResultCache, site: Site) -> None:
    project = maps.project
    state = st.session_state
    keys = project.study.zone or ZoneSettings()
    groups = group_names(site.sources).unique().tolist()
    if not groups and not project.study.zone:
        text.small("A protection zone is that of a plant. Add its stacks or fans first.")
        return

    def set_key(key: str, value: Any) -> None:
        with project.change() as draft:
            switch_on(draft, "zone", {})
            draft.settings["zone"][key] = value

    def set_plot() -> None:
        with refusals():
            set_key("plot", parse_points(state["plot points"]))
            state["plot points"] = ""

    def include(wanted: bool) -> None:
        with project.change() as draft:
            if wanted:
                switch_on(draft, "zone", {})
            else:
                switch_off(draft, "zone")

    left, right = st.columns([3, 2])
    with right:
        link = settings.bound("plant", [g for g in keys.groups if g in groups], partial(set_key, "groups"))
        st.multiselect("The plant's sources", groups, placeholder="All", help="Roads are never the plant's.", **link)
        classes = {"": "Not known"} | {name: f"{name}: {width} m" for name, width in CLASS_WIDTHS_M.items()}
        link = settings.bound("class", keys.plant_class or "", lambda name: set_key("plant_class", name or None))
        explanation = "Its class in SanPiN 2.2.1/2.1.1.1200-03 gives a first width."
        st.selectbox("Class of the plant", classes, format_func=classes.__getitem__, help=explanation, **link)
        on_click, draft = drawn_points("plot points", "Corners of its plot")
        st.button("Use this plot" if draft or not keys.plot else "Forget the plot", on_click=set_plot)
        link = settings.bound("zone kept", project.study.zone is not None, include)
        st.toggle("Put the zone in the report and downloads", help="Its settings are kept while it is off.", **link)
        _slow_buttons(maps, ["worst", "year"])
    with left:
        found: Zone | None = answer_or_button(maps, maps.zone_query(), "Work out the zone")
        if found is None:
            text.small("The zone has not been worked out for these maps and settings.")
            show_map(site, None, on_click, draft, narrow=True)
            return
        text.box(found.sentence())
        keys_html = (key(f"border: 3px solid {css(ZONES[name][1])}", ZONES[name][0]) for name in found.outlines)
        st.html(f'<div class="lw-legend">{"".join(keys_html)}</div>')
        show_map(
            site,
            None,
            on_click,
            draft,
            narrow=True,
            outlines=[(s.boundary, ZONES[name][1]) for name, s in reversed(found.outlines.items())],
        )
    with right:
        text.notices(found.notices)
    st.subheader("Width from the plot's boundary")
    st.dataframe(found.plain_widths(), hide_index=True, width="content")
    if len(found.homes):
        st.subheader("Protected buildings inside")
        st.dataframe(found.plain_homes(), hide_index=True, width="content")


def downloads(maps: ResultCache, whole: Results) -> None:
    if whole.study.zone and not whole._zone:
        text.box(
            "The protection zone is out of date, and is left out of these files until it is worked out.", "warning"
        )
        answer_or_button(maps, maps.zone_query(), "Work out the zone")
    with st.container(horizontal=True):
        _download("Report", partial(as_file, whole, "report.html"), "report.html", "primary")
        _download("GeoPackage", partial(as_file, whole, "results.gpkg"), "results.gpkg")
        download_all(maps)
    text.small("The report is one HTML file: open it in a browser, and print it or save it as PDF from there.")
    fields = {field.name: field for field in maps_of(whole)}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        labels = {name: field.label for name, field in fields.items()}
        name = st.selectbox(
            "One map", labels, format_func=labels.__getitem__, width=420, help="Any that is up to date."
        )
        _download("GeoTIFF", partial(as_file, whole, "map.tif", fields[name]), f"{name}.tif")
        _download("QGIS style", partial(as_file, whole, "map.qml", fields[name]), f"{name}.qml")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        table = st.selectbox("One table", [f"{name}.csv" for name in tables_of(whole)], width=420, help="As CSV.")
        _download("Table", partial(as_file, whole, table), table)
    text.small(DISCLAIMER)


def _download(label: str, content: Any, name: str, kind: Any = "secondary") -> None:
    download_button(label, content, name, type=kind)
