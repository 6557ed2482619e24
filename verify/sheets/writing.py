"""Put steps into words and notation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.language import operators as op
from derive.language import special as fn
from derive.language.latex import display, escape, to_latex
from derive.language.nodes import Named, Piecewise, Root, substitute
from derive.language.text import to_text
from derive.models.model import Model
from derive.models.sample import Sample
from derive.steps import Step
from verify.needs import used_samples
from verify.sheets.results import Line, Prose
from verify.sheets.shorthand import letters_for, repeated_parts

_LONGEST_CLAUSE = 240
_GLOSSARY = {
    fn.LowerGamma: r"$\gamma(a, z)$ is the lower incomplete gamma function",
    fn.UpperGamma: r"$\Gamma(a, z)$ is the upper incomplete gamma function",
    fn.Beta: r"$\mathrm{B}(a, b)$ is the beta function",
    fn.BetaInc: r"$I_z(a, b)$ is the regularised incomplete beta function",
    fn.Polygamma: r"$\psi$ is the digamma function",
    fn.BesselK: r"$K_\nu$ is the modified Bessel function of the second kind",
    fn.ExpInt: r"$E_\nu(z) = \int_1^\infty y^{-\nu} e^{-zy}\,dy$ is the exponential integral",
    fn.HyperU: r"$\mathrm{U}(a, b, z)$ is Tricomi's confluent hypergeometric function",
    fn.Chi2Ppf: r"$F^{-1}_{\chi^2_\nu}$ is the chi-square quantile function",
    fn.Chi2Cdf: r"$F_{\chi^2_\nu}$ is the chi-square distribution function",
    fn.FPpf: r"$F^{-1}_{F_{\nu_1, \nu_2}}$ is the quantile function of the F law",
    fn.Hyp2F1: r"${}_2F_1$ is Gauss's hypergeometric function",
    fn.NormCdf: r"$\Phi$ is the standard normal distribution function",
    sp.EulerGamma: r"$\gamma_{\mathrm{E}}$ is Euler's constant",
    op.LogLikelihood: r"$\ell$ is the log-likelihood",
    op.MLE: "a hat marks a maximum likelihood estimator",
    op.UMVUE: "a tilde marks a uniformly minimum variance unbiased estimator",
}
_SCHEMES = {
    "iid": "The data {} are independent draws",
    "upper-records": "The data {} are the first upper records in a stream of independent draws",
    "lower-records": "The data {} are the first lower records in a stream of independent draws",
    "type-2": "The data {} are the first failures among {} units, drawn",
    "progressive": (
        "The data {} are the failures seen under progressive censoring with removals {}, of units drawn"
    ),
}


class Writer:
    """Remembers which names have been defined, and which functions have been used."""

    def __init__(self, model: Model, rename_words: bool = False) -> None:
        self.model = model
        parameters = [
            p.name for p in model.domains if any(p in s.law.parameters for s in model.samples.values())
        ]
        self.letters = letters_for(parameters, model.scope.names()) if rename_words else {}
        self.short: dict[Basic, Symbol] = {}
        self.defined: dict[Symbol, Basic] = {}
        self.used: set[object] = set()
        self.last_reason = ""

    def names(self, *formulas: Basic) -> dict[Basic, str]:
        found = {}
        for symbol in sp.Tuple(*formulas).atoms(Symbol):
            if (letter := self.lettered(symbol.name)) != symbol.name:
                found[symbol] = to_latex(Symbol(letter))
        for node in sp.Tuple(*formulas).atoms(Named, op.Labelled):
            stem, _, argument = node.args[0].name.partition("(")
            if isinstance(node, op.Labelled):
                stem, _, kind = stem.rpartition("_")
                found[node] = (
                    rf"{{\widehat{{{to_latex(Symbol(self.lettered(stem)))}}}}}_{{\mathrm{{{kind}}}}}"
                )
            else:
                found[node] = to_latex(Symbol(stem)) + (
                    f"({to_latex(Symbol(argument[:-1]))})" if argument else ""
                )
        return found

    def lettered(self, name: str) -> str:
        stem, bar, subscript = name.partition("_")
        return self.letters.get(stem, stem) + bar + subscript

    def latex(self, formula: Basic) -> str:
        return to_latex(formula, self.names(formula), declared=self.model.scope.names())

    def text(self, formula: Basic) -> str:
        return to_text(
            substitute(formula, {node: node.args[0] for node in formula.atoms(Named, op.Labelled)})
        )

    def prose(self, template: str, about: Sequence[Basic] = ()) -> Prose:
        words = template.split("{}")
        text, latex = words[0], escape(words[0])
        for formula, after in zip(about, words[1:], strict=True):
            text, latex = text + self.text(formula) + after, f"{latex}${self.latex(formula)}${escape(after)}"
        return Prose(text, latex)

    def equation(self, left: Basic, right: Basic, names: dict[Basic, str], stop: str) -> Prose:
        self.used |= {kind for kind in _GLOSSARY if left.has(kind) or right.has(kind)}
        shown = display(left, right, names, declared=self.model.scope.names())
        return Prose(f"{self.text(left)} = {self.text(right)}", _punctuated(shown, stop))

    def shortened(self, formula: Expr) -> tuple[dict[Basic, str], str]:
        """The LaTeX of names for the formula's repeated parts, and a clause that defines them."""
        names: dict[Basic, str] = {}
        definitions = []
        for part in repeated_parts(formula, self.short):
            if part not in self.short:
                stem = next(
                    c for c in "zvhgmr" if not any(n.partition("_")[0] == c for n in self.model.scope.names())
                )
                self.short[part] = Symbol(f"{stem}_{len(self.short) + 1}")
            meaning = to_latex(part, self.names(part) | names, declared=self.model.scope.names())
            names[part] = to_latex(self.short[part])
            definitions.append(rf"$\displaystyle {names[part]} = {meaning}$")
        between = r"\newline and " if len("".join(definitions)) > _LONGEST_CLAUSE else " and "
        return names, f"where {between.join(definitions)}" if definitions else ""

    def lines(self, step: Step, checked: str | None) -> Iterator[Line]:
        """The step, after the definition of each name that it is the first to use."""
        parts = sp.Tuple(step.before, step.after, *step.about)
        for node in sorted(
            parts.atoms(Named, op.Labelled), key=lambda n: (isinstance(n, op.Labelled), str(n.args[0]))
        ):
            if self.defined.get(node.args[0]) != node.args[1]:
                self.defined[node.args[0]] = node.args[1]
                own = step.rule == "statistic" and step.before == node
                reason = self.prose(step.reason, step.about) if own else self.prose("Write")
                yield Line(
                    "definition",
                    reason,
                    self.equation(node, node.args[1], self.names(node), "."),
                    checked="definition",
                )
        if step.rule == "statistic":
            return
        facts = Facts.of(self.model)
        if isinstance(step.after, Piecewise) and len(step.after.args) == 2:
            step = replace(step, after=step.after.args[0], conditions=(*step.conditions, step.after.args[1]))
        conditions = [c for c in dict.fromkeys(tidy(c, facts) for c in step.conditions) if c is not sp.true]
        plain = [c for c in conditions if not c.has(Root)]
        words = " and ".join(["{}"] * len(plain) + ["the root is a maximum"] * (len(plain) < len(conditions)))
        reason = self.prose(step.reason, step.about)
        repeated, self.last_reason = (
            reason.text == self.last_reason and reason.text.endswith("."),
            reason.text,
        )
        names, clause = self.shortened(step.after)
        equation = self.equation(
            step.before, step.after, self.names(parts) | names, "," if conditions or clause else "."
        )
        yield Line(
            step.rule,
            self.prose("Likewise,") if repeated else reason,
            equation,
            self.prose(words, plain),
            checked,
            clause,
        )

    def remark(self, template: str, about: Sequence[Basic]) -> Line:
        return Line("remark", self.prose(template, about))

    def omission(self, subject: Basic | None, why: str) -> Line:
        start = (
            self.prose("This part is left out: ")
            if subject is None
            else self.prose("{} is left out: ", [subject])
        )
        why = why.splitlines()[0]
        return Line("omission", Prose(f"{start.text}{why}.", f"{start.latex}{escape(why)}."))

    def heading(self, title: str) -> tuple[str, str]:
        """Between dollar signs, a title holds the name of a symbol."""
        pieces = title.split("$")
        found = self.prose("{}".join(pieces[::2]), [Symbol(name) for name in pieces[1::2]])
        return found.text, found.latex

    def introduction(self, formula: Basic | None) -> Iterator[Line]:
        model = self.model
        for sample in model.samples.values() if formula is None else used_samples([formula], model):
            yield self._sample(sample)
        if self.letters:
            pairs = " and ".join(
                f"${to_latex(Symbol(letter))}$ for the {escape(word)}"
                for word, letter in self.letters.items()
            )
            yield Line("remark", Prose("", f"We write {pairs}."))
        for name, function in model.functions.items():
            examples = ", ".join(["{}"] * len(function.examples[:3]))
            yield self.remark(
                f"{{}} is an arbitrary monotone function. The steps are checked with: {examples}.",
                [Symbol(name), *function.examples[:3]],
            )

    def _sample(self, sample: Sample) -> Line:
        law, x = sample.law, Symbol("x")
        kind = {"cdf": "distribution function", "sf": "survival function", "pdf": "density"}[law.given]
        about: list[Basic] = [sample.label]
        words = "{} is drawn"
        if sample.size is not None:
            words, about = (
                _SCHEMES[sample.scheme].replace("{}", "{}, ..., {}", 1),
                [sample[1], sample[sample.size]],
            )
            about += [sample.units] if sample.units is not None else list(sample.removals)
            words = words.replace("removals {}", "removals " + ", ".join(["{}"] * len(sample.removals)))
        words += f" from the law on ({{}}, {{}}) with {kind} {{}}."
        about += [law.low, law.high, substitute(law.formula, {law.x: x})]
        if sample.unknown:
            many = len(sample.unknown) > 1
            words += (
                f" The unknown parameter{'s are' if many else ' is'} "
                + ", ".join(["{}"] * len(sample.unknown))
                + "."
            )
        return self.remark(words, [*about, *sample.unknown])

    def notation(self) -> Prose:
        entries = [words for kind, words in _GLOSSARY.items() if kind in self.used]
        return Prose("", f"Here {'; '.join(entries)}." if entries else "")


def _punctuated(equation: str, stop: str) -> str:
    """The stop goes on the last line of the display."""
    end = r"\end{aligned}"
    body = equation.rstrip()
    return (
        f"{body.removesuffix(end).rstrip()}{stop}\n{end}"
        if body.endswith(end)
        else body + stop * (not body.endswith(r"\end{cases}"))
    )
