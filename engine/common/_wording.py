"""Counts and lists of names, in words."""

from collections.abc import Iterable


def count(number: int, noun: str) -> str:
    """'1 road', '2 roads'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def join_names(names: Iterable[object], most: int = 5) -> str:
    """The first few names, quoted."""
    quoted = [f"'{name}'" for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")
