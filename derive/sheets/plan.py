"""One topic of a sheet, and the model and symbols that the topics are written in."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.language import operators as op
from derive.language.nodes import Named
from derive.models.model import Model
from derive.models.sample import Sample
from derive.sheets.steps import formula_steps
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


class Plan:
    """The model, with the few symbols that the sheet adds to it."""

    ADDED = {
        "t": "positive", "p": "real", "u": "(0, 1)", "epsilon": "(0, 1)", "c": "real", "d": "positive",
        "k": "integer >= 1", "a": "positive", "b": "positive", "rho_0": "positive",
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

    def named_pair(self, stems: str, values: Iterable[Expr]) -> tuple[Named, Named]:
        """As q_1 and q_2, with the first of the letters that the model does not use so."""
        taken = set(self.model.scope.names())
        stem = next((c for c in stems if not {f"{c}_1", f"{c}_2"} & taken), "cut")
        first, second = (Named(Symbol(f"{stem}_{k}"), value) for k, value in enumerate(values, 1))
        return first, second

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

    def changed(self, tables: dict[str, object]) -> Plan:
        kept = {
            key: value for key, value in self.model.tables.items() if key != "prior" or "sample" not in tables
        }
        if "sample" in tables and len(tables["sample"]) < len(self.model.samples):  # type: ignore[arg-type]
            kept.pop("define", None)
        return Plan(Model.from_tables(kept | tables), self.names, self.suffix)
