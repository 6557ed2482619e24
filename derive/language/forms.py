"""Build the calls whose arguments are not all plain values: they bind a variable, or take a condition."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.errors import InputError, NoClosedForm
from derive.language import nodes
from derive.language import operators as op
from derive.language.derivatives import derivative
from derive.language.limits import MAX_DERIVATIVE_ORDER, MAX_DIFFERENTIATED_NODES
from derive.language.syntax import Syntax

if TYPE_CHECKING:
    from derive.language.parse import Bound, Builder

_BINDERS = {"Sum": nodes.Sum, "Product": nodes.Product, "Integral": nodes.Integral, "root": nodes.Root}


def _must_wait(builder: Builder, expr: Expr, variable: Symbol) -> bool:
    """Whether the formula may depend on the variable in ways that do not show yet."""
    return _needs_the_model(builder, expr) or bool(expr.free_symbols & builder.placeholders - {variable})


def _needs_the_model(builder: Builder, expr: Expr) -> bool:
    return op.has_operators(expr) or bool(builder.scope.tied and builder.scope.tied & expr.free_symbols)


def evaluated_at(builder: Builder, expr: Expr, variable: Symbol, value: Expr) -> Expr:
    if _must_wait(builder, expr, variable):
        return op.Substitution(expr, variable, value)
    return builder.substituted(expr, {variable: value})


def operand(builder: Builder, operator: type, node: Syntax, bound: Bound) -> Expr:
    """The argument of an operator, in which a single value of a sample or an estimate does not count."""
    with builder.apart() as needs:
        built = builder.value(node, bound)
    if issubclass(operator, op.Moment):
        fixed = [need for need in needs if not need.has(nodes.SampleValue, op.Operator)]
        builder.needs += fixed
        needs = [need for need in needs if need not in fixed]
    return builder.guarded(built, [need for need in needs if not need.isolated])


def _keeps_assumptions(value: Expr, symbol: Symbol) -> bool:
    facts = ("integer", "positive", "nonnegative", "negative")
    return all(getattr(value, f"is_{fact}") for fact in facts if getattr(symbol, f"is_{fact}"))


@contextmanager
def _standing_for(builder: Builder, symbol: Basic | None, value: Expr) -> Iterator[Symbol]:
    """The symbol; or, if it is to take a value that may lie outside its domain, one of which SymPy
    assumes nothing. Definitions are read again with that one."""
    scope = builder.scope
    if symbol is None or not symbol.is_Symbol or _keeps_assumptions(value, symbol):
        yield symbol
        return
    loose = type(symbol)(symbol.name, real=True)
    builder.scope = scope.with_symbols({name: loose for name, s in scope.symbols.items() if s == symbol})
    try:
        yield loose
    finally:
        builder.scope = scope


def _differentiated(builder: Builder, expr: Expr, variable: Symbol) -> Expr:
    builder.differentiated += builder.measure(expr)[0]
    if builder.differentiated > MAX_DIFFERENTIATED_NODES:
        raise InputError("this derivative grows too large")
    # One that we cannot take stays an operator, so that each route declines it: the formula is not at fault.
    with suppress(NoClosedForm):
        if not _must_wait(builder, expr, variable):
            return derivative(expr, variable)
    return op.Derivative(expr, variable)


def settled(builder: Builder, expr: Basic) -> Basic:
    """With each `diff` and `subs` worked out that was only waiting for the arguments of a definition."""
    while ready := [
        node for node in expr.atoms(op.Derivative, op.Substitution) if not _must_wait(builder, *node.args[:2])
    ]:
        work: dict[type, Callable[..., Expr]] = {
            op.Derivative: _differentiated,
            op.Substitution: evaluated_at,
        }
        worked = nodes.substitute(expr, {node: work[type(node)](builder, *node.args) for node in ready})
        if worked == expr:
            break
        expr = worked
    return expr


def _binder(builder: Builder, node: Syntax, bound: Bound) -> Expr:
    body, *ranges = builder.count(node, 2, 2 if node.text == "root" else 6)
    return _bound_over(builder, node, body, ranges, bound)


def _bound_over(builder: Builder, node: Syntax, body: Syntax, ranges: list[Syntax], bound: Bound) -> Expr:
    """The first range is the innermost, as in SymPy."""
    if not ranges:
        return builder.value(body, bound)
    variable, low, high = _range(builder, node, ranges[-1], bound)
    # A declared symbol of this name is bound too, where a definition or the model brings it in.
    declared = builder.scope.symbols.get(variable.name)
    with _standing_for(builder, declared, variable) as named, builder.apart() as needs:
        result = _bound_over(builder, node, body, ranges[:-1], {**bound, variable.name: variable})
    if node.text in ("Integral", "root"):
        needs = [need for need in needs if not (need.isolated and need.has(variable, named or variable))]
    result = builder.guarded(result, needs)
    if (own := _of_the_model(builder, variable)) and _needs_the_model(builder, result):
        result = op.Substitution(nodes.substitute(result, {variable: own, named: own}), own, variable)
    elif named in result.free_symbols:
        result = nodes.substitute(result, {named: variable})
    return _BINDERS[node.text](result, variable, low, high)


def _range(builder: Builder, node: Syntax, item: Syntax, bound: Bound) -> tuple[Symbol, Expr, Expr]:
    if item.kind != "tuple" or len(item.children) != 3 or item.children[0].kind != "name":
        raise builder.error(f"write {node.text}(formula, (variable, low, high))", item)
    low, high = (builder.value(limit, bound) for limit in item.children[1:])
    name = item.children[0].text
    if node.text in ("Sum", "Product"):
        if any(limit.is_Rational and not limit.is_Integer for limit in (low, high)):
            raise builder.error(f"the limits of a {node.text} are integers", item)
        sign = {"positive": True} if low.is_positive else {"nonnegative": True} if low.is_nonnegative else {}
        variable = sp.Dummy(name, integer=True, **sign)
    elif low.is_extended_nonnegative and high.is_extended_nonnegative:
        variable = sp.Dummy(name, positive=True)
    else:
        variable = sp.Dummy(name, real=True)
    return variable, low, high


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
    symbol, value = builder.symbol(name, bound), builder.value(new, bound)
    with _standing_for(builder, symbol, value) as named:
        inner = {key: named if meaning == symbol else meaning for key, meaning in bound.items()}
        with builder.apart() as needs:
            built = builder.value(body, inner)
    built = builder.guarded(built, needs)
    if _needs_the_model(builder, built) and _of_the_model(builder, symbol):
        built, named = nodes.substitute(built, {named: symbol}), symbol
    return evaluated_at(builder, built, named, value)


def _of_the_model(builder: Builder, symbol: Symbol) -> Symbol | None:
    """The symbol of this name on which the operators depend, if there is one."""
    return next((s for s in builder.scope.of_the_model if s.name == symbol.name), None)


def _piecewise(builder: Builder, node: Syntax, bound: Bound) -> Expr:
    for item in node.children:
        if item.kind != "tuple" or len(item.children) != 2:
            raise builder.error("write Piecewise((value, condition), ..., (value, True))", item)
    pairs = [item.children for item in node.children]
    value = type(builder).value
    return nodes.piecewise([(builder.whole(v, bound, value), builder.condition(c, bound)) for v, c in pairs])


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
    return op.Bayes(operand(builder, op.Bayes, target, bound), *constants)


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
