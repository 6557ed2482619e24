"""Read the fields of a model's tables, so that every mistake names its key."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy as sp
from sympy import Expr

from derive.errors import InputError, suggestion
from derive.language.nodes import SampleValue
from derive.language.operators import has_operators
from derive.language.parse import parse
from derive.language.scope import Scope

_NAME = r"[^\W\d]\w*"
_KEYWORDS = ("and", "or", "not", "True", "False")


@contextmanager
def under(*keys: str) -> Iterator[None]:
    """Put these keys before the path of any mistake found inside. A definition keeps its own path."""
    try:
        yield
    except InputError as error:
        path = error.path if error.path[:1] == ("define",) else (*keys, *error.path)
        raise InputError(error.message, path) from None


def table(value: Any, keys: Iterable[str] | None = None) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError("a table of keys and values is needed here")
    if keys is not None:
        allowed = list(keys)
        for key in value:
            if key not in allowed:
                mend = suggestion(key, allowed) or f"; the keys here are {', '.join(allowed)}"
                raise InputError(f"'{key}' is not a key here{mend}", (key,))
    return value


def items(value: Any, example: str) -> Sequence[Any]:
    if isinstance(value, str) or not isinstance(value, Sequence):
        raise InputError(f"a list is needed here, such as {example}")
    return value


def text(value: Any) -> str:
    """A formula's text. A bare number is its own text; a float is the decimal that it prints as."""
    if isinstance(value, bool) or not isinstance(value, str | int | float | Decimal | Fraction | sp.Rational):
        raise InputError("a formula in quotes is needed here")
    return str(value)


def plain_formula(value: Any, scope: Scope) -> Expr:
    """A formula in the symbols alone."""
    expr = parse(text(value), scope)
    if has_operators(expr) or expr.has(SampleValue):
        raise InputError("this formula cannot use a sample or a statistical operator")
    return expr


def number(value: Any) -> sp.Rational:
    exact = parse(text(value), Scope())
    if not exact.is_Rational:
        raise InputError(f"{text(value)} is not a number")
    return exact


def name(value: Any) -> str:
    if not isinstance(value, str) or not re.fullmatch(_NAME, value) or value in _KEYWORDS:
        raise InputError(f"{value!r} cannot be a name: use letters, digits and _, starting with a letter")
    return value


def signature(key: str) -> tuple[str, tuple[str, ...]]:
    """`U(y, z)` as its name and its parameters; `T` has none."""
    match = re.fullmatch(r"\s*([^()]*?)\s*(?:\(([^()]*)\))?\s*", key)
    if not match:
        raise InputError('write a name, such as T, or a name with parameters in quotes, such as "U(y)"')
    parameters = tuple(name(p.strip()) for p in match[2].split(",")) if match[2] is not None else ()
    if len(set(parameters)) < len(parameters):
        raise InputError("two parameters have the same name")
    return name(match[1]), parameters
