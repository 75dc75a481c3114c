"""A study from what was chosen on the pages, whose refusals name each setting as the screen does."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args, get_origin

import numpy as np
from pydantic import ValidationError

from engine.common import Section, bare_annotation, count, describe_setting, pollutant_key, pollutant_label
from engine.errors import InputError
from engine.io import LayerSpec
from engine.study._air import PollutantKey
from engine.study._changes import OBJECT_KINDS, Change, value_label
from engine.study._problems import SettingError, quoted
from engine.study._study import Study

_BOUNDS = {
    "greater_than": "above",
    "greater_than_equal": "at least",
    "less_than": "below",
    "less_than_equal": "at most",
}
# By the first word of pydantic's name for the problem.
_KINDS = {
    "float": "a number",
    "finite": "a number",
    "int": "a whole number",
    "bool": "on or off",
    "string": "text",
    "path": "a file",
    "tuple": "a list",
    "dict": "a table",
    "model": "a table",
    "literal": "one of the choices on offer",
}
_MOST_SENTENCES = 5


def study_of_choices(data: dict[str, Any]) -> Study:
    """As `Study.from_dict`, but its InputError names labels, and no key of the study file."""
    try:
        return Study.model_validate(data)
    except ValidationError as error:
        raise InputError(_refusal(error.errors(), data)) from None


def setting_label(path: str) -> str:
    """The label of a key such as 'site.cell_m', in quotation marks, for a message."""
    *sections, key = path.split(".")
    model = Study
    for name in sections:
        model = bare_annotation(model.model_fields[name].annotation)
    return quoted(_label(model, key))


def setting_place(path: str) -> str:
    """The section and the label, to open a message on a setting whose label alone could mean several."""
    return f"{_label(Study, path.partition('.')[0])}, {setting_label(path)}"


@dataclass
class _Whereabouts:
    """`within` are the section, table and row that hold the `setting`, of which an `item` may be meant."""

    within: list[str]
    setting: str = ""
    item: str = ""
    annotation: Any = Study


def _refusal(problems: list[Any], data: dict[str, Any]) -> str:
    # One sentence a setting: a list with a bad item is also reported as too short, and one rate may stand for five.
    sentences: dict[tuple[str, ...], str] = {}
    for problem in problems:
        where = _locate(problem["loc"], data)
        sentences.setdefault((*where.within, where.setting), _sentence(where, problem))
    shown = list(sentences.values())[:_MOST_SENTENCES]
    if len(sentences) > len(shown):
        shown.append(f"And {count(len(sentences) - len(shown), 'more fault')}.")
    return " ".join(shown)


def _locate(path: tuple[int | str, ...], data: Any) -> _Whereabouts:
    where = _Whereabouts([])
    for part in path:
        holder = where.annotation
        parent = data
        data = _part_of(data, part)
        if _is_section(holder):
            _enter_key(where, holder, str(part))
        elif get_origin(holder) is tuple and isinstance(part, int):
            _enter_row(where, part, data, parent)
        elif get_origin(holder) is dict:
            _enter_entry(where, str(part))
        else:
            break  # the rest is pydantic's name for a branch of a union
        if holder is Change and part == "values" and len(path) > 3 and isinstance(parent, dict):
            where.setting = value_label(str(parent.get("kind")), str(path[3]))
            where.annotation = None
    return where


def _enter_key(where: _Whereabouts, section: type[Section], key: str) -> None:
    where.annotation = bare_annotation(section.model_fields[key].annotation)
    if _is_section(where.annotation):
        where.within.append(_label(section, key))
    else:
        where.setting = _label(section, key)


def _enter_row(where: _Whereabouts, index: int, row: Any, rows: Any) -> None:
    items = get_args(where.annotation)
    is_list = items[-1] is ...
    where.annotation = bare_annotation(items[0 if is_list else index])
    if where.annotation is LayerSpec:
        path = row.get("path") if isinstance(row, dict) else row
        where.within = [Path(path).name] if isinstance(path, str | Path) else [*where.within, where.setting]
    elif where.annotation is Change:
        kind = OBJECT_KINDS.get(str(_part_of(row, "kind")))
        where.within.append(f"Change {index + 1} ({kind.title.lower()})" if kind else f"Change {index + 1}")
    elif _is_section(where.annotation):
        where.within += [where.setting, f"row {index + 1}"]
    elif not where.item and isinstance(rows, list | tuple):
        where.item = f"in row {index + 1}" if get_origin(where.annotation) is tuple else f"at place {index + 1}"
    if _is_section(where.annotation):
        where.setting = ""


def _enter_entry(where: _Whereabouts, name: str) -> None:
    key, value = get_args(where.annotation)
    where.annotation = bare_annotation(value)
    shown = pollutant_label(pollutant_key(name)) if key == PollutantKey else f"'{name[:40]}'"
    if _is_section(where.annotation):
        where.within += [where.setting, shown]
        where.setting = ""
    else:
        where.item = f"for {shown}"


def _part_of(data: Any, part: int | str) -> Any:
    if isinstance(data, dict) and isinstance(part, str):
        return data.get(part)
    if isinstance(data, list | tuple) and isinstance(part, int):
        return data[part] if part < len(data) else None
    return data if part == 0 else None  # one item may stand for a list of one


def _is_section(annotation: Any) -> bool:
    return isinstance(annotation, type) and get_origin(annotation) is None and issubclass(annotation, Section)


def _label(section: type[Section], key: str) -> str:
    field = section.model_fields[key]
    return describe_setting(section, key).label if field.json_schema_extra else str(field.title)


def _sentence(where: _Whereabouts, problem: Any) -> str:
    subject = f"{quoted(where.setting)} {where.item}".strip() if where.setting else ""
    if problem["type"] != "value_error":
        text = f"{subject or 'this'} {_requirement(problem)}"
    else:
        text = ": ".join(filter(None, [subject, _cause(where, problem)]))
    return f"{', '.join(where.within)}: {text}." if where.within else f"{text[0].upper()}{text[1:]}."


def _cause(where: _Whereabouts, problem: Any) -> str:
    """In the words of the check that refused it."""
    error = problem["ctx"]["error"]
    if isinstance(error, SettingError):
        return error.on_screen
    given = problem["input"]
    if _is_section(where.annotation) and isinstance(given, dict) and set(given) - set(where.annotation.model_fields):
        return "it has a setting that this version of Leeward does not know"
    return str(error)


def _requirement(problem: Any) -> str:
    kind = problem["type"]
    given = problem["input"]
    context = problem.get("ctx", {})
    if kind == "missing" or given is None:
        return "needs a value"
    if kind in _BOUNDS:
        (bound,) = context.values()
        return f"must be {_BOUNDS[kind]} {_shown(bound)}, not {_shown(given)}"
    noun = "character" if kind.startswith("string") else "value"
    if kind.endswith("too_short"):
        return f"needs at least {count(context['min_length'], noun)}"
    if kind.endswith("too_long"):
        return f"can have at most {count(context['max_length'], noun)}"
    needed = _KINDS.get(kind.partition("_")[0])
    if needed is None:
        return "cannot take this value"
    if isinstance(given, str | int) or (isinstance(given, float) and math.isfinite(given)):
        return f"must be {needed}, not {_shown(given)}"
    return f"must be {needed}"


def _shown(value: Any) -> str:
    """A number keeps all its digits, or one just beyond a bound would read as the bound."""
    if isinstance(value, str):
        return f"'{value[:40]}'"
    if 1e-9 <= abs(value) < 1:
        return np.format_float_positional(value)
    return f"{value:,}".removesuffix(".0")
