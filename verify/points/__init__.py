"""Test points, chosen like a sceptic. The same seed gives the same points."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import islice
from random import Random
from typing import Literal

from sympy import Basic, Expr, Symbol

from derive.models.model import Model
from numeric.point import Point
from verify.budget import within
from verify.claims.pins import Pins
from verify.points.branches import Branch, comparisons_in
from verify.points.numbers import Span, generic, rational
from verify.points.search import beside, settle
from verify.points.space import Space, spaces_for, true_at

# "moderate" and "smallest" points must be evaluated for a claim to hold, and each branch at least once.
# At an "extreme" point a failure to evaluate is tolerated.
Kind = Literal["moderate", "smallest", "branch", "extreme"]

_SEARCH_SECONDS = 2.0
_STYLES = ("spread", "typical", "low", "typical", "high", "close")


@dataclass(frozen=True, eq=False)
class Trial:
    space: Space
    point: Point
    kind: Kind
    branch: Branch = ()


@dataclass(frozen=True)
class _Recipe:
    """A real symbol's size is `special` or within `decades`; integers lie `steps` above their least."""

    name: str
    kind: Kind
    decades: tuple[float, float] = (-0.45, 0.5)
    steps: Sequence[int] = (4, 6, 3, 5)
    style: str = "typical"
    special: Mapping[Symbol, Fraction] = field(default_factory=dict)


def points_for(model: Model, formulas: Sequence[Basic], count: int, seed: int = 0) -> list[Point]:
    """Up to `count` valid points with all that the formulas need, the most ordinary first."""
    trials = (t for space in spaces_for(model, formulas, (), Pins()) for t in trials_in(space, seed))
    return [trial.point for trial in islice(trials, count)]


def trials_in(space: Space, seed: int, thorough: bool = True) -> Iterator[Trial]:
    """Distinct valid points. Without `thorough` there are about a dozen, for formulas that are slow."""
    seen: set[tuple] = set()
    misses = 0
    for recipe in _recipes(space, Random(seed), thorough):
        point = _cook(space, recipe, f"{seed}/{recipe.name}")
        misses += point is None
        if misses >= 8 and not seen:
            return
        if point and (key := (tuple(point.values.items()), tuple(point.samples.items()))) not in seen:
            yield Trial(space, point, recipe.kind if seen else "moderate")
            seen.add(key)
        if seen and not (space.free or space.drawn):
            return


def branch_trials(
    tried: Sequence[Trial], branches: Sequence[Branch], seed: int, thorough: bool
) -> Iterator[Trial]:
    """More points, until each branch that can be reached holds a few; then points at the branches' edges."""
    space = tried[0].space
    ordinary = [trial.point for trial in tried if trial.kind != "extreme"]
    recipes = list(islice(_recipes(space, Random(seed), False), 7 if thorough else 3))
    for index, branch in enumerate(branches):
        inside = sum(all(true_at(c, point) for c in branch) for point in ordinary)
        for part in space.narrowed(branch)[:8]:
            wanted, misses = (4 if thorough else 2) - (0 if part.solved.keys() - space.solved else inside), 0
            for recipe in recipes[::2] + recipes[1::2]:
                if wanted <= 0 or misses > thorough:
                    break
                if point := _cook(part, recipe, f"{seed}/{index}/{recipe.name}"):
                    wanted -= 1 if part.free or part.drawn else wanted
                    ordinary.append(point)
                    yield Trial(part, point, "branch", branch)
                misses += point is None
    for comparison in comparisons_in(branches)[: 20 if thorough else 2]:
        for point in _beside(comparison, space, ordinary[0]):
            yield Trial(space, point, "extreme")


def _beside(comparison: Basic, space: Space, point: Point) -> list[Point]:
    return within(lambda: beside(comparison, space, point), _SEARCH_SECONDS, 0.1) or []


