"""Put a quantity to the oracle: its text, its model's tables and a point, and nothing that was derived."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, partial
from typing import TypeVar

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.errors import StatderiveError
from derive.language import operators as op
from derive.language.nodes import Root, size
from derive.language.parse import Builder, read
from derive.language.syntax import Syntax, read_text
from derive.language.text import to_text
from derive.models.functions import instantiate, instantiate_in
from derive.models.model import Model
from numeric.oracle import Declared, Opinion, Question, best_estimates, declared_model, opinion_on
from numeric.point import Point
from numeric.precision import enclose
from verify.budget import OUT_OF_TIME, remembered, within
from verify.routes import Quantity
from verify.routes.forms import Form, averaged_form, derived_form, fault
from verify.routes.readings import Reading

# Its work is counted, so this limit is only a last stop.
_SECONDS = 15.0
_LARGEST_OFFERED = 5000

T = TypeVar("T")
Examples = tuple[tuple[str, int | str], ...]


def oracle_opinion(side: Quantity, point: Point, reading: Reading, effort: float = 1.0) -> Opinion:
    """What the oracle makes of a reading. `effort` scales the work that it may do."""
    claimed = float(reading.value) if reading.kind in ("finite", "infinite") else math.nan
    if reading.finite and not reading.zero and not 1e-290 < abs(reading.value) < 1e290:
        return Opinion("unsure", note="the value is beyond the range of doubles")
    examples = tuple((dict(side.stated_model.chosen) | dict(side.examples)).items())
    where = frozenset(point.values.items()), frozenset(point.samples.items())
    # Two routes give one value to far more digits than the oracle sees.
    value, error = repr(float(f"{claimed:.11e}")), float(f"{float(reading.error):.1e}")
    error *= error > 1e-12 * abs(claimed) or reading.zero
    return _opinion(
        side.typed or side.stated, side.stated_model, examples, side.assume, *where, value, error, effort
    )


@remembered
def _opinion(
    formula: Syntax | Expr,
    model: Model,
    examples: Examples,
    assume: tuple[Basic, ...],
    values: frozenset,
    samples: frozenset,
    claimed: str,
    error: float,
    effort: float,
) -> Opinion:
    def ask() -> Opinion:
        tree = formula if isinstance(formula, Syntax) else read_text(to_text(formula))
        question = _question(tree, model, examples, Point(dict(values), dict(samples)))
        offered = partial(_offered, model, examples, assume)
        return opinion_on(replace(question, offered=offered), float(claimed), error, effort)

    found = _guarded(ask)
    return Opinion("unsure", note=found) if isinstance(found, str) else found


def oracle_estimates(model: Model, point: Point) -> dict[Symbol, float] | str:
    """Where the oracle finds the likelihood highest, or why it cannot say."""
    found = _guarded(lambda: best_estimates(_question(read_text("loglik"), model, model.chosen, point)))
    return found if isinstance(found, str) else {model.scope.symbols[name]: v for name, v in found.items()}


def _guarded(ask: Callable[[], T]) -> T | str:
    try:
        return within(ask, _SECONDS, 0.5) or OUT_OF_TIME
    except StatderiveError as error:
        return str(error).partition("\n")[0]
    except Exception as error:  # A cross-check that breaks is shown, and costs no result.
        return fault(error)


def _question(tree: Syntax, model: Model, examples: Examples, point: Point) -> Question:
    values = {symbol.name: _number(value) for symbol, value in point.values.items()}
    samples = {name: [Fraction(x.p, x.q) for x in data] for name, data in point.samples.items()}
    return Question(tree, _declared(model, examples), values, samples)


def _number(value: Expr) -> Fraction | float:
    return Fraction(value.p, value.q) if value.is_Rational else float(enclose(value, Point(), 18))


@lru_cache(maxsize=64)
def _declared(model: Model, examples: Examples) -> Declared:
    def reader(text: str, names: Sequence[str]) -> Syntax:
        return read(text, model.scope.with_symbols({name: sp.Dummy(name) for name in names}))

    return declared_model(model.tables, dict(examples), reader)


def _offered(model: Model, examples: Examples, assume: tuple[Basic, ...], estimator: Syntax) -> Syntax | None:
    """The derived formula of an estimator, for the oracle to test."""
    try:
        expr = Builder("", model.scope).whole(estimator, {})
    except StatderiveError:
        return None
    chosen = {name: which for name, which in examples if name in model.functions}
    concrete = [instantiate_in(part, model, chosen) for part in (expr, *assume)]
    derive = averaged_form if isinstance(expr, op.MLE) else derived_form
    form = derive(concrete[0], instantiate(model, chosen), tuple(concrete[1:]))
    if not isinstance(form, Form) or form.absent or size(form.guarded) > _LARGEST_OFFERED:
        return None
    if isinstance(expr, op.MLE) and form.value.has(Root):  # It would cost as much as the oracle's own search.
        return None
    return read_text(to_text(form.guarded))
