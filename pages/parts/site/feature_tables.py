"""The editable tables of sources, roads, railways and receptors; and the list of what was edited or is not used."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from engine.common import count
from engine.project import Project
from engine.project.table_edits import FileEdit, discard, edit_table, file_edits, take_back, unused
from engine.site import Site
from engine.site.load import EDITABLE_ROLES, Origin, editable_table
from engine.site.read import TRAIN_KINDS, USES
from engine.study import SOURCE_COLUMNS, changeable_attributes, source_column, source_columns
from pages.parts.widgets import session, settings, text
from pages.parts.widgets.callbacks import change_button, used_once

# These always have a column in the table of sources, so that an emission can be typed in.
_USUAL_POLLUTANTS = ("no2", "so2", "co", "pm10", "pm25")
_TITLES = {"name": "Name", "lat": "Latitude", "lon": "Longitude", "use": "Use", "train": "Kind of train"}
_TITLES |= {"trains_d": "Trains 07–19", "trains_e": "Trains 19–23", "trains_n": "Trains 23–07"}
_TITLES |= {"train_length_m": "Train length (m)", "line_m": "Length (m)", "assumed": "Traffic is assumed"}
_TITLES |= {key: attribute.label for key, attribute in changeable_attributes("road").items()}
_CHOICES = {"use": USES, "train": TRAIN_KINDS}
_OF_LINES = ("assumed", "line_m", "lon", "lat")  # shown, but not edited
_SEARCHED_FROM = 12
_MOST_LISTED = 50
_HERE = "tables"  # the top of the page is out of sight from a table


def show_tables(project: Project) -> None:
    district = project.district
    roles = [role for role in EDITABLE_ROLES if district and district.origins[role]]
    if district and roles:
        if st.session_state.get("edited role") not in roles:
            st.session_state["edited role"] = roles[0]
        titles = {role: f"{role.capitalize()} ({len(district.origins[role]):,})" for role in roles}
        link = settings.remembered("edited role", roles[0])
        st.segmented_control(
            "Table", roles, format_func=titles.__getitem__, required=True, label_visibility="collapsed", **link
        )
        role = st.session_state["edited role"]
        _editor(project, district.site, role, district.origins[role])
    session.show_messages(_HERE)
    _list_edits(project)


def show_unused(project: Project) -> None:
    for number, item in enumerate(unused(project)):
        left, right = st.columns([7, 1], vertical_alignment="center")
        with left:
            text.box(f"{item.title} is not used. {item.cause}", "warning")
        with right:
            change_button("Remove it", partial(discard, project, item), number, width="stretch")


def _editor(project: Project, site: Site, role: str, origins: list[Origin]) -> None:
    table = editable_table(site, role)
    shown = _for_sources(table) if role == "sources" else table
    with st.container(horizontal=True, vertical_alignment="center"):
        text.small(
            "Double-click a cell to change it. To remove a row, tick it and press Delete. Your file stays as it is."
        )
        if len(table) >= _SEARCHED_FROM:
            link = settings.remembered(f"search {role}", "")
            words = st.text_input("Find", placeholder="Find a name", label_visibility="collapsed", width=220, **link)
            shown = shown[shown["name"].str.contains(words or "", case=False, regex=False)]

    def take(changes: dict[str, Any]) -> None:
        rows = [origins[position] for position in shown.index]
        cells = {rows[int(number)]: values for number, values in changes["edited_rows"].items()}
        with session.refusals(_HERE):
            edit_table(project, role, cells, [rows[number] for number in changes["deleted_rows"]])

    st.data_editor(
        shown.reset_index(drop=True),
        column_config={key: _column(role, key, shown) for key in shown},
        hide_index=True,
        num_rows="delete",
        placeholder="",
        disabled=_OF_LINES if "line_m" in shown else False,
        **used_once(f"table of {role}", take),
    )


def _for_sources(table: pd.DataFrame) -> pd.DataFrame:
    hidden = [key for key, column in SOURCE_COLUMNS.items() if column.hidden_if_empty and table[key].isna().all()]
    shown = table.drop(columns=[*hidden, "outline_m"], errors="ignore")
    return shown.assign(**{f"{name}_g_s": float("nan") for name in _USUAL_POLLUTANTS if f"{name}_g_s" not in shown})


def _column(role: str, key: str, shown: pd.DataFrame) -> Any:
    title = _title(key)
    if key in _CHOICES:
        return st.column_config.SelectboxColumn(title, options=_CHOICES[key])
    if key in ("lon", "lat"):
        return st.column_config.NumberColumn(title, format="%.6f", help="Of its middle." if "line_m" in shown else None)
    if role == "railways" and key != "name":
        return st.column_config.NumberColumn(title, format="%.4g")
    if role == "sources" and (column := source_column(key)):
        subjects = [subject for subject in ("air", "noise") if key in source_columns(subject, shown)]
        explanation = f"{column.help} Used for {' and '.join(subjects)}." if subjects else column.help
        return st.column_config.Column(title, help=explanation)
    return title


def _title(key: str) -> str:
    column = source_column(key)
    return column.label if column else _TITLES.get(key, key)


def _list_edits(project: Project) -> None:
    edits = file_edits(project)
    if not edits:
        return
    with st.expander(f"Your edits to the files' rows ({len(edits):,})"):
        for edit in edits[-_MOST_LISTED:]:
            with st.container(horizontal=True, vertical_alignment="center"):
                change_button("As in the file", partial(take_back, project, edit), edit.key)
                text.small(_in_words(edit))
        if len(edits) > _MOST_LISTED:
            text.small(f"And {count(len(edits) - _MOST_LISTED, 'earlier edit')}.")


def _in_words(edit: FileEdit) -> str:
    if not edit.name:
        return f"{edit.file}: an edited copy of the whole table."
    cells = [
        f"{_title(key)} {'left empty' if value is None else value if isinstance(value, str) else f'{value:.9g}'}"
        for key, value in edit.values.items()
    ]
    return f"{edit.file}, '{edit.name}': {'; '.join(cells) or 'removed'}."
