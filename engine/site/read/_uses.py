"""What a building or a receptor is used for, and how many people live there. Limits depend on the use."""

import re
from collections import Counter
from contextlib import suppress

import numpy as np
import pandas as pd

from engine.common import Array, Notice, count, join_names
from engine.io import Features, parse_number

USES = ("housing", "school", "hospital", "recreation", "other")
RESIDENTS = (
    *("residents", "population", "population_balanced", "inhabitants", "inhabitant", "pop", "people"),
    *("жители", "жителей", "жильцы", "жильцов", "население"),
)
# In these any word is a use, so one that is not known is "other".
_STATED = ("use", "назначение", "назначени", "назнач", "amenity", "building_use", "usage", "function", "функция")
_TAGGED = ("healthcare", "building", "building_type", "leisure", "type", "тип", "category", "class", "fclass", "вид")
_IS_HOME = ("is_living", "residential", "жилой", "жилое")
# The first that matches counts: 'нежилое' holds 'жилое', and a 'hospital school' is held to the hospital's limits.
_WORDS = {
    "other": r"non ?residential|не ?жил|driving|автошкол|veterinar|ветерин|parking|garage|гараж|car ?park"
    r"|(business|industrial|office) park|(boiler|green|boat|light|gate|pump|power|ware) ?house",
    "hospital": r"hospital\b|clinic|doctors|hospice|sanatori|maternity|health ?care|medical"
    r"|больниц|клиник|госпитал|роддом|родильн|санатори|диспансер|амбулатор|лечеб|медицин|здравоохран",
    "school": r"school|kindergarten|childcare|nursery|college|universit|education"
    r"|школ|детск\w* сад|детсад|\bясли|\bдоу\b|гимнази|лицей|колледж|университет|учебн|образоват",
    "housing": r"hous(e|es|ing)\b|residen|apartment|dwelling|detached|terrace|dormitor|bungalow|\bflats?\b|\bhomes?\b"
    r"|\b(multi|single) res\b|\bжил|квартир|\bмкд\b|\bижс\b|общежити|коттедж|^дом$",
    "recreation": r"recreation|\bparks?\b|playground|\bgardens?\b|beach|рекреац|отдых|\bпарк\b|сквер|детск\w* площадк",
}
_OTHER = (
    r"other|industr|commerc|retail|office|shop|supermarket|kiosk|shed|roof|hangar|service|station|church|chapel|mosque"
    r"|cathedral|temple|synagogue|worship|hotel|civic|public|government|construction|ruins|barn|carport|stadium|sport"
    r"|transport|factory|storage|museum|theatre|\bhut\b|проч|друго|\bино[ей]\b|производ|промышл|склад|торгов|магазин"
    r"|офис|администр|котельн|\bцех|гостиниц|храм|церк|хоз|обществен|спорт"
)
_SAYS_NOTHING = ("", "yes", "no", "true", "building", "unknown", "здание", "неизвестно", "нет данных")


def read_uses(layer: Features, notices: list[Notice]) -> Array:
    """One of USES for each feature, or '' where nothing says. A column named for the use comes first."""
    uses = np.full(len(layer), "", dtype=object)
    columns = []
    strange = list[str]()
    for key in (key for key in (*_STATED, *_TAGGED, *_IS_HOME) if layer.keys.count(key) == 1):
        codes, words = pd.factorize(np.array(layer.texts([key]), dtype=object))
        found = np.array([_use(word, key) for word in words], dtype=object)[codes]
        # A cafe on the ground floor is tagged on the whole block of flats.
        taken = (found != "") & ((uses == "") | ((uses == "other") & (found != "other") & ("use" not in layer.keys)))
        uses[taken] = found[taken]
        if taken.any():
            columns += layer.columns([key])
        if key in _STATED and key != "amenity":
            strange += [word for word in words if _use(word, key) != _use(word, "")]
    if columns:
        tally = Counter(uses)
        counts = ", ".join(f"{tally[use]:,} {use or 'not known'}" for use in (*USES, "") if tally[use])
        notices.append(
            Notice.info(
                "{title}: uses, from {names}: {counts}.", title=layer.title, names=join_names(columns), counts=counts
            )
        )
    if strange:
        notices.append(
            Notice.warning(
                "{title}: the uses {names} were taken as 'other'. Those with limits of their own are {limited}.",
                title=layer.title,
                names=join_names(strange),
                limited=", ".join(USES[:-1]),
            )
        )
    return uses


def read_residents(layer: Features, notices: list[Notice]) -> Array:
    """NaN where it is not given. The column is optional, so a cell that is no count only draws a notice."""
    columns = layer.columns(RESIDENTS)
    if not columns:
        return np.full(len(layer), np.nan)
    codes, cells = pd.factorize(layer.table[columns[0]])
    counts = np.full(len(cells) + 1, -1.0)
    counts[-1] = np.nan
    for place, cell in enumerate(cells):
        with suppress(ValueError):
            counts[place] = parse_number(cell, layer.marks)
    residents = counts[codes]
    odd = (residents < 0) | (residents > 50_000)
    if odd.any():
        wrong = join_names(layer.table[columns[0]][odd], 3)
        notices.append(
            Notice.info(
                "{title}: {values} in '{column}' cannot be right: {wrong}.",
                title=layer.title,
                values=count(int(odd.sum()), "value"),
                column=columns[0],
                wrong=wrong,
            )
        )
        residents[odd] = np.nan
    notices.append(
        Notice.info(
            "{title}: {residents}, from '{column}'.",
            title=layer.title,
            residents=count(round(np.nansum(residents)), "resident"),
            column=columns[0],
        )
    )
    return residents


def _use(text: str, key: str) -> str:
    words = re.sub(r"[\W_]+", " ", text.casefold()).strip()
    if key in _IS_HOME:
        return "housing" if words in ("true", "1", "1 0", "yes", "да") else "other" if words else ""
    if words in _SAYS_NOTHING or not re.search(r"[^\W\d]", words):  # a number is a code whose list is not known
        return ""
    known = next((use for use, pattern in _WORDS.items() if re.search(pattern, words)), "")
    return known or ("other" if key in (*_STATED, "building") or re.search(_OTHER, words) else "")
