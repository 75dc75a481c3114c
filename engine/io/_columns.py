"""What a column's name means, in English or Russian, as the key that the readers ask for."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

from engine.io._table import column_key

NAME = ("name", "название", "наименование", "имя", "id")
_HEIGHT = (
    *("height", "height_ag", "building_height", "bld_height", "bldg_height", "bld_hght", "h", "hauteur", "высота"),
    *("hgt", "heightroof", "roof_height_ag", "measuredheight", "measured_height", "höhe", "hoehe", "altura"),
    *("height_roof", "render_height", "bldg_ht", "bld_ht", "bldgheight", "buildingheight", "height_agl"),
)
HEIGHT = tuple(name + unit for name in _HEIGHT for unit in ("_m", "", "_ft"))
STOREYS = (
    *("building_levels", "levels", "storeys", "storeys_count", "stories", "floors", "floors_ag", "num_floors"),
    *("bld_levels", "этажность", "этажей", "этажи", "этаж", "numfloors", "floor_count"),
)
LONGITUDE = ("lon", "longitude", "long", "lng", "lon_deg", "долгота")
LATITUDE = ("lat", "latitude", "lat_deg", "широта")
EAST = ("x", "x_m", "easting", "east")
NORTH = ("y", "y_m", "northing", "north")
WKT = ("wkt", "geometry", "geom", "the_geom")

Patterns = tuple[tuple[str, str], ...]  # regular expressions for whole names, and the key that each stands for

# The last words of a name, and the unit that they spell.
_UNITS = {
    "g_s": "г_с(ек)?|g_sec|gs|g_per_s|g_s_?1",
    "mg_s": "мг_с",
    "kg_s": "кг_с",
    "g_h": "г_ч(ас)?|g_hr",
    "kg_h": "кг_ч(ас)?|kg_(hr|hour|per_h|per_hour)|kgh",
    "kg_day": "кг_сут(ки)?|kg_d",
    "kg_year": "кг_год|kg_(yr|y|a|per_year)",
    "t_year": "(т|тонн)_(в_)?г(од)?|(t|tonnes?)_(per_)?(year|yr|y|a)",
    "lb_h": "lbs?_(hr|hour)",
    "m3_s": "м3_с|куб_м_с",
    "m3_h": "м3_ч(ас)?|m3_hr",
    "m_s": "м_с(ек)?|m_sec",
    "ft_s": "fps|ft_sec",
    "kmh": "км_ч(ас)?",
    "m2": "м2|кв_м|sq_m",
    "m": "м|metres|meters",
    "cm": "см",
    "mm": "мм",
    "in": "inch(es)?",
    "ft": "feet|фут(ы|ов)?",
    "c": "с|град_с|гр_с|deg_?c|oc|ос|celsius",
    "k": "к|kelvin",
    "dba": "дба|дб_а|db_a",
    "pct": "percent",
}
# The words that may follow a Russian name, to say of what: "высота трубы".
OF_WHAT = "(?:_(?:источника|трубы|здания|выброса|устья|гвс|газов|газа|смеси|выхода|иза|дома|экрана))*"
_RATE = "(_(?:[mk]?g|t|lb)_(?:s|h|day|year))"
# Whole names, and their keys. A group that captures is a unit or a pollutant, and is kept.
_NAMES = {
    f"(?:высота{OF_WHAT}|(?:stack|source|release|chimney)_height|height_above_ground|vysota)(_m|_ft|)": r"height\1",
    "(?:загрязняющее_)?вещество|наименование_(?:зв|вещества)|загрязнитель|substance": "pollutant",
    "(?:наименование|название)_(?:источника|точки|улицы|объекта)|источник|(?:source|stack|receptor)_name": "name",
    "(?:количество|число|кол_во|кол|численность)_(?:жителей|жильцов|населения|проживающих)|жител|насел": "residents",
    "(?:n|num|number_of|no_of|total)_(?:residents|inhabitants|people)|total_pop(?:ulation)?": "residents",
    "(?:функциональное_)?назначение_(?:здания|объекта)|функциональное_назначение|назна|use_type1?": "use",
    "ед(?:иница|иницы)?_изм(?:ерения)?|(?:emission_)?units?": "unit",
    "выбросы?|мощность_выброса|emissions|emission_rate": "emission",
    "площадь_m2": "area_m2",
    "(?:количество|число|кол_во|кол)_этажей|этажн(?:ост)?|эт|etazh(?:ey|nost)?": "storeys",
    "num(?:ber_of)?_?(?:floors|storeys|stories)|building_l(?:ev?)?": "storeys",  # a shapefile cuts names short
    "(?:долгота|longitude|lon)_(?:град(?:усы)?|deg(?:rees)?|dd|wgs_?84|e)": "lon",
    "(?:широта|latitude|lat)_(?:град(?:усы)?|deg(?:rees)?|dd|wgs_?84|n)": "lat",
    "(?:координата_)?[xх](?:_m)?|point_x|x_?coord(?:inate)?|easting_m|utm_[xe]": "x",
    "(?:координата_)?[yу](?:_m)?|point_y|y_?coord(?:inate)?|northing_m|utm_[yn]": "y",
    "(?:интенсивность(?:_движения)?_)?(?:авт|ед)_сут(?:ки)?": "vehicles_24h",
    "(?:интенсивность(?:_движения)?_)?(?:авт|ед)_ч(?:ас)?": "vehicles_per_hour",
    "скорость(?:_движения)?_kmh|скорость_движения": "speed_kmh",
    "процент_грузовых": "heavy_pct",
    "ширина(?:_m)?": "width_m",
    f"(?:выбросы?|мощность_выброса|emissions?(?:_rate)?){_RATE}": r"emission\1",
    f"(?:выбросы?_)?(.+?)(?:_emissions?(?:_rate)?|_выброс)?{_RATE}": r"\1\2",
}


@lru_cache(maxsize=4096)
def usual_key(title: str, patterns: Patterns = ()) -> str:
    """'Высота трубы, м' gives 'height_m'; 'SO₂ (t/yr)' gives 'so2_t_year'."""
    key = column_key(title)[:120]
    for unit, spellings in _UNITS.items():
        key, found = re.subn(rf"_({spellings}|{unit})$", f"_{unit}", key)
        if found:
            break
    for pattern, usual in (*patterns, *_NAMES.items()):
        if match := re.fullmatch(pattern, key):
            return match.expand(usual)
    return key


def keys_of(titles: Iterable[object], chosen: Mapping[str, str], patterns: Patterns = ()) -> list[str]:
    """The user's choice comes first, and then a column that has the usual name already; '' is a column left out."""
    picked = {column_key(title): column_key(key) for title, key in chosen.items()}
    titles = list(titles)
    plain = [column_key(title) for title in titles]
    keys = [picked.get(key, "" if key in picked.values() else key) for key in plain]
    meant = [
        key if own in picked or not key else usual_key(own, patterns) for key, own in zip(keys, plain, strict=True)
    ]
    return [
        usual if usual not in keys and meant.count(usual) == 1 else key for key, usual in zip(keys, meant, strict=True)
    ]


def is_unit(cell: object) -> bool:
    key = column_key(cell)
    return key in ("deg", "град", "f", "km_h") or any(re.fullmatch(f"{a}|{b}", key) for a, b in _UNITS.items())
