"""Proving that a part of a formula is exactly rational, which no ball can show."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp
from flint import arb, fmpq
from sympy import Basic, Expr

from derive.errors import StatderiveError
from derive.language import nodes, special
from derive.language.arithmetic import bits as length
from numeric.point import Point
from numeric.precision.compiler import Compiler, symbolic
from numeric.precision.numbers import ZERO, Number, looks_rational, precision
from numeric.precision.state import Run, State

_MAX_PARTS = 400
_MAX_PROOFS = 12
_MAX_TERMS = 600
_MAX_BITS = 600

# Functions written in terms of fewer others, so that equal values get equal trees.
_REWRITES: dict[type, Callable[..., Expr]] = {
    nodes.Held: lambda x: x,
    special.Expm1: lambda x: sp.exp(x) - 1,
    special.Log1p: lambda x: sp.log(1 + x),
    special.Erf: lambda x: sp.erf(x),
    special.Erfc: lambda x: 1 - sp.erf(x),
    special.NormCdf: lambda x: (1 + sp.erf(x / sp.sqrt(2))) / 2,
    special.Gamma: lambda x: _gamma(x),
    special.Factorial: lambda x: _gamma(x + 1),
    special.LogGamma: lambda x: sp.log(_gamma(x)),
    special.Beta: lambda a, b: _gamma(a) * _gamma(b) / _gamma(a + b),
    special.LowerGamma: lambda a, x: _gamma(a) - special.UpperGamma(a, x),
    sp.tan: lambda x: sp.sin(x) / sp.cos(x),
    sp.sinh: lambda x: (sp.exp(x) - sp.exp(-x)) / 2,
    sp.cosh: lambda x: (sp.exp(x) + sp.exp(-x)) / 2,
    sp.log: lambda x: _log(x),
}

# f(g(p, ...), ...) = p
_INVERSES = {special.Chi2Cdf: special.Chi2Ppf, special.FCdf: special.FPpf, special.NormCdf: special.NormPpf}


class _TooLarge(Exception):
    """SymPy could not be trusted to finish."""


def _gamma(x: Expr) -> Expr:
    if not x.is_Rational or x.is_Integer or abs(x) > 200:
        return special.Gamma(x)
    whole = sp.floor(x)
    return special.Gamma(x - whole) * sp.rf(x - whole, whole)


def _log(x: Expr) -> Expr:
    if x.is_Rational and x > 0:
        return sp.Add(*(k * sp.log(p) for p, k in sp.factorrat(x, limit=10_000).items()))
    return sp.log(x)


def _terms(expr: Expr) -> int:
    """A bound on the number of terms that expanding would give."""
    counts = [_terms(a) for a in expr.args]
    if expr.is_Pow and expr.exp.is_Rational:
        total = counts[0] ** min(20, int(abs(expr.exp)) + 1)
    elif expr.is_Mul:
        total = int(sp.prod(counts))
    else:
        total = sum(counts) if expr.is_Add else 1
    if total > _MAX_TERMS:
        raise _TooLarge
    return total


class _Prover:
    def __init__(self, compiler: Compiler, point: Point) -> None:
        self.compiler = compiler
        self.point = point
        self.state = State.start(Run(point))
        self.proven: dict[Basic, fmpq] = {}
        self.constants: dict[Basic, Expr] = {}
        self.seen: set[Basic] = set()
        self.proofs = 0

    def number(self, node: Expr) -> Number:
        return self.compiler.code(node, self.compiler.top)(self.state)

    def constant(self, node: Expr) -> Expr:
        """The node at the point, as a SymPy constant."""
        if node not in self.constants:
            self.constants[node] = self._constant(node)
        return self.constants[node]

    def _constant(self, node: Expr) -> Expr:
        if node in self.point.values:
            return self.constant(sp.sympify(self.point.values[node], strict=True))
        if not node.args:
            return node
        value = self.proven[node] if node in self.proven else self.number(node)
        if type(value) is fmpq:
            return symbolic(value)
        if isinstance(node, nodes.Piecewise):
            for branch, condition in node.branches:
                truth = Compiler(condition, self.compiler.binders, self.proven)
                taken = truth.test(condition, truth.top)(State.start(self.state.run))
                if taken is not False:
                    return self.constant(branch) if taken else sp.Dummy()
        if isinstance(node, nodes.Sum):
            low, high = self.constant(node.low), self.constant(node.high)
            if high - low < 40:
                return sp.Add(*(self.constant(node.at(sp.Integer(k))) for k in range(low, high + 1)))
        if isinstance(node, nodes.Binder | nodes.ArgMax):
            return sp.Dummy()
        args = [self.constant(a) for a in node.args]
        if type(args[0]) is _INVERSES.get(type(node)) and list(args[0].args[1:]) == args[1:]:
            return args[0].args[0]
        if not (node.is_Add or node.is_Mul):
            rationals = [r for a in args for r in a.atoms(sp.Rational)]
            if any(length(r) > _MAX_BITS for r in rationals):
                raise _TooLarge
            if node.is_Pow or isinstance(node, sp.exp):
                raised = args[-1].atoms(sp.Rational) if node.is_Pow or args[0].has(sp.log) else ()
                if any(abs(r) > 200 or r.q > 1000 for r in raised):
                    raise _TooLarge
        return _REWRITES.get(type(node), node.func)(*args)

    def is_zero(self, difference: Expr) -> bool:
        self.proofs += 1
        _terms(difference)
        numerator = sp.expand(difference).as_numer_denom()[0]
        _terms(numerator)
        numerator = sp.expand(numerator)
        if numerator.has(sp.sin, sp.cos) and sp.count_ops(numerator) < 60:
            numerator = sp.expand(numerator.rewrite(sp.exp))
        return numerator == 0

    def visit(self, node: Basic) -> None:
        """Innermost parts first, so that what they prove helps those round them."""
        if node in self.seen or not node.args or len(self.seen) > _MAX_PARTS:
            return
        self.seen.add(node)
        for argument in node.args:
            self.visit(argument)
        closed = self.compiler.free(node) <= self.point.values.keys()
        if not closed or self.proofs >= _MAX_PROOFS or node.has(nodes.Integral, nodes.ArgMax, sp.oo):
            return
        try:
            if node.is_Relational:
                difference = self.number(node.lhs) - self.number(node.rhs)
                tie = type(difference) is arb and difference.contains(0)
                if tie and self.is_zero(self.constant(node.lhs) - self.constant(node.rhs)):
                    self.proven[node] = ZERO
            elif isinstance(node, Expr):
                guess = looks_rational(self.number(node))
                if guess is not None and self.is_zero(self.constant(node) - symbolic(guess)):
                    self.proven[node] = guess
                    self.constants.pop(node)
        except (StatderiveError, _TooLarge):
            return


def proven_parts(compiler: Compiler, expr: Basic, point: Point, bits: int) -> dict[Basic, fmpq]:
    """Parts whose balls hold a simple rational that they provably equal, and comparisons that are ties."""
    prover = _Prover(compiler, point)
    with precision(bits):
        prover.visit(expr)
    return prover.proven
