"""The value of a syntax tree at a place: each construct does just what the manual says that it means."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial, reduce
from typing import Any

import numpy as np

from derive.language.syntax import Syntax, builtin
from numeric.oracle import arithmetic, bayes, calculus, inference, laws
from numeric.oracle.arithmetic import CONSTANTS, NO_VALUE, all_of, combine, real
from numeric.oracle.declared import Declared, substituted
from numeric.oracle.experiments import Observed, log_likelihood, observed_samples, repeat
from numeric.oracle.run import Number, OutOfReach, Run, trimmed

ONE, ZERO = Fraction(1), Fraction(0)
_OF_ALL_SAMPLES = {
    "loglik",
    "mle",
    "umvue",
    "bayes",
    "posterior",
    "credible",
    "marginal",
    "delta_var_observed",
}
_LONGEST_LOOP = 24


@dataclass(frozen=True)
class Argument:
    """What was passed to a definition. It is worked out where it is used, which may be inside an average."""

    tree: Syntax
    local: Mapping[str, Any]


@dataclass(frozen=True)
class Place:
    """`symbols` are the declared ones, which the model and all definitions see. `local` are the other bound
    variables, and the arguments of the definition in hand. `weights` are those of the innermost average.

    `offered` gives the formula that the engine offers for an estimator, if any. Each one used is tested.
    """

    model: Declared
    run: Run
    offered: Callable[[Syntax], Syntax | None]
    symbols: Mapping[str, Number]
    samples: Mapping[str, Observed]
    draws: Mapping[str, Number] = field(default_factory=dict)
    local: Mapping[str, Any] = field(default_factory=dict)
    depth: int = 0
    weights: np.ndarray | None = None

    def within(self, local: Mapping[str, Any], **changes: Any) -> Place:
        return replace(self, local=local, **changes)

    def deeper(self, **changes: Any) -> Place:
        return replace(self, depth=self.depth + 1, **changes)

    def with_symbols(self, values: Mapping[str, Number]) -> Place:
        return replace(self, symbols={**self.symbols, **values})

    def declared_name(self, name: str) -> str | None:
        """The declared symbol that a name stands for, if it does."""
        found = self.local.get(name)
        if isinstance(found, Argument) and found.tree.kind == "name":
            return self.within(found.local).declared_name(found.tree.text)
        return name if name not in self.local and name in self.model.symbols else None

    def moved(self, name: str, value: Number) -> Place:
        declared = self.declared_name(name)
        return self.with_symbols({declared: value}) if declared else self.within({**self.local, name: value})

    def bound(self, name: str, value: Number) -> Place:
        """With the variable of a sum or an integral, which the arguments of a definition do not see."""
        if name not in self.model.symbols:
            return self.within({**self.local, name: value})
        outside = {name: self.symbols[name]} if name in self.symbols else {}
        local = {
            key: replace(v, local=outside | dict(v.local)) if isinstance(v, Argument) else v
            for key, v in self.local.items()
            if key != name
        }
        return self.within(local).with_symbols({name: value})

    def sample(self, name: str) -> Observed:
        if name not in self.samples:
            raise OutOfReach(f"the values of {name} are not given")
        return self.samples[name]

    def doubts_where(self, mask: Number, reason: str) -> None:
        """Unless only a negligible part of an average is touched."""
        share = np.mean(mask) if self.weights is None else np.mean(mask * self.weights) * self.weights.size
        if share > 2e-3:
            self.run.doubts(reason)

    def value(self, tree: Syntax) -> Number:
        run, kind, parts = self.run, tree.kind, tree.children
        if kind == "number":
            return Fraction(tree.text)
        if kind == "name":
            return self.named(tree.text)
        if kind in ("call", "builtin"):
            return self.call(tree)
        if kind == "derived":
            at = replace(parts[0], children=(Syntax("name", " "),))
            derivative = builtin("diff", 0, at, *at.children * int(tree.text))
            return self.bound(" ", self.value(parts[0].children[0])).value(derivative)
        if kind == "mul":
            return self.product(tree)
        values = [self.value(part) for part in parts]
        if kind == "add":
            first = values[0] if tree.text[0] == "+" else -values[0]
            return reduce(
                lambda a, b: combine(run, b[0], a, b[1]), zip(tree.text[1:], values[1:], strict=True), first
            )
        if kind in ("power", "radical"):
            return getattr(arithmetic, kind)(run, *values)
        if kind == "compare":
            return all_of(
                [arithmetic.compare(run, r, *values[k : k + 2]) for k, r in enumerate(tree.text.split())]
            )
        if kind in ("and", "or", "not"):
            return (
                all_of(values)
                if kind == "and"
                else 1 - (values[0] if kind == "not" else all_of([1 - v for v in values]))
            )
        if kind == "index":
            return self.sample(tree.text).item(values[0])
        name, method = tree.text.split(".")
        return self.method(name, method, values[0])

    def named(self, name: str) -> Number:
        if name in self.local:
            found = self.local[name]
            return self.within(found.local).value(found.tree) if isinstance(found, Argument) else found
        if name in self.model.tied:
            return self.within({}).value(self.model.tied[name])
        for table in (self.symbols, self.draws):
            if name in table:
                return table[name]
        if name in self.model.symbols or name in self.model.samples:
            raise OutOfReach(f"{name} has no value here")
        return self.call(Syntax("call", name))

    def product(self, tree: Syntax) -> Number:
        """A factor with cases that is 0 makes the product 0, whatever the others are."""
        factors = [(how, part, self.value(part)) for how, part in zip(tree.text, tree.children, strict=True)]
        total = reduce(
            lambda a, factor: combine(self.run, factor[0], a, factor[2]), factors[1:], factors[0][2]
        )
        if isinstance(total, Fraction) or not np.isnan(total).any():
            return total
        for how, part, value in factors:
            parts = self.model.parts(self.written_out(part))
            if how == "*" and any(p.text in ("Ind", "Piecewise") or p.kind == "method" for p in parts):
                total = np.where(value == 0, 0.0, total)[()]
        return total

    def method(self, name: str, kind: str, t: Number) -> Number:
        if kind == "order":
            return self.sample(name).item(t, ordered=True)
        sample = self.model.samples[name]
        if kind == "ppf":
            if not np.ndim(t) and t in (0, 1):
                return laws.support(self, sample)[int(t)]
            return laws.quantile(self, sample, np.log(real(t)) - np.log1p(-real(t)))
        if kind == "hazard":
            self.run.overflows += 1  # Beyond the support, its value is a convention.
            return combine(self.run, "/", self.method(name, "pdf", t), self.method(name, "sf", t))
        return laws.density(self, sample, t) if kind == "pdf" else laws.tail(self, sample, kind, t)

    def call(self, tree: Syntax) -> Number:
        name, parts, model = tree.text, tree.children, self.model
        if tree.kind == "call":
            if definition := model.definitions.get(name):
                arguments = (Argument(part, self.local) for part in parts)
                return self.within(dict(zip(definition.parameters, arguments, strict=True))).value(
                    definition.tree
                )
            stem, suffix = re.fullmatch(r"(.*?)(_inverse|(?:_prime)*)", name).groups()  # type: ignore[union-attr]
            if stem in model.examples:
                return self.example(stem, suffix, self.value(parts[0]))
        if name in CONSTANTS:
            return CONSTANTS[name] if name in ("True", "False") else self.run.rounded(CONSTANTS[name])
        if name in _FORMS:
            return _FORMS[name](self, *parts)
        return arithmetic.call(self.run, name, [self.value(part) for part in parts])

    def example(self, name: str, suffix: str, u: Number) -> Number:
        (variable,), tree = self.model.examples[name].parameters, self.model.examples[name].tree
        if suffix == "_inverse":
            return calculus.zero(
                self.run,
                self.depth,
                lambda z, depth: real(self.within({variable: z}, depth=depth).value(tree)) - real(u),
                0.0,
                np.inf,
            )
        if order := suffix.count("_prime"):
            tree = builtin("diff", 0, tree, *[Syntax("name", variable)] * order)
        return self.within({variable: u}).value(tree)

    def written_out(self, tree: Syntax) -> Syntax:
        """With the arguments of the definition in hand, and exact bound variables, in their places."""
        values = {}
        for name, found in self.local.items():
            if isinstance(found, Argument):
                values[name] = self.within(found.local).written_out(found.tree)
            elif isinstance(found, Fraction):
                ratio = tuple(Syntax("number", str(k)) for k in found.as_integer_ratio())
                values[name] = Syntax("mul", "*/", ratio)
        return substituted(tree, values) if values else tree


def _over_ranges(work: Callable[..., Number], place: Place, body: Syntax, *ranges: Syntax) -> Number:
    """The last range is the outermost."""
    variable, low, high = ranges[-1].children

    def f(value: Number, depth: int = place.depth + 1) -> Number:
        there = replace(place.bound(variable.text, value), depth=depth)
        return _over_ranges(work, there, body, *ranges[:-1]) if ranges[1:] else there.value(body)

    return work(place.run, place.depth, f, place.value(low), place.value(high))


def _fold(sign: str, run: Run, depth: int, f: Callable[..., Number], low: Number, high: Number) -> Number:
    """A sum or a product."""
    neutral = ONE if sign == "*" else ZERO
    if isinstance(low, Fraction) and isinstance(high, Fraction) and high - low < _LONGEST_LOOP:
        places = range(arithmetic.whole(low, "a limit"), arithmetic.whole(high, "a limit") + 1)
        return reduce(partial(combine, run, sign), (f(Fraction(k), depth) for k in places), neutral)
    low, high = real(low), real(high)
    if np.all(np.isfinite(low) & np.isfinite(high)):
        terms = calculus.terms_between(run, depth, f, low, high, float(neutral))
        return trimmed(terms.prod(axis=0) if sign == "*" else terms.sum(axis=0))
    if sign == "*":
        run.doubts("the factors of an endless product may be negative")
        return np.exp(_fold("+", run, depth, lambda k: np.log(real(f(k))), low, high))
    if np.all(np.isinf(low) & np.isinf(high)):
        return calculus.series(run, depth, f, 0, 1) + calculus.series(run, depth, f, -1, -1)
    return calculus.series(run, depth, f, *((low, 1) if np.all(high == np.inf) else (high, -1)))


def _diff(place: Place, body: Syntax, *names: Syntax) -> Number:
    if not names:
        return place.value(body)
    return inference.slope(names[-1].text, lambda there: _diff(there, body, *names[:-1]), place)


def _piecewise(place: Place, *branches: Syntax) -> Number:
    if not branches:
        return NO_VALUE
    value, condition = branches[0].children
    truth = place.value(condition)
    if not np.ndim(truth):
        return (
            place.value(value) if truth == 1 else _piecewise(place, *branches[1:]) if truth == 0 else NO_VALUE
        )
    rest = np.where(truth == 0, real(_piecewise(place, *branches[1:])), NO_VALUE)
    return np.where(truth == 1, real(place.value(value)), rest)


def _moment(kind: str, place: Place, *trees: Syntax) -> Number:
    """The experiment is repeated for the samples and new draws that the formulas mention."""
    model, run = place.model, place.run
    parts = list(model.parts(*map(place.written_out, trees), inside_averages=False))
    everything = any(p.text in _OF_ALL_SAMPLES - model.symbols for p in parts)
    indexed = {p.text.removesuffix(".order") for p in parts if p.kind in ("index", "method")}
    samples = [s for s in observed_samples(place) if everything or s.name in indexed]
    draws = [
        s for name, s in model.samples.items() if any(p.kind == "name" and p.text == name for p in parts)
    ]
    inner, mean = repeat(place, samples, draws)
    rare_cases = run.rare_cases
    f, g = real(inner.value(trees[0])), real(inner.value(trees[1])) if trees[1:] else None
    if kind == "Prob":
        # A probability is bounded, so all that a rare case can hide is the weight of a node or two.
        run.rare_cases, rare = rare_cases, run.rare_cases > rare_cases
        return mean(f + 1) - 1 + rare * run.random.uniform(-3, 3) * real(inner.weights).max()
    if kind in ("Var", "Cov"):
        centred = f - mean(f)
        return mean(centred * (centred if g is None else g - mean(g)))
    return mean(f if g is None else (f - g) ** (2 if kind == "MSE" else 1))


def _mle(place: Place, target: Syntax) -> Number:
    """Inside an average, a search for each sample costs too much where a formula is on offer."""
    names = place.model.unknown if place.weights is not None else []
    formulas = {name: place.offered(builtin("mle", 0, Syntax("name", name))) for name in names}
    found = {name: place.within({}).value(formula) for name, formula in formulas.items() if formula}
    return place.with_symbols(
        found if names and len(found) == len(names) else inference.estimates(place)
    ).value(target)


def _bayes(place: Place, target: Syntax, *loss: Syntax) -> Number:
    if place.weights is not None and (
        formula := place.offered(place.written_out(builtin("bayes", 0, target, *loss)))
    ):
        return place.within({}).value(formula)
    return bayes.estimate(place, _of(target), [place.value(c) for kind in loss for c in kind.children])


def _umvue(place: Place, target: Syntax) -> Number:
    if (formula := place.offered(place.written_out(builtin("umvue", 0, target)))) is None:
        raise OutOfReach("there is no UMVUE to test")
    return place.within({}).value(formula)


def _parameter(place: Place, tree: Syntax) -> str:
    if (name := place.declared_name(tree.text)) is None:
        raise OutOfReach(f"{tree.text} is not a declared symbol")
    return name


def _of(tree: Syntax) -> Callable[[Place], Number]:
    return lambda place: place.value(tree)


# fmt: off
_FORMS: dict[str, Callable[..., Number]] = {
    "Sum": partial(_over_ranges, partial(_fold, "+")),
    "Product": partial(_over_ranges, partial(_fold, "*")),
    "Integral": partial(_over_ranges, calculus.integral),
    "root": partial(_over_ranges, calculus.zero),
    "diff": _diff,
    "subs": lambda place, body, name, new: place.moved(name.text, place.value(new)).value(body),
    "Piecewise": _piecewise,
    "Ind": Place.value,
    **{kind: partial(_moment, kind) for kind in ("E", "Var", "Cov", "Prob", "Bias", "MSE")},
    "loglik": log_likelihood,
    "mle": _mle,
    "umvue": _umvue,
    "fisher": lambda place, *names: inference.fisher(place, *(_parameter(place, a) for a in names)),
    "cox_snell": lambda place, a: inference.cox_snell(place, _parameter(place, a)),
    "delta_var": lambda place, f: inference.delta_variance(place, _of(f), observed=False),
    "delta_var_observed": lambda place, f: inference.delta_variance(place, _of(f), observed=True),
    "bayes": _bayes,
    "posterior": lambda place, a: bayes.density(place, _parameter(place, a)),
    "credible": lambda place, a, p: bayes.credible(place, _parameter(place, a), place.value(p)),
    "marginal": bayes.marginal,
}
# fmt: on
