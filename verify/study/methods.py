"""The targets of a study, and the estimators and intervals that are tried on each."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp
from sympy import Expr

from derive.algebra.signs import Facts
from derive.definitions import for_simulation
from derive.errors import DoesNotExist, InputError, NoClosedForm, suggestion
from derive.inference.identifiability import unidentified
from derive.inference.likelihood import is_regular
from derive.inference.pivots import exact_interval
from derive.language import operators as op
from derive.language.latex import to_latex
from derive.language.nodes import Piecewise, substitute
from derive.language.parse import parse
from derive.language.special import NormPpf
from derive.language.text import to_text
from derive.models import fields
from derive.models.functions import instantiate_in
from derive.models.model import Model
from verify.needs import unaveraged
from verify.results import Formula

ESTIMATORS = ("mle", "umvue", "bayes")
INTERVALS = ("wald", "log-wald", "exact", "credible")


@dataclass(frozen=True)
class Target:
    name: Formula
    expr: Expr


@dataclass(frozen=True)
class Method:
    """An estimator has one formula. An interval has two, and a `level` if it is made for one."""

    target: Target
    name: str
    formulas: tuple[Expr, ...]
    level: sp.Rational | None = None


@dataclass(frozen=True)
class Reader:
    """`model` is simulated: it is `typed` with its arbitrary functions `chosen`."""

    model: Model
    typed: Model
    chosen: Mapping[str, int | str]

    def formula(self, given: Any, **words: Expr) -> Expr:
        """The `words`, such as `target`, have their meaning here unless the model declares them."""
        scope = self.typed.scope
        free = {word: value for word, value in words.items() if word not in scope.names()}
        expr = parse(fields.text(given), scope.with_symbols(free) if free else scope)
        return instantiate_in(expr, self.typed, self.chosen)

    def target(self, given: Any) -> Target:
        expr = self.formula(given)
        if unaveraged(expr):
            raise InputError(f"{given} depends on the sample; a target is a function of the parameters")
        return Target(Formula(" ".join(fields.text(given).split()), to_latex(expr)), expr)

    def default_targets(self) -> list[Target]:
        problem = unidentified(self.model)
        exprs = problem.combinations if problem else self.model.unknown
        return [Target(Formula(to_text(expr), to_latex(expr)), expr) for expr in exprs]

    def own_targets(self, entry: Mapping[str, Any], targets: Sequence[Target]) -> Sequence[Target]:
        """An entry that names no target is tried on all."""
        if "target" not in entry:
            return targets
        with fields.under("target"):
            own = self.target(entry["target"])
        return [next((target for target in targets if target.expr == own.expr), own)]

    def estimators(self, given: Any, targets: Sequence[Target]) -> Iterator[Method]:
        entry = (
            fields.table(given, ("name", "target", "formula"))
            if isinstance(given, Mapping)
            else {"formula": given}
        )
        if "formula" not in entry:
            raise InputError('an estimator needs a formula, such as formula = "T/(n + 1)"')
        text = fields.text(entry["formula"]).strip()
        built_in = text in ESTIMATORS and text not in self.model.scope.names()
        chosen = self.own_targets(entry, targets)
        exprs = [self.formula(f"{text}(target)" if built_in else text, target=t.expr) for t in chosen]
        if len(set(exprs)) < len(exprs):
            raise InputError(
                f'which target does {text} estimate? Write {{ target = "...", formula = "{text}" }}'
            )
        for target, expr in zip(chosen, exprs, strict=True):
            yield Method(target, fields.text(entry.get("name", text)), (expr,))

    def intervals(self, given: Any, targets: Sequence[Target], levels: Sequence[Expr]) -> Iterator[Method]:
        """Those of a named kind that exist for the targets, or the user's own pair of formulas."""
        if not isinstance(given, Mapping):
            if (kind := fields.text(given).strip().lower()) not in INTERVALS:
                mend = suggestion(kind, INTERVALS) or f"; the kinds are {', '.join(INTERVALS)}"
                raise InputError(f"there is no interval '{given}'{mend}")
            for target, level in ((t, level) for t in targets for level in levels):
                if ends := self.ends(kind, target.expr, level):
                    yield Method(target, kind, ends, level)
            return
        entry = fields.table(given, ("name", "target", "low", "high"))
        if not {"low", "high"} <= set(entry):
            raise InputError('an interval needs two formulas, low = "..." and high = "..."')
        name, level = fields.text(entry.get("name", "own")), sp.Dummy("level", positive=True)
        for target in self.own_targets(entry, targets):
            pair = sp.Tuple(
                *(self.formula(entry[end], target=target.expr, level=level) for end in ("low", "high"))
            )
            for value in levels if pair.has(level) else [None]:
                yield Method(target, name, tuple(substitute(pair, {level: value}) if value else pair), value)

    def ends(self, kind: str, target: Expr, level: Expr) -> tuple[Expr, ...] | None:
        model = self.model
        if kind == "credible":
            known = model.prior is not None and target in model.prior.densities
            return tuple(op.Credible(target, (1 + side * level) / 2) for side in (-1, 1)) if known else None
        try:
            if kind == "exact":
                return self.exact_ends(for_simulation(target, model), level)
            margin = NormPpf((1 + level) / 2) * sp.sqrt(op.MLE(op.ObservedDeltaVariance(target)))
            for_simulation(margin, model)
        except (NoClosedForm, DoesNotExist):
            return None
        estimate = op.MLE(target)
        if not all(is_regular(model, p) for p in model.unknown):
            return None
        if kind == "wald":
            return estimate - margin, estimate + margin
        positive = (
            isinstance(target, op.Probability)
            or getattr(target, "kind", "ppf") != "ppf"
            or Facts.of(model).positive(target)
        )
        return tuple(estimate * sp.exp(side * margin / estimate) for side in (-1, 1)) if positive else None

    def exact_ends(self, target: Expr, level: Expr) -> tuple[Expr, ...] | None:
        """The image of a pivot's interval, for a target that is monotone in one unknown parameter."""
        inner = [p for p in self.model.unknown if target.has(p)]
        if (
            len(inner) != 1
            or target.has(op.Operator)
            or not (ends := exact_interval(self.model, inner[0], level))
        ):
            return None
        branches = target.args[::2] if isinstance(target, Piecewise) else [target]
        signs = {Facts.of(self.model).sign(b.diff(inner[0])) for b in branches if b.has(inner[0])}
        if signs not in ({1}, {-1}) or sp.Tuple(*ends).has(*self.model.unknown):
            return None
        return tuple(substitute(target, {inner[0]: end}) for end in ends[:: signs.pop()])


def with_distinct_names(methods: Sequence[Method]) -> list[Method]:
    """Without repeats, and with a number after a name that would not tell two methods apart."""
    counts: dict[tuple[object, ...], int] = {}
    named = []
    for method in dict.fromkeys(methods):
        key = (method.target, method.name, method.level, len(method.formulas))
        counts[key] = counts.get(key, 0) + 1
        named.append(method if counts[key] == 1 else replace(method, name=f"{method.name} ({counts[key]})"))
    return named
