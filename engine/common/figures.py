"""Figures as people read them. None is rounded to nothing, to the whole, or to a value that it is set against."""

import math

import numpy as np

_MOST_DECIMALS = 12
_LEAST_SHARE = 1e-4
_HECTARE_M2 = 1e4
_LEAST_HECTARES_M2 = 1000  # a smaller area is told in m²


def figure(value: float, decimals: int = 0, *against: float) -> str:
    """With these decimals, or as many more as keep it on its own side of zero and of each value `against` it.

    55.04 against 55 is '55.04', and 0.3 with no decimals is '0.3'.
    """
    value = float(value) + 0.0  # which also turns -0.0 into 0.0
    if not math.isfinite(value):
        return f"{value}"
    marks = (0, *against)
    for digits in range(decimals, _MOST_DECIMALS + 1):
        if all(np.sign(round(value, digits) - mark) == np.sign(value - mark) for mark in marks):
            return f"{value:,.{digits}f}"
    return f"{value:,}"


def significant(value: float, digits: int = 3) -> str:
    """To so many digits, but with all those of its whole part and no exponent: '0.000012', '2.5', '1,440'."""
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return np.format_float_positional(float(value) + 0.0, digits, fractional=False, trim="-")


def percent(share: float, decimals: int = 0) -> str:
    """'0%' is for none and '100%' for all; between them come 'under 0.01%', '0.3%', '99.7%' and 'over 99.99%'."""
    if 0 < share < _LEAST_SHARE:
        return "under 0.01%"
    if 1 - _LEAST_SHARE < share < 1:
        return "over 99.99%"
    return f"{figure(100 * share, decimals, 100)}%"


def percent_number(share_pct: float) -> float:
    """For a column of numbers, with the digits that `percent` gives."""
    if not math.isfinite(share_pct):
        return share_pct
    return float(percent(share_pct / 100).split()[-1].rstrip("%").replace(",", ""))


def hectares(area_m2: float) -> float:
    """For a table, with the digits that `format_area` gives."""
    number, unit = format_area(area_m2).replace(",", "").split()
    return float(number) / (1 if unit == "ha" else _HECTARE_M2)


def format_area(area_m2: float) -> str:
    """'25 m²', '1.23 ha', '456.7 ha'."""
    if area_m2 < _LEAST_HECTARES_M2:
        return f"{figure(area_m2)} m²"
    return f"{figure(area_m2 / _HECTARE_M2, 2 if area_m2 < 100 * _HECTARE_M2 else 1)} ha"


def part_of_area(part_m2: float, whole_m2: float) -> str:
    """'1.23 ha of the 80.00 ha'. A part that would read as the whole is told by what it lacks."""
    if part_m2 >= whole_m2:
        return f"all {format_area(whole_m2)}"
    if format_area(part_m2) == format_area(whole_m2):
        return f"all but {format_area(whole_m2 - part_m2)} of the {format_area(whole_m2)}"
    return f"{format_area(part_m2)} of the {format_area(whole_m2)}"


def format_length(length_m: float, *against_m: float) -> str:
    """'40 m', '1.2 km'; and '20.004 km' against 20,000 m."""
    if length_m < 1000:
        return f"{figure(length_m, 0, *against_m)} m"
    return f"{figure(length_m / 1000, 1, *(mark / 1000 for mark in against_m))} km"


def millions(number: float, *against: float) -> str:
    """Of a count that is known roughly: '41,000', '2.4 million'."""
    if number < 1e6:
        return figure(float(f"{number:.2g}") if not against else number)
    return f"{figure(number / 1e6, 1, *(mark / 1e6 for mark in against))} million"
