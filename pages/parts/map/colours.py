"""The legend of a map."""

from html import escape

from engine.export import DECIBELS, NO_VALUE, OUTLINE, Scale, css
from engine.field import Field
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
    cells = []
    doubt = f" ({VERIFY})" if field.limit and not field.limit.checked else ""
    for value, colour in zip([None, *scale.breaks], scale.colours, strict=True):
        marked = field.limit is not None and value == field.limit.value
        label = "" if value is None else f"<span>{value:,.6g}</span>"
        label += f"<b>{escape(field.limit.kind.split()[-1])} ▾</b>" if field.limit and marked else ""
        edge = f"border-left: 3px solid {css(OUTLINE)}" if marked else ""
        cells.append(f'<div style="background: {css(colour)}; {edge}">{label}</div>')
    keys = [key(f"border: 2px solid {css(OUTLINE)}", f"above the {field.limit.kind}{doubt}")] if field.limit else []
    keys += [key("height: 0; vertical-align: 4px; border-top: 1px solid #555", "isolines")] * (field.unit in DECIBELS)
    keys += [key(f"background: {css(NO_VALUE)}", "no value")] if gaps else []
    title = f"<b>{escape(field.unit)} at {field.height_m:g} m</b>"
    return f'<div class="lw-legend">{title}<div class="lw-scale">{"".join(cells)}</div>{"".join(keys)}</div>'


def key(style: str, label: str) -> str:
    return f'<span><i class="lw-key" style="{style}"></i>{escape(label)}</span>'
