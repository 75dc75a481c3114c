"""Counts and lists of names, in words."""

from collections.abc import Iterable

from engine.common._notices import CHECK


def warnings_of(notices: Iterable[str]) -> list[str]:
    """The notices that put a result in doubt, as sentences of their own. A file's name keeps its case."""
    found = [notice.removeprefix(CHECK) for notice in notices if notice.startswith(CHECK)]
    return [text[0].upper() + text[1:] if text.split()[0].isalpha() else text for text in found]


def count(number: int, noun: str) -> str:
    """'1 road', '2 roads'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def join_names(names: Iterable[object], most: int = 5) -> str:
    """The first few names, quoted."""
    quoted = [f"'{name}'" for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")
