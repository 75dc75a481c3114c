"""Tables in which the user edits settings."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from engine.common import Section, describe_setting
from pages.parts.widgets.callbacks import used_once, with_edits


def edited_table(
    name: str,
    table: pd.DataFrame,
    titles: dict[str, Any],
    apply: Callable[[pd.DataFrame], None],
    fixed: list[str] | None = None,
) -> None:
    """Rows can be added and removed unless some columns are `fixed`. `apply` gets the whole table after each change."""

    def added(changes: dict[str, Any]) -> pd.DataFrame:
        return pd.DataFrame(changes["added_rows"], columns=table.columns, dtype=float)

    def is_typed_in_full(changes: dict[str, Any]) -> bool:
        new = added(changes)
        return bool(fixed) or not (new.iloc[:, 0].isna() | new.iloc[:, 1:].isna().all(axis=1)).any()

    def take(changes: dict[str, Any]) -> None:
        apply(pd.concat([with_edits(table, changes), added(changes)], ignore_index=True))

    rows: Any = "fixed" if fixed else "dynamic"
    link = used_once(f"{name} table", take, is_typed_in_full)
    st.data_editor(table, column_config=titles, hide_index=True, num_rows=rows, disabled=fixed or False, **link)


def section_table(
    name: str,
    model: type[Section],
    rows: Sequence[Section],
    apply: Callable[[pd.DataFrame], None],
    headings: Mapping[str, str] | None = None,
) -> None:
    """A list of sections whose keys are all numbers. `headings` replace labels that are too wide for the sidebar."""
    columns = {}
    for key in model.model_fields:
        description = describe_setting(model, key)
        heading = (headings or {}).get(key, description.label)
        columns[key] = st.column_config.NumberColumn(heading, help=description.help)
    table = pd.DataFrame([row.model_dump() for row in rows], columns=list(columns), dtype=float)
    edited_table(name, table, columns, apply)


def filled_cells(table: pd.DataFrame) -> list[dict[str, float]]:
    """Each row as the keys of a section. An empty cell is left out, so that its default applies."""
    return [row.dropna().to_dict() for _, row in table.iterrows()]
