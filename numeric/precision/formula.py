"""Running a compiled formula at rising precision, until its digits are certain."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping
from functools import lru_cache

import sympy as sp
from flint import arb, fmpq
from sympy import Basic, Expr

from derive.errors import InputError
from derive.language import nodes
from numeric.errors import NotEvaluated
from numeric.point import Point
from numeric.precision import integrals, maxima, roots, sums
from numeric.precision.compiler import Builder, Compiler
from numeric.precision.exact import proven_parts
from numeric.precision.numbers import Number, known, precision, shown
from numeric.precision.state import Run, State
from numeric.precision.value import Value, bits_for, rounded, value_of

MAX_DIGITS = 20_000

_GUARD_BITS = 40
_MAX_EXTRA_BITS = 1 << 18
_ZERO_BITS = 4_000  # `enclose` gives up telling a closed form from zero after this many more bits.
_ZERO_STEPS = 2_000  # For integrals and series, after a second attempt and this many samples.
_SLOW_SECONDS = 2.0  # No attempt follows one that took this much processor time and found no digit.
_QUICK_SECONDS = 0.3  # Integrals and series go past three times the first precision only while this quick.

_BINDERS: dict[type, Builder] = {
    nodes.Sum: sums.compile_fold,
    nodes.Product: sums.compile_fold,
    nodes.Integral: integrals.compile_integral,
    nodes.Root: roots.compile_root,
    nodes.ArgMax: maxima.compile_argmax,
}


class Formula:
    """A formula or a condition, compiled once for any number of points."""

    def __init__(self, expr: Basic, exact: Mapping[Basic, fmpq] | None = None) -> None:
        self.expr = expr
        self.compiler = Compiler(expr, _BINDERS, exact or {})
        build = self.compiler.code if isinstance(expr, Expr) else self.compiler.test
        self.code = build(expr, self.compiler.top)

    def _attempts(self, run: Run, start: int, most: int, prove: bool = True) -> Iterator[tuple[Number, int]]:
        """Results at rising precision, each with the precision used.

        Once a few attempts have failed, parts that look rational are proven so, which settles exact
        zeros and ties. Integrals and series cost far more per bit, so they get fewer attempts.
        """
        bits, code, tried_exact = start, self.code, not prove
        while True:
            began = time.process_time()
            with precision(bits):
                result: Number = code(State.start(run))
            yield result, bits
            spent = time.process_time() - began
            has_bits = type(result) is arb and result.rel_accuracy_bits() > 8
            quick = not run.iterative or spent < _QUICK_SECONDS
            limit = start + most if quick else min(start + most, 3 * start)
            if run.fell_short or spent > _SLOW_SECONDS * (20 if has_bits else 1):
                return
            if not tried_exact and (bits >= 4 * start or 2 * bits > limit):
                tried_exact = True
                if exact := proven_parts(self.compiler, self.expr, run.point, bits):
                    code = Formula(self.expr, exact).code
                    continue
            if bits >= limit:
                return
            missing = start - result.rel_accuracy_bits() if has_bits else bits
            bits = min(limit, bits + (max(missing, bits // 4) if missing > _GUARD_BITS else bits))

    def evaluate(self, point: Point, digits: int = 30) -> Value:
        run = Run(point, thorough=True)
        for result, bits in self._attempts(run, _starting_bits(digits) + 8, _MAX_EXTRA_BITS):
            with precision(bits):
                if known(result) and (text := rounded(result, digits)) is not None:
                    return value_of(result, digits, run.certified, text)
        raise NotEvaluated(_shortfall(result, digits, bits, run))

    def enclose(self, point: Point, digits: int = 30, spare: int | None = None) -> Value:
        run, start = Run(point), _starting_bits(digits)
        best = None
        attempts = self._attempts(run, start, spare or _MAX_EXTRA_BITS // 4, prove=not spare)
        for attempt, (result, bits) in enumerate(attempts):
            if not known(result):
                continue
            best = result
            if type(result) is not arb or result.rel_accuracy_bits() >= bits_for(digits):
                break
            small = result.contains(0) and result.rad() < arb(10) ** -digits
            laboured = run.iterative and attempt > 0 and run.steps > _ZERO_STEPS
            if small and (laboured or bits > start + _ZERO_BITS):
                break
        if best is None:
            raise NotEvaluated(_shortfall(result, digits, bits, run))
        with precision(bits):
            return value_of(best, digits, run.certified, rounded(best, digits))

    def holds(self, point: Point) -> bool:
        run = Run(point)
        for truth, _ in self._attempts(run, 80, _ZERO_BITS * 4):
            if truth is not None:
                return truth
        raise NotEvaluated(run.doubt)


def _starting_bits(digits: int) -> int:
    if not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"the number of digits must be from 1 to {MAX_DIGITS:,}, not {digits:,}")
    return bits_for(digits) + _GUARD_BITS


def _shortfall(result: Number, digits: int, bits: int, run: Run) -> str:
    if not known(result):
        cause = run.doubt or "a part of it may be at a pole or at the edge of its domain, or is too large"
        return f"no value was found with {bits:,} bits: {cause}"
    accuracy = result.rel_accuracy_bits()
    if accuracy > bits_for(digits) + _GUARD_BITS:
        return (
            f"the value is too near halfway between two {digits}-digit numbers to round; ask for more digits"
        )
    if result.contains(0) and result.rad() > 1e-10 and not run.doubt:
        return f"no digit was found with {bits:,} bits: too much cancels, or an argument is too large"
    if result.contains(0) and not run.doubt:
        return f"the value cannot be told from zero: its size is below {shown(result.abs_upper())}"
    with precision(bits):
        found = value_of(result, digits, False, None)
    cause = f": {run.doubt}" if run.doubt else ""
    return f"only {found} (error {shown(result.rad())}) is certain, not {digits} digits{cause}"


@lru_cache(maxsize=512)
def compile_formula(expr: Basic) -> Formula:
    return Formula(sp.sympify(expr, strict=True))


def evaluate(expr: Expr, point: Point, digits: int = 30) -> Value:
    """The value, correctly rounded to `digits` digits. Raises `Undefined` or `NotEvaluated` otherwise."""
    return compile_formula(expr).evaluate(point, digits)


def enclose(expr: Expr, point: Point, digits: int = 30, spare: int | None = None) -> Value:
    """The value with an honest error, aiming at `digits` digits.

    It is quicker than `evaluate`, since integrals are not proven. A value that cannot be told from zero
    comes back as 0 with a tiny error, and one that fell short with its larger error. A search can limit
    the effort: with `spare`, only so many more bits are tried, and no part is proven to be exact.
    """
    return compile_formula(expr).enclose(point, digits, spare)


def holds(condition: Basic, point: Point) -> bool:
    return compile_formula(condition).holds(point)
