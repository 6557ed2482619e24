"""Check that what was typed as a law is one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

import mpmath
import sympy as sp
from sympy import Expr, Symbol

from derive.errors import StatderiveError
from derive.language.nodes import Integral, substitute
from derive.language.text import to_text
from derive.models.functions import instantiate
from derive.models.model import Model
from derive.models.sample import Law, Sample
from numeric.point import Point
from verify.budget import within
from verify.points import points_for
from verify.points.numbers import Span, rational
from verify.routes.readings import Reading, read

_DIGITS = 18
_TOLERANCE = 1e-15
_SECONDS = 3.0
_POINTS = 4
_FAR = 1000


def law_problem(
    model: Model, point: Point | None = None, samples: Iterable[Sample] | None = None
) -> str | None:
    """What is wrong with the model's laws at the point or, without one, at a few ordinary points.

    None means that nothing was shown to be wrong.
    """
    if model.functions:
        count = max(len(function.examples) for function in model.functions.values())
        choices = ({name: k % len(f.examples) for name, f in model.functions.items()} for k in range(count))
        return next(
            filter(None, (law_problem(instantiate(model, choice), point) for choice in choices)), None
        )
    for sample in model.samples.values() if samples is None else samples:
        parameters = sorted(sample.law.parameters, key=str)
        known = point is not None and all(p in point.values for p in parameters)
        for where in [point] if point and known else points_for(model, parameters, _POINTS):
            values = tuple((p, where.values[p]) for p in parameters)
            if problem := _problem(sample.law, values):
                at = ", ".join(f"{p} = {to_text(v)}" for p, v in values)
                return f"the {sample.law.given} of {sample.name} {problem}" + f" (at {at})" * bool(at)
    return None


@lru_cache(maxsize=4096)
def _problem(law: Law, values: tuple[tuple[Symbol, Expr], ...]) -> str | None:
    try:
        return within(lambda: _Inspection(law, dict(values)).problem(), _SECONDS, 0.2)
    except StatderiveError:
        return None


class _Inspection:
    def __init__(self, law: Law, values: dict[Symbol, Expr]) -> None:
        self.law, self.values = law, values
        self.span = Span.between(law.low, law.high, Point(values))

    def at(self, x: Expr) -> Reading:
        return read(self.law.formula, Point({**self.values, self.law.x: x}), _DIGITS, "derive")

    def problem(self) -> str | None:
        if self.span.place(Fraction(1)) not in self.span:
            return "has an empty support"
        readings = [(x, self.at(rational(x))) for x in self.span.ladder()]
        by_ordinariness = sorted(
            readings, key=lambda pair: abs(mpmath.log(abs(float(self.span.size_of(pair[0])))))
        )
        for x, reading in by_ordinariness:
            if reading.kind == "domain":
                return f"has no real value at x = {float(x):.6g}, inside its support"
        if self.law.given != "pdf":
            return self.ends() or self.slope([(x, r) for x, r in readings if r.finite])
        negative = next(
            (f"is negative at x = {float(x):.6g}" for x, r in by_ordinariness if r.value < -r.error), None
        )
        return " and ".join(filter(None, (self.mass(), negative))) or None

    def mass(self) -> str | None:
        variable = sp.Dummy("x", **self.law.x.assumptions0)
        body = substitute(self.law.formula, {self.law.x: variable})
        mass = read(
            Integral(body, variable, self.law.low, self.law.high), Point(self.values), _DIGITS, "quadrature"
        )
        wrong = mass.kind == "infinite" or (
            mass.finite and abs(mass.value - 1) > _TOLERANCE + 1000 * mass.error
        )
        return f"has mass {mass.text(16)}, not 1" if wrong else None

    def ends(self) -> str | None:
        if not all(not value.is_Rational or abs(value) < _FAR for value in self.values.values()):
            return None  # The mass may lie beyond the farthest point that we go to.
        wanted = (0, 1) if self.law.given == "cdf" else (1, 0)
        first, last = self.limit(-1, wanted[0]), self.limit(1, wanted[1])
        if (first, last) == wanted:
            return None
        mass = (last - first) * (wanted[1] - wanted[0])
        first, last, mass = (
            Reading("finite" if mpmath.isfinite(v) else "infinite", value=mpmath.mpf(v)).text(15)
            for v in (first, last, mass)
        )
        return f"runs from {first} to {last}, not from {wanted[0]} to {wanted[1]}: its mass is {mass}"

    def limit(self, side: int, wanted: int) -> mpmath.mpf:
        """The limit at one end, if it is clearly not the one wanted: it settles elsewhere, or runs away."""
        before = None
        for x in self.approach(side):
            reading = self.at(x)
            if not reading.finite or abs(reading.value - wanted) < _TOLERANCE:
                break
            if before is not None and abs(reading.value - before) < _TOLERANCE * abs(reading.value - wanted):
                # A law may rest on a plateau for a while, so only the farthest point that has a value counts.
                farthest = [r.value for r in map(self.at, self.approach(side)) if r.finite][-1]
                settled = abs(farthest - reading.value) < _TOLERANCE
                return mpmath.chop(farthest, _TOLERANCE) if settled else mpmath.mpf(wanted)
            if before is not None and abs(reading.value) > 2 * abs(before) > 4:
                return mpmath.inf * mpmath.sign(reading.value)
            before = reading.value
        return mpmath.mpf(wanted)

    def approach(self, side: int) -> Iterator[Expr]:
        end = self.law.high if side == 1 else self.law.low
        for k in (1, 2, 4, 20, 100, 400, 1500):
            if end.is_infinite:
                yield rational(self.span.place(Fraction(side * 10**k)))
            elif k > 2:
                width = rational(abs(self.span.place(Fraction(2)) - self.span.place(Fraction(1))))
                yield substitute(end, self.values) - side * width / 10**k

    def slope(self, readings: list[tuple[Fraction, Reading]]) -> str | None:
        sign, verb = (1, "falls") if self.law.given == "cdf" else (-1, "rises")
        for (a, first), (b, second) in pairwise(readings):
            if sign * (first.value - second.value) > _TOLERANCE + first.error + second.error:
                ends = (f"{r.text(8)} at x = {float(x):.6g}" for x, r in ((a, first), (b, second)))
                return f"{verb} from {' to '.join(ends)}"
        return None
