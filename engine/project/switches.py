"""Settings that are switched off and on. What was typed for one is kept while it is off."""

from typing import Any

from engine.project._choices import Choices


def switch_off(draft: Choices, path: str) -> None:
    """`path` is a section, such as 'zone', or one of its keys, such as 'cycles.inversion'."""
    holder, key = _place(draft, path)
    value = holder.pop(key, None)
    if value not in (None, [], ()):
        draft.set_aside[path] = value


def switch_on(draft: Choices, path: str, start: Any) -> None:
    """With what it held when it was switched off, or else with `start`."""
    holder, key = _place(draft, path)
    if not holder.get(key):
        holder[key] = draft.set_aside.pop(path, start)


def _place(draft: Choices, path: str) -> tuple[dict[str, Any], str]:
    section, _, key = path.rpartition(".")
    return draft.settings.setdefault(section, {}) if section else draft.settings, key
