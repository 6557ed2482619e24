"""Our LaTeX as MathML that browsers set well without a script."""

from __future__ import annotations

import re
from html import escape, unescape
from xml.etree.ElementTree import Element

from markupsafe import Markup

from verify.reports.escaping import html
from verify.results import Formula

_ATTRIBUTES = {
    "accent", "columnalign", "displaystyle", "fence", "form", "linethickness", "lspace", "mathvariant",
    "maxsize", "minsize", "movablelimits", "rspace", "scriptlevel", "stretchy", "width",
}  # fmt: skip
_ACCENTS = {"^": "ˆ", "~": "˜"}
_SCRIPTED = ("msub", "msup", "msubsup", "munder", "munderover")
_BRACES = {
    r"\lbrace": "{",
    r"\rbrace": "}",
    r"\{": "{",
    r"\}": "}",
    r"\lvert": "|",
    r"\rvert": "|",
    r"\lfloor": "⌊",
    r"\rfloor": "⌋",
}
_BRACKETS = set("()[]{}|")


def to_mathml(formula: Formula, block: bool = True) -> Markup:
    """The formula as typed, if it cannot be typeset."""
    from latex2mathml.converter import convert_to_element

    # The converter has no `aligned`, and prints the space asked for after a row.
    latex = re.sub(r"\\\\\[\w+\]", r"\\\\", formula.latex)
    latex = latex.replace(r"\begin{aligned}", r"\begin{array}{rl}").replace(r"\end{aligned}", r"\end{array}")
    try:
        body = "".join(map(_written, convert_to_element(latex, display="block" if block else "inline")))
    except Exception:  # Its errors share no other base.
        body = ""
    if not (latex and body) or "\\" in body:  # It passes on a command that it does not know.
        return Markup(f"<code>{html(formula.text)}</code>")
    return Markup(f'<math displaystyle="{str(block).lower()}">{body}</math>')


def _is_function_name(element: Element) -> bool:
    if element.tag in ("msup", "msub", "msubsup"):
        return _is_function_name(element[0])
    return element.tag in ("mi", "mo") and bool(re.fullmatch("[A-Za-z]{2,}", element.text or ""))


def _is_operator(element: Element) -> bool:
    """Whether what follows it starts an operand."""
    text = unescape(element.text or "")
    return element.tag == "mo" and not text.isalpha() and text not in (")", "]", "}", "|", "!")


def _opens(element: Element) -> bool:
    return _opens(element[0]) if len(element) else unescape(element.text or "") in _BRACKETS


def _written(element: Element, script: bool = False) -> str:
    """Serialised here, as the converter's own output leaves text unescaped."""
    tag, text = element.tag, unescape(element.text or "")
    text = _BRACES.get(text, text)
    attributes = {name: value for name, value in element.attrib.items() if name in _ATTRIBUTES}
    if tag == "mo" and (text.isalpha() or text == "∞"):
        tag = "mi"
    if tag == "mi" and len(text) == 1 and "Α" <= text <= "Ω":
        attributes["mathvariant"] = "normal"
    if tag == "mo" and (script or text in ("/", "!")):
        attributes.update(lspace="0", rspace="0")
    if tag == "mo" and text in ("/", *_ACCENTS):
        text, attributes["stretchy"] = _ACCENTS.get(text, text), "false"
    if tag == "mover" and element[-1].tag == "mo":
        attributes["accent"] = "true"
    children = list(element)
    parts = []
    for k, child in enumerate(children):
        spaced = tag in ("mrow", "mtd", "mstyle") and _is_function_name(child)
        starts = k == 0 or _is_operator(children[k - 1])
        if (
            starts
            and child.tag == "mo"
            and unescape(child.text or "") in ("−", "-")
            and k + 1 < len(children)
        ):
            child.set("form", "prefix")
        before = spaced and not starts
        after = spaced and k + 1 < len(children) and not _opens(children[k + 1])
        parts.append(
            '<mspace width="0.17em"/>' * before
            + _written(child, script or (k > 0 and tag in _SCRIPTED))
            + '<mspace width="0.17em"/>' * after
        )
    written = "".join(f' {name}="{escape(value)}"' for name, value in attributes.items())
    return f"<{tag}{written}>{escape(text)}{''.join(parts)}</{tag}>"
