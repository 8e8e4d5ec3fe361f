"""LaTeX as the MathML that browsers draw themselves, in pieces between which a line may break."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from xml.etree.ElementTree import Element, fromstring, tostring

from latex2mathml.converter import convert
from markupsafe import Markup

from saddlepath.output.language import Language

_SIGNS = set("+−=≤≥<>")
_FUNCTIONS = {"ln", "exp", "max", "min", "sin", "cos", "tan"}
_ACCENTS = {"^": "ˆ", "~": "˜", "―": "¯"}
_TIGHT = {"lspace": "0", "rspace": "0"}
_SCRIPTED = ("msub", "msup", "msubsup", "munder", "munderover")
# In ems: a phone's line, and a printed one.
_NARROW, _PRINTED = 15, 38


def inline(latex: str, say: Language) -> Markup:
    return _math(list(_parsed(latex, say)), {})


def pieces(latex: str, say: Language) -> list[Markup]:
    """Each starts at a sign. One too wide for paper carries the scale that makes it fit."""
    groups: list[list[Element]] = [[]]
    for node in _opened(_parsed(latex, say)):
        if node.get("form") == "infix":
            groups.append([])
        groups[-1].append(node)
    found = []
    for group in groups:
        scale = _PRINTED / max(sum(map(_width, group)), 1)
        fit = {"style": f"--fit:{scale:.2f}"} if scale < 1 else {}
        found.append(_math(group, {"displaystyle": "true", **fit}))
    return found


def _math(nodes: list[Element], attributes: dict[str, str]) -> Markup:
    root = Element("math", attributes)
    root.extend(nodes)
    return Markup(tostring(root, encoding="unicode", short_empty_elements=False))


def _parsed(latex: str, say: Language) -> Element:
    # A single letter stays upright only as text.
    latex = re.sub(r"\\mathrm(?=\{\w\})", r"\\text", latex)
    root = fromstring(convert(latex, xmlns="", display="block"))
    for node in root.iter():
        _mend_token(node, say)
        _mend_layout(node)
    for bracket in root.findall(".//mo[@minsize]"):
        _fix_size(bracket, root)
    return root[0]


def _fix_size(bracket: Element, around: Element) -> None:
    """A pair that may fall on different lines cannot take its size from its neighbours."""
    size = "1.2em" if around.find(".//mfrac") is None else "2.1em"
    bracket.attrib = {"minsize": size, "maxsize": size, **_TIGHT}


def _mend_token(node: Element, say: Language) -> None:
    """Browsers draw only MathML Core, where `mathvariant` can do no more than undo italics."""
    text, variant = node.text or "", node.attrib.pop("mathvariant", "")
    if node.tag == "mn":
        # The only bold number is an indicator, which must not read as a digit.
        node.text = "𝟙" if variant == "bold" else say.decimals(text)
    elif node.tag == "mtext" and variant == "italic":
        node.text = text.replace("\\_", "_")
        node.set("class", "name")
    elif node.tag == "mi" and variant != "italic" and (variant or _upright(text)):
        node.set("mathvariant", "normal")
    elif node.tag == "mo" and text in _FUNCTIONS:
        node.attrib = dict(_TIGHT)


def _mend_layout(node: Element) -> None:
    """Spacing, accents and brackets as TeX would set them."""
    if node.tag == "mover":
        node[1].text = _ACCENTS.get(node[1].text or "", node[1].text)
        node[1].attrib = {"stretchy": "false"}
        node.attrib = {"accent": "true"} | ({"class": "bar"} if node[1].text == "¯" else {})
    elif node.tag in _SCRIPTED:
        node.tag = "munder" if node[0].text == "max" else node.tag
        for sign in (sign for script in node[1:] for sign in script.iter("mo")):
            sign.attrib |= _TIGHT
    elif node.tag == "mrow":
        flat = node.find(".//mfrac") is None and node.find(".//msqrt") is None
        for before, child in zip([None, *node], node, strict=False):
            if child.get("fence") and flat:
                child.set("stretchy", "false")
            elif child.tag == "mo" and child.text in _SIGNS:
                operand = before is not None and (before.tag != "mo" or before.text in (")", "]"))
                child.set("form", "infix" if operand else "prefix")


def _upright(text: str) -> bool:
    return len(text) == 1 and "GREEK CAPITAL" in unicodedata.name(text, "")


def _opened(row: Element) -> Iterator[Element]:
    """The row's nodes, with wide brackets opened so that a line may break inside them."""
    for node in row:
        if node.tag == "mrow" and _width(node) > _NARROW:
            for fence in (x for x in node if x.get("fence")):
                _fix_size(fence, node)
            yield from _opened(node)
        else:
            yield node


def _width(node: Element) -> float:
    """In ems, roughly."""
    if not (widths := [_width(child) for child in node]):
        if node.tag == "mo":
            return 1.25 if node.get("form") == "infix" else 0.5
        return 0.52 * len(node.text or "") or 0.17
    if node.tag in ("mfrac", "mover", "munder", "munderover"):
        return max(widths) + 0.2
    if node.tag in ("msub", "msup", "msubsup"):
        return widths[0] + 0.55 * max(widths[1:])
    return sum(widths)
