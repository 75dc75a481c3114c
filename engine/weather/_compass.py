"""Wind directions in words, English or Russian."""

import math
import re

POINTS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")
_STEMS = {
    "north": "N",
    "east": "E",
    "south": "S",
    "west": "W",
    "север": "N",
    "вост": "E",
    "юг": "S",
    "юж": "S",
    "запад": "W",
}
_LETTERS = str.maketrans("СВЮЗ", "NESW", " -")


def is_calm(text: str) -> bool:
    return bool(re.search("calm|штиль|безветр", text.casefold()))


def bearing(text: str) -> float:
    """Degrees for 'SSW', 'ЮЮЗ' or 'Ветер, дующий с юго-юго-запада'; NaN for a calm or variable wind.

    Raises ValueError for anything else.
    """
    lower = text.casefold()
    if is_calm(text) or re.search("^var|vrb|variable|перемен", lower):
        return math.nan
    letters = "".join(_STEMS[stem] for stem in re.findall("|".join(_STEMS), lower))
    return 22.5 * POINTS.index(letters or text.upper().translate(_LETTERS))
