"""Decide in plain mpmath whether a mutation changed a value. Only the grammar is shared with the judge."""

from __future__ import annotations

import math
import operator
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import mpmath as mp

from derive.language.syntax import Syntax, read_text

_FUNCTIONS = {
    "Gamma": mp.gamma, "digamma": mp.digamma, "abs": abs, "min": min, "max": max, "Ind": int,
    "G": lambda u: u / (1 + u), "g": lambda u: mp.log(1 + u**2),
    "uppergamma": lambda a, z: mp.gammainc(a, z),
    "chi2_cdf": lambda x, df: mp.gammainc(df / 2, 0, max(x, 0) / 2, regularized=True),
    "betainc": lambda a, b, z: mp.betainc(a, b, 0, z, regularized=True),
    "f_cdf": lambda x, a, b: mp.betainc(a / 2, b / 2, 0, a * x / (a * x + b), regularized=True),
}  # fmt: skip
_RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_FAILURES = (ArithmeticError, ValueError, TypeError, LookupError, mp.libmp.NoConvergence)


def _value(tree: Syntax, at: Mapping[str, Any]) -> Any:
    kind, text, parts = tree.kind, tree.text, tree.children
    if kind == "number":
        return mp.mpf(text)
    if kind == "name":
        return {"True": True, "oo": mp.inf}[text] if text in ("True", "oo") else at[text]
    if text == "Sum":
        name, low, high = parts[1].children
        terms = range(int(_value(low, at)), int(_value(high, at)) + 1)
        return mp.fsum(_value(parts[0], at | {name.text: mp.mpf(i)}) for i in terms)
    if text == "Piecewise":
        return _value(
            [value for value, condition in (p.children for p in parts) if _value(condition, at)][0], at
        )
    if text == "diff":
        return mp.diff(lambda v: _value(parts[0], at | {parts[1].text: v}), at[parts[1].text])
    values = [_value(part, at) for part in parts]
    if kind == "index":
        return at[text][values[0]]
    if kind == "add":
        return mp.fsum(v if sign == "+" else -v for sign, v in zip(text, values, strict=True))
    if kind == "mul":
        return math.prod(v if how == "*" else 1 / v for how, v in zip(text, values, strict=True))
    if kind != "compare" and any(abs(value) > 1e9 for value in values[kind == "power" :]):
        raise OverflowError
    if kind == "power":
        return values[0] ** values[1]
    return (_RELATIONS[text] if kind == "compare" else _FUNCTIONS.get(text) or getattr(mp, text))(*values)


def _points(parameter: str, scheme: str) -> Iterator[dict[str, Any]]:
    """Every sample lies in (0.5, 0.9), which each support holds when a = 0.4."""
    for n, m, t, p in (
        (5, 3, 0.6, 1.7),
        (17, 4, 0.7, 0.3),
        (3, 3, 2000, 50),
        (4, 6, 0.45, 0.6),
        (2, 2, 0.99, 2.5),
    ):
        at: dict[str, Any] = defaultdict(lambda: mp.mpf("1.3"))
        at |= {k: mp.mpf(v) for k, v in {"n": n, "m": m, "t": t, "a": 0.4, "d": 0.8, parameter: p}.items()}
        for name, size in (("X", 4 if scheme == "progressive" else n), ("Y", m)):
            values = sorted(
                (mp.mpf(0.5) + 0.4 * k / (size + 1.3) for k in range(1, size + 1)),
                reverse=scheme == "lower-records",
            )
            at[name] = {mp.mpf(k): value for k, value in enumerate(values, 1)}
        yield at


def differs(true: str, mutant: str, where: tuple[str, ...], parameter: str, scheme: str) -> bool:
    with mp.workdps(50):
        for at in _points(parameter, scheme):
            try:
                if all(_value(read_text(condition), at) for condition in where):
                    a, b = (_value(read_text(text), at) for text in (true, mutant))
                    if (
                        isinstance(b, mp.mpf)
                        and mp.isfinite(a - b)
                        and abs(a - b) > 1e-20 * abs(a)
                        and 1e-25 < abs(a) < 1e25
                    ):
                        return True
            except _FAILURES:
                continue
    return False
