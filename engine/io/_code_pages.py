"""Which legacy code page some bytes are in: that in which they read most like words.

Planners' files often hold a dozen such bytes in all, too few for the detectors that are made for prose.
"""

import math
import re
from collections.abc import Callable
from functools import partial

TITLES = {
    "cp1252": "Windows-1252",
    "cp1251": "Windows-1251",
    "cp1250": "Windows-1250",
    "cp1253": "Windows-1253",
    "cp866": "DOS 866",
    "koi8-r": "KOI8-R",
    "gbk": "GBK",
    "big5": "Big5",
    "cp932": "Shift JIS",
    "cp949": "Windows-949",
}
_WORDS = re.compile(rb"[A-Za-z]?[\x80-\xff][\x40-\x7e\x80-\xff]*")
_SIGNS = "°²³µ№«»–—’“”·×§\xa0"
_UNLIKELY = -12.0  # scores are natural logarithms of a chance


def code_page(raw: bytes) -> str:
    """A key of TITLES."""
    words = list(dict.fromkeys(match[0][:200] for match, _ in zip(_WORDS.finditer(raw), range(5000), strict=False)))

    def score(page: str) -> float:
        rarity, model = _MODELS[page]
        return sum(model(word.decode(page, errors="replace")) for word in words[:300]) - rarity

    return max(_MODELS, key=score)


def _latin(common: str, word: str) -> float:
    total = 0.0
    for before, letter in zip(" " + word, word, strict=False):
        if letter.isascii():
            total -= 3
        elif letter.isalpha() and letter not in _SIGNS:
            total -= (2.5 if letter.lower() in common else 6) + 3 * (not before.isascii())
            total -= 5 * (before.islower() and letter.isupper())
        else:
            total += (
                -5 if letter in _SIGNS and not (before.isalpha() and letter == "³" and before != "m") else _UNLIKELY
            )
    return total


def _alphabet(by_frequency: str, word: str) -> float:
    total = 0.0
    for before, letter in zip(" " + word, word, strict=False):
        rank = by_frequency.find(letter.lower())
        if letter.isascii():
            total -= 3 + 6 * (letter.isalpha() and before.isalpha() and not before.isascii())
        elif rank >= 0:
            total -= 2.3 + 0.09 * rank + 6 * (before.isascii() and before.isalpha())
            total -= 5 * (before.islower() and letter.isupper()) + 0.2 * letter.isupper()
        else:
            total += -5 if letter in _SIGNS else _UNLIKELY
    return total


def _ideographs(page: str, everyday: tuple[int, int], frequent: str, word: str) -> float:
    """`everyday` is the span of codes that the standard gives to the characters in common use."""
    total = 0.0
    for before, letter in zip(" " + word, word, strict=False):
        if letter.isascii():
            total -= 3
            continue
        code = int.from_bytes(letter.encode(page, errors="replace"))
        usual = everyday[0] <= code <= everyday[1] and (page in ("big5", "cp932") or code & 0xFF > 0xA0)
        total += -5 if letter in frequent else -math.log(5000) if usual else 1.5 * _UNLIKELY
        total -= 4 * (before.isascii() and before.isalpha())
    return total


_RUSSIAN = partial(_alphabet, "оаеинтрслвкпмдуяыьгзбчйхжшюцщэфіёъїєў")
_PLACES = "名高度中大小路街道区市号楼樓建筑築物工厂廠場场学學校住宅公园園一二三东東西南北新层層町丁目階称稱"
# For each page: how much rarer than the commonest it is, and the score of a word.
_MODELS: dict[str, tuple[float, Callable[[str], float]]] = {
    "cp1252": (0, partial(_latin, "éèàçäöüßåøæñáíóúãõêô")),
    "cp1251": (0, _RUSSIAN),
    "cp1250": (2, partial(_latin, "áéíóúýěščřžůłąęśćńżźőűöüăşţ")),
    "cp1253": (6, partial(_alphabet, "αοιετσνηυρπκμλςίόάέδγωήχύθφώβξζψ")),
    "cp866": (2, _RUSSIAN),
    "koi8-r": (5, _RUSSIAN),
    "gbk": (3, partial(_ideographs, "gbk", (0xB0A1, 0xD7F9), _PLACES)),
    "big5": (5, partial(_ideographs, "big5", (0xA440, 0xC67E), _PLACES)),
    "cp932": (3, partial(_ideographs, "cp932", (0x8141, 0x9872), _PLACES)),
    "cp949": (
        4,
        partial(_ideographs, "cp949", (0xB0A1, 0xC8FE), "이름높동로길구시층건물아파트학교공장주택대명칭관서가리"),
    ),
}
