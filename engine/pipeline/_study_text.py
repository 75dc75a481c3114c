"""The roles that were worked out for some files, as a study file in which the user can change them."""

import json
from itertools import groupby
from typing import Any

import pyproj

from engine.io import as_packed, column_key
from engine.study import Study


def as_study_file(study: Study, layers: list[dict[str, Any]]) -> str:
    """`layers` is that key of `inspect_study`."""
    lines = ["format = 1", "", "[site]"]
    for role, found in groupby(layers, lambda layer: layer["role"]):
        lines.append(f"{role} = [")
        for layer in found:
            keys = {key: value for key, value in layer.items() if key not in ("role", "crs", "read_as")}
            lines += [f"  # {_remark(layer)}", f"  {_toml(keys)},"]
        lines.append("]")
    weather = {key: path for key in ("file", "profile") if (path := getattr(study.weather, key))}
    if weather:
        lines += ["", "[weather]"]
    return "\n".join([*lines, *(f"{key} = {_toml(str(as_packed(path)))}" for key, path in weather.items())])


def _remark(layer: dict[str, Any]) -> str:
    read_as = list(layer.get("read_as", {}).items())
    columns = [name if key == column_key(name) else f"{name} (as {key})" for name, key in read_as[:30]]
    remark = pyproj.CRS(layer["crs"]).name
    if columns:
        remark += "; columns: " + ", ".join(columns)
    if len(read_as) > 30:
        remark += " …"
    return "".join(letter if letter.isprintable() else " " for letter in remark)


def _toml(value: Any) -> str:
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    pairs = (f"{key if key.isascii() and key.isalpha() else _toml(key)} = {_toml(item)}" for key, item in value.items())
    return f"{{ {', '.join(pairs)} }}"
