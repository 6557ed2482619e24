"""A model with its data and its known values in place, checked against each other."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy as sp
from sympy import Expr, Symbol

from derive.errors import DoesNotExist, InputError, StatderiveError
from derive.inference.identifiability import typical_value
from derive.language.nodes import OrderStatistic, substitute
from derive.language.text import to_text
from derive.models.functions import instantiate
from derive.models.laws import inside
from derive.models.model import Model
from derive.models.sample import Sample
from numeric.errors import NotEvaluated
from numeric.point import Point
from numeric.precision import Value, enclose, evaluate, holds
from verify.budget import within
from verify.claims.pins import read_pins
from verify.claims.variants import merged
from verify.data import DataFile
from verify.routes import Quantity
from verify.routes.forms import Form

_DERIVING_SECONDS = 4.0


@dataclass(frozen=True)
class Setting:
    """`point` holds the data and every known value."""

    model: Model
    point: Point

    def at(self, values: Mapping[Symbol, Expr]) -> Setting:
        return replace(self, point=Point({**self.point.values, **values}, self.point.samples))

    def changed(self, **tables: Any) -> Setting:
        model = Model.from_tables(merged(self.model.tables, tables))
        return replace(self, model=instantiate(model, dict(self.model.chosen)))

    def knowing(self, values: Mapping[Symbol, Expr]) -> Setting:
        """With these parameters no longer estimated."""
        if not values.keys() & set(self.model.unknown):
            return self.at(values)
        samples = self.model.samples.items()
        unknown = {name: {"unknown": [p.name for p in s.unknown if p not in values]} for name, s in samples}
        return self.changed(sample=unknown, prior={p.name: False for p in values}).at(values)

    def box(self, symbols: Iterable[Symbol]) -> dict[Symbol, tuple[Expr, Expr]]:
        return {p: (self.model.domains[p].low, self.model.domains[p].high) for p in symbols}

    def extremes(self) -> dict[Expr, Expr]:
        """Each sample's least and greatest value."""
        return {
            OrderStatistic(sample.label, rank): extreme(sample.data.values)
            for sample in self.model.samples.values()
            if sample.data
            for rank, extreme in ((1, min), (sample.count, max))
        }

    def form(self, expr: Expr) -> Expr:
        return next(self.forms(expr))

    def forms(self, expr: Expr) -> Iterator[Expr]:
        """The formula without its operators: derived if that is quick, and then by its definition."""
        quantity, reasons = Quantity(expr, self.model), []
        for route, seconds in (("derived", _DERIVING_SECONDS), ("defined", None)):
            form = within(partial(getattr, quantity, route), seconds)
            if isinstance(form, Form) and form.absent:
                raise DoesNotExist(form.absent)
            if isinstance(form, Form) and not form.obstacle(self.point):
                yield form.value
            elif form is not None:
                reasons.append(form.obstacle(self.point) if isinstance(form, Form) else form.reason)
        raise NotEvaluated("; ".join(dict.fromkeys(filter(None, reasons))) or "it ran out of time")

    def value(self, expr: Expr, digits: int) -> Value:
        """Of a formula without operators. What cannot be told from zero is given as zero."""
        found = enclose(expr, self.point, digits)
        if found.digits < digits and found.value and abs(found.value) < float("inf"):
            raise NotEvaluated(f"only {found.digits} digits were found: {found}")
        # The estimates in the point are rounded, and rest on a search.
        return replace(found, certified=False)


def exact(value: Value) -> sp.Rational:
    """The number that a finite value's digits spell."""
    return sp.Rational(value.text)


def rounded(value: Value, digits: int) -> Value:
    if value.digits <= digits or abs(value.value) in (0, float("inf")):
        return value
    shorter = evaluate(exact(value), Point(), digits)
    return replace(value, digits=digits, text=shorter.text)


