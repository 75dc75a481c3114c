"""The checks behind `make validate`. Nothing is solved here."""

import math

import pytest

from validation import __main__ as command
from validation.checks import (
    COST,
    EQUAL,
    HIGHER,
    LOWER,
    NEARER_0,
    NEARER_1,
    Check,
    Row,
    Sentence,
    Table,
    docs_faults,
    measured_faults,
)
from validation.subjects import ROOT, SECTIONS, SUBJECTS

PAGE = """# Air

## Accuracy

| case | FAC2 | FB, NMSE | CPU s | peer |
|---|---|---|---|---|
| Grass, 220 arcs | 0.90 | +0.17, 0.71 | 12 | AERMOD 0.84 |
| the same, by night | 0.80 | -0.20, 1.50 | 6 | |
| Stack | 0.65 | -0.06, 0.86 | 30 | |
| the same, by night | 0.50 | +0.30, 2.00 | 15 | |

The mean ratio
is 0.95.
"""
MEASURED = {
    "grass": [220, 0.9, 0.17, 0.71, 12],
    "grass by night": [0.8, -0.2, 1.5, 6],
    "stack": [0.65, -0.06, 0.86, 30],
    "stack by night": [0.5, 0.3, 2, 15],
    "ratio": [0.95],
}


@pytest.fixture
def validate(tmp_path, monkeypatch, capsys):
    """Run the command on a page and its measurements. It gives the exit status, the output and the faults."""

    def run(page=PAGE, **changed):
        measured = MEASURED | changed
        rows = [
            Row("Grass, {} arcs", lambda: measured["grass"]),
            Row("the same, by night", lambda: measured["grass by night"]),
            Row("Stack", lambda: measured["stack"]),
            Row("the same, by night", lambda: measured["stack by night"]),
        ]
        claims = [
            Table("air.md", "case", {"FAC2": HIGHER, "FB, NMSE": (NEARER_0, LOWER), "CPU s": COST}, rows, 1),
            Sentence("air.md", "The mean ratio is {}.", {"ratio": NEARER_1}, lambda: measured["ratio"]),
        ]
        (tmp_path / "air.md").write_text(page, encoding="utf-8")
        monkeypatch.setattr(command, "ROOT", tmp_path)
        monkeypatch.setattr(command, "SHARED", tmp_path)
        monkeypatch.setattr(command, "SUBJECTS", {"air": lambda _: claims})
        monkeypatch.setattr(command, "SECTIONS", [("air.md", "Accuracy")])
        status = command.main([])
        output = capsys.readouterr()
        return status, output.out, output.err.rstrip().split("\n- ")[1:]

    return run


def test_every_figure_in_the_docs_is_found_and_has_a_check(tmp_path):
    claims = [claim for claims_of in SUBJECTS.values() for claim in claims_of(tmp_path / "absent")]
    assert docs_faults(ROOT, claims, SECTIONS) == []
    statements = [statement for claim in claims for statement in claim.find(ROOT)[1]]
    assert len(statements) > 100
    assert all(statement.figures for statement in statements)


def test_better_figures_and_longer_times_pass_and_are_printed_as_the_docs_have_them(validate):
    status, output, faults = validate(grass=[220, 0.934, -0.1, 0.5, 900], ratio=[1.02])
    assert (status, faults) == (0, [])
    assert "| Grass, 220 arcs | 0.93 | -0.10, 0.50 | 900 | AERMOD 0.84 |" in output


def test_a_worse_figure_fails_with_its_name_and_both_values(validate):
    status, _, faults = validate(**{"stack by night": [0.494, 0.3, 2, 15]})
    assert (status, faults) == (1, ["air.md:10: Stack: the same, by night, FAC2: stated 0.50, measured 0.4940"])


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"grass": [219, 0.9, 0.17, 0.71, 12]}, "count: stated 220, measured 219"),
        ({"stack": [0.65, 0.07, 0.86, 30]}, "(figure 1): stated -0.06, measured 0.07"),
        ({"stack": [0.65, -0.06, 0.87, 30]}, "(figure 2): stated 0.86, measured 0.87"),
        ({"stack": [math.nan, -0.06, 0.86, 30]}, "FAC2: stated 0.65, measured nan"),
        ({"stack": [0.65, -0.06, 0.86]}, "4 figures are stated, and 3 measured"),
        ({"ratio": [1.06]}, "ratio: stated 0.95, measured 1.06"),
    ],
)
def test_each_kind_of_worse_figure_fails(validate, changed, words):
    status, _, faults = validate(**changed)
    assert (status, len(faults)) == (1, 1)
    assert words in faults[0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("| Stack | 0.65 | -0.06, 0.86 | 30 | |\n", "", "Stack: is in 0 rows"),
        ("| 0.65 |", "| good |", 'has 0 figures under "FAC2", not 1'),
        ("| 0.65 |", "| 0.65, 0.99 |", 'has 2 figures under "FAC2", not 1'),
        ("| 0.65 |", "|", "has 4 cells under 5 titles"),
        ("| FAC2 |", "| FAC5 |", "0 tables, not one"),
        ("| peer |", "| peer | MG |", "0 tables, not one"),
        ("is 0.95", "is good", "is stated 0 times"),
        ("## Accuracy", "## Scores", 'no table under "Accuracy"'),
        ("| Stack |", "| Valley | 0.99 | 0, 0 | 1 | |\n| Stack |", "air.md:9: nothing measures | Valley |"),
        ("is 0.95.", "is 0.95.\n\n| hill | R |\n|---|---|\n| Askervein | 0.98 |", "nothing measures | Askervein |"),
    ],
)
def test_a_figure_that_is_not_stated_or_not_measured_fails(validate, old, new, words):
    status, _, faults = validate(PAGE.replace(old, new))
    assert status == 1
    assert words in "\n".join(faults)


@pytest.mark.parametrize(
    ("stated", "check", "passes", "fails"),
    [
        ("0.90", HIGHER, 0.8951, 0.8949),
        ("0.049", LOWER, 0.04949, 0.04951),
        ("−0.09 %", NEARER_0, 0.094, -0.096),
        ("4,099", EQUAL, 4099, 4100),
        ("under 0.0001 %", LOWER, 0.00009, 0.00011),
        ("0.74", Check("tunnel"), 0.88, 0.89),
    ],
)
def test_only_the_rounding_is_forgiven(tmp_path, stated, check, passes, fails):
    page = f"| case | Leeward | tunnel |\n|---|---|---|\n| Hill | {stated} | 0.81 |\n"
    (tmp_path / "wind.md").write_text(page, encoding="utf-8")

    def faults(value):
        table = Table("wind.md", "case", {"Leeward": check}, [Row("Hill", lambda: [value])], other_columns=1)
        return measured_faults(tmp_path, [table])

    assert faults(passes) == []
    assert len(faults(fails)) == 1
