"""Print a formula as LaTeX that reads like a paper, and that the LaTeX reader reads back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from types import MappingProxyType

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.language import latex_layout as layout
from derive.language import nodes
from derive.language import operators as op
from derive.language.guards import as_typed
from derive.language.latex_layout import Box, bracketed, fenced, raised, row
from derive.language.latex_names import Name, escape, verbatim
from derive.language.latex_notation import notation
from derive.language.latex_order import Power, Quotient, common_factor, is_open_ended, ordered_sum, quotient
from derive.language.special import Binomial, Expm1, Factorial, Log1p, LogGamma
from derive.language.text import is_negated, variable_names

__all__ = ["display", "escape", "to_latex"]

_NO_NAMES: Mapping[Basic, str] = MappingProxyType({})
_RELATIONS = {"<": "<", "<=": r"\le", ">": ">", ">=": r"\ge", "==": "=", "!=": r"\ne"}
_LOGARITHM_LIKE = (sp.log, sp.sin, sp.cos, sp.tan, sp.atan, sp.sinh, sp.cosh, sp.tanh)
_SHORT_EXPONENT = 6.0
_DIGITS_IN_A_PIECE = 20


def to_latex(expr: Basic, names: Mapping[Basic, str] = _NO_NAMES, *, declared: Iterable[str] = ()) -> str:
    """`names` gives the LaTeX of any subexpression that should not have its usual form.

    The notation avoids the formula's own names and those in `declared`: with a symbol `a_hat`, the MLE
    of `a` gets no hat, and with a symbol `e` an exponential is always `\\exp`.
    """
    expr = _written_out(expr, names)
    return Printer(expr, names, declared).print(expr).latex


def display(
    left: Basic | str,
    right: Basic,
    names: Mapping[Basic, str] = _NO_NAMES,
    relation: str = "=",
    *,
    declared: Iterable[str] = (),
) -> str:
    """The inside of a displayed equation, broken over lines to fit an A4 page at 11pt."""
    left, right = left if isinstance(left, str) else _written_out(left, names), _written_out(right, names)
    printer = Printer(right if isinstance(left, str) else sp.Tuple(left, right), names, declared)
    return layout.broken(
        Box(left) if isinstance(left, str) else printer.print(left), relation, printer.print(right)
    )


def _written_out(expr: Basic, names: Mapping[Basic, str]) -> Basic:
    """With its formula in place of each labelled part that has no LaTeX of its own."""
    expr = sp.sympify(expr, strict=True)
    expr = expr if expr in names else as_typed(expr)
    labelled = [part for part in expr.atoms(nodes.Named, op.Labelled) if part not in names]
    formulas = {part: _written_out(part.args[1], names) for part in labelled}
    return nodes.substitute(expr, {part: part for part in names} | formulas) if labelled else expr


class Printer:
    def __init__(self, whole: Basic, names: Mapping[Basic, str], declared: Iterable[str]) -> None:
        self.names = names
        self.variables = variable_names(whole)
        kinds = {node.args[1] for node in whole.atoms(op.LawFunction)}
        labels = {node.args[0] for node in whole.atoms(nodes.Named, op.Labelled)}
        symbols = whole.atoms(Symbol) - kinds - labels
        self.spelled: dict[tuple[object, ...], set[str]] = {}
        for name in (*declared, *(self.variables.get(s, s.name) for s in symbols)):
            self.spelled.setdefault(Name.of(name).key, set()).add(name)
        # Inside an exponent, a subscript or a limit, fractions are written with a slash.
        self.inline = False
        self.printed: dict[tuple[Basic, bool], Box] = {}

    def uses(self, name: str) -> bool:
        """Whether the formula has a symbol that looks like this, which the notation must then avoid."""
        return Name.of(name).key in self.spelled

    def name(self, symbol: Symbol, index: str = "") -> str:
        name = self.variables.get(symbol, symbol.name)
        parts = Name.of(name)
        if len(self.spelled.get(parts.key, ())) > 1 and name != str(parts):
            return verbatim(name) + (f"_{{{index}}}" if index else "")
        return parts.latex(index)

    def script(self, expr: Basic) -> str:
        outer, self.inline = self.inline, True
        latex = self.print(expr).latex
        self.inline = outer
        return latex

    def print(self, expr: Basic) -> Box:
        if (expr, self.inline) not in self.printed:
            self.printed[expr, self.inline] = self.spell(expr)
        return self.printed[expr, self.inline]

    def spell(self, expr: Basic) -> Box:
        if expr in self.names:
            return Box(self.names[expr])
        expr = as_typed(expr)
        if expr.is_Symbol:
            return Box(self.name(expr))
        if isinstance(expr, nodes.Held):
            return self.print(expr.args[0])
        if expr.is_Float:
            return self.print(sp.Rational(str(expr)))
        if expr.is_Add:
            return self.sum(expr)
        if expr.is_Rational or expr.is_Mul or expr.is_Pow or isinstance(expr, sp.exp) or expr is sp.E:
            return self.product(quotient(expr, self.names))
        if isinstance(expr, _LOGARITHM_LIKE):
            return self.logarithm_like(expr, sp.S.One, closed=False)
        if not isinstance(expr, Expr):
            return self.condition(expr)
        return notation(self, expr)

    def sum(self, expr: Expr) -> Box:
        factor, rest = common_factor(expr)
        if factor.q > 1 or (factor < 0 and self.inline):
            return self.product(Quotient(factor, [Power(rest, sp.S.One)], []))
        first, *others = ordered_sum(expr)
        parts = [self.print(first)]
        for term in others:
            negated = is_negated(term) and term not in self.names
            box = self.grouped(-term if negated else term)
            parts += [
                layout.operator("-" if negated else "+"),
                bracketed(box) if box.latex[:1] == "-" else box,
            ]
        return row(*parts)

    def grouped(self, expr: Expr) -> Box:
        """In brackets if it is a sum."""
        box = self.print(expr)
        return bracketed(box) if any(part.cost == 0 for part in box.parts) or self.is_long_name(expr) else box

    def is_long_name(self, expr: Basic) -> bool:
        outside = layout.outside_brackets(self.names.get(expr, ""))
        return "+" in outside or "-" in outside

    def product(self, parts: Quotient) -> Box:
        number, sign = abs(parts.coefficient), "-" * bool(parts.coefficient < 0)
        decimal = _decimal(number, alone=not (parts.above or parts.below))
        top, bottom = (Box(decimal), None) if decimal else (_integer(number.p), _integer(number.q))
        top_number = None if top.latex == "1" else top
        bottom_number = None if bottom is None or bottom.latex == "1" else bottom
        if not parts.below and not bottom_number:
            box = self.factors(top_number, parts.above, signed=bool(sign))
        elif self.inline:
            below = self.factors(bottom_number, parts.below, closed=True, signed=True)
            several = len(parts.below) + bool(bottom_number) > 1 or r"\times" in below.latex
            above = self.factors(top_number, parts.above, closed=True, signed=True)
            box = row(above, "/", bracketed(below) if several else below)
        else:
            beside = [p for p in parts.above if self.stands_beside(p)]
            above = self.factors(top_number, [p for p in parts.above if p not in beside])
            box = layout.fraction(above, self.factors(bottom_number, parts.below))
            box = self.factors(box, beside)
        return row(sign, box) if sign else box

    def stands_beside(self, factor: Power) -> bool:
        """Tall factors go after a fraction, not on top of it."""
        shown = list(self.shown(factor.exponent if factor.base is sp.E else factor.base))
        if any(isinstance(part, nodes.Binder | nodes.Piecewise | op.Derivative | Binomial) for part in shown):
            return True
        if factor.base.is_Add and factor.exponent == 1:
            return False
        return any(
            (p.is_Pow and is_negated(p.exp)) or (p.is_Rational and p.q > 1 and factor.base.is_Mul)
            for p in shown
        )

    def shown(self, expr: Basic) -> Iterator[Basic]:
        """The parts that are printed, which those inside a name are not."""
        waiting = [expr]
        while waiting:
            if (part := waiting.pop()) not in self.names:
                yield part
                waiting += part.args

    def factors(
        self, lead: Box | None, factors: list[Power], closed: bool = False, signed: bool = False
    ) -> Box:
        """A product. With `closed`, even its last factor must show where it ends."""
        if (
            not lead
            and not signed
            and len(factors) == 1
            and factors[0].exponent == 1
            and factors[0].base.is_Add
        ):
            return self.print(factors[0].base)
        parts = [lead] if lead else []
        for k, factor in enumerate(factors):
            box = self.power(factor, closed or k < len(factors) - 1)
            worded = any(b.latex.startswith((r"\mathit", r"\textit")) for b in (*parts[-1:], box))
            parts += (
                [layout.DOT if box.latex[:1].isdigit() or worded else layout.TIMES, box] if parts else [box]
            )
        return row(*parts) if parts else Box("1")

    def power(self, factor: Power, closed: bool) -> Box:
        base, exponent = factor
        named = base in self.names
        if base is sp.E:
            return self.exponential(exponent)
        if isinstance(base, _LOGARITHM_LIKE) and not named and exponent.is_Integer and exponent > 0:
            return self.logarithm_like(base, exponent, closed)
        if exponent == 1:
            box = self.grouped(base)
            reaches_on = closed and is_open_ended(base) and not named
            return bracketed(box) if reaches_on or box.latex[:1] == "-" else box
        if exponent == sp.S.Half:
            inside = self.print(base)
            return Box(rf"\sqrt{{{inside.latex}}}", (raised(bracketed(inside), "1/2"),), inside.level)
        above = self.script(exponent)
        box = raised(self.base(base), above)
        if layout.width(above) > layout.PAGE_WIDTH / 2 and base.is_positive:
            logarithm = row(bracketed(self.print(exponent)), layout.TIMES, r"\log", fenced(self.print(base)))
            return replace(box, parts=(Box(r"\exp"), bracketed(logarithm)))
        return box

    def base(self, expr: Expr) -> Box:
        """Something that can take a superscript or a factorial sign."""
        box = self.print(expr)
        if expr in self.names or expr.is_Symbol or isinstance(expr, nodes.SampleValue | op.MLE | op.UMVUE):
            outside = layout.outside_brackets(box.latex)
            if any(c in outside for c in "+-/ ") or r"\frac" in outside:
                return bracketed(box)
            return Box(f"{{{box.latex}}}") if "^" in outside or "'" in outside else box
        compound = (
            nodes.Binder,
            nodes.Piecewise,
            nodes.Held,
            op.Moment,
            op.Derivative,
            op.Substitution,
            Factorial,
        )
        plain = (
            isinstance(expr, nodes.Node)
            and not isinstance(expr, compound)
            and not isinstance(expr, Expm1 | Log1p | LogGamma)
        )
        return box if plain or (expr.is_Integer and box.latex.isdigit()) or expr is sp.pi else bracketed(box)

    def exponential(self, exponent: Expr) -> Box:
        if not self.uses("e"):
            if exponent == 1:
                return Box("e")
            if self.is_short(exponent):
                return Box(f"e^{{{self.script(exponent)}}}")
        return row(r"\exp", bracketed(self.print(exponent)))

    def is_short(self, exponent: Expr) -> bool:
        if any(isinstance(part, sp.exp | nodes.Binder | nodes.Piecewise) for part in self.shown(exponent)):
            return False
        above = self.script(exponent)
        return layout.width(above) <= _SHORT_EXPONENT and not ("(" in above and "/" in above and "^" in above)

    def logarithm_like(self, call: Expr, exponent: Expr, closed: bool) -> Box:
        name = {"atan": "arctan"}.get(type(call).__name__, type(call).__name__)
        head = f"\\{name}" + (f"^{{{exponent}}}" if exponent != 1 else "")
        (argument,) = call.args
        inside = self.print(argument)
        simple = argument.is_Symbol or inside.latex.isdigit() or isinstance(argument, nodes.SampleValue)
        if simple and not closed and argument not in self.names:
            return row(head, " ", inside)
        return row(head, bracketed(inside))

    def condition(self, expr: Basic) -> Box:
        if expr.is_Relational:
            return row(self.print(expr.lhs), layout.operator(_RELATIONS[expr.rel_op]), self.print(expr.rhs))
        if isinstance(expr, sp.And) and (between := self.between(expr)):
            return between
        if isinstance(expr, sp.And | sp.Or):
            word = layout.operator(r"\text{ and }" if isinstance(expr, sp.And) else r"\text{ or }")
            boxes = [self.print(a) if a.is_Relational else fenced(self.print(a)) for a in expr.args]
            return row(*[part for box in boxes for part in (word, box)][1:])
        if isinstance(expr, sp.Not):
            return row(r"\text{not }", fenced(self.print(expr.args[0])))
        if isinstance(expr, sp.Tuple):
            return fenced(layout.joined(map(self.print, expr.args)))
        return Box(rf"\text{{{escape(str(expr).lower())}}}")

    def between(self, both: Basic) -> Box | None:
        """`a < x and x < b` as one chain."""
        if len(both.args) != 2 or not all(isinstance(a, sp.Lt | sp.Le | sp.Gt | sp.Ge) for a in both.args):
            return None
        for low, high in (both.args, both.args[::-1]):
            if low.gts == high.lts:
                first, second = (layout.operator(r"\le" if "=" in r.rel_op else "<") for r in (low, high))
                return row(self.print(low.lts), first, self.print(low.gts), second, self.print(high.gts))
        return None


def _integer(value: int) -> Box:
    digits = format(Decimal(value), "f")  # str() refuses an integer of over 4,300 digits.
    stem = digits.rstrip("0")
    if len(digits) - len(stem) > 6:
        return Box(_scientific(stem, len(digits) - 1))
    pieces = (Box(digits[k : k + _DIGITS_IN_A_PIECE]) for k in range(0, len(digits), _DIGITS_IN_A_PIECE))
    return layout.joined(pieces, "")


def _scientific(digits: str, exponent: int) -> str:
    mantissa = f"{digits[0]}.{digits[1:]}".rstrip(".")
    return (rf"{mantissa} \times " if digits != "1" else "") + f"10^{{{exponent}}}"


def _decimal(number: sp.Rational, alone: bool) -> str:
    """0.9195 for 1839/2000, which somebody typed as a decimal; nothing for 1/2, 3/8 or x/100."""
    places = next((k for k in range(1, 41) if 10**k % number.q == 0), 0)
    if not places or number.q % 5 or number.q < 10 or (number.p == 1 and not alone) or number.p > 10**30:
        return ""
    digits = str(number.p * 10**places // number.q)
    if places - len(digits) > 4:
        return _scientific(digits, len(digits) - 1 - places)
    digits = digits.rjust(places + 1, "0")
    return f"{digits[:-places]}.{digits[-places:]}"
