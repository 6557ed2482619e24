"""What we print, we read back: on seeded random formulas, in plain text and in LaTeX."""

import random
import zlib

import mpmath
import pytest
import sympy as sp
from formulas import PLAIN, SYMBOLIC, random_formula, scope_of

from derive.errors import InputError
from derive.language import nodes
from derive.language.latex import display, to_latex
from derive.language.parse import parse
from derive.language.special import Expm1, Log1p, LogGamma
from derive.language.text import to_text

SCOPE = scope_of()


def fingerprint(expr):
    """A number that equal formulas share. Arithmetic is real; any other node is a made-up smooth function."""

    def noise(name):
        return mpmath.mpf(random.Random(zlib.crc32(name.encode())).uniform(0.5, 1.5))

    def value(e, bound):
        if e.is_Symbol:
            return bound.get(e) or noise(e.name)
        if e.is_Rational:
            return mpmath.mpf(e.p) / e.q
        if e is sp.E or e is sp.pi:
            return +getattr(mpmath, "e" if e is sp.E else "pi")
        if isinstance(e, nodes.Binder):
            bound = {**bound, e.variable: noise(f"variable {len(bound)}")}
        parts = [value(a, bound) for a in e.args]
        if e.is_Add or isinstance(e, nodes.Held):
            return mpmath.fsum(parts)
        if e.is_Mul:
            return mpmath.fprod(parts)
        if e.is_Pow or isinstance(e, sp.exp | Expm1):
            if abs(parts[-1]) > 1e4:
                raise OverflowError
            return parts[0] ** parts[1] if e.is_Pow else mpmath.exp(parts[0]) - isinstance(e, Expm1)
        if isinstance(e, sp.log | Log1p):
            return mpmath.log(parts[0] + isinstance(e, Log1p))
        if isinstance(e, LogGamma):
            return mpmath.log(made_up("Gamma", parts))
        if isinstance(e, sp.Lt | sp.Le):
            return made_up(e.reversed.rel_op, parts[::-1])
        if isinstance(e, sp.And | sp.Or):
            return made_up(type(e).__name__, [mpmath.fsum(parts)])
        return made_up(e.rel_op if e.is_Relational else type(e).__name__, parts)

    def made_up(name, parts):
        return noise(name) + mpmath.fsum(
            noise(f"{name}{k}") * abs(p - 7) / (9 + abs(p)) for k, p in enumerate(parts)
        )

    return value(expr, {})


def formulas(seeds, depth):
    for seed in seeds:
        try:
            expr = parse(random_formula(seed, depth, PLAIN + SYMBOLIC), SCOPE)
            with mpmath.workdps(60):
                mark = fingerprint(expr)
        except (InputError, OverflowError, ZeroDivisionError):
            continue
        exact_gamma = any(node.args[0].is_number for node in expr.atoms(LogGamma))  # Worked out when read.
        if mpmath.isfinite(mark) and not expr.has(sp.zoo, sp.nan, nodes.NO_VALUE) and not exact_gamma:
            yield expr, mark


PRINTERS = {
    "text": to_text,
    "latex": lambda expr: f"${to_latex(expr, declared=SCOPE.names())}$",
    "display": lambda expr: f"${display('', expr, relation='', declared=SCOPE.names())}$",
}


@pytest.mark.parametrize(
    ("printer", "depth", "count"),
    [("text", 3, 300), ("latex", 2, 400), ("latex", 3, 400), ("display", 5, 120)],
)
def test_round_trip(printer, depth, count):
    tried = 0
    for expr, mark in formulas(range(count), depth):
        printed = PRINTERS[printer](expr)
        with mpmath.workdps(60):
            assert abs(fingerprint(parse(printed, SCOPE)) - mark) <= 1e-30 * (abs(mark) + 1e-9), printed
        tried += 1
    assert tried > count / 2