def _recipes(space: Space, random: Random, thorough: bool) -> Iterator[_Recipe]:
    integers = [s for s in space.free if s.is_integer]
    reals = [s for s in space.free if not s.is_integer]
    yield _Recipe("first", "moderate")
    yield _Recipe("mirror", "moderate", steps=(7, 3, 4, 2))
    yield _Recipe("below", "moderate", (-0.55, -0.05), (2, 5, 1, 3), "plain")
    yield _Recipe("above", "moderate", (0.1, 0.7), (9, 4, 6, 7))
    if integers:
        yield _Recipe("least", "smallest", steps=(0,))
        yield _Recipe("next", "smallest", steps=(1,), style="plain")
    for k in range(len(integers[:4]) if len(integers) > 1 else 0):
        yield _Recipe(f"least {k}", "smallest", steps=[0 if j == k else 2 + j for j in range(4)])
    for k in range(8 if thorough else 2):
        steps = [random.randint(0, 12) for _ in range(4)]
        yield _Recipe(f"wide {k}", "extreme", (-1.5, 1.5), steps, _STYLES[k % len(_STYLES)])
    yield _Recipe("small", "extreme", (-2.2, -1.2), (3, 2), "plain")
    yield _Recipe("large", "extreme", (1.1, 1.8), (1, 3), "plain")
    if not thorough:
        yield from [_Recipe("many", "extreme", steps=(22, 17))] * bool(integers)
        return
    for name, whole in (("ones", 1), ("twos", 2)):
        yield _Recipe(
            name, "extreme", steps=(whole + 1,), style="simple", special=dict.fromkeys(reals, Fraction(whole))
        )
    for symbol in reals[:12]:
        # A huge exponent gives numbers beyond any format, so a milder size is tried too.
        for decade in (-7, 7, random.choice([-2.5, 2.3])):
            size = generic(10**decade * random.uniform(1, 3), random) * random.choice([1, -1])
            yield _Recipe(
                f"{symbol} {decade}", "extreme", steps=(2, 1), style="plain", special={symbol: size}
            )
        if space.span(symbol) == Span():
            for size in (Fraction(0), generic(3e4, random), -generic(3e4, random)):
                yield _Recipe(f"{symbol} {size}", "extreme", style="plain", special={symbol: size})
    if integers:
        yield _Recipe("many", "extreme", steps=(31, 18, 23, 12))
        yield _Recipe("more", "extreme", steps=(40, 57, 5, 9) if len(integers) > 1 else (118,), style="plain")


def _cook(space: Space, recipe: _Recipe, seed: str) -> Point | None:
    def search() -> Point | None:
        for attempt in range(4):
            values = _values(space, recipe, seed, attempt)
            if point := space.point(values, None, recipe.style, seed):
                return settle(space, point, Random(seed))
        return None

    return within(search, _SEARCH_SECONDS, 0.1)


def _values(space: Space, recipe: _Recipe, seed: str, attempt: int) -> dict[Symbol, Expr]:
    """A symbol's value depends on its name and not on the claim, so that claims share points and caches."""
    values, rank = {}, 0
    for symbol in space.free:
        span = space.span(symbol)
        mirror = recipe.name == "mirror"
        random = Random(f"{seed.replace('mirror', 'first')}/{symbol.name}/{attempt}")
        above, negative = random.random() < 0.5, random.random() < 0.5
        sign = -1 if (negative if recipe.name not in ("first", "mirror") else mirror) else 1
        if symbol.is_integer:
            step = recipe.steps[rank % len(recipe.steps)] + rank // 4 + attempt * (1 + rank % 2)
            value, rank = Fraction(sign * step) if span.low is None else span.low + 1 + step, rank + 1
        elif symbol in recipe.special:
            size = recipe.special[symbol]
            value = size if recipe.style == "simple" and size in span else span.place(size)
        else:
            low, high = recipe.decades
            if low < 0 < high:
                low, high = (0.08, high) if above != mirror else (low, -0.08)
            value = span.place(sign * generic(10 ** random.uniform(low, high), random))
        values[symbol] = rational(value)
    return values
