"""The sentences written in the source: none that a page can show names a key, or rounds a share by itself."""

import ast
import re

import pytest

from engine.common import package_root
from engine.stages import STAGES
from engine.study import SOURCE_COLUMNS, Study, changeable_attributes
from tests.test_refusals import sections

ROOT = package_root()
# Where a key is what the reader typed: the checks of a study file, and what only the command line prints.
FOR_STUDY_FILES = ("engine/study/", "engine/cli.py", "engine/pipeline/_pipeline.py")
# Their messages are on a user's own table, whose columns have the names of some keys.
ON_TABLES = ("engine/site/read/", "engine/weather/_sounding.py")

KEYS = {key for model, _ in sections() for key in model.model_fields}
COLUMNS = {*SOURCE_COLUMNS, *changeable_attributes("trees"), "wind_speed_m_s", "wind_from_deg"}
NAMES = "|".join(sorted({*Study.model_fields, *STAGES}))
PLACED = re.compile(rf"\[({NAMES})\]|\b({NAMES})\.({'|'.join(KEYS)})\b|^({NAMES}): |\bthe key '|\b(noise|air)_[a-z]")


def sentences(source):
    """Each text of three words or more, other than a docstring, with {} for its values."""
    parts = set()
    for node in ast.walk(ast.parse(source)):  # a node comes before its parts
        if isinstance(node, ast.Expr):
            parts.add(id(node.value))
        if isinstance(node, ast.JoinedStr):
            parts |= set(map(id, node.values))
            text = "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in parts:
            text = re.sub(r"\{[^}]*\}", "{}", node.value)
        else:
            continue
        if text.count(" ") >= 2:
            yield text


def names_a_key(sentence, columns=()):
    if "study file" in sentence:  # it says whom the key is for
        return False
    words = {word for word in re.findall(r"\w+", sentence) if "_" in word}
    return bool(PLACED.search(sentence) or words & ({*KEYS, *STAGES} - {*columns}))


@pytest.fixture(scope="module")
def sources():
    paths = [path for top in ("engine", "pages") for path in (ROOT / top).rglob("*.py")]
    return {path.relative_to(ROOT).as_posix(): path.read_text("utf-8") for path in paths}


@pytest.mark.parametrize(
    "source",
    [
        'InputError(f"release.pollutant: no source emits {name}.")',
        'Notice.info("That of [weather] was " "taken: {from_deg:g}°.")',
        'words = "Choose a larger cell_m."',
        'text.small("There is no long_range map.")',
        'text.small("It is in noise_day.")',
    ],
)
def test_a_key_in_a_sentence_is_found(source):
    assert any(map(names_a_key, sentences(source)))


def test_no_sentence_for_a_page_names_a_key(sources):
    found = [
        f"{path}: {sentence}"
        for path, source in sources.items()
        if not path.startswith(FOR_STUDY_FILES)
        for sentence in sentences(source)
        if names_a_key(sentence, COLUMNS if path.startswith(ON_TABLES) else ())
    ]
    assert found == []


def test_shares_are_rounded_in_one_place(sources):
    assert [path for path, source in sources.items() if re.search(r":,?\.\d%\}", source)] == []
