"""What Leeward tells the user beside a result: a repair, an assumption, or a reason for doubt."""

from collections.abc import Iterable
from enum import Enum
from typing import Any, Self

# Opens the text of a warning in `Results.notices`, summary.json and the terminal, where nothing else can mark it.
_WARNING_MARK = "Check: "


class Severity(Enum):
    INFO = "info"  # what was read, repaired or assumed
    WARNING = "warning"  # it puts a result in doubt


class Notice(str):
    """A message with a severity. As a `str` it is the text that programs and files get.

    The `template` is a literal in the syntax of `str.format`, and so a key for a translation. Users' words and all
    figures belong in `values`. Make one with `Notice.info` or `Notice.warning`, and never read its text for meaning.
    """

    severity: Severity
    template: str
    values: dict[str, Any]

    def __new__(cls, severity: Severity, template: str, values: dict[str, Any]) -> Self:
        prefix = _WARNING_MARK if severity is Severity.WARNING else ""
        notice = super().__new__(cls, prefix + template.format(**values))
        notice.severity = severity
        notice.template = template
        notice.values = values
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.severity, self.template, self.values)

    @classmethod
    def info(cls, template: str, /, **values: Any) -> Self:
        return cls(Severity.INFO, template, values)

    @classmethod
    def warning(cls, template: str, /, **values: Any) -> Self:
        return cls(Severity.WARNING, template, values)

    @classmethod
    def from_text(cls, text: str) -> Self:
        """For a text that has been handed to a program, or that a program has added. It cannot be translated."""
        severity = Severity.WARNING if text.startswith(_WARNING_MARK) else Severity.INFO
        return cls(severity, "{text}", {"text": text.removeprefix(_WARNING_MARK)})

    @property
    def is_warning(self) -> bool:
        return self.severity is Severity.WARNING

    @property
    def message(self) -> str:
        """As a sentence of its own, with no mark of its severity. A file's name keeps its case."""
        text = self.template.format(**self.values)
        return text[0].upper() + text[1:] if text.partition(" ")[0].isalpha() else text


def by_severity(notices: Iterable[Notice]) -> tuple[list[Notice], list[Notice]]:
    """The warnings, and the rest."""
    notices = list(notices)
    return [notice for notice in notices if notice.is_warning], [notice for notice in notices if not notice.is_warning]
