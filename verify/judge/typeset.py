"""Formulas for a report: as they were understood, with the file's abbreviations left standing."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache

import sympy as sp
from sympy import Basic, Expr

from derive.errors import StatderiveError
from derive.language.latex import display, to_latex
from derive.language.parse import expand_abbreviation, parse, parse_condition, read
from derive.language.scope import Scope
from derive.language.syntax import Syntax
from derive.language.text import to_text
from derive.models.model import Model
from verify.budget import within
from verify.results import Formula

_LONGEST_TYPESET = 6_000
_MOST_DEFINITIONS = 40


def typed(text: str, model: Model, condition: bool = False) -> Formula:
    """A formula that is one abbreviation is shown by its body."""
    entry = model.scope.abbreviations.get(text.strip())
    expr = _understood(entry.text if entry else text, model, condition, {})
    return Formula(text, "" if expr is None else _typeset("", expr, {}, model))


def derived(value: Expr, model: Model) -> Formula:
    names = {
        body: to_latex(symbol)
        for name, symbol in _opaque(model).symbols.items()
        if name in model.scope.abbreviations and sp.count_ops(body := _body(name, model.scope)) > 2
    }
    text = to_text(value)
    return Formula(text, _typeset("", value, names, model) if len(text) < _LONGEST_TYPESET else "")


def definitions_in(texts: Iterable[str], model: Model) -> tuple[Formula, ...]:
    """The abbreviations that the formulas use, directly or not, in order of first use."""
    names = list(dict.fromkeys(name for text in texts for name in _abbreviations(text, (), model)))
    for name in names:
        entry = model.scope.abbreviations[name]
        names += [n for n in _abbreviations(entry.text, entry.parameters, model) if n not in names]
    return tuple(_definition(name, model) for name in names[:_MOST_DEFINITIONS])


@lru_cache(maxsize=1024)
def _abbreviations(text: str, parameters: tuple[str, ...], model: Model) -> tuple[str, ...]:
    def names(tree: Syntax) -> Iterator[str]:
        if tree.kind in ("name", "call") and tree.text in model.scope.abbreviations:
            yield tree.text
        for child in tree.children:
            yield from names(child)

    try:
        tree = read(text, model.scope.with_symbols({p: sp.Symbol(p) for p in parameters}))
    except StatderiveError:  # It is empty, or is written in the law's x.
        return ()
    return tuple(dict.fromkeys(name for name in names(tree) if name not in parameters))


@lru_cache(maxsize=1024)
def _definition(name: str, model: Model) -> Formula:
    entry = model.scope.abbreviations[name]
    bound = {p: sp.Symbol(p, real=True) for p in entry.parameters}
    condition = not isinstance(_body(name, model.scope), Expr)
    body = _understood(entry.text, model, condition, bound)
    text, head = name, to_latex(sp.Symbol(name))
    if bound:
        text, head = f"{name}({', '.join(bound)})", f"{head}({', '.join(map(to_latex, bound.values()))})"
    latex = "" if body is None else _typeset(head, body, {}, model, r"\iff" if condition else "=")
    return Formula(f"{text} = {entry.text}", latex)


def _understood(text: str, model: Model, condition: bool, bound: dict[str, sp.Symbol]) -> Basic | None:
    # A derivative of an abbreviation that stands as a symbol would come out as 0.
    differentiates = any(word in text for word in ("diff", "subs", "partial", "{d"))
    scopes = [model.scope] if differentiates else [_opaque(model), model.scope]
    for scope in scopes if len(text) < _LONGEST_TYPESET else ():
        try:
            return (parse_condition if condition else parse)(
                text, scope.with_symbols(bound) if bound else scope
            )
        except StatderiveError:
            continue
    return None


@lru_cache(maxsize=64)
def _opaque(model: Model) -> Scope:
    """The scope with its abbreviations as symbols and arbitrary functions."""
    scope = model.scope
    values = {name: e for name, e in scope.abbreviations.items() if isinstance(_body(name, scope), Expr)}
    symbols = {name: sp.Symbol(name, real=True) for name, entry in values.items() if not entry.parameters}
    functions = {name: sp.Symbol(name) for name, entry in values.items() if len(entry.parameters) == 1}
    rest = {name: entry for name, entry in scope.abbreviations.items() if name not in symbols | functions}
    return Scope({**scope.symbols, **symbols}, scope.samples, {**scope.functions, **functions}, rest)


def _body(name: str, scope: Scope) -> Basic | None:
    try:
        return expand_abbreviation(name, scope)[1]
    except StatderiveError:  # It is written in the law's x.
        return None


def _typeset(head: str, expr: Basic, names: dict[Basic, str], model: Model, relation: str = "") -> str:
    return within(lambda: display(head, expr, names, relation, declared=model.scope.names()), 1.0) or ""
