"""Build the calls whose arguments are not all plain values: they bind a variable, or take a condition."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.errors import InputError
from derive.language import nodes
from derive.language import operators as op
from derive.language.limits import MAX_DERIVATIVE_ORDER, MAX_DIFFERENTIATED_NODES
from derive.language.syntax import Syntax

if TYPE_CHECKING:
    from derive.language.parse import Bound, Builder

_BINDERS = {"Sum": nodes.Sum, "Product": nodes.Product, "Integral": nodes.Integral, "root": nodes.Root}


def _must_wait(builder: Builder, expr: Expr, variable: Symbol) -> bool:
    """Whether the formula may depend on the variable in ways that do not show yet."""
    return op.has_operators(expr) or bool(expr.free_symbols & builder.placeholders - {variable})


def evaluated_at(builder: Builder, expr: Expr, variable: Symbol, value: Expr) -> Expr:
    if _must_wait(builder, expr, variable):
        return op.Substitution(expr, variable, value)
    return nodes.substitute(expr, {variable: value})


def _differentiated(builder: Builder, expr: Expr, variable: Symbol) -> Expr:
    builder.differentiated += builder.measure(expr)[0]
    if builder.differentiated > MAX_DIFFERENTIATED_NODES:
        raise InputError("this derivative grows too large")
    return op.Derivative(expr, variable) if _must_wait(builder, expr, variable) else expr.diff(variable)


def settled(builder: Builder, expr: Basic) -> Basic:
    """With each `diff` and `subs` worked out that was only waiting for the arguments of a definition."""
    while ready := [
        node for node in expr.atoms(op.Derivative, op.Substitution) if not _must_wait(builder, *node.args[:2])
    ]:
        work: dict[type, Callable[..., Expr]] = {
            op.Derivative: _differentiated,
            op.Substitution: evaluated_at,
        }
        expr = nodes.substitute(expr, {node: work[type(node)](builder, *node.args) for node in ready})
    return expr


def _binder(builder: Builder, node: Syntax, bound: Bound) -> Expr:
    body, *ranges = builder.count(node, 2, 2 if node.text == "root" else 6)
    limits = []
    for item in reversed(ranges):  # The first range is the innermost, as in SymPy.
        if item.kind != "tuple" or len(item.children) != 3 or item.children[0].kind != "name":
            raise builder.error(f"write {node.text}(formula, (variable, low, high))", item)
        low, high = (builder.value(limit, bound) for limit in item.children[1:])
        name = item.children[0].text
        if node.text in ("Sum", "Product"):
            if any(limit.is_Rational and not limit.is_Integer for limit in (low, high)):
                raise builder.error(f"the limits of a {node.text} are integers", item)
            sign = (
                {"positive": True} if low.is_positive else {"nonnegative": True} if low.is_nonnegative else {}
            )
            variable = sp.Dummy(name, integer=True, **sign)
        elif low.is_extended_nonnegative and high.is_extended_nonnegative:
            variable = sp.Dummy(name, positive=True)
        else:
            variable = sp.Dummy(name, real=True)
        bound = {**bound, name: variable}
        limits.append((variable, low, high))
    result = builder.value(body, bound)
    for variable, low, high in reversed(limits):
        # A declared symbol of this name is bound too, where a definition or the model brings it in.
        declared = builder.scope.symbols.get(variable.name)
        implied = declared in builder.scope.of_the_model and op.has_operators(result)
        if implied:
            result = op.Substitution(nodes.substitute(result, {variable: declared}), declared, variable)
        elif declared in result.free_symbols:
            result = nodes.substitute(result, {declared: variable})
        result = _BINDERS[node.text](result, variable, low, high)
    return result


def _diff(builder: Builder, node: Syntax, bound: Bound) -> Expr:
    body, *variables = builder.count(node, 2, 1 + MAX_DERIVATIVE_ORDER)
    result = builder.value(body, bound)
    for item in variables:
        if item.kind == "number":
            raise builder.error("repeat the symbol for a higher derivative: diff(f, a, a)", item)
        result = _differentiated(builder, result, builder.symbol(item, bound))
    return result


def _subs(builder: Builder, node: Syntax, bound: Bound) -> Expr:
    body, name, new = builder.count(node, 3, 3)
    return evaluated_at(
        builder, builder.value(body, bound), builder.symbol(name, bound), builder.value(new, bound)
    )


def _piecewise(builder: Builder, node: Syntax, bound: Bound) -> Expr:
    for item in node.children:
        if item.kind != "tuple" or len(item.children) != 2:
            raise builder.error("write Piecewise((value, condition), ..., (value, True))", item)
    pairs = [item.children for item in node.children]
    return nodes.piecewise([(builder.value(v, bound), builder.condition(c, bound)) for v, c in pairs])


def _ind(builder: Builder, node: Syntax, bound: Bound) -> Expr:
    return nodes.indicator(builder.condition(builder.count(node, 1, 1)[0], bound))


def _prob(builder: Builder, node: Syntax, bound: Bound) -> Expr:
    return op.Probability(builder.condition(builder.count(node, 1, 1)[0], bound))


def _bayes(builder: Builder, node: Syntax, bound: Bound) -> Expr:
    target, *losses = builder.count(node, 1, 2)
    constants: list[Expr] = []
    for loss in losses:
        wanted = {"linex": 1, "squarex": 2}.get(loss.text) if loss.kind in ("call", "builtin") else None
        if wanted is None:
            raise builder.error("the loss is linex(c) or squarex(c, d); leave it out for squared error", loss)
        constants = [builder.value(a, bound) for a in builder.count(loss, wanted, wanted)]
        if constants[0] == 0:
            raise builder.error("c must not be 0; leave the loss out for squared error", loss)
    return op.Bayes(builder.value(target, bound), *constants)


def _fisher(builder: Builder, node: Syntax, bound: Bound) -> Expr:
    return op.Fisher(*(builder.symbol(a, bound) for a in builder.count(node, 2, 2)))


def _cox_snell(builder: Builder, node: Syntax, bound: Bound) -> Expr:
    return op.CoxSnell(builder.symbol(builder.count(node, 1, 1)[0], bound))


def _posterior(builder: Builder, node: Syntax, bound: Bound) -> Expr:
    return op.Posterior(builder.symbol(builder.count(node, 1, 1)[0], bound))


def _credible(builder: Builder, node: Syntax, bound: Bound) -> Expr:
    name, level = builder.count(node, 2, 2)
    return op.Credible(builder.symbol(name, bound), builder.value(level, bound))


BUILD_FORM: dict[str, Callable[[Builder, Syntax, Bound], Expr]] = {
    **dict.fromkeys(_BINDERS, _binder),
    "diff": _diff, "subs": _subs, "Piecewise": _piecewise, "Ind": _ind, "Prob": _prob, "bayes": _bayes,
    "fisher": _fisher, "cox_snell": _cox_snell, "posterior": _posterior, "credible": _credible,
}  # fmt: skip
