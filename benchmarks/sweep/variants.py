"""From a true claim: false ones, in the ways that papers go wrong, and true ones that look false."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from random import Random

from derive.language.scope import Scope
from derive.language.syntax import Syntax
from sweep.oracle import differs
from sweep.truths import Setting, Truth
from verify.hints.trees import MAIN, Source, spell


@dataclass(frozen=True)
class Variant:
    kind: str
    true: bool
    left: str
    right: str
    where: tuple[str, ...]
    up_to: str | None
    mutated: str = ""


def variants(setting: Setting, truth: Truth, random: Random) -> tuple[list[Variant], list[Variant]]:
    """The true variants, the claim itself first; and the false ones."""
    where = (*truth.where, *filter(None, [truth.finite]))
    plain = Variant("as in the textbook", True, truth.left, truth.right, where, truth.up_to)
    true = [
        plain,
        *(replace(plain, kind=kind, right=text) for kind, text in _rewrites(truth, setting.parameter)),
    ]
    false = [
        replace(plain, kind=f"wrong up to a {truth.up_to}", true=False, right=text) for text in truth.wrong
    ]
    if truth.finite:
        cases = f"Piecewise(({truth.right}, {truth.finite}), (oo, True))"
        true.append(replace(plain, kind="infinite where it must be", right=cases, where=truth.where))
        # The formula's own pole would give the game away, so a finite value stands in for it.
        finite = f"Piecewise(({truth.right}, {truth.finite}), (7, True))"
        false.append(
            replace(plain, kind="finite for an infinite moment", true=False, right=finite, where=truth.where)
        )
    for kind, text in () if truth.up_to else _mutations(truth.right, setting.parameter, random):
        false.append(replace(plain, kind=kind, true=False, right=text, mutated=truth.right))
    return true, false


def is_false(variant: Variant, setting: Setting) -> bool:
    """A mutation may happen to change nothing."""
    scheme = setting.samples.get("X", {}).get("scheme", "iid")
    return not variant.mutated or differs(
        variant.mutated, variant.right, variant.where, setting.parameter, scheme
    )


def _rewrites(truth: Truth, p: str) -> Iterator[tuple[str, str]]:
    f = f"({truth.right})"
    yield "removable singularity", f"{f}*({p}^2 - 1)/(({p} - 1)*({p} + 1))"
    yield "cancellation", f"{f} + 10^25*(Gamma({p} + 1) - {p}*Gamma({p}))"
    yield "unreachable wrong branch", f"Piecewise((0, {p}^2 + 1 < 2*{p}), ({f}, True))"
    yield (
        "equal branches",
        f"Piecewise(({f}, {p} < 1), ({f}*(cosh({p})^2 - sinh({p})^2), {p} < 30), ({f}, True))",
    )
    yield "an integral that is 1", f"{f}*Integral({p}*exp(-{p}*z), (z, 0, oo))"
    yield "a sum that is 1", f"{f}*Sum(binomial(n, j)*{p}^j, (j, 0, n))/(1 + {p})^n"
    if truth.up_to == "factor":
        yield "a negative factor", f"-{f}*exp({p})/({p} + n)^2"
    if truth.up_to == "constant":
        yield "a large constant", f"{f} + 10^20*X[1] - log(n)"


def _mutations(right: str, p: str, random: Random) -> Iterator[tuple[str, str]]:
    f = f"({right})"
    yield "relative error of 1e-12", f"{f}*(1 + 1e-12)"
    yield "only for a parameter below 1", f"{f}*max(1, 1/{p})^(1/1000)"
    yield "only for n = 17", f"{f}*(1 + Ind(n == 17)/1000)"
    yield "only for t > 1000", f"{f}*(1 + Ind(t > 1000)/1000)"
    yield "only for n != m", f"{f}*(1 + (n - m)/10^6)"
    yield "a term that is usually 1e-40", f"{f}*(1 + exp(-150/{p}))"
    source = Source(right, Scope())
    edits: dict[str, list[dict[str, Syntax]]] = {}
    for site in source.sites:
        for kind, new in _slips(site.node, site.is_branch):
            edits.setdefault(kind, []).append(source.with_node(site, new))
    for kind, choices in edits.items():
        text = spell(random.choice(choices)[MAIN])
        if not re.search(r"\[[^\]]*[+-]", text):  # An index outside the sample is no claim at all.
            yield kind, text


def _slips(node: Syntax, is_branch: bool) -> Iterator[tuple[str, Syntax]]:
    one = Syntax("number", "1")
    if node.kind == "add":
        yield "a sign", replace(node, text=node.text[:-1] + ("+" if node.text[-1] == "-" else "-"))
    if node.kind == "name" and node.text in ("n", "m"):
        yield "off by one", Syntax("add", "+-", (node, one))
    if node.kind == "power":
        yield (
            "an exponent",
            replace(node, children=(node.children[0], Syntax("add", "++", (node.children[1], one)))),
        )
    if node.kind == "call" and len(node.children) > 1 and node.text not in ("Sum", "Piecewise", "diff"):
        yield (
            "swapped arguments",
            replace(node, children=(node.children[1], node.children[0], *node.children[2:])),
        )
    if is_branch:
        yield "one branch", Syntax("add", "+-", (one, node))
