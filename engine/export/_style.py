"""A QGIS style. QGIS applies it by itself when it lies beside a GeoTIFF of the same name."""

from xml.etree.ElementTree import Element, SubElement, tostring

from engine.export._colours import css, scale_of
from engine.field import Field
from engine.norms import VERIFY


def style_of(field: Field) -> bytes:
    scale = scale_of(field)
    root = Element("qgis", version="3.28", styleCategories="Symbology")
    limit = field.limit
    span = {"classificationMin": f"{scale.breaks[0]:g}", "classificationMax": f"{scale.breaks[-1]:g}"}
    renderer = SubElement(
        SubElement(root, "pipe"), "rasterrenderer", span, type="singlebandpseudocolor", band="1", opacity="1"
    )
    # In a discrete ramp each item holds the values up to and including its own.
    ramp = SubElement(SubElement(renderer, "rastershader"), "colorrampshader", colorRampType="DISCRETE", clip="0")
    for top, colour, words in zip([*scale.breaks, float("inf")], scale.colours, scale.words(field), strict=True):
        words += "" if field.classes else f" {field.unit}"
        if limit and top > limit.value and not field.classes:
            words += f", above the {limit.kind}" + ("" if limit.checked else f" ({VERIFY})")
        SubElement(ramp, "item", value=f"{top:.9g}", color=css(colour), alpha="255", label=words)
    return tostring(root, encoding="utf-8", xml_declaration=False)
