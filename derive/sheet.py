"""What goes on a model's derivation sheet: the topics of a paper's theory section, in their usual order."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.errors import InputError
from derive.inference.identifiability import unidentified
from derive.inference.likelihood import factorisation_steps, is_regular, sufficient_statistic
from derive.inference.pivots import Pivot, pivot
from derive.language import operators as op
from derive.language.nodes import Draw, Named, OrderStatistic, Piecewise, size
from derive.language.special import Gamma
from derive.language.text import to_text
from derive.models.model import Model
from derive.models.sample import Sample
from derive.sheet_steps import formula_steps, law_step, likelihood_equations
from derive.steps import Step


@dataclass(frozen=True)
class Topic:
    """`work` gives its steps, or raises the reason why there are none.

    `lead` has a `{}` for each of `about`.
    """

    section: str
    model: Model
    work: Callable[[], tuple[Step, ...]]
    lead: str = ""
    about: tuple[Basic, ...] = ()
    # Left out without a word if it has no short closed form.
    optional: bool = False
    subject: Expr | None = None


def topics(model: Model) -> Iterator[Topic]:
    if not model.samples:
        raise InputError("a derivation sheet needs a model: give --file, --family, or --cdf, --sf or --pdf")
    plan = _Plan(model)
    yield from plan.laws()
    if not model.unknown or all(s.size is None for s in model.samples.values()):
        return
    yield from plan.likelihood()
    yield from plan.moments()
    for exact in plan.with_gamma_statistics():
        yield from exact.estimators()
        yield from exact.stress_strength()
        if len(exact.model.unknown) == 1 and (found := pivot(exact.model, exact.model.unknown[0])):
            yield from exact.intervals(found)
            yield from exact.preliminary_test(found)
            yield from exact.with_prior(found).bayes()
    if model.prior and len(model.unknown) > 1:
        yield from plan.bayes()


class _Plan:
    """The model, with the few symbols that the sheet adds to it."""

    ADDED = {
        "t": "positive", "p": "real", "u": "(0, 1)", "epsilon": "(0, 1)", "c": "positive", "d": "positive",
        "k": "integer >= 1", "a": "positive", "b": "positive",
    }  # fmt: skip

    def __init__(self, model: Model, names: dict[str, str] | None = None, suffix: str = "") -> None:
        if names is None:
            parameters = {p.name for s in model.samples.values() for p in s.law.parameters}
            taken = set(model.scope.names()) - ({"t"} - parameters if "t" in model.scope.symbols else set())
            wanted = self.ADDED | {f"{p.name}_0": str(model.domains[p]) for p in model.unknown}
            names = {
                stem: next(n for n in (stem, *(f"{stem}_{j}" for j in range(1, 999))) if n not in taken)
                for stem in wanted
            }
            if any(not s.law.x.is_positive for s in model.samples.values()):
                wanted["t"] = "real"
            symbols = {names[stem]: domain for stem, domain in wanted.items()} | dict(
                model.tables.get("symbols", {})
            )
            model = Model.from_tables({**model.tables, "symbols": symbols})
        self.model, self.names, self.suffix = model, names, suffix

    def __getitem__(self, stem: str) -> Symbol:
        return self.model.scope.symbols[self.names[stem]]

    def law(self, sample: Sample, kind: str, at: str = "t") -> Expr:
        return op.LawFunction(sample.label, Symbol(kind), self[at])

    def within_supports(self) -> tuple[Basic, ...]:
        laws = [s.law for s in self.model.samples.values()]
        ends = [
            c for law in laws for c in (law.low < self["t"], self["t"] < law.high) if not c.has(sp.oo, -sp.oo)
        ]
        return tuple(c for c in ends if c is not sp.true and not c.has(*self.model.unknown))

    def topic(
        self,
        section: str,
        formula: Expr,
        lead: str = "",
        *about: Basic,
        optional: bool = False,
        assume: tuple[Basic, ...] = (),
        brief: bool = False,
    ) -> Topic:
        assume += self.within_supports() if formula.has(self["t"]) else ()
        work = partial(formula_steps, formula, self.model, assume, optional, brief)
        return Topic(section + self.suffix, self.model, work, lead, about, optional, formula)

    def laws(self) -> Iterator[Topic]:
        for sample in self.model.samples.values():
            for kind in ("cdf", "sf", "pdf", "hazard"):
                formula = self.law(sample, kind)
                yield Topic(
                    "The model", self.model, partial(law_step, formula, self.model, self.within_supports())
                )
            yield Topic(
                "The model",
                self.model,
                partial(law_step, self.law(sample, "ppf", "u"), self.model, ()),
                optional=True,
            )

    def likelihood(self) -> Iterator[Topic]:
        model, unknown, loglik = self.model, self.model.unknown, op.LogLikelihood()
        regular = [p for p in unknown if is_regular(model, p)]
        yield self.topic("Likelihood", loglik)
        for parameter in regular:
            yield self.topic("Likelihood", op.Derivative(loglik, parameter))
        found = unidentified(model)
        if found:
            lead = "The information matrix is singular, so the parameters are not identified."
            only = " Only these functions of them are: " + ", ".join(["{}"] * len(found.combinations)) + "."
            yield Topic(
                "Maximum likelihood", model, tuple, lead + only * bool(found.combinations), found.combinations
            )
        yield Topic("Maximum likelihood", model, partial(likelihood_equations, model))
        for target in found.combinations if found else ():
            yield self.topic("Maximum likelihood", op.MLE(target), optional=True, brief=True)
        for a, b in combinations_with_replacement(regular, 2):
            yield self.topic("Fisher information", op.Derivative(op.Derivative(loglik, a), b), brief=True)
        for a, b in combinations_with_replacement(regular, 2):
            yield self.topic("Fisher information", op.Fisher(a, b), brief=True)
        if len(regular) == len(unknown) <= 2:
            lead = (
                "The Wald interval is the estimate plus or minus a normal "
                "quantile times the root of this variance."
            )
            for k, parameter in enumerate(() if found else unknown):
                yield self.topic(
                    "Large samples", op.DeltaVariance(parameter), lead * (k == 0), optional=True, brief=True
                )
                yield self.topic("Large samples", op.CoxSnell(parameter), optional=True, brief=True)
            for sample in model.samples.values():
                yield self.topic(
                    "Large samples", op.DeltaVariance(self.law(sample, "sf")), optional=True, brief=True
                )

    def moments(self) -> Iterator[Topic]:
        p, k = self["p"], self["k"]
        for sample in self.model.samples.values():
            exponent = p if sample.law.x.is_positive else 1
            yield self.topic("Moments", op.Expectation(Draw(sample.label) ** exponent), optional=True)
            if sample.size is None or sample.removals or sample.data:
                continue
            value = OrderStatistic(sample.label, k) if sample.scheme == "iid" else sample[k]
            yield self.topic(
                "Moments", op.Expectation(value**exponent), optional=True, assume=(k <= sample.size,)
            )

    def with_gamma_statistics(self) -> Iterator[_Plan]:
        """The model itself if exact theory applies to it; else the model with all but one parameter of
        each sample known."""
        model = self.model
        if all(pivot(model, p) for p in model.unknown):
            yield self
            return
        samples = {}
        for name, sample in model.samples.items():
            entry = model.tables["sample"][name]
            options = (
                p
                for p in sample.unknown
                if pivot(self.changed({"sample": {name: {**entry, "unknown": [p.name]}}}).model, p)
            )
            chosen = min(options, key=lambda p: _rate_size(model, p), default=None)
            if chosen is None and sample.unknown:
                return
            samples[name] = {**entry, "unknown": [chosen.name] if chosen else []}
        reduced = self.changed({"sample": samples})
        known = [p.name for p in model.unknown if p not in reduced.model.unknown]
        reduced.suffix = ", with " + " and ".join(f"${name}$" for name in known) + " known"
        yield reduced

    def changed(self, tables: dict[str, object]) -> _Plan:
        kept = {
            key: value for key, value in self.model.tables.items() if key != "prior" or "sample" not in tables
        }
        if "sample" in tables and len(tables["sample"]) < len(self.model.samples):  # type: ignore[arg-type]
            kept.pop("define", None)
        return _Plan(Model.from_tables(kept | tables), self.names, self.suffix)

    def estimators(self) -> Iterator[Topic]:
        model = self.model
        for parameter in model.unknown:
            if found := pivot(model, parameter):
                yield Topic(
                    "Sufficiency" + self.suffix, model, partial(factorisation_steps, found.found, model)
                )
                yield self.topic("Sufficiency", op.MLE(parameter))
        for parameter in model.unknown:
            yield self.topic(
                "Unbiased estimation",
                op.UMVUE(parameter ** self["p"] if parameter.is_positive else parameter),
                optional=True,
            )
            yield self.topic("Unbiased estimation", op.UMVUE(parameter), optional=True, brief=True)
        if len(model.samples) > 1:
            return
        (sample,), (parameter, *_) = model.samples.values(), model.unknown
        reliability = self.law(sample, "sf")
        yield self.topic("Unbiased estimation", op.UMVUE(reliability))
        yield self.topic("Unbiased estimation", op.UMVUE(self.law(sample, "pdf")), brief=True)
        yield self.topic("Exact risks", op.Bias(op.MLE(parameter), parameter))
        yield self.topic("Exact risks", op.MeanSquaredError(op.MLE(parameter), parameter), brief=True)
        yield self.topic("Exact risks", op.Variance(op.UMVUE(parameter)), optional=True, brief=True)
        yield self.topic("Exact risks", op.Variance(op.MLE(reliability)))
        yield self.topic("Exact risks", op.Variance(op.UMVUE(reliability)))

    def stress_strength(self) -> Iterator[Topic]:
        if len(self.model.samples) == 2:
            x, y = (Draw(s.label) for s in self.model.samples.values())
            chance = op.Probability(x > y)
            for formula in (chance, op.MLE(chance), op.UMVUE(chance)):
                yield self.topic("Stress and strength", formula)
            yield self.topic("Stress and strength", op.Expectation(op.MLE(chance)), optional=True)

    def cuts(self, found: Pivot) -> tuple[Named, Named]:
        epsilon = self["epsilon"]
        low, high = (
            Named(Symbol(f"q_{k}"), found.quantile(p)) for k, p in ((1, epsilon / 2), (2, 1 - epsilon / 2))
        )
        return low, high

    def intervals(self, found: Pivot) -> Iterator[Topic]:
        section, epsilon, parameter = "Intervals and tests", self["epsilon"], found.found.parameter
        guess, (q1, q2) = self[f"{parameter.name}_0"], self.cuts(found)
        low, high = found.between(q1, q2)
        covered = op.Probability(sp.And(low < parameter, parameter < high))
        reason = "The pivot {} is chi-square with {} degrees of freedom, which gives an exact interval."
        step = Step(
            "pivot",
            reason,
            covered,
            1 - epsilon,
            about=(found.at(parameter), sp.expand(2 * found.found.shape)),
        )
        yield Topic(section + self.suffix, self.model, lambda: (step,))
        lead = (
            "The equal-tailed test of {} accepts when {} lies between "
            "those quantiles. Its power is 1 minus this."
        )
        accepted = op.Probability(sp.And(q1 <= found.at(guess), found.at(guess) <= q2))
        yield self.topic(
            section, accepted, lead, sp.Eq(parameter, guess), found.at(guess), assume=(q1 < q2,), brief=True
        )
        ratio = op.Substitution(op.LogLikelihood(), parameter, guess) - op.MLE(op.LogLikelihood())
        z = found.at(guess) / (2 * found.found.shape)
        reason = "The log of the likelihood ratio depends on the data only through {}."
        log_ratio = Step(
            "likelihood ratio",
            reason,
            ratio,
            found.found.shape * (sp.log(z) + 1 - z),
            about=(found.found.statistic,),
        )
        yield Topic(section + self.suffix, self.model, lambda: (log_ratio,))
        lead = "The ratio is monotone in {}, so against {} the most powerful test of size {} has this power."
        rejected = op.Probability(found.rejects_for_larger(guess, epsilon))
        yield self.topic(
            section, rejected, lead, found.found.statistic, parameter > guess, epsilon, brief=True
        )

    def preliminary_test(self, found: Pivot) -> Iterator[Topic]:
        parameter, (q1, q2) = found.found.parameter, self.cuts(found)
        guess = self[f"{parameter.name}_0"]
        estimator = Piecewise(
            guess, sp.And(q1 <= found.at(guess), found.at(guess) <= q2), op.MLE(parameter), True
        )
        named = op.Labelled(Symbol(f"{parameter.name}_PT"), estimator)
        lead = "The preliminary-test estimator keeps the guess {} unless the equal-tailed test rejects it."
        yield self.topic(
            "Preliminary test", op.Bias(named, parameter), lead, guess, assume=(q1 < q2,), brief=True
        )
        yield self.topic(
            "Preliminary test", op.MeanSquaredError(named, parameter), assume=(q1 < q2,), brief=True
        )

    def with_prior(self, found: Pivot) -> _Plan:
        """The user's prior, or else the conjugate one: a gamma law for the rate."""
        if self.model.prior:
            return self
        a, b, rate, parameter = self["a"], self["b"], found.found.rate, found.found.parameter
        density = (
            b**a / Gamma(a) * rate ** (a - 1) * sp.exp(-b * rate) * found.direction * rate.diff(parameter)
        )
        return self.changed({"prior": {parameter.name: to_text(tidy(density, Facts.of(self.model)))}})

    def bayes(self) -> Iterator[Topic]:
        section, c, d, prior = "Bayes estimators", self["c"], self["d"], self.model.prior
        for parameter, density in prior.densities.items() if prior else ():
            yield self.topic(
                section,
                op.Posterior(parameter),
                "The prior density of {} is {}.",
                parameter,
                density,
                brief=True,
            )
            for loss in ((), (c,), (c, d)):
                yield self.topic(section, op.Bayes(parameter, *loss), optional=bool(loss), brief=True)
        for sample in self.model.samples.values():
            for loss in ((), (c,)):
                yield self.topic(section, op.Bayes(self.law(sample, "sf"), *loss), optional=True, brief=True)


def _rate_size(model: Model, parameter: Symbol) -> int:
    found = sufficient_statistic(model, parameter)
    return size(found.rate) if found else 1000