def prepare(model: Model, files: Mapping[str, DataFile], at: Mapping[str, Any]) -> Setting:
    """`files` replace the data of the samples that they name. A parameter in `at` is not estimated."""
    pins = read_pins(at, model)
    if pins.ties or pins.samples or pins.entries:
        raise InputError("here --at gives a symbol a number, or an arbitrary function a formula")
    model = instantiate(model, pins.examples)
    for name, function in model.functions.items():
        example = to_text(function.examples[0])
        raise InputError(f"choose the arbitrary function {name}, as in --at '{name}={example}'")
    known = pins.values
    setting = Setting(model, Point()).knowing(known)
    for name, file in files.items():
        _check_support(setting, setting.model.samples[name], file)
        setting = _with_data(setting, name, file)
    model = setting.model
    if clash := [s for s in known if model.fixed.get(s, known[s]) != known[s]]:
        raise InputError(f"the data fix {clash[0]} at {model.fixed[clash[0]]}; leave it out")
    samples = {name: s.data.values for name, s in model.samples.items() if s.data}
    samples |= {
        s.censored_name: s.data.censored for s in model.samples.values() if s.data and s.data.censored
    }
    setting = Setting(model, Point({**model.fixed, **known}, samples))
    _check_known(setting)
    return setting


def _with_data(setting: Setting, name: str, file: DataFile) -> Setting:
    scheme = setting.model.samples[name].scheme
    if scheme == "type-2":  # The first failures are the same in whatever order they are listed.
        file = replace(file, rows=tuple(sorted(file.rows, key=lambda row: row.value)))
    try:
        return setting.changed(sample={name: {"data": file.data}})
    except InputError as error:
        series = "records" in scheme and "out of order" in error.message
        mend = f"; to take the records of a raw series, pass --records {scheme[:5]}" * series
        raise InputError(f"{file.located(error)}{mend}") from None


def _check_known(setting: Setting) -> None:
    model, values = setting.model, setting.point.values
    needed: set[Symbol] = set()
    for sample in model.samples.values():
        counts = (sample.size, sample.units, *sample.removals) if sample.data else ()
        needed |= sample.law.parameters.union(*(c.free_symbols for c in counts if c is not None))
    if missing := sorted(s.name for s in needed - set(values) - set(model.unknown)):
        raise InputError(
            f"{', '.join(missing)} {'is' if len(missing) == 1 else 'are'} neither estimated nor given; "
            f"pass --at {missing[0]}=VALUE, or list it under --unknown"
        )
    for condition in model.conditions:
        if condition.free_symbols <= values.keys() and not holds(condition, setting.point):
            raise InputError(f"the model needs {to_text(condition)}, which these values do not meet")


def _check_support(setting: Setting, sample: Sample, file: DataFile) -> None:
    """An end that moves with an unknown parameter excludes only what it excludes for all its values."""
    law = sample.law
    for end, default, side in ((law.low, 0 if law.x.is_positive else -sp.oo, -1), (law.high, sp.oo, 1)):
        fixed = end.free_symbols <= setting.point.values.keys()
        limit = substitute(end, setting.point.values) if fixed else sp.sympify(default)
        row = max(file.rows, key=lambda r: side * r.value)
        if limit.is_infinite or holds(side * row.value < side * limit, Point()):
            continue
        if fixed and row.value == limit and _has_density(setting, sample, limit):
            continue
        beyond = [r for r in file.rows if holds(side * r.value >= side * limit, Point())]
        others = f", and so are {len(beyond) - 1} more" * (len(beyond) > 1)
        raise file.error(
            beyond[0], f"is outside the support {to_text(law.low)} < x < {to_text(law.high)}{others}"
        )


def _has_density(setting: Setting, sample: Sample, x: Expr) -> bool:
    """Whether the log density is finite at an end of the support, for parameters in general position."""
    model = setting.model
    free = sorted(sample.law.parameters - set(setting.point.values), key=str)
    values = {p: typical_value(model, p, k) for k, p in enumerate(free)}
    try:
        height = enclose(inside(sample.law, "log_pdf"), setting.at({**values, sample.law.x: x}).point, 10)
    except StatderiveError:
        return False
    return bool(abs(height.value) < float("inf"))
