"""A formula, prepared once, as a function of some of its symbols."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import mpmath
import sympy as sp
from sympy import Expr

from derive.errors import DoesNotExist, InputError, suggestion
from derive.language.text import to_text
from derive.models.model import Model
from numeric import precision
from numeric.errors import NotEvaluated, Undefined
from numeric.point import Point
from verify.claims.meaning import meaningful
from verify.claims.pins import pin_text, read_pins
from verify.evaluation import declaring
from verify.judge.statement import InvalidLaw, Statement
from verify.needs import unaveraged
from verify.points.numbers import fraction, rational
from verify.routes.forms import Form
from verify.routes.record import RouteLog
from verify.routes.trusted import trusted_value

# A tie between two doubles has at most 767 significant digits.
_DIGITS_FOR_A_DOUBLE = (25, 60, 200, 800)
_BITS = 3000
_CHECKS_A_BRANCH, _MOST_BRANCHES, _CHECKED_DIGITS = 2, 12, 15
# A cell without a value counts for only a part of a check.
_TRIES_A_CHECK = 10


class ReferenceFunction:
    """`ReferenceFunction("-expm1(-x^k)", "x k")(1e-9, 2)` is an mpmath number, right to `digits` digits.

    A float argument stands for exactly that double, and a string such as "0.1" or "1/3" for what it
    spells. `at` pins the other symbols. Where there is no value, a call raises a `StatderiveError`.
    With `cross_check`, the first values in each branch of the formula are checked by the other routes.
    """

    def __init__(
        self,
        formula: str,
        names: Sequence[str] | str,
        model: Model | None = None,
        at: Mapping[str, Any] | None = None,
        digits: int = 30,
        *,
        cross_check: bool = True,
    ) -> None:
        if not 1 <= digits <= precision.MAX_DIGITS:
            raise InputError(f"the number of digits is from 1 to {precision.MAX_DIGITS:,}")
        self.formula, self.digits, self.cross_check = formula, digits, cross_check
        self.log, self.checked_in = RouteLog(), Counter[tuple[bool, ...]]()
        self.doubted = False
        self.names = tuple(names.replace(",", " ").split() if isinstance(names, str) else names)
        self.at = {name: pin_text(value) for name, value in (at or {}).items()}
        self.model = model or declaring(None, {**self.at, **dict.fromkeys(self.names, "")})
        statement = Statement.read(self.model, formula, None, (), self.at)
        meaningful(statement.left, self.model)
        if len(statement.cases) > 1:
            name = next(name for name in self.model.functions if name not in self.at)
            raise InputError(f"the function {name} needs a formula: write --at {name}=...")
        self.case = statement.cases[0]
        if not self.case.spaces:
            raise InputError("the values in --at do not fit the model's conditions")
        self.symbols = tuple(map(self._symbol, self.names))
        if (form := self.case.left.form) is None:
            raise NotEvaluated("; ".join(self.case.left.why_no_form()))
        self.form = form
        if self.form.absent:
            raise DoesNotExist(self.form.absent)
        self.uses_law = not self.case.only_restates_law
        # Symbols of the model that the value does not depend on stand at any value they may take.
        space = self.case.spaces[0]
        self.idle = {
            s: rational(space.span(s).place(Fraction(1))) for s in space.free if s not in self.symbols
        }
        if problem := self._loose_ends(self.form.guarded):
            raise InputError(problem)

    def _symbol(self, name: str) -> sp.Symbol:
        known = self.model.scope.symbols
        if name not in known:
            raise InputError(
                f"'{name}' is not a symbol{suggestion(name, known) or '; declare it with --symbol'}"
            )
        space = self.case.spaces[0]
        if known[name] in (*space.pins.values, *space.solved) or self.names.count(name) > 1:
            raise InputError(f"'{name}' already has a value, from --at or from the data, so it cannot vary")
        return known[name]

    def _loose_ends(self, expr: Expr) -> str:
        space = self.case.spaces[0]
        needed = expr.free_symbols.union(
            *(space.solved[s].free_symbols for s in expr.free_symbols & space.solved.keys())
        )
        if missing := [s.name for s in self.idle if s in needed]:
            return f"no value is given for {', '.join(missing)}: write --grid {missing[0]}=..., or use --at"
        used = {getattr(part, "sample", "") for part in unaveraged(expr)}
        loose = [sample.name for sample in space.drawn if sample.name in used]
        return (
            f'the value depends on the sample: give all of it, as --at "{loose[0]}=[3,2,1]"' if loose else ""
        )

    def exact(self, name: str, value: Any) -> Expr:
        """An argument as an exact constant in the symbol's domain."""
        symbol = self.model.scope.symbols[name]
        if isinstance(value, Real | mpmath.mpf) and not isinstance(value, Integral | Fraction):
            if not mpmath.isfinite(value if isinstance(value, mpmath.mpf) else float(value)):
                raise InputError(f"{name} = {value} is not a finite number")
            value = fraction(value) if isinstance(value, mpmath.mpf) else Fraction(float(value))
        if isinstance(value, Fraction):
            number, domain = rational(value), self.model.domains[symbol]
            if domain.contains(number) is sp.true and (number.is_Integer or not domain.integer):
                return number
            raise InputError(f'{float(value)!r} is outside the domain of {name}, which is "{domain}"')
        constants = read_pins({name: value}, self.model).values
        if symbol not in constants:
            raise InputError(f"a value of {name} is a constant, not {pin_text(value)}")
        return constants[symbol]

    def point(self, values: Sequence[Expr]) -> Point:
        given = {**self.idle, **dict(zip(self.symbols, values, strict=True))}
        cause = "the model's conditions do not hold"
        for space in self.case.spaces:
            if (point := space.point({s: given.get(s, sp.S.One) for s in space.free})) is None:
                continue
            failing = [c for c in space.failing(point) if not c.free_symbols & self.idle.keys()]
            if failing:
                cause = f"the model needs {to_text(failing[0])}"
            elif self.uses_law and (problem := self.case.law_problem(point)):
                raise InvalidLaw(problem)
            else:
                return point
        raise Undefined(cause)

    def value(self, point: Point, digits: int) -> precision.Value:
        value = trusted_value(self.case.left, point, digits, None, self._objection)[0]
        return replace(value, certified=False) if self.doubted else value

    def _objection(self, form: Form) -> str:
        return "" if form is self.form else self._loose_ends(form.guarded)

    def check_at(self, point: Point) -> None:
        """Cross-check the value, unless its branch has had its share. Raises `RoutesDisagree`."""
        branch = self.case.left.branch(point) if self.cross_check else None
        if branch is not None and self.checked_in[branch] < _CHECKS_A_BRANCH * _TRIES_A_CHECK:
            self.checked_in[branch] += 1
            with suppress(NotEvaluated, Undefined):
                trusted_value(
                    self.case.left, point, min(self.digits, _CHECKED_DIGITS), self.log, self._objection
                )
                self.checked_in[branch] += _TRIES_A_CHECK - 1
            self.doubted = self.log.leans

    @property
    def is_checked(self) -> bool:
        """Whether further cells would add nothing to the cross-check."""
        shares = _MOST_BRANCHES if self.case.left.has_branches else 1
        return self.checked_in.total() >= shares * _CHECKS_A_BRANCH * _TRIES_A_CHECK

    def rounded(self, point: Point, known: precision.Value | None = None) -> tuple[float, bool]:
        """The nearest double, and whether that is certified. `known` is tried before any new evaluation."""
        for digits in (0,) * bool(known) + _DIGITS_FOR_A_DOUBLE:
            value = self.value(point, digits) if digits or not known else known
            if (double := nearest_double(value)) is not None:
                return double, value.certified
        raise NotEvaluated("the value is too near halfway between two doubles to round")

    def _point_of(self, positional: Sequence[Any], named: Mapping[str, Any]) -> Point:
        given = dict(zip(self.names, positional, strict=False)) | dict(named)
        if len(positional) + len(named) != len(self.names) or given.keys() != set(self.names):
            raise TypeError(f"this function takes the arguments ({', '.join(self.names)})")
        point = self.point([self.exact(name, given[name]) for name in self.names])
        self.check_at(point)
        return point

    def __call__(self, /, *positional: Any, **named: Any) -> mpmath.mpf:
        return self.value(self._point_of(positional, named), self.digits).value

    def double(self, /, *positional: Any, **named: Any) -> float:
        """The correctly rounded double: possibly subnormal, a signed zero or an infinity."""
        return self.rounded(self._point_of(positional, named))[0]

    def __repr__(self) -> str:
        return f"<reference function of ({', '.join(self.names)}): {self.formula}>"


def nearest_double(value: precision.Value) -> float | None:
    """None if the two ends of the value's error bound round differently."""
    middle = value.value
    size = mpmath.mag(middle)
    if size > 1030 or size < -1080:  # The error is at most a few per cent of the value.
        return math.copysign(math.inf if size > 0 else 0.0, -1 if middle < 0 else 1)
    low = _round_once(mpmath.fsub(middle, value.error, prec=_BITS, rounding="f"))
    high = _round_once(mpmath.fadd(middle, value.error, prec=_BITS, rounding="c"))
    return low if low == high else None


def _round_once(number: mpmath.mpf) -> float:
    """mpmath's own conversion rounds a subnormal twice; Python's division of integers does not."""
    sign, mantissa, exponent, _ = number._mpf_
    try:
        size = (int(mantissa) << max(exponent, 0)) / (1 << max(-exponent, 0))
    except OverflowError:
        size = math.inf
    return -size if sign else size
