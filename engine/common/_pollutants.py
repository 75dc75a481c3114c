"""Pollutants: the spelling used in keys and file names, and the one shown to people."""

import re
import unicodedata

POLLUTANT_LABELS = {
    "no2": "NO₂",
    "nox": "NOx",
    "no": "NO",
    "so2": "SO₂",
    "co": "CO",
    "pm10": "PM10",
    "pm25": "PM2.5",
    "tsp": "Dust (TSP)",
    "o3": "O₃",
    "h2s": "H₂S",
    "nh3": "NH₃",
    "benzoapyrene": "Benzo[a]pyrene",
}
_SYNONYMS = {
    "nitrogendioxide": "no2",
    "диоксидазота": "no2",
    "азотадиоксид": "no2",
    "sulphurdioxide": "so2",
    "sulfurdioxide": "so2",
    "диоксидсеры": "so2",
    "серыдиоксид": "so2",
    "серадиоксид": "so2",
    "сернистыйангидрид": "so2",
    "углеродоксид": "co",
    "оксидазота": "no",
    "азотаоксид": "no",
    "азотiiоксид": "no",
    "оксидыазота": "nox",
    "взвешенныевещества": "tsp",
    "сероводород": "h2s",
    "дигидросульфид": "h2s",
    "аммиак": "nh3",
    "бензапирен": "benzoapyrene",
    "carbonmonoxide": "co",
    "оксидуглерода": "co",
    "углеродаоксид": "co",
    "со": "co",  # typed in Cyrillic
    "dust": "tsp",
    "пыль": "tsp",
    "ammonia": "nh3",
    "pb": "lead",
}


def pollutant_key(name: str) -> str:
    """'PM2.5' gives 'pm25', 'SO₂' gives 'so2'. Only letters and digits remain, so a key is safe in a file name."""
    key = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())[:40]
    return _SYNONYMS.get(key, key)


def pollutant_label(key: str) -> str:
    """A summation group is keyed like 'no2+so2'."""
    return " + ".join(POLLUTANT_LABELS.get(part, part.capitalize()) for part in key.split("+"))


def members_of(key: str) -> set[str]:
    """The pollutants of a summation group, or the one pollutant."""
    return set(key.split("+"))
