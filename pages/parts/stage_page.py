"""The body of a page that shows one stage's maps."""

from collections.abc import Callable, Sequence
from functools import partial

import streamlit as st

from engine.assess import facade_verdict, format_value, verdict
from engine.common import Array, Notice
from engine.export import as_file, as_zip
from engine.field import Field
from engine.pipeline import Results
from engine.service import ResultCache
from engine.site import Site
from engine.stages import STAGES
from engine.stages.air import background_sentence
from engine.study import Study
from pages.parts.map.deck import show_map
from pages.parts.widgets import session, settings, text
from pages.parts.widgets.downloads import download_button
from pages.parts.widgets.projects import project_bar
from pages.parts.widgets.running import compute_bar

_CONDITIONS = ("wind", "air", "worst", "year", "release")


def open_page() -> tuple[ResultCache, Site]:
    """Ends the page if there is no site to show."""
    maps = session.current()
    site = maps.project.site
    project_bar(maps.project)
    if site is None:
        session.show_messages()
        text.headline("There is no district to map yet.")
        text.box(maps.project.problem or "Upload your files, or choose another project.", "warning")
        st.page_link("pages/site.py", label="Go to the Site page")
        st.stop()
    return maps, site


def results_of(maps: ResultCache, stage: str) -> Results | None:
    if not maps.last(stage):
        return None
    with st.spinner("Adding up the sources again…"):
        return maps.results(stage)


def show_stage(
    maps: ResultCache,
    site: Site,
    stage: str,
    view: Results | None = None,
    direction: Field | None = None,
    line: Array | None = None,
    on_click: Callable[[float, float], None] | None = None,
    present: Callable[[Results, Field], tuple[Results, Field]] | None = None,
    below: Callable[[Results, Field], None] | None = None,
    warnings: Sequence[Notice] = (),
) -> None:
    """`view` stands in for the stage's own maps. `direction` draws arrows, and `line` (east and north) a line.

    `on_click` gets a longitude and latitude. `present` may turn the chosen field into another for drawing, and must
    give the same object on each rerun. `below` draws what stands right under the map. `warnings` are shown before
    the first run.
    """
    if show_sketch(maps, stage):
        return
    # One container, so that the map keeps its place on the page, and with it its camera, whatever stands above it.
    with st.container():
        session.show_messages()
        computed = maps.last(stage)
        results = view or (computed.results if computed else None)
        field = _choose_field(results, stage) if results else None
        if field:
            text.headline(("" if maps.is_current(stage) else "Out of date. ") + verdict(field))
            if results and stage in _CONDITIONS:
                text.small(_conditions(results.study, field, stage))
        elif maps.is_possible(stage):
            text.headline(f"The {STAGES[stage].title} map has not been computed yet.")
            if STAGES[stage].duration:
                text.small(STAGES[stage].duration)
            for warning in warnings:
                text.box(warning.message, "warning")
        else:
            text.headline(f"There can be no {STAGES[stage].title} map: {STAGES[stage].no_sources}.")
            if stage == "comfort" or (stage == "year" and maps.is_possible("air")):
                text.small("Upload a record or type a rose on the left.")
            else:
                st.page_link("pages/site.py", label="Add a stack or a road on the Site page")
        if computed and not computed.results.converged:
            text.box("A solver did not converge, so this map may be wrong. The details are under it.", "error")
        compute_bar(maps, stage)
    site = computed.site if computed else site
    draft = () if line is None else site.to_lonlat(line).tolist()
    if not (results and field):
        show_map(site, draft=draft)
        return
    shown, drawn = present(results, field) if present else (results, field)
    walls = (
        shown._facades[drawn.name].to_numpy() if shown._facades is not None and drawn.name in shown._facades else None
    )
    show_map(site, drawn, on_click, draft, direction, walls if st.session_state.get("facades") else None)
    if walls is not None:
        explanation = "Colour the walls by the value at each floor. Zoom in and tilt the map to see them."
        with st.container(horizontal=True, vertical_alignment="center"):
            st.toggle("Floors of the facades", help=explanation, **settings.remembered("facades", False))
            text.small(facade_verdict(drawn, walls, site.facades["building"].to_numpy()))
    if below:
        below(results, field)
    _details(maps, shown, drawn)


