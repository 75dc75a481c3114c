"""Widgets for the keys of a study. The project holds the values; a widget only shows them and passes changes on."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import streamlit as st

from engine.common import Section, SettingDescription, bare_annotation, describe_setting, pollutant_label
from engine.norms import NOISE_NORMS, NORMS
from engine.project import Project
from pages.parts.widgets import text
from pages.parts.widgets.session import refusals

_STABILITY = {
    "A": "A: very unstable (hot sun, light wind)",
    "B": "B: unstable",
    "C": "C: slightly unstable",
    "D": "D: neutral (overcast or windy)",
    "E": "E: slightly stable",
    "F": "F: stable (clear, calm night)",
}


def bound(name: str, value: Any, apply: Callable[[Any], None]) -> dict[str, Any]:
    """Arguments that make a widget show `value`, and hand a change to `apply`; a refused one springs back.

    With each click the browser sends the values of all its widgets, also those that it has yet to update. So a value
    that has changed elsewhere gets a new widget, or the old one would come back as an edit.
    """
    state = st.session_state
    held = f"{name} held"
    edition = f"{name} edition"
    state[edition] = state.get(edition, 0) + (state.get(held, value) != value)
    key = f"{name} {state[edition]}"
    state[key] = state[held] = value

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
) -> None:
    """The widget that suits a setting's type.

    `label`, `options` and `automatic` replace the model's, where only the page knows them. `fallback` is shown while
    the value is None.
    """
    label = label or description.label
    options = description.options if options is None else options
    automatic = automatic or description.automatic
    value = fallback if value is None else value
    value_type = description.value_type
    if value_type is tuple:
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
    elif value_type is bool:
        st.toggle(label, help=description.help, **bound(name, bool(value), apply))
    elif value_type in (int, float):
        empty: dict[str, Any] = {"value": None, "placeholder": automatic} if automatic or value is None else {}
        st.number_input(
            label,
            step=value_type(description.step),
            format="%d" if value_type is int else "%.9g",
            help=description.help,
            **empty,
            **bound(name, None if value is None else value_type(value), apply),
        )
    elif value_type is str:
        blank = None if description.optional else ""
        link = bound(name, value or "", lambda new: apply(new.strip() or blank))
        st.text_input(label, placeholder=automatic or None, help=description.help, **link)
    else:
        raise TypeError(f"No widget draws {name}, which is a {value_type}.")


def number(
    project: Project, path: str, label: str, step: float, explanation: str, automatic: str | None = None
) -> None:
    """`path` is 'section.key'. With `automatic`, the field may be left empty, and says what then applies."""
    section, key = path.split(".")
    value = getattr(getattr(project.study, section), key)
    link = bound(path, None if value is None else float(value), lambda new: project.set(section, key, new))
    empty: dict[str, Any] = {"value": None, "placeholder": automatic} if automatic else {}
    st.number_input(label, step=float(step), format="%g", help=explanation, **empty, **link)


def choice(
    project: Project, path: str, label: str, options: dict[str, str], explanation: str, default: str = ""
) -> None:
    section, key = path.split(".")
    link = bound(
        path, getattr(getattr(project.study, section), key) or default, lambda new: project.set(section, key, new)
    )
    st.selectbox(label, list(options), format_func=options.__getitem__, help=explanation, **link)


def norm(project: Project, subject: str, label: str = "Norm") -> None:
    titles = {key: rules["title"] for key, rules in (NORMS["air"] if subject == "air" else NOISE_NORMS).items()}
    explanation = (
        "The limits that the map is compared with. They are listed, and can be edited, on the Assessment page."
    )
    choice(project, f"norms.{subject}", label, titles, explanation)


def weather(project: Project) -> None:
    st.subheader("Weather")
    if profile := project.study.weather.profile:
        text.small(f"The speed comes from the measured profile in {profile.name}, and not from the field below.")
    number(
        project,
        "weather.wind_from_deg",
        "Wind from (°)",
        15,
        "Clockwise from true north: 0 is a north wind, 90 an east wind, 270 a west wind.",
    )
    number(
        project,
        "weather.wind_speed_m_s",
        "Wind speed (m/s)",
        0.5,
        "The mean speed of the approaching wind, at the height set under the expert settings.",
    )
    choice(
        project,
        "weather.stability",
        "Stability",
        _STABILITY,
        "Pasquill class. Stable air mixes little, so low sources are felt most.",
        "D",
    )


def expert_weather(project: Project) -> None:
    number(
        project,
        "weather.measured_at_m",
        "Wind measured at (m)",
        1,
        "Height above the ground; weather stations use 10 m.",
    )
    roughness(project)
    number(
        project,
        "weather.mixing_height_m",
        "Mixing height (m)",
        50,
        "The lid under which pollution is mixed.",
        "automatic",
    )
    temperature(project)
    wind_model(project)


def roughness(project: Project) -> None:
    explanation = "Of the land upwind: 0.03 for grass, 0.3 for suburbs, 1 for a city centre."
    number(project, "weather.roughness_m", "Roughness length (m)", 0.1, explanation)


def wind_model(project: Project) -> None:
    models = {
        "momentum": "Momentum, with wakes",
        "potential": "Potential: quick preview",
        "relaxation": "Potential, by relaxation",
    }
    explanation = "Potential flow has no wakes. Relaxation is its authors' own method, and takes minutes."
    choice(project, "wind.model", "Wind model", models, explanation)


def temperature(project: Project) -> None:
    number(
        project, "weather.temperature_c", "Air temperature (°C)", 1, "It affects plume rise, and how air absorbs sound."
    )


def background(project: Project, pollutant: str) -> None:
    values = project.study.air.background_ug_m3

    def apply(new: float | None) -> None:
        merged = values | {pollutant: new}
        project.set("air", "background_ug_m3", {key: value for key, value in merged.items() if value is not None})

    st.number_input(
        f"{pollutant_label(pollutant)} background (µg/m³)",
        value=None,
        step=5.0,
        format="%g",
        placeholder="none",
        help="What the air already holds from sources outside this study. It is added to the map.",
        **bound(f"background {pollutant}", values.get(pollutant), apply),
    )
