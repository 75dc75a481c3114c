"""What every section of the study file shares: its checks, and the description of each of its settings."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)


def no_booleans(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed")
    return value


def _absolute(path: Path, info: ValidationInfo) -> Path:
    if "\0" in str(path):
        raise ValueError("this is not a path")
    return ((info.context or {}).get("folder", Path()) / path).absolute()


FilePath = Annotated[Path, AfterValidator(_absolute)]
Number = Annotated[float, BeforeValidator(no_booleans)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key in cls.model_fields:
                continue
            nearest = difflib.get_close_matches(str(key).lower(), cls.model_fields, n=1, cutoff=0)[0]
            raise ValueError(f"unknown key '{key}'; the nearest known one is '{nearest}'")
        return data


def setting(
    default: Any = ...,
    *,
    title: str,
    help: str,
    unit: str = "",
    step: float = 1,
    options: Mapping[Any, str] | None = None,
    automatic: str = "",
    **limits: Any,
) -> Any:
    """A key of a section, with all that a page needs to draw it. Without a `default` the key is required.

    `step` is what a click adds to a number. `options` has the words for each value of a choice, in the order shown.
    `automatic` says what applies while the key is None, and lets the user empty its widget. `limits` are those of
    `pydantic.Field`, such as `ge` and `max_length`.
    """
    extra: dict[str, Any] = {"unit": unit, "step": step, "options": dict(options or {}), "automatic": automatic}
    return Field(default, title=title, description=help, json_schema_extra=extra, **limits)


@dataclass(frozen=True)
class SettingDescription:
    """What `setting` was given, and what the key's annotation says."""

    title: str
    unit: str
    help: str
    step: float
    options: Mapping[Any, str]  # empty unless it is a choice
    automatic: str
    default: Any
    value_type: Any  # such as float, bool, tuple or a section's class
    optional: bool  # whether it may be None

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


def describe_setting(section: type[Section], key: str) -> SettingDescription:
    """Raises LookupError unless the key was made with `setting`."""
    field = section.model_fields[key]
    extra: Any = field.json_schema_extra
    if not (field.title and field.description and extra):
        raise LookupError(f"{section.__name__}.{key} has no title and help.")
    annotation = bare_annotation(field.annotation)
    value_type = get_origin(annotation) or annotation
    options = extra["options"]
    if value_type is Literal:
        values = get_args(annotation)
        value_type = type(values[0])
        options = options or {value: str(value) for value in values}
    return SettingDescription(
        title=field.title,
        unit=extra["unit"],
        help=field.description,
        step=extra["step"],
        options=options,
        automatic=extra["automatic"],
        default=None if field.is_required() else field.default,
        value_type=value_type,
        optional=NoneType in get_args(field.annotation),
    )


def bare_annotation(annotation: Any) -> Any:
    """Without its validators and its `| None`."""
    if get_origin(annotation) in (Annotated, Union, UnionType):
        return bare_annotation(get_args(annotation)[0])
    return annotation
