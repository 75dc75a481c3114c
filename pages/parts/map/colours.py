"""The legend of a map."""

from html import escape

from engine.export import DECIBELS, NO_VALUE, OUTLINE, Scale, css
from engine.field import Field, Limit
from engine.norms import VERIFY


def legend(field: Field, scale: Scale, gaps: bool) -> str:
    if field.classes:
        keys = [
            key(f"background: {css(colour)}; border: 1px solid #999", name)
            for name, colour in zip(field.classes, scale.colours, strict=True)
            if field.quantity.subject != "assessment" or (field.values == field.classes.index(name) + 1).any()
        ]
        title = "Limits broken" if field.quantity.subject == "assessment" else f"At {field.height_m:g} m"
        return f'<div class="lw-legend"><b>{title}</b>{"".join(keys)}</div>'
    keys = []
    if field.limit:
        caveat = "" if field.limit.checked else f" ({VERIFY})"
        keys.append(key(f"border: 2px solid {css(OUTLINE)}", f"above the {field.limit.kind}{caveat}"))
    if field.unit in DECIBELS:
        keys.append(key("height: 0; vertical-align: 4px; border-top: 1px solid #555", "isolines"))
    if gaps:
        keys.append(key(f"background: {css(NO_VALUE)}", "no value"))
    bar = colour_bar(f"{field.unit} at {field.height_m:g} m", scale, field.limit)
    return f'<div class="lw-legend">{bar}{"".join(keys)}</div>'


def colour_bar(title: str, scale: Scale, limit: Limit | None) -> str:
    """The classes with their bounds, and a mark at the limit. It goes within an element of the class lw-legend."""
    cells = []
    for value, colour in zip([None, *scale.breaks], scale.colours, strict=True):
        label = "" if value is None else f"<span>{value:,.6g}</span>"
        edge = ""
        if limit and value == limit.value:
            label += f"<b>{escape(limit.kind.split()[-1])} ▾</b>"
            edge = f"border-left: 3px solid {css(OUTLINE)}"
        cells.append(f'<div style="background: {css(colour)}; {edge}">{label}</div>')
    return f'<b>{escape(title)}</b><div class="lw-scale">{"".join(cells)}</div>'


def key(style: str, label: str) -> str:
    return f'<span><i class="lw-key" style="{style}"></i>{escape(label)}</span>'
