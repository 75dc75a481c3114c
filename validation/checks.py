"""Find the figures that the docs state, and hold the measured ones against them.

A subject lists its tables and sentences: where each stands, how to measure it and which way is better. The values
stand only in the docs. Finding them solves nothing and needs no reference data.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

_NUMBER = r"[-+−]?\d+(?:,\d{3})*(?:\.\d+)?"
_TABLE = re.compile(r"^(\|.*)\n\|[-:| ]+\n((?:\|.*\n?)*)", re.MULTILINE)

Measure = Callable[[], Iterable[float]]


@dataclass(frozen=True)
class Check:
    """Which way a figure is better.

    `ideal` is the best value, or the title of the column that holds it, or None if the figure may not move at all.
    """

    ideal: float | str | None
    can_fail: bool = True


HIGHER = Check(math.inf)
LOWER = Check(-math.inf)
NEARER_0 = Check(0)
NEARER_1 = Check(1)
EQUAL = Check(None)
COST = Check(None, can_fail=False)  # time and memory depend on the machine, so they are printed and never checked

Columns = Mapping[str, Check | tuple[Check, ...]]  # by title, a check for each number in a cell


@dataclass(frozen=True)
class Figure:
    """One number in the docs. `start` is its offset in the statement; `is_bound` is for "under 0.1"."""

    name: str
    text: str
    start: int
    check: Check
    is_bound: bool

    @property
    def decimals(self) -> int:
        return len(self.text.partition(".")[2])

    def holds(self, measured: float) -> bool:
        if not self.check.can_fail:
            return True
        stated = _value(self.text)
        ideal = stated if self.check.ideal is None else float(self.check.ideal)
        if ideal == math.inf:
            shortfall = stated - measured
        elif ideal == -math.inf:
            shortfall = measured - stated
        else:
            shortfall = abs(measured - ideal) - abs(stated - ideal)
        rounding = 0 if self.is_bound else 0.5 * 10**-self.decimals
        return math.isfinite(measured) and shortfall <= rounding + 1e-12

    def written(self, measured: float) -> str:
        """As the docs write it."""
        if self.is_bound and self.holds(measured):
            return self.text
        sign = "+" if self.text[0] in "+-−" else ""
        thousands = "," if "," in self.text else ""
        return f"{measured:{sign}{thousands}.{self.decimals}f}"


@dataclass(frozen=True)
class Statement:
    """A table's row or a sentence, as found on its page. If it was not found as described, `fault` says why."""

    page: str
    name: str
    measure: Measure
    text: str = ""
    line: int = 0
    figures: Sequence[Figure] = ()
    fault: str = ""

    def compare(self) -> tuple[str, list[str]]:
        """Measure it. The text with the measured figures in place of the stated ones, and what fails."""
        measured = [float(value) for value in self.measure()]
        plain = f"{self.name}: {', '.join(f'{value:.4g}' for value in measured)}"
        if self.fault:
            return plain, []
        place = f"{self.page}:{self.line}: {self.name}"
        if len(measured) != len(self.figures):
            return plain, [f"{place}: {len(self.figures)} figures are stated, and {len(measured)} measured"]
        pairs = list(zip(self.figures, measured, strict=True))
        text = self.text
        for figure, value in sorted(pairs, key=lambda pair: -pair[0].start):
            text = text[: figure.start] + figure.written(value) + text[figure.start + len(figure.text) :]
        failures = [
            f"{place}, {figure.name}: stated {figure.text}, measured {value:.{figure.decimals + 2}f}"
            for figure, value in pairs
            if not figure.holds(value)
        ]
        return text, failures


@dataclass(frozen=True)
class Sentence:
    """Figures in prose. `template` is the text round them, with {} for each; `checks` names them in that order."""

    page: str
    template: str
    checks: Mapping[str, Check]
    measure: Measure

    def find(self, root: Path) -> tuple[str, list[Statement]]:
        text = _read(root, self.page)
        statement = Statement(self.page, f'"{self.template}"', self.measure)
        matches = list(re.finditer(_pattern(self.template), text))
        if len(matches) != 1:
            return "", [replace(statement, fault=f"is stated {len(matches)} times, not once")]
        match = matches[0]
        figures = [
            _figure(name, match[0], match.start(group) - match.start(), match[group], check)
            for group, (name, check) in zip(range(1, len(match.groups()) + 1), self.checks.items(), strict=True)
        ]
        return "", [replace(statement, text=match[0], line=_line(text, match.start()), figures=figures)]


@dataclass(frozen=True)
class Row:
    """`label` is the row's leading cells, joined by " | "; a {} in it stands for a count that must not change.

    `measure` gives those counts and then the figures, in the order of the table's `columns`. The row's own `columns`
    replace the table's checks.
    """

    label: str
    measure: Measure
    columns: Columns = field(default_factory=dict)


