"""Widgets for the keys of a study. The project holds the values; a widget only shows them and passes changes on."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import streamlit as st

from engine.common import Section, SettingDescription, bare_annotation, describe_setting
from engine.norms import NOISE_NORMS, NORMS
from engine.project import Project
from pages.parts.widgets import text
from pages.parts.widgets.session import refusals


def bound(name: str, value: Any, apply: Callable[[Any], None]) -> dict[str, Any]:
    """Arguments that make a widget show `value`, and hand a change to `apply`; a refused one springs back.

    With each click the browser sends the values of all its widgets, also those that it has yet to update. So a value
    that has changed elsewhere gets a new widget, or the old one would come back as an edit.
    """
    state = st.session_state
    held = f"{name} held"
    edition = f"{name} edition"
    state.setdefault(edition, 0)
    if state.get(held, value) != value:
        state[edition] += 1
    key = f"{name} {state[edition]}"
    state[key] = value
    state[held] = value

    def changed() -> None:
        if key == f"{name} {state[edition]}" and state[key] != state[held]:
            state[held] = state[key]
            with refusals():
                apply(state[key])

    return {"key": key, "on_change": changed}


def remembered(name: str, default: object) -> dict[str, Any]:
    """For a choice of view, which is no part of the study but outlasts a visit to another page."""
    state = st.session_state
    return bound(f"{name} widget", state.get(name, default), partial(state.__setitem__, name))


def setting(project: Project, path: str, **overrides: Any) -> None:
    """Draw the study's key at `path`, such as 'noise.range_m' or 'long_range.source.height_m'.

    A section that the study lacks shows its defaults, and is added when the user changes one of them.
    `overrides` are as for `setting_widget`.
    """
    *sections, key = path.split(".")
    model: type[Section] = type(project.study)
    section: Section | None = project.study
    for name in sections:
        model = bare_annotation(model.model_fields[name].annotation)
        section = getattr(section, name, None)
    description = describe_setting(model, key)
    value = getattr(section, key, description.default)
    setting_widget(description, value, partial(set_setting, project, path), path, **overrides)


def set_setting(project: Project, path: str, value: Any) -> None:
    """Raises InputError."""
    *sections, key = path.split(".")
    with project.change() as draft:
        section = draft.settings
        for name in sections:
            section[name] = dict(section.get(name) or {})
            section = section[name]
        section[key] = value


def setting_of(section: Section, key: str, apply: Callable[[Any], None], name: str = "", **overrides: Any) -> None:
    """Draw a key of any section, such as a row of a list. `apply` gets the new value.

    `name` tells apart two sections of one class. `overrides` are as for `setting_widget`.
    """
    model = type(section)
    widget_name = f"{name or model.__name__}.{key}"
    setting_widget(describe_setting(model, key), getattr(section, key), apply, widget_name, **overrides)


def setting_widget(
    description: SettingDescription,
    value: Any,
    apply: Callable[[Any], None],
    name: str,
    *,
    label: str = "",
    options: Mapping[Any, str] | None = None,
    automatic: str = "",
    fallback: Any = None,
    value_type: type | None = None,
) -> None:
    """The widget that suits a setting's type.

    `label`, `options` and `automatic` replace the model's, where only the page knows them. `fallback` is shown while
    the value is None. `value_type` is for a widget that shows only a part of the setting: one number of several, or
    whether a section is there.
    """
    label = label or description.label
    options = description.options if options is None else options
    automatic = automatic or description.automatic
    value = fallback if value is None else value
    kind = value_type or description.value_type
    if kind is tuple:
        st.multiselect(
            label,
            list(options),
            format_func=options.__getitem__,
            placeholder=automatic or None,
            help=description.help,
            **bound(name, list(value or ()), apply),
        )
    elif options:
        # To a select box None means that nothing is chosen, so "" stands for it.
        titles = {"": automatic, **options} if automatic else options
        link = bound(name, "" if value is None else value, lambda new: apply(None if new == "" else new))
        st.selectbox(label, list(titles), format_func=titles.__getitem__, help=description.help, **link)
    elif kind is bool:
        st.toggle(label, help=description.help, **bound(name, bool(value), apply))
    elif kind in (int, float):
        empty: dict[str, Any] = {"value": None, "placeholder": automatic} if automatic or value is None else {}
        st.number_input(
            label,
            step=kind(description.step),
            format="%d" if kind is int else "%.9g",
            help=description.help,
            **empty,
            **bound(name, None if value is None else kind(value), apply),
        )
    elif kind is str:
        blank = None if description.optional else ""
        link = bound(name, value or "", lambda new: apply(new.strip() or blank))
        st.text_input(label, placeholder=automatic or None, help=description.help, **link)
    else:
        raise TypeError(f"No widget draws {name}, which is a {kind}.")


def norm(project: Project, subject: str, label: str = "Norm") -> None:
    titles = {key: rules["title"] for key, rules in (NORMS["air"] if subject == "air" else NOISE_NORMS).items()}
    setting(project, f"norms.{subject}", label=label, options=titles)


def weather(project: Project) -> None:
    st.subheader("Weather")
    if profile := project.study.weather.profile:
        text.small(f"The speed comes from the measured profile in {profile.name}, and not from the field below.")
    setting(project, "weather.wind_from_deg")
    setting(project, "weather.wind_speed_m_s")
    setting(project, "weather.stability", fallback="D")


def expert_weather(project: Project) -> None:
    setting(project, "weather.measured_at_m")
    setting(project, "weather.roughness_m")
    setting(project, "weather.mixing_height_m")
    setting(project, "weather.temperature_c")
    setting(project, "wind.model")
