"""Small edits of a formula as typed that pass a probe, the likeliest first. Each must still be verified."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import combinations

import sympy as sp
from mpmath import mpf
from sympy import Expr

from derive.errors import StatderiveError
from derive.language.nodes import Piecewise, substitute
from derive.language.parse import exact_number
from derive.language.syntax import Syntax
from derive.language.text import to_text
from verify.hints.knobs import Knob, with_knobs
from verify.hints.probe import MATCH_DIGITS, Probe, slow_parts
from verify.hints.trees import BINDERS, MAIN, Site, Source, quoted, spell, verbatim
from verify.judge.statement import Case
from verify.points.numbers import fraction, rational
from verify.routes.forms import Form, is_slow

_EVALUATIONS, _SLOW_EVALUATIONS, _PARSES = 700, 12, 15
_FLIPPED = {"<": ">", ">": "<", "<=": ">=", ">=": "<="}


@dataclass(frozen=True)
class Edit:
    """`text` is the mended formula as the user would type it, unless a definition was edited."""

    description: str
    expr: Expr
    text: str | None = None


class _Spent(Exception):
    """The search has used up its evaluations."""


def _simple(value: mpf | None, largest: int = 100) -> Fraction | None:
    if value is None or not abs(value) < 1e6:
        return None
    exact = fraction(value) if abs(value) > 10**-MATCH_DIGITS else Fraction(0)
    near = exact.limit_denominator(largest)
    fits = abs(near - exact) <= abs(exact) / 10 ** (MATCH_DIGITS - 1) and abs(near.numerator) <= largest
    return near if fits else None


class EditSearch:
    def __init__(self, source: Source, case: Case, edited_side: int, probe: Probe) -> None:
        self.source, self.case, self.probe = source, case, probe
        self.side, self.other = case.sides[edited_side], case.sides[1 - edited_side]
        with_operators, self.knobs = with_knobs(source)
        self.knobbed = case.without_operators(with_operators)
        self.left, self.left_if_slow = _EVALUATIONS, _SLOW_EVALUATIONS
        self.slow_knobs = set().union(*(part.free_symbols for part in slow_parts(self.knobbed)))
        self.at_rest = {knob.symbol: knob.rest for knob in self.knobs}
        self.seen: dict[tuple[sp.Symbol, Expr], mpf | None] = {}
        self.before = probe.measure(self.knobbed, self.at_rest)

    def edits(self) -> Iterator[Edit]:
        phases = (
            self.whole, self.stray_terms, self.signs, self.numbers, self.exponents, self.factors,
            self.off_by_one, self.missing, self.rearranged, self.swapped_symbols, self.wrong_symbol,
        )  # fmt: skip
        try:
            for phase in phases:
                yield from filter(None, phase())
        except _Spent:
            return

    def turned(self, knob: Knob, setting: Fraction | int | Expr) -> mpf | None:
        value = setting if isinstance(setting, Expr) else rational(setting)
        if (knob.symbol, value) not in self.seen:
            self.left_if_slow -= knob.symbol in self.slow_knobs
            if knob.symbol in self.slow_knobs and self.left_if_slow < 0:
                return None
            self.spend()
            self.seen[knob.symbol, value] = self.probe.measure(
                self.knobbed, {**self.at_rest, knob.symbol: value}
            )
        return self.seen[knob.symbol, value]

    def spend(self) -> None:
        self.left -= 1
        if self.left < 0:
            raise _Spent

    def fits(self, knob: Knob, setting: Fraction | int | Expr | None) -> bool:
        return setting is not None and self.probe.hits(self.turned(knob, setting), self.before)

    def needed(self, knob: Knob) -> mpf | None:
        """The setting that would hit the target, if the formula were linear in the knob."""
        trial = 1 if knob.kind == "shift" else -1
        value, rest = self.turned(knob, trial), int(knob.rest)
        if value is None or self.before is None or value == self.before:
            return None
        return rest + (trial - rest) * (self.probe.target - self.before) / (value - self.before)

    def of_kind(self, kind: str) -> list[Knob]:
        return [knob for knob in self.knobs if knob.kind == kind]

    def edit(self, label: str, site: Site, new: Syntax, action: str = "") -> Edit | None:
        context = (
            f" in {quoted(site.parent)}"
            if site.path and not site.is_branch and site.parent.kind != "tuple"
            else ""
        )
        small = len(spell(site.node)) < 12
        action = action or f"write {quoted(new)} for {quoted(site.node)}"
        changed = self.source.with_node(site, new)
        try:
            expr = self.source.meaning(changed)
        except StatderiveError:
            return None
        label = "one branch" if site.is_branch else label
        text = spell(changed[MAIN]) if MAIN in changed else None
        return Edit(f"{label}: {action}{context * small}{site.whereabouts}", expr, text)

    def whole(self) -> Iterator[Edit | None]:
        root = self.source.sites[0]
        if self.before and self.probe.origin is None:
            for value, found in zip((1 - self.before, 1 / self.before), _reversals(root), strict=True):
                if self.probe.hits(value, self.before):
                    yield self.edit(found[0], root, *found[1:])

    def stray_terms(self) -> Iterator[Edit | None]:
        for knob in self.of_kind("scale"):
            site, terms = knob.site, knob.site.parent
            if terms.kind == "add" and site.node.kind != "number" and _simple(self.needed(knob)) == 0:
                k = site.path[-1]
                rest = Syntax(
                    "add", terms.text[:k] + terms.text[k + 1 :], terms.children[:k] + terms.children[k + 1 :]
                )
                yield self.edit("a stray term", site.outer, rest, f"remove {quoted(site.node)}")

    def signs(self) -> Iterator[Edit | None]:
        for knob in self.of_kind("scale"):
            # A sign in a condition would mend a formula only by putting a wrong branch out of reach.
            if all(node.kind != "compare" for node in knob.site.around) and self.fits(knob, -1):
                site, parent = knob.site, knob.site.parent
                what = "the whole formula" if not (site.path or site.owner) else quoted(site.node)
                edit = self.edit(
                    "a sign", site, Syntax("add", "-", (site.node,)), f"change the sign of {what}"
                )
                if edit and parent.kind == "add":
                    k = site.path[-1]
                    signs = parent.text[:k] + ("+" if parent.text[k] == "-" else "-") + parent.text[k + 1 :]
                    edit = self.edit(
                        "a sign",
                        site.outer,
                        replace(parent, text=signs),
                        f"change the sign of the term {what}" + f" in {quoted(parent)}" * (len(what) < 14),
                    )
                yield edit

    def numbers(self) -> Iterator[Edit | None]:
        for knob in self.of_kind("shift"):
            site = knob.site
            if site.node.kind == "number":
                old = fraction(exact_number(site.node.text))
                for change in dict.fromkeys([Fraction(1), Fraction(-1), _simple(self.needed(knob))]):
                    if change and self.fits(knob, change):
                        label = (
                            "an exponent"
                            if site.is_exponent
                            else "a constant factor"
                            if site.parent.kind == "mul"
                            else "a constant"
                        )
                        yield self.edit(label, site, verbatim(str(old + change)))

    def exponents(self) -> Iterator[Edit | None]:
        for knob in self.of_kind("shift"):
            for change in (1, -1, 2, -2) if knob.site.is_exponent else ():
                if self.fits(knob, change):
                    yield self.edit("an exponent", knob.site, _plus(knob.site.node, change))
        for knob in self.of_kind("power"):
            for power in (2, -1, 0):
                if self.fits(knob, power):
                    node = knob.site.node
                    if power:
                        yield self.edit("an exponent", knob.site, knob.around(node, verbatim(str(power))))
                    else:
                        yield self.edit(
                            "a stray factor", knob.site, verbatim("1"), f"remove the factor {quoted(node)}"
                        )

    def factors(self) -> Iterator[Edit | None]:
        for knob in self.of_kind("scale"):
            site = knob.site
            nested = any(node.kind in ("call", "power") for node in site.around[:-1])
            inner = [Fraction(2), Fraction(1, 2)] if nested and site.node.kind != "number" else []
            for factor in dict.fromkeys([_simple(self.needed(knob)), *inner]):
                if factor and self.fits(knob, factor):
                    new = knob.around(site.node, verbatim(str(factor)))
                    yield self.edit("a constant factor", site, new, f"multiply {_subject(site)} by {factor}")

    def off_by_one(self) -> Iterator[Edit | None]:
        """At one place, or wherever a whole-number symbol stands."""
        for knob in self.of_kind("shift"):
            symbol = self.source.scope.symbols.get(knob.site.node.text)
            counts = knob.site.node.kind == "name" and (symbol is None or symbol.is_integer)
            for change in (1, -1) if counts else ():
                if self.fits(knob, change):
                    yield self.edit("off by one", knob.site, _plus(knob.site.node, change))
        for symbol in (s for s in self.symbols if s.is_integer):
            for new in (symbol + 1, symbol - 1):
                yield self.everywhere(
                    f"off by one: write `{to_text(new)}` for `{symbol}` throughout", {symbol: new}
                )

    def missing(self) -> Iterator[Edit | None]:
        """A simple factor on some term, or a term of the other side."""
        for kind, label, parts in (
            ("scale", "factor", self.simple_factors()),
            ("shift", "term", self.likely_terms()),
        ):
            values = [(part, self.value_of(part)) for part in dict.fromkeys(parts)]
            for knob in self.of_kind(kind):
                site = knob.site
                needed = self.needed(knob) if kind == "scale" or site.is_branch or not site.path else None
                for part, value in values if needed else ():
                    if value and (coefficient := _simple(needed / value, 12)):
                        piece = to_text(rational(coefficient) * part)
                        action = (
                            f"multiply {_subject(site)} by `{piece}`" if kind == "scale" else f"add `{piece}`"
                        )
                        yield self.edit(
                            f"a missing {label}", site, knob.around(site.node, verbatim(piece)), action
                        )

    def value_of(self, part: Expr) -> mpf | None:
        """A factor is only ever taken at one point; a term is measured like the formula."""
        probe = self.probe if part not in self.simple_factors() else replace(self.probe, origin=None)
        return probe.measure(self.case.without_operators(part))

    @cached_property
    def symbols(self) -> list[sp.Symbol]:
        return sorted(self.side.stated.free_symbols & self.probe.point.values.keys(), key=str)

    def simple_factors(self) -> list[Expr]:
        symbols = sorted(self.probe.point.values, key=str)[:8]
        bases = [*symbols, *(s + k for s in symbols if s.is_integer for k in (1, -1, 2, -2))]
        ratios = [(s + k) / (s + k + 1) for s in symbols if s.is_integer for k in (0, -1)]
        return [part**power for part in (*bases, *ratios, sp.pi) for power in (1, -1, 2, -2)]

    def likely_terms(self) -> list[Expr]:
        terms = [sp.S.One, *sorted(self.probe.point.values, key=str)[:8]]
        if isinstance(self.other.general, Form):
            value = self.other.general.value
            wholes = [value, *(v for node in value.atoms(Piecewise) for v in node.args[::2])]
            terms += [
                t.as_coeff_Mul()[1] for whole in wholes for t in sp.Add.make_args(whole) if whole.is_Add
            ][:20]
            difference = value - self.side.stated
            terms += [difference] * (self.side.plain and sp.count_ops(difference) < sp.count_ops(value) / 2)
        return [term for term in terms if not is_slow(term) or is_slow(self.knobbed)]

    def rearranged(self) -> Iterator[Edit | None]:
        """Edits that no knob makes, so each needs a parse of its own."""
        candidates = [(site, *found) for site in self.source.sites for found in _rearrangements(site)]
        for site, label, new, action in candidates[:_PARSES]:
            yield self.probed(self.edit(label, site, new, action))

    def swapped_symbols(self) -> Iterator[Edit | None]:
        for a, b in combinations(self.symbols[:7], 2):
            if a.assumptions0 == b.assumptions0 or (a.is_integer and b.is_integer):
                yield self.everywhere(f"swapped symbols: exchange `{a}` and `{b}` throughout", {a: b, b: a})

    def wrong_symbol(self) -> Iterator[Edit | None]:
        values = self.probe.point.values
        for knob in self.of_kind("shift") if self.probe.origin is None else ():
            old = self.source.scope.symbols.get(knob.site.node.text)
            if old is None or old not in values:
                continue
            for new in sorted(values, key=str):
                if (
                    new != old
                    and new.is_integer == old.is_integer
                    and self.fits(knob, values[new] - values[old])
                ):
                    yield self.edit("a wrong symbol", knob.site, verbatim(new.name))

    def everywhere(self, description: str, values: Mapping[sp.Basic, sp.Basic]) -> Edit | None:
        return (
            self.probed(Edit(description, substitute(self.side.stated, values))) if self.side.plain else None
        )

    def probed(self, edit: Edit | None) -> Edit | None:
        self.spend()
        value = edit and self.probe.measure(self.case.without_operators(edit.expr))
        return edit if self.probe.hits(value, self.before) else None


def _subject(site: Site) -> str:
    return quoted(site.node) if site.path or site.owner else "the whole formula"


def _plus(node: Syntax, change: int) -> Syntax:
    return Syntax("add", "++" if change > 0 else "+-", (node, verbatim(str(abs(change)))))


def _rearrangements(site: Site) -> Iterator[tuple[str, Syntax, str]]:
    node = site.node
    parts = node.children
    if node.kind == "compare" and node.text in _FLIPPED:
        yield "a reversed condition", replace(node, text=_FLIPPED[node.text]), ""
    if node.kind == "call" and node.text not in (*BINDERS, "Piecewise", "diff", "subs", "min", "max", "Beta"):
        for j, k in combinations(range(len(parts[:4])), 2):
            swapped = list(parts)
            swapped[j], swapped[k] = parts[k], parts[j]
            yield "swapped arguments", replace(node, children=tuple(swapped)), ""
    if node.kind == "call" and node.text in ("min", "max"):
        yield "the wrong extreme", replace(node, text="max" if node.text == "min" else "min"), ""
    if node.kind == "mul" and node.text == "*/" and site.parent.kind != "root":
        yield "an inverted fraction", replace(node, children=parts[::-1]), ""
    if site.is_branch:
        yield from _reversals(site)


def _reversals(site: Site) -> Iterator[tuple[str, Syntax, str]]:
    one, subject = verbatim("1"), _subject(site)
    yield "a complement", Syntax("add", "+-", (one, site.node)), f"subtract {subject} from 1"
    yield "an inverted fraction", Syntax("mul", "*/", (one, site.node)), f"take the reciprocal of {subject}"