def show_sketch(maps: ResultCache, stage: str | None = None) -> bool:
    """Whether there was one to show. It gets no verdict and no download."""
    sketch = maps.sketch
    if not sketch or stage not in (None, sketch.stage) or sketch.scenario is not maps.project.scenario_named():
        return False
    fields = _by_choice(sketch.fields)
    field = fields.get(st.session_state.get(f"shown {sketch.stage}", "")) or min(fields.values(), key=_rank)
    with st.container():
        session.show_messages()
        text.headline(f"A first, coarse picture, on cells of {sketch.site.area.cell_m:g} m. The map is on its way.")
        compute_bar(maps, stage)
    show_map(sketch.site, field)
    return True


def download_all(maps: ResultCache) -> None:
    name = maps.project.scenario
    # Taken now: by the time of the click, another tab may have changed the project or its scenario.
    results = maps.current(name)
    if results:
        explanation = (
            "Every map that is up to date and not left out of the verdict, as GeoTIFF, with the report, the "
            "GeoPackage and the tables."
        )
        download_button(
            "Download all results", partial(as_zip, results), "leeward-results.zip", "application/zip", help=explanation
        )


def summary(results: Results) -> str:
    worst, *rest = sorted(results.fields.values(), key=_rank)
    also = ", ".join(field.title for field in rest if field.area_above_limit_m2)
    warning = "" if results.converged else " A solver did not converge."
    return verdict(worst) + (f" Also above the norm: {also}." if also else "") + warning


def _rank(field: Field) -> tuple[bool, float]:
    """The worst comes first."""
    return field.limit is None, -field.area_above_limit_m2


def _conditions(study: Study, field: Field, stage: str) -> str:
    weather = study.weather
    wind = f"{weather.wind_speed_m_s:g} m/s at {weather.measured_at_m:g} m, stability {weather.stability or 'D'}"
    wind = f"the profile in {weather.profile.name}" if weather.profile else wind
    words = {
        "worst": "Each place in its own worst weather, so the map is not of one moment.",
        "year": f"Over the hours of {weather.file.name if weather.file else 'the typed rose'}, calms included.",
    }.get(stage, f"For a wind from {weather.wind_from_deg:g}° of {wind}.")
    if field.quantity.statistic == "felt_speed":
        words += " The felt speed adds the gusts to the mean wind."
    if stage == "release" and study.release and study.release.winds:
        words += " The wind then changes."
    if stage == "air":
        words += " Another wind may be worse."
    if field.quantity.subject == "air":
        words += f" {background_sentence(study.air, field.quantity.pollutant)}"
    if stage != "wind" and any(factor != 1 for factor in study.air.scale.values()):
        words += " Emissions are scaled."
    return words


def _by_choice(fields: dict[str, Field]) -> dict[str, Field]:
    """A choice of map holds whatever the height of the wind, or the statistic of a pollutant."""
    return {field.title if field.quantity.subject in ("wind", "air") else name: field for name, field in fields.items()}


def _choose_field(results: Results, stage: str) -> Field:
    fields = _by_choice(results.fields)
    if len(fields) == 1:
        return next(iter(fields.values()))
    labels = {name: ("⚠ " if f.area_above_limit_m2 else "") + f.title for name, f in fields.items()}
    remembered = st.session_state.get(f"shown {stage}")
    default = remembered if remembered in fields else min(fields, key=lambda name: _rank(fields[name]))
    link = settings.bound(f"choice of {stage}", default, partial(st.session_state.__setitem__, f"shown {stage}"))
    st.segmented_control(
        "Map", list(fields), format_func=labels.__getitem__, required=True, label_visibility="collapsed", **link
    )
    return fields[default]


def _details(maps: ResultCache, results: Results, field: Field) -> None:
    with st.container(horizontal=True):
        tiff = partial(as_file, results, "map.tif", field)
        download_button("Download GeoTIFF", tiff, f"{field.name}.tif", "image/tiff", type="primary")
        style = partial(as_file, results, "map.qml", field)
        explanation = "Keep it beside the GeoTIFF for these colours."
        download_button("QGIS style", style, f"{field.name}.qml", "text/xml", help=explanation)
        download_all(maps)
    if field.limit:
        text.small(
            f"{field.limit.kind.capitalize()}: {field.limit.source}. {'' if field.classes else field.limit.note}"
        )
    text.notices(results._notices)
    if len(results.receptors) and field.name in results.receptors:
        table = results.receptors[["name", "height_m", field.name]]
        if field.classes:
            shown = table[field.name].map(dict(enumerate(field.classes, 1)))
        else:
            shown = table[field.name].map(
                lambda value: format_value(value, field.unit, field.limit), na_action="ignore"
            )
        title = field.label if field.classes else field.title
        columns = {"name": "Receptor", "height_m": "Height (m)", field.name: title}
        st.dataframe(table.assign(**{field.name: shown}), column_config=columns, hide_index=True, width="content")
