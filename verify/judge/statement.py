"""A claim as mathematics: its formulas, and one case for each example of its arbitrary functions."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import product
from typing import Any

import sympy as sp
from sympy import Basic, Expr

from derive.language import operators as op
from derive.language.nodes import Arbitrary, substitute
from derive.language.parse import read
from derive.language.syntax import Syntax
from derive.language.text import to_text
from derive.models.functions import instantiate_in
from derive.models.model import Model
from numeric.point import Point
from verify.claims.pins import Pins, read_pins
from verify.laws import law_problem
from verify.needs import used_samples
from verify.points.space import Space, spaces_for
from verify.routes import Quantity, Undecided

_MAX_COMBINATIONS = 6

# Every cell of a table repeats the same texts.
_formula = lru_cache(maxsize=256)(Model.parse)
_condition = lru_cache(maxsize=256)(Model.parse_condition)
_tree = lru_cache(maxsize=256)(lambda model, text: read(text, model.scope))


class InvalidLaw(Undecided):
    """The model's law is not a probability law."""


@dataclass(frozen=True)
class Settings:
    """`simulated_cells` counts the file's printed numbers that came from simulations."""

    seed: int = 0
    route: str | None = None
    timeout: float | None = None
    hints: bool = True
    simulated_cells: int = 1


@dataclass(frozen=True, eq=False)
class Statement:
    model: Model
    left: Expr
    right: Expr = sp.S.Zero
    where: tuple[Basic, ...] = ()
    pins: Pins = field(default_factory=Pins)
    up_to: str | None = None
    route: str | None = None
    # The cells of a table share one derivation, which therefore cannot assume their own pins.
    unassumed: frozenset[str] = frozenset()
    # Whether a constant was typed to 30 digits or so, and is therefore meant only to those digits.
    rounded: bool = False
    # Further conditions on the points, which do not call for a new derivation.
    region: tuple[Basic, ...] = ()
    # To how many digits the sides must agree, if fewer than a verdict needs will do.
    digits: int | None = None
    # Each side as it was read and as it was typed. A side that has since been edited is no longer as typed.
    typed: tuple[tuple[Expr, Syntax], ...] = ()

    @classmethod
    def read(
        cls,
        model: Model,
        left: str,
        right: str | None,
        where: Sequence[str],
        at: Mapping[str, Any],
        **rest: Any,
    ) -> Statement:
        pins = read_pins(at, model)
        conditions = (*(_condition(model, text) for text in where), *pins.ties)
        rounded = bool(re.search(r"[1-9](\.?[0-9]){28}", f"{left} {right}"))
        typed = tuple((_formula(model, text), _tree(model, text)) for text in (left, right or "0"))
        return cls(model, typed[0][0], typed[1][0], conditions, pins, rounded=rounded, typed=typed, **rest)

    @property
    def assumptions(self) -> tuple[Basic, ...]:
        """What a derivation may rely on."""
        pins = (
            sp.Eq(s, v, evaluate=False) for s, v in self.pins.values.items() if s.name not in self.unassumed
        )
        return (*(c for c in self.where if not op.has_operators(c)), *pins)

    def narrowed(self, *conditions: Basic) -> Statement:
        return replace(self, region=conditions)

    @cached_property
    def cases(self) -> list[Case]:
        return [Case(self, examples) for examples in self._examples()]

    def _examples(self) -> Iterator[dict[str, int | str]]:
        """Every combination of examples if they are few; else enough to use each example once."""
        formulas = (self.left, self.right, *self.where)
        laws = (
            part
            for s in used_samples(formulas, self.model)
            for part in (s.law.formula, s.law.low, s.law.high)
        )
        used = {node.args[0].name for node in sp.Tuple(*formulas, *laws).atoms(Arbitrary)}
        sizes = {n: len(f.examples) if n in used else 1 for n, f in self.model.functions.items()}
        sizes = {name: size for name, size in sizes.items() if name not in self.pins.examples}
        if sp.prod(sizes.values()) <= _MAX_COMBINATIONS:
            combinations = list(product(*map(range, sizes.values())))
        else:
            shifted = (
                tuple((k + j) % n for j, n in enumerate(sizes.values())) for k in range(max(sizes.values()))
            )
            combinations = list(dict.fromkeys([*shifted, (0,) * len(sizes)]))
        for combination in combinations:
            yield {**dict(zip(sizes, combination, strict=True)), **self.pins.examples}