@dataclass(frozen=True)
class Table:
    """A Markdown table, known by its first title and those of `columns`.

    `other_columns` counts the rest, which hold nothing that Leeward computes: further labels, aims and peers.
    """

    page: str
    title: str
    columns: Columns
    rows: Sequence[Row]
    other_columns: int = 0

    def find(self, root: Path) -> tuple[str, list[Statement]]:
        """The table's head, and a statement for each of `rows`."""
        text = _read(root, self.page)
        names = _full_labels([row.label for row in self.rows])
        statements = [Statement(self.page, name, row.measure) for name, row in zip(names, self.rows, strict=True)]
        matches = [match for match in _TABLE.finditer(text) if self._has_titles(_cells(match[1]))]
        if len(matches) != 1:
            titles = ", ".join([self.title, *self.columns])
            fault = f"{len(matches)} tables, not one, have the columns {titles} and {self.other_columns} more"
            return "", [replace(statement, fault=fault) for statement in statements]
        match = matches[0]
        lines = match[2].splitlines()
        label_count = len(self.rows[0].label.split(" | "))
        labels = _full_labels([" | ".join(_cells(line)[:label_count]) for line in lines])
        found = []
        for row, statement in zip(self.rows, statements, strict=True):
            indices = [index for index, label in enumerate(labels) if re.fullmatch(_pattern(statement.name), label)]
            if len(indices) == 1:
                placed = replace(statement, text=lines[indices[0]], line=_line(text, match.start(2)) + indices[0])
                found.append(self._with_figures(placed, row, _cells(match[1])))
            else:
                found.append(replace(statement, fault=f'is in {len(indices)} rows of "{self.title}", not in one'))
        return text[match.start() : match.start(2)].rstrip(), found

    def _has_titles(self, titles: list[str]) -> bool:
        count = 1 + len(self.columns) + self.other_columns
        return titles[0] == self.title and set(self.columns) <= set(titles) and len(titles) == count

    def _with_figures(self, statement: Statement, row: Row, titles: list[str]) -> Statement:
        line = statement.text
        bars = [bar.start() for bar in re.finditer(r"\|", line)]
        if len(bars) != len(titles) + 1:
            return replace(statement, fault=f"has {len(bars) - 1} cells under {len(titles)} titles")
        numbers = {
            title: list(re.compile(_NUMBER).finditer(line, bars[index], bars[index + 1]))
            for index, title in enumerate(titles)
        }
        figures = []
        if label := re.search(_pattern(row.label), line):
            for group, count in enumerate(label.groups(), 1):
                figures.append(_figure("count", line, label.start(group), count, EQUAL))
        for title, given in {**self.columns, **row.columns}.items():
            checks = given if isinstance(given, tuple) else (given,)
            if len(numbers[title]) != len(checks):
                return replace(statement, fault=f'has {len(numbers[title])} figures under "{title}", not {len(checks)}')
            for position, (number, check) in enumerate(zip(numbers[title], checks, strict=True), 1):
                if isinstance(check.ideal, str):
                    if not numbers[check.ideal]:
                        return replace(statement, fault=f'has no figure under "{check.ideal}"')
                    check = replace(check, ideal=_value(numbers[check.ideal][0][0]))
                name = title if len(checks) == 1 else f"{title} (figure {position})"
                figures.append(_figure(name, line, number.start(), number[0], check))
        return replace(statement, figures=figures)


Claim = Table | Sentence


def docs_faults(root: Path, claims: Iterable[Claim], sections: Iterable[tuple[str, str]]) -> list[str]:
    """What is measured and not stated, and the table rows under these (page, heading) that nothing measures."""
    statements = [statement for claim in claims for statement in claim.find(root)[1]]
    faults = [f"{statement.page}: {statement.name}: {statement.fault}" for statement in statements if statement.fault]
    measured = {(statement.page, statement.line) for statement in statements}
    for page, heading in sections:
        rows = list(_rows_under(_read(root, page), heading))
        if not rows:
            faults.append(f'{page}: there is no table under "{heading}"')
        faults += [f"{page}:{line}: nothing measures {row}" for line, row in rows if (page, line) not in measured]
    return faults


def measured_faults(root: Path, claims: Iterable[Claim]) -> list[str]:
    """Print each claim as the docs have it but with the measured figures, and return those that are worse."""
    faults = []
    for claim in claims:
        head, statements = claim.find(root)
        print(f"\n{head}".rstrip(), flush=True)
        for statement in statements:
            text, failures = statement.compare()
            print(text, flush=True)
            faults += failures
    return faults


def _rows_under(text: str, heading: str) -> Iterator[tuple[int, str]]:
    if section := re.search(rf"^## {re.escape(heading)}\n.*?(?=^## |\Z)", text, re.MULTILINE | re.DOTALL):
        for table in _TABLE.finditer(text, *section.span()):
            yield from enumerate(table[2].splitlines(), _line(text, table.start(2)))


def _full_labels(labels: list[str]) -> list[str]:
    """A label that starts with "the same" is told from its like by the case above it."""
    full = []
    case = ""
    for label in labels:
        if label.startswith("the same"):
            full.append(f"{case}: {label}")
        else:
            case = label
            full.append(label)
    return full


def _figure(name: str, statement: str, start: int, text: str, check: Check) -> Figure:
    return Figure(name, text, start, check, is_bound=statement[:start].endswith("under "))


def _pattern(template: str) -> str:
    """Lines may break at any space."""
    parts = [r"\s+".join(map(re.escape, part.split(" "))) for part in template.split("{}")]
    return f"({_NUMBER})".join(parts)


def _value(number: str) -> float:
    return float(number.replace("−", "-").replace(",", ""))


def _cells(line: str) -> list[str]:
    return [cell.strip() for cell in line.strip()[1:-1].split("|")]


def _line(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def _read(root: Path, page: str) -> str:
    return (root / page).read_text(encoding="utf-8")
