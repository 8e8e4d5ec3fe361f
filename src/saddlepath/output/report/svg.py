"""A panel as SVG to set inside a page. Each is its own picture, so that they rewrap on a phone."""

from __future__ import annotations

import io
import re
from xml.etree.ElementTree import Element, fromstring, tostring

from markupsafe import Markup
from matplotlib.figure import Figure

from saddlepath.output.figures import canvas
from saddlepath.output.figures.panel import Mark, Panel
from saddlepath.output.language import Language

# In inches, by the number of panels in a row.
_SIZES = {1: (4.6, 3.0), 2: (3.6, 2.6), 3: (2.4, 1.9)}


def picture(panel: Panel, columns: int, prefix: str, say: Language) -> Markup:
    """`prefix` keeps this picture's ids apart from the others' on the page."""
    figure, stream = Figure(_SIZES[columns], layout="constrained"), io.BytesIO()
    figure.set_facecolor("none")
    canvas.draw(panel, figure.add_subplot(), say, legend=False)
    canvas.write(figure, stream, "svg")
    root = fromstring(stream.getvalue())
    for node in root.iter():
        _localise(node, prefix)
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": panel.title}
    return Markup(tostring(root, encoding="unicode"))


def _localise(node: Element, prefix: str) -> None:
    """HTML needs no namespaces, and the page has its own fonts and style sheet."""
    node.tag = node.tag.rpartition("}")[2]
    node[:] = [child for child in node if not child.tag.endswith(("}metadata", "}style"))]
    node.tail = None
    attributes = {key.rpartition("}")[2]: value for key, value in node.attrib.items()}
    if (name := attributes.pop("id", None)) and node.tag != "g":
        attributes["id"] = prefix + name
    for key in attributes.keys() & {"href", "clip-path"}:
        attributes[key] = attributes[key].replace("#", f"#{prefix}")
    if "d" in attributes:
        attributes["d"] = " ".join(re.sub(r"(\.\d\d)\d+", r"\1", attributes["d"]).split())
    if "style" in attributes:
        attributes["style"] = re.sub("font-family:[^;]*;? ?", "", attributes["style"])
    node.attrib = attributes


def swatch(mark: Mark) -> Markup:
    """What stands for a mark in a legend."""
    width = 1.33 * mark.width
    dashes = " ".join(f"{width * length:.1f}" for length in mark.dash) or "none"
    if mark.top is not None:
        shape = f'<rect width="26" height="10" opacity="{mark.opacity}"/>'
    elif width:
        shape = f'<path d="M0 5H26" stroke-width="{width:.1f}" stroke-dasharray="{dashes}"/>'
    else:
        shape = '<circle cx="19" cy="5" r="3"/>'
    colours = f'fill="{mark.colour}" stroke="{mark.colour}"'
    return Markup(f'<svg viewBox="0 0 26 10" aria-hidden="true" {colours}>{shape}</svg>')