class Case:
    """A statement with concrete functions: what the routes can evaluate."""

    def __init__(self, statement: Statement, examples: Mapping[str, int | str]) -> None:
        self.statement, self.examples = statement, examples
        self.left, self.right = (
            self.quantity(
                side, next((tree for read, tree in statement.typed[k : k + 1] if read == side), None)
            )
            for k, side in enumerate((statement.left, statement.right))
        )
        self.sides = (self.left, self.right)
        self.model = self.left.model

    def quantity(self, expr: Expr, typed: Syntax | None = None) -> Quantity:
        statement = self.statement
        return Quantity(expr, statement.model, self.examples, statement.assumptions, statement.route, typed)

    def without_operators(self, expr: Basic) -> Basic:
        """With each operator in its best form, whatever route was chosen for the sides."""
        statement, forms = self.statement, {}
        for operator in _outermost_operators(expr):
            quantity = Quantity(operator, statement.model, self.examples, statement.assumptions)
            if quantity.form is None:
                raise Undecided(
                    f"{to_text(operator)} has no value by any route: {'; '.join(quantity.why_no_form())}"
                )
            forms[operator] = quantity.form.guarded
        return instantiate_in(substitute(expr, forms), statement.model, self.examples)

    @cached_property
    def spaces(self) -> list[Space]:
        formulas = [self.left.expr, self.right.expr]
        if self.statement.up_to:
            formulas += self.model.unknown
        where = [
            self.without_operators(condition) for condition in (*self.statement.where, *self.statement.region)
        ]
        return spaces_for(self.model, formulas, [*where, *self._grid_conditions()], self.statement.pins)

    def _grid_conditions(self) -> Iterator[Basic]:
        """A posterior probability speaks of a parameter only on its grid."""
        prior = self.model.prior
        asked = {node.args[0] for node in sp.Tuple(self.left.expr, self.right.expr).atoms(op.Posterior)}
        if prior:
            for parameter in (p for p in prior.grid if p in asked):
                yield sp.Or(*(sp.Eq(parameter, cell.values[parameter]) for cell in prior.cells))

    def law_problem(self, point: Point) -> str | None:
        return law_problem(self.model, point, used_samples([self.left.expr, self.right.expr], self.model))

    @property
    def only_restates_law(self) -> bool:
        """Whether the sides use a law only as it was typed, or by its derivative: no mass of 1 is assumed."""
        operators = sp.Tuple(self.left.expr, self.right.expr).atoms(op.Operator)
        return all(
            isinstance(o, op.LawFunction) and o.kind in ("pdf", self.model.samples[o.sample].law.given)
            for o in operators
        )

    def describe(self, point: Point, space: Space) -> dict[str, str]:
        """The point as entries of `at`. Data are left out, as the model holds them."""
        order = [s for s in self.model.domains if s in point.values and s not in self.model.fixed]
        at = {symbol.name: to_text(point.values[symbol]) for symbol in order}
        for name in (*space.pins.samples, *(sample.name for sample in space.drawn)):
            at |= {f"{name}[{k}]": to_text(value) for k, value in enumerate(point.samples[name], 1)}
        for name, which in self.examples.items():
            function = self.statement.model.functions[name]
            at[name] = which if isinstance(which, str) else to_text(function.examples[which])
        return at


def _outermost_operators(expr: Basic) -> set[Basic]:
    if isinstance(expr, op.Operator):
        return {expr}
    return set().union(*map(_outermost_operators, expr.args))
