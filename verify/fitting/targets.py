"""The quantities that a fit estimates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sympy import Expr

from derive.errors import InputError
from derive.language.latex import to_latex
from derive.language.operators import Probability
from derive.language.text import to_text
from verify.claims.pins import pin_text
from verify.fitting.setting import Setting
from verify.needs import unaveraged
from verify.results import Formula


@dataclass(frozen=True)
class Target:
    name: Formula
    expr: Expr

    @property
    def is_probability(self) -> bool:
        return isinstance(self.expr, Probability) or getattr(self.expr, "kind", "") in ("sf", "cdf")


def named(expr: Expr) -> Formula:
    return Formula(to_text(expr), to_latex(expr))


def functions_wanted(setting: Setting, times: Sequence[Any], formulas: Sequence[str]) -> list[Target]:
    """R(t) at each time, Prob(X > Y) if there are two samples, and the user's own formulas."""
    model = setting.model
    names, targets = list(model.samples), []
    for time in map(pin_text, times):
        value = model.parse(time)
        if value.free_symbols or not value.is_finite:
            raise InputError(f"a time is a number, not {time}")
        for name in names:
            index = f"_{name}" * (len(names) > 1)
            shown = time if time.replace(".", "").isdigit() else to_latex(value)
            label = Formula(f"R{index}({time})", f"R{index and f'_{{{name[0]}}}'}({shown})")
            targets.append(Target(label, model.parse(f"{name}.sf({to_text(value)})")))
    if len(names) == 2:
        formulas = [f"Prob({names[0]} > {names[1]})", *formulas]
    for text in dict.fromkeys(formulas):
        expr = model.parse(text)
        if unaveraged(expr):
            raise InputError(
                f"{text} depends on the sample; name a function of the parameters, such as X.ppf(0.1)"
            )
        if missing := sorted(s.name for s in expr.free_symbols - {*setting.point.values, *model.unknown}):
            raise InputError(f"{text} needs a value for {missing[0]}: write --at {missing[0]}=...")
        targets.append(Target(Formula(text, to_latex(expr)), expr))
    return targets
