"""The customary LaTeX of each function, binder and statistical operator."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Basic, Expr

from derive.language import latex_layout as layout
from derive.language import nodes, special
from derive.language import operators as op
from derive.language.latex_layout import Box, bracketed, fenced, joined, row
from derive.language.latex_names import Name

if TYPE_CHECKING:
    from derive.language.latex import Printer

_UNDEFINED = r"\text{undefined}"
_CONSTANTS = {
    sp.oo: r"\infty", -sp.oo: r"-\infty", sp.EulerGamma: r"\gamma_{\mathrm{E}}", sp.I: r"\sqrt{-1}",
    sp.zoo: _UNDEFINED, sp.nan: _UNDEFINED, nodes.NO_VALUE: _UNDEFINED,
}  # fmt: skip

# The head of a call, in which #k is argument k, and the arguments left for the brackets.
_HEADS: dict[type, tuple[str, slice]] = {
    special.Gamma: (r"\Gamma", slice(None)),
    special.UpperGamma: (r"\Gamma", slice(None)),
    special.LowerGamma: (r"\gamma", slice(None)),
    special.Beta: (r"\mathrm{B}", slice(None)),
    special.Min: (r"\min", slice(None)),
    special.Max: (r"\max", slice(None)),
    special.Zeta: (r"\zeta", slice(None)),
    special.HyperU: (r"\mathrm{U}", slice(None)),
    special.NormCdf: (r"\Phi", slice(None)),
    special.NormPpf: (r"\Phi^{-1}", slice(None)),
    special.Polygamma: (r"\psi^{(#0)}", slice(1, None)),
    special.Polylog: (r"\operatorname{Li}_{#0}", slice(1, None)),
    special.ExpInt: ("E_{#0}", slice(1, None)),
    special.BesselK: ("K_{#0}", slice(1, None)),
    special.BesselI: ("I_{#0}", slice(1, None)),
    special.BesselJ: ("J_{#0}", slice(1, None)),
    special.LambertW: ("W_{#1}", slice(1)),
    special.BetaInc: ("I_{#2}", slice(2)),
    special.Chi2Cdf: (r"F_{\chi^{2}_{#1}}", slice(1)),
    special.Chi2Ppf: (r"F^{-1}_{\chi^{2}_{#1}}", slice(1)),
    special.Ncx2Cdf: (r"F_{\chi^{2}_{#1}(#2)}", slice(1)),
    special.FCdf: ("F_{F_{#1,#2}}", slice(1)),
    special.FPpf: ("F^{-1}_{F_{#1,#2}}", slice(1)),
    op.Probability: (r"\Pr", slice(None)),
    op.CoxSnell: (r"\operatorname{Bias}_{\mathrm{CS}}", slice(None)),
    op.DeltaVariance: (r"\operatorname{Var}_{\Delta}", slice(None)),
    op.ObservedDeltaVariance: (r"\operatorname{Var}_{\Delta,\mathrm{obs}}", slice(None)),
}
_LAW_LETTERS = {"pdf": "f", "cdf": "F", "sf": "S", "hazard": "h", "ppf": "F^{-1}"}
_WIDEST_ACCENT = 3.0
_WIDEST_LIMITS = 5.0
_WIDEST_SCRIPT = 12.0


def notation(printer: Printer, expr: Expr) -> Box:
    if expr in _CONSTANTS:
        return Box(_CONSTANTS[expr])
    if expr is sp.pi:
        return Box(r"\mathrm{\pi}" if printer.uses("pi") else r"\pi")
    for form in (_structure, _sampled, _operator, _special):
        if box := form(printer, expr):
            return box
    return _named(printer, expr)


def _call(printer: Printer, head: str, args: tuple[Basic, ...]) -> Box:
    return row(head, fenced(joined(map(printer.print, args))))


def _named(printer: Printer, expr: Expr) -> Box:
    """The name that the plain-text language uses, which is never mistaken."""
    name = getattr(expr, "spelling", type(expr).__name__).replace("_", r"\_")
    head = rf"\operatorname{{{name}}}"
    return _call(printer, head, expr.args) if expr.args else Box(head)


def _structure(printer: Printer, expr: Expr) -> Box | None:
    if isinstance(expr, sp.sign):
        return printer.print(nodes.Piecewise(1, expr.args[0] > 0, -1, expr.args[0] < 0, 0, True))
    if isinstance(expr, nodes.Piecewise):
        if len(expr.args) == 4 and (expr.args[0], *expr.args[2:]) == (1, 0, sp.true):
            return row(r"\mathbf{1}", fenced(printer.print(expr.args[1]), r"\{", r"\}"))
        return layout.cases(
            (
                printer.print(value),
                Box(r"\text{otherwise}") if when is sp.true else row(r"\text{if } ", printer.print(when)),
            )
            for value, when in expr.branches
        )
    if isinstance(expr, nodes.ArgMax):
        body, variables, _, _, k = expr.args
        over = ",".join(map(printer.script, variables))
        whole = row(rf"\operatorname{{arg\,max}}_{{{over}}} ", printer.grouped(body))
        return (
            whole
            if len(variables) == 1
            else row(bracketed(whole), f"_{{{printer.script(variables[int(k)])}}}")
        )
    return _binder(printer, expr) if isinstance(expr, nodes.Binder) else None


def _binder(printer: Printer, expr: nodes.Binder) -> Box:
    variable, low, high = map(printer.script, expr.args[1:])
    if isinstance(expr, nodes.Root) and layout.width(low + high) > _WIDEST_LIMITS:
        ends = fenced(joined(map(printer.print, expr.args[2:])))
        inside = row(rf"{variable} \in ", ends, layout.operator(":"), printer.print(expr.body), " = 0")
        return row(r"\operatorname{root}", fenced(inside, r"\{", r"\}"))
    if isinstance(expr, nodes.Root):
        return row(
            rf"\operatorname{{root}}_{{{variable} \in ({low}, {high})}}", bracketed(printer.print(expr.body))
        )
    body = printer.grouped(expr.body)
    if isinstance(expr, nodes.Integral):
        d = r"\mathrm{d}" if printer.uses("d") else "d"
        inside = bracketed(body) if body.latex[:1] == "-" else body
        return row(rf"\int_{{{low}}}^{{{high}}} ", inside, rf"\,{d}{variable}")
    if isinstance(expr, nodes.Sum):
        return row(
            rf"\sum_{{{variable}={low}}}^{{{high}}} ", bracketed(body) if body.latex[:1] == "-" else body
        )
    # A constant factor after the sign of a product would seem to stand outside it.
    plain = not expr.body.is_Mul or all(expr.variable in f.free_symbols for f in expr.body.args)
    plain = plain and body.latex[:1] != "-" and not expr.body.is_Rational
    return row(rf"\prod_{{{variable}={low}}}^{{{high}}} ", body if plain else bracketed(body))


def _sampled(printer: Printer, expr: Expr) -> Box | None:
    if isinstance(expr, nodes.Draw):
        return printer.print(expr.args[0])
    if isinstance(expr, nodes.SampleValue):
        index = printer.script(expr.args[1])
        if isinstance(expr, nodes.OrderStatistic):
            index = f"({index})"
        return Box(printer.name(expr.args[0], index))
    if isinstance(expr, op.LawFunction):
        return _call(printer, f"{_LAW_LETTERS[expr.kind]}_{{{printer.name(expr.args[0])}}}", expr.args[2:])
    if isinstance(expr, nodes.Arbitrary):
        order = int(expr.args[1])
        mark = "^{-1}" if order < 0 else "'" * order if order < 4 else f"^{{({order})}}"
        return _call(printer, printer.name(expr.args[0]) + mark, expr.args[2:])
    return None


def _operator(printer: Printer, expr: Expr) -> Box | None:
    args = expr.args
    if isinstance(expr, op.MLE | op.UMVUE):
        return _estimator(printer, expr)
    if isinstance(expr, op.Expectation):
        return row(r"\operatorname{E}", fenced(printer.print(args[0]), "[", "]"))
    if isinstance(expr, op.Bayes):
        loss = [_call(printer, rf"\operatorname{{{'LINEX' if len(args) == 2 else 'SQUAREX'}}}", args[1:])]
        return row(
            r"\operatorname{Bayes}", fenced(joined([printer.print(args[0]), *loss[: len(args) - 1]], "; "))
        )
    if isinstance(expr, op.LogLikelihood) and not printer.uses("ell"):
        return Box(r"\ell")
    if isinstance(expr, op.Marginal):
        return Box(r"m(\text{data})")
    if isinstance(expr, op.Posterior):
        return Box(rf"\pi({printer.print(args[0]).latex} \mid \text{{data}})")
    if isinstance(expr, op.Fisher):
        return Box(rf"\mathcal{{I}}_{{{printer.script(args[0])},{printer.script(args[1])}}}")
    if isinstance(expr, op.Substitution):
        at = f"_{{{printer.script(args[1])}={printer.script(args[2])}}}"
        body = printer.grouped(args[0])
        return Box(rf"\left. {body.latex} \right|{at}", (Box(r"\biggl. "), body, Box(rf" \biggr|{at}")))
    return _derivative(printer, expr) if isinstance(expr, op.Derivative) else None


def _estimator(printer: Printer, expr: op.Operator) -> Box:
    (target,) = expr.args
    accent = "hat" if isinstance(expr, op.MLE) else "tilde"
    inside = printer.print(target)
    if target.is_Symbol and target not in printer.names:
        name = Name.of(printer.variables.get(target, target.name))
        marked = replace(name, marks=(accent,))
        if not name.marks and not printer.uses(str(marked)) and inside.latex == name.latex():
            return Box(marked.latex())
    elif isinstance(target, op.LawFunction) and target not in printer.names:
        head, *rest = inside.parts
        return row(rf"\{accent}{{{head.latex[0]}}}{head.latex[1:]}", *rest)
    elif (
        layout.width(inside.latex) <= _WIDEST_ACCENT
        and not inside.tall
        and not isinstance(target, nodes.Draw)
    ):
        return Box(rf"\wide{accent}{{{inside.latex}}}")
    return row(rf"\operatorname{{{expr.spelling.upper()}}}", bracketed(inside))


def _derivative(printer: Printer, expr: Expr) -> Box:
    orders: dict[Expr, int] = {}
    while isinstance(expr, op.Derivative) and (not orders or expr not in printer.names):
        orders = {expr.args[1]: 0, **orders}
        orders[expr.args[1]] += 1
        expr = expr.args[0]
    total = sum(orders.values())
    above = r"\partial" + (f"^{{{total}}}" if total > 1 else "")
    below = r"\,".join(
        rf"\partial {printer.base(v).latex}" + (f"^{{{k}}}" if k > 1 else "") for v, k in orders.items()
    )
    body = printer.print(expr)
    if isinstance(expr, op.LogLikelihood):
        return Box(rf"\frac{{{above} {body.latex}}}{{{below}}}")
    return row(rf"\frac{{{above}}}{{{below}}} ", body if isinstance(expr, op.Operator) else bracketed(body))


def _special(printer: Printer, expr: Expr) -> Box | None:
    args = expr.args
    if isinstance(expr, special.Abs | sp.Abs):
        inside = printer.print(args[0])
        return replace(fenced(inside, r"\lvert ", r"\rvert"), level=inside.level)
    if isinstance(expr, special.Floor):
        return fenced(printer.print(args[0]), r"\lfloor ", r"\rfloor")
    if isinstance(expr, special.Factorial):
        inside = printer.print(args[0])
        return row(inside if args[0].is_Symbol or inside.latex.isdigit() else bracketed(inside), "!")
    if isinstance(expr, special.Binomial):
        above, below = (printer.print(a).latex for a in args)
        return Box(rf"\binom{{{above}}}{{{below}}}", (_named(printer, expr),))
    if isinstance(expr, special.Expm1):
        return row(printer.exponential(args[0]), layout.operator("-"), "1")
    if isinstance(expr, special.Log1p):
        sign = "-" if args[0].is_Mul and args[0].as_coeff_Mul()[0].is_negative else "+"
        rest = printer.grouped(-args[0] if sign == "-" else args[0])
        rest = bracketed(rest) if rest.latex[:1] == "-" else rest
        return row(r"\log", bracketed(row("1", layout.operator(sign), rest)))
    if isinstance(expr, special.LogGamma) and not printer.uses("Gamma"):
        return _call(printer, r"\log \Gamma", args)
    if isinstance(expr, special.Hyp1F1 | special.Hyp2F1):
        *upper, lower, z = map(printer.print, args)
        return row(f"{{}}_{{{len(upper)}}}F_{{1}}", fenced(joined([joined(upper), lower, z], "; ")))
    return _headed(printer, expr) if type(expr) in _HEADS else None


def _headed(printer: Printer, expr: Expr) -> Box | None:
    head, shown = _HEADS[type(expr)]
    args = expr.args
    if isinstance(expr, special.Polygamma) and args[0] in (0, 1, 2):
        head = r"\psi" + "'" * int(args[0])
    if isinstance(expr, special.Zeta) and args[1] == 1:
        shown = slice(1)
    for k, argument in enumerate(args):
        if f"#{k}" in head:
            head = head.replace(f"#{k}", printer.script(argument))
    letter = head.lstrip("\\").partition("^")[0].partition("_")[0].rstrip("'")
    if "_" in head:
        taken = head == "E_{i}" or any(stem == letter and below for stem, below, _ in printer.spelled)
    else:
        taken = printer.uses(letter) and len(args[shown]) == 1
    return None if taken or layout.width(head) > _WIDEST_SCRIPT else _call(printer, head, args[shown])
