"""Print a formula as plain text that the parser reads back."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.language import nodes
from derive.language import operators as op
from derive.language.guards import as_typed
from derive.language.special import LambertW, Polygamma, Special, Zeta

_OR, _AND, _COMPARE, _ADD, _MUL, _POWER, _ATOM = range(7)
_LONGEST_PRINTED = 10**3000

_CONSTANTS = {
    sp.pi: "pi", sp.oo: "oo", sp.EulerGamma: "EulerGamma", sp.E: "exp(1)", sp.true: "True", sp.false: "False",
    sp.zoo: "(1/0)", sp.nan: "(0/0)", sp.I: "sqrt(-1)",
}  # fmt: skip


def to_text(expr: Basic) -> str:
    return _Printer(variable_names(expr)).print(expr)


def variable_names(expr: Basic) -> dict[Symbol, str]:
    """A name for each `Dummy`, distinct from every declared name and from the variables around it."""
    taken = {s.name for s in expr.atoms(Symbol) if not s.is_Dummy}
    names: dict[Symbol, str] = {}

    def choose(variable: Symbol, around: set[str]) -> None:
        stem = variable.name
        siblings = "ijkl" if stem in "ijkl" else "wyzuvs" if stem in "wyzuvs" else ""
        candidates = (stem, *siblings, *(f"{stem}_{k}" for k in range(1, len(around) + len(taken) + 2)))
        names[variable] = next(c for c in candidates if c not in taken and c not in around)

    for free in sorted((s for s in expr.free_symbols if s.is_Dummy), key=lambda s: s.dummy_index):
        choose(free, set())
        taken.add(names[free])
    waiting: list[tuple[Basic, frozenset[str]]] = [(expr, frozenset())]
    while waiting:
        node, around = waiting.pop()
        if isinstance(node, nodes.Binder):
            if node.variable not in names:
                choose(node.variable, {*around, *(names[s] for s in node.atoms(sp.Dummy) if s in names)})
            around |= {names[node.variable]}
        waiting += [(argument, around) for argument in reversed(node.args)]
    return names


def ordered_terms(expr: Expr) -> list[Expr]:
    """The terms of a sum as a reader expects them: a positive one first, a constant 1 before `- f`."""
    terms = sorted(expr.args, key=_rank)
    positive = [t for t in terms if not is_negated(t)]
    if positive and positive[-1] == 1 and not all(t.as_coeff_Mul()[1].is_Symbol for t in terms if t != 1):
        lead = positive[-1]
    else:
        lead = positive[0] if positive else terms[0]
    return [lead, *(t for t in terms if t != lead)]


@lru_cache(maxsize=4096)
def _rank(term: Expr) -> tuple:
    return term.is_Number, sp.count_ops(term.as_coeff_Mul()[1]), sp.default_sort_key(term)


def is_negated(term: Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_extended_negative)


class _Printer:
    def __init__(self, names: Mapping[Symbol, str]) -> None:
        self.names = names

    def print(self, expr: Basic, least: int = _OR) -> str:
        text, level = self.spell(expr)
        return text if level >= least else f"({text})"

    def call(self, name: str, args: Iterable[Basic]) -> tuple[str, int]:
        return f"{name}({', '.join(self.print(a) for a in args)})", _ATOM

    def spell(self, expr: Basic) -> tuple[str, int]:
        expr = as_typed(expr)
        if expr in _CONSTANTS:
            return _CONSTANTS[expr], _ATOM
        if expr.is_Symbol:
            return self.names.get(expr, expr.name), _ATOM
        if expr.is_Integer and expr >= 0:
            return _digits(expr.p), _ATOM
        if expr.is_Add:
            first, *rest = ordered_terms(expr)
            signed = (
                f" - {self.print(-t, _MUL)}" if is_negated(t) else f" + {self.print(t, _MUL)}" for t in rest
            )
            return self.print(first, _ADD) + "".join(signed), _ADD
        if expr.is_Number or expr.is_Mul or (expr.is_Pow and expr.exp.is_Rational and expr.exp < 0):
            return self.product(expr)
        if expr.is_Pow:
            if expr.exp == sp.S.Half:
                return self.call("sqrt", [expr.base])
            return f"{self.print(expr.base, _ATOM)}^{self.print(expr.exp, _ATOM)}", _POWER
        if expr.is_Relational:
            return f"{self.print(expr.lhs, _ADD)} {expr.rel_op} {self.print(expr.rhs, _ADD)}", _COMPARE
        if isinstance(expr, sp.And | sp.Or):
            word, level = (" and ", _AND) if isinstance(expr, sp.And) else (" or ", _OR)
            return word.join(self.print(a, level + 1) for a in expr.args), level
        if isinstance(expr, sp.Not):
            return f"not {self.print(expr.args[0], _COMPARE)}", _AND
        if isinstance(expr, sp.Tuple):
            return self.call("", expr.args)
        if isinstance(expr, sp.cot):  # SymPy makes it of a shifted tangent; the language has none.
            return self.spell(sp.cos(expr.args[0]) / sp.sin(expr.args[0]))
        if isinstance(expr, sp.sign):
            return self.spell(nodes.Piecewise(1, expr.args[0] > 0, -1, expr.args[0] < 0, 0, True))
        if isinstance(expr, nodes.Node):
            return self.node(expr)
        return self.call("abs" if isinstance(expr, sp.Abs) else type(expr).__name__, expr.args)

    def product(self, expr: Expr) -> tuple[str, int]:
        coefficient, rest = expr.as_coeff_Mul()
        above, below = [], []
        if not coefficient.is_Rational:
            above.append(_CONSTANTS.get(abs(coefficient), str(abs(coefficient))))
        else:
            above += [_digits(abs(coefficient.p))] * (abs(coefficient.p) != 1)
            below += [_digits(coefficient.q)] * (coefficient.q != 1)
        for factor in sorted(sp.Mul.make_args(rest), key=sp.default_sort_key) if rest != 1 else ():
            if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                flipped = (
                    factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False)
                )
                below.append(self.print(flipped, _POWER))
            else:
                above.append(self.print(factor, _POWER))
        text = "*".join(above) or "1"
        if below:
            text += f"/{below[0]}" if len(below) == 1 else f"/({'*'.join(below)})"
        return (f"-{text}", _ADD) if coefficient < 0 else (text, _MUL)

    def node(self, expr: nodes.Node) -> tuple[str, int]:
        args = expr.args
        if isinstance(expr, nodes.Held):
            return self.spell(args[0])
        if isinstance(expr, nodes.Named | op.Labelled):
            text, level = self.spell(args[1])
            return (text, level) if level >= _POWER else (f"({text})", _ATOM)
        if isinstance(expr, nodes.Piecewise):
            if len(args) == 4 and (args[0], args[2], args[3]) == (1, 0, sp.true):
                return self.call("Ind", [args[1]])
            return self.call("Piecewise", [sp.Tuple(*b) for b in expr.branches or [(0, False)]])
        if isinstance(expr, nodes.Binder):
            name = "root" if isinstance(expr, nodes.Root) else type(expr).__name__
            return self.call(name, [args[0], sp.Tuple(*args[1:])])
        if isinstance(expr, nodes.Draw):
            return expr.sample, _ATOM
        if isinstance(expr, nodes.Observation):
            return f"{expr.sample}[{self.print(args[1])}]", _ATOM
        if isinstance(expr, nodes.OrderStatistic):
            return self.call(f"{expr.sample}.order", args[1:])
        if isinstance(expr, nodes.Arbitrary):
            return self.arbitrary(expr)
        if isinstance(expr, op.LawFunction):
            return self.call(f"{expr.sample}.{expr.kind}", args[2:])
        if isinstance(expr, op.Bayes) and len(args) > 1:
            loss, _ = self.call("linex" if len(args) == 2 else "squarex", args[1:])
            return f"bayes({self.print(args[0])}, {loss})", _ATOM
        if isinstance(expr, Polygamma) and args[0] == 0:
            return self.call("digamma", args[1:])
        if (isinstance(expr, Zeta) and args[1] == 1) or (isinstance(expr, LambertW) and args[1] == 0):
            return self.call(expr.spelling, args[:1])
        if isinstance(expr, Special | op.Operator):
            return self.call(expr.spelling, args) if args else (expr.spelling, _ATOM)
        return self.call(type(expr).__name__.lower(), args)

    def arbitrary(self, expr: nodes.Arbitrary) -> tuple[str, int]:
        """G(u), and G_prime(u), G_prime_prime(u), G_inverse(u), which the model defines beside G."""
        name, order, argument = expr.args
        return self.call(name.name + ("_inverse" if order == -1 else "_prime" * int(order)), [argument])


def _digits(integer: int) -> str:
    """Python refuses to print an integer of over 4,300 digits in one piece, and the parser to read one."""
    if integer < _LONGEST_PRINTED:
        return str(integer)
    high, low = divmod(integer, _LONGEST_PRINTED)
    return f"({_digits(high)}*10^3000 + {low})"
