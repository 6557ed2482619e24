"""Check that what was typed as a law is one."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import islice, pairwise

import mpmath
import sympy as sp
from sympy import Expr, Symbol

from derive.algebra.normal import normal
from derive.errors import StatderiveError
from derive.language.nodes import Integral, substitute
from derive.language.special import Floor
from derive.language.text import to_text
from derive.models.breaks import places, switches
from derive.models.functions import instantiate
from derive.models.laws import inside, law_facts
from derive.models.model import Model
from derive.models.sample import Law, Sample
from numeric.point import Point
from verify.budget import remembered, within
from verify.points import points_for
from verify.points.numbers import Span, fraction, rational
from verify.routes.readings import Reading, read

_DIGITS = 18
_TOLERANCE = 1e-15
_SECONDS = 3.0
_POINTS = 4
_FAR = 1000
# A jump is a gap between the two sides that stays the same as they close in.
_JUMP_DIGITS = 50
_CLOSE, _CLOSER, _CLOSEST = (sp.Rational(1, 10**k) for k in (50, 70, 75))
_MOST_SEARCHES = 3
_NO_ATOMS = "laws with atoms are not supported yet"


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
                at = ", ".join(f"{p} = {_brief(v)}" for p, v in values)
                return f"the {sample.law.given} of {sample.name} {problem}" + f" (at {at})" * bool(at)
    return None


def _brief(value: Expr) -> str:
    """A fitted value is a long fraction."""
    return f"{sp.Float(value, 8)}" if value.is_Rational and value.q > 10**12 else to_text(value)


@remembered
def _problem(law: Law, values: tuple[tuple[Symbol, Expr], ...]) -> str | None:
    try:
        return within(lambda: _Inspection(law, dict(values)).problem(), _SECONDS, 0.2)
    except StatderiveError:
        return None


@lru_cache(maxsize=256)
def _doubtful_density(law: Law) -> Expr | None:
    """The density, unless its form shows that it is nowhere negative."""
    density, facts = inside(law, "pdf"), law_facts(law)
    return None if facts.nonnegative(density) or facts.nonnegative(normal(density, facts)) else density


@lru_cache(maxsize=256)
def _in_doubles(law: Law) -> Callable:
    from numeric.vectorised import compile_arrays

    return compile_arrays([inside(law, "pdf")])


def _lowest(law: Law, values: dict[Symbol, Expr], knots: list[Fraction]) -> Iterator[Fraction]:
    """The lowest points of the density's deepest troughs, where they seem to lie below zero."""
    import numpy as np

    doubles = {p: float(read(value, Point(), _DIGITS, "derive").value) for p, value in values.items()}

    def density(x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            (y,) = _in_doubles(law)({**doubles, law.x: x}, {})
        return np.nan_to_num(np.broadcast_to(y, x.shape), nan=np.inf)

    grid = np.concatenate([np.linspace(float(a), float(b), 200)[1:] for a, b in pairwise(knots)])
    y = density(grid)
    troughs = 1 + np.flatnonzero((y[1:-1] < y[:-2]) & (y[1:-1] <= y[2:]))
    for k in sorted(troughs, key=lambda k: y[k])[:_MOST_SEARCHES]:
        near = np.linspace(grid[k - 1], grid[k + 1], 1001)
        heights = density(near)
        if heights.min() < 0:
            yield Fraction(float(near[heights.argmin()]))


class _Inspection:
    def __init__(self, law: Law, values: dict[Symbol, Expr]) -> None:
        self.law, self.values = law, values
        self.span = Span.between(law.low, law.high, Point(values))

    def at(self, x: Expr) -> Reading:
        return self.read(self.law.formula, x)

    def problem(self) -> str | None:
        if self.span.place(Fraction(1)) not in self.span:
            return "has an empty support"
        readings = [(x, self.at(rational(x))) for x in self.span.ladder()]
        by_ordinariness = sorted(readings, key=lambda pair: self.oddness(pair[0]))
        for x, reading in by_ordinariness:
            if reading.kind == "domain":
                return f"has no real value at x = {float(x):.6g}, inside its support"
        if self.law.given != "pdf":
            finite = [(x, r) for x, r in readings if r.finite]
            return self.jump() or self.ends() or self.slope(finite) or self.dip()
        negative = next(
            (f"is negative at x = {float(x):.6g}" for x, r in by_ordinariness if r.value < -r.error), None
        )
        return " and ".join(filter(None, (self.mass(), negative or self.dip()))) or None

    def read(self, expr: Expr, x: Expr, digits: int = _DIGITS) -> Reading:
        return read(expr, Point({**self.values, self.law.x: x}), digits, "derive")

    def breaks(self) -> Iterator[Fraction]:
        """The places inside the support at which a piece of the formula may end."""
        x, formula = self.law.x, self.law.formula
        # An arctangent jumps where its argument has a pole.
        poles = [p.base for turn in formula.atoms(sp.atan) for p in turn.atoms(sp.Pow) if p.exp.is_negative]
        for switch in (*switches(formula, x), *(pole for pole in poles if pole.has(x))):
            listed = places(switch, x)
            if listed is None:
                yield from islice(self.changes(switch), _MOST_SEARCHES)
            for place in listed or ():
                found = read(place, Point(self.values), 90, "derive")
                if found.finite and fraction(found.value) in self.span:
                    yield fraction(found.value)

    def changes(self, switch: Expr) -> Iterator[Fraction]:
        """Where the switch changes, by bisection; from the middle of the support outwards."""

        def state(x: Fraction) -> mpmath.mpf | None:
            found = self.read(switch, rational(x))
            return (
                None
                if not found.finite
                else found.value
                if isinstance(switch, Floor)
                else mpmath.sign(found.value)
            )

        ladder = [(x, known) for x in self.span.ladder() if (known := state(x)) is not None]
        steps = [(a, b, before) for (a, before), (b, after) in pairwise(ladder) if before != after]
        for a, b, before in sorted(steps, key=lambda step: self.oddness(step[0])):
            while b - a > fraction(_CLOSEST):
                middle = (a + b) / 2
                a, b = (middle, b) if state(middle) == before else (a, middle)
            yield b

    def oddness(self, x: Fraction) -> float:
        return abs(math.log(abs(self.span.size_of(x))))

    def jump(self) -> str | None:
        for place in sorted(self.breaks()):
            if not all(place + side * fraction(_CLOSE) in self.span for side in (-1, 1)):
                continue
            sides = [
                self.read(self.law.formula, rational(place) + step, _JUMP_DIGITS)
                for step in (-_CLOSE, _CLOSE, -_CLOSER, _CLOSER)
            ]
            if not all(side.finite for side in sides):
                continue
            wide, narrow = sides[1].value - sides[0].value, sides[3].value - sides[2].value
            if abs(narrow) > 1000 * (abs(wide - narrow) + sum(side.error for side in sides)):
                before, after = (r.text(8) if abs(r.value) > 1e-30 * abs(narrow) else "0" for r in sides[2:])
                shown = round(float(place), 60) + 0
                return f"jumps from {before} to {after} at x = {shown:.6g}; {_NO_ATOMS}"
        return None

    def dip(self) -> str | None:
        """A negative density between the rungs of the ladder: found in doubles, and then confirmed."""
        density = _doubtful_density(self.law)
        if density is None:
            return None
        knots = sorted({*self.span.ladder(), *self.breaks()})
        for x in _lowest(self.law, self.values, knots):
            found = self.read(density, rational(x))
            if x in self.span and found.finite and found.value < -found.error:
                verb = {"pdf": "is negative", "cdf": "falls", "sf": "rises"}[self.law.given]
                return f"{verb} at x = {float(x):.6g}"
        return None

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
        wanted = (0, 1) if self.law.given == "cdf" else (1, 0)
        first, last = self.limit(-1, wanted[0]), self.limit(1, wanted[1])
        if (first, last) == wanted:
            return None
        mass = (last - first) * (wanted[1] - wanted[0])
        ends = zip((self.law.low, self.law.high), (first, last), wanted, strict=True)
        atoms = [
            to_text(end) for end, value, due in ends if end.is_finite and value != due and 0 <= value <= 1
        ]
        jumps = (
            f"; it jumps at x = {' and at x = '.join(atoms)}, and {_NO_ATOMS}" if atoms and mass >= 0 else ""
        )
        first, last, mass = (
            Reading("finite" if mpmath.isfinite(v) else "infinite", value=mpmath.mpf(v)).text(15)
            for v in (first, last, mass)
        )
        return f"runs from {first} to {last}, not from {wanted[0]} to {wanted[1]}: its mass is {mass}{jumps}"

    def limit(self, side: int, wanted: int) -> mpmath.mpf:
        """The limit at one end, if it is clearly not the one wanted: it settles elsewhere, or runs away."""
        far = any(value.is_Rational and abs(value) >= _FAR for value in self.values.values())
        if far and (self.law.high if side == 1 else self.law.low).is_infinite:
            return mpmath.mpf(wanted)  # The mass may lie beyond the farthest point that we go to.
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
