"""Read one `[sample.X]` table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy import Basic, Expr, Rational, Symbol

from derive.errors import InputError, suggestion
from derive.language.nodes import substitute
from derive.language.operators import has_operators
from derive.language.parse import parse_condition
from derive.language.scope import Scope
from derive.language.text import to_text
from derive.models import fields
from derive.models.catalogue import Family, find_family
from derive.models.domain import Domain
from derive.models.fields import under
from derive.models.sample import SCHEMES, Data, Law, Sample

_LAW_KEYS = ("cdf", "sf", "pdf", "family")
_KEYS = (
    *_LAW_KEYS,
    "parameters",
    "support",
    "unknown",
    "scheme",
    "size",
    "units",
    "removals",
    "data",
    "where",
)


def family_of(entry: Mapping[str, Any]) -> Family | None:
    with under("family"):
        return find_family(fields.text(entry["family"])) if "family" in entry else None


def renamed_parameters(entry: Mapping[str, Any], family: Family) -> dict[str, str]:
    """Each parameter of the family, and the formula that stands for it in this sample."""
    with under("parameters"):
        renamed = fields.table(entry.get("parameters", {}), family.parameters)
        return {p: fields.text(renamed.get(p, p)).strip() for p in family.parameters}


def read_sample(
    name: str,
    entry: Mapping[str, Any],
    scope: Scope,
    domains: Mapping[Symbol, Domain],
    conditions: list[Basic],
    fixed: dict[Symbol, Rational],
) -> Sample:
    """The sample. What it requires of the symbols is added to `conditions` and `fixed`."""
    fields.table(entry, _KEYS)
    law, usual = _read_law(entry, scope, conditions)
    with under("unknown"):
        unknown = _read_unknown(entry["unknown"], law, scope, domains) if "unknown" in entry else usual
    with under("where"):
        for item in fields.items(entry.get("where", []), '["alpha > 2"]'):
            conditions.append(parse_condition(fields.text(item), scope))
            if has_operators(conditions[-1]) or conditions[-1] is sp.false:
                raise InputError("a condition on the model is about its symbols, and can hold")
    label = Symbol(name, positive=True) if law.x.is_positive else Symbol(name, real=True)
    sample = _with_scheme(Sample(label, law, unknown), entry, scope)
    if "data" in entry:
        with under("data"):
            sample = _with_data(sample, entry["data"], domains, fixed)
    if (law.low < law.high) is sp.false:
        raise InputError("the support is empty: its lower end comes first", ("support",))
    if any(substitute(need, fixed) is sp.false for need in sample.conditions):
        raise InputError("the size must be at least 1 and at most the units, and no removal may be negative")
    conditions.extend(sample.conditions)
    return sample


def _read_law(
    entry: Mapping[str, Any], scope: Scope, conditions: list[Basic]
) -> tuple[Law, tuple[Symbol, ...]]:
    """The law, and the parameters that its family usually estimates."""
    keys = [key for key in _LAW_KEYS if key in entry]
    if len(keys) != 1:
        raise InputError(f"give exactly one of cdf, sf, pdf and family, not {' and '.join(keys) or 'none'}")
    family = family_of(entry)
    usual: tuple[Symbol, ...] = ()
    if family is None:
        if "parameters" in entry:
            raise InputError("parameters renames the parameters of a family", ("parameters",))
        given, formula, support = keys[0], entry[keys[0]], entry.get("support", ["0", "oo"])
        inner = scope
    else:
        with under("parameters"):
            local = {p: fields.plain_formula(f, scope) for p, f in renamed_parameters(entry, family).items()}
        # The family's formulas see their own parameters only, so that a user's `pi` or `Gamma` is not theirs.
        own = {
            k: v
            for k, v in scope.abbreviations.items()
            if any(f.startswith(f"{k}(") for f in family.functions)
        }
        inner = Scope(
            symbols={**scope.symbols, **local} if own else local,
            functions=scope.functions,
            abbreviations=scope.abbreviations if own else {},
        )
        conditions.extend(c for text in family.where if (c := parse_condition(text, inner)) is not sp.true)
        given, formula, support = family.given, family.formula, entry.get("support", family.support)
        usual = tuple(dict.fromkeys(local[p] for p in family.unknown if local[p].is_Symbol))
    with under("support"):
        if len(fields.items(support, '["0", "oo"]')) != 2:
            raise InputError('the support has two ends, such as ["0", "oo"]')
        low, high = (fields.plain_formula(end, scope if "support" in entry else inner) for end in support)
    x = sp.Dummy("x", positive=True) if low.is_extended_nonnegative else sp.Dummy("x", real=True)
    with under(keys[0]):
        expr = fields.plain_formula(formula, inner.with_symbols({"x": x}))
        if given != "pdf" and x not in expr.free_symbols:
            raise InputError(f"the {given} must be a formula in x")
    return Law(given, expr, x, low, high), usual  # type: ignore[arg-type]


def _read_unknown(names: Any, law: Law, scope: Scope, domains: Mapping[Symbol, Domain]) -> tuple[Symbol, ...]:
    parameters = {p.name: p for p in law.parameters}
    for name in fields.items(names, '["theta"]'):
        if fields.name(name) not in parameters:
            mend = suggestion(name, parameters) or f"; it has {', '.join(sorted(parameters)) or 'none'}"
            raise InputError(f"'{name}' is not a parameter of this law{mend}")
        if domains[parameters[name]].integer:
            raise InputError(f"'{name}' is an integer; only real parameters can be estimated")
    return tuple(dict.fromkeys(parameters[name] for name in names))


def _with_scheme(sample: Sample, entry: Mapping[str, Any], scope: Scope) -> Sample:
    scheme = entry.get("scheme", "iid")
    if scheme not in SCHEMES:
        mend = suggestion(str(scheme), SCHEMES) or f"; the schemes are {', '.join(SCHEMES)}"
        raise InputError(f"'{scheme}' is not a scheme{mend}", ("scheme",))
    for key, owner, meaning in (
        ("units", "type-2", "the number on test"),
        ("removals", "progressive", "a list"),
    ):
        if key in entry and scheme != owner:
            raise InputError(f'{key} belongs to scheme = "{owner}"', (key,))
        if key not in entry and scheme == owner:
            raise InputError(f"the scheme {owner} needs {key}: {meaning}", ("scheme",))

    def count(key: str, value: Any) -> Expr:
        with under(key):
            expr = fields.plain_formula(value, scope)
            if not expr.is_integer:
                raise InputError(
                    f'{to_text(expr)} must be a whole number; declare its symbols as "integer >= 1"'
                )
            return expr

    size, units = (count(key, entry[key]) if key in entry else None for key in ("size", "units"))
    with under("removals"):
        listed = fields.items(entry.get("removals", []), "[2, 0, 3]")
    removals = tuple(count("removals", item) for item in listed)
    if scheme == "progressive":
        if not removals or (size is not None and size != len(removals)):
            raise InputError(
                "there is one removal for each failure seen; the size follows from them", ("removals",)
            )
        size = sp.Integer(len(removals))
    return replace(sample, scheme=scheme, size=size, units=units, removals=removals)


def _with_data(
    sample: Sample, given: Any, domains: Mapping[Symbol, Domain], fixed: dict[Symbol, Rational]
) -> Sample:
    data = (
        given
        if isinstance(given, Data)
        else Data(tuple(map(fields.number, fields.items(given, "[1.2, 3.4]"))))
    )
    if not data.values:
        raise InputError("the data hold no observed value")
    if data.censored and sample.scheme != "iid":
        raise InputError(f"censored values go with the scheme iid, not {sample.scheme}")
    _check_values(sample, data)
    count = sp.Integer(len(data.values))
    size = count if sample.size is None else substitute(sample.size, fixed)
    if len(size.free_symbols) == 1:
        (symbol,) = size.free_symbols
        value = (count - substitute(size, {symbol: sp.S.Zero})) / size.diff(symbol)
        if value.is_Integer and domains[symbol].contains(value) is sp.true:
            fixed[symbol] = value
    if substitute(size, fixed) != count:
        raise InputError(f"there are {count} values, which the size {to_text(sample.count)} cannot be")
    return replace(sample, data=data, size=count if sample.size is None else sample.size)


def _check_values(sample: Sample, data: Data) -> None:
    law = sample.law
    low, high = (end if end.is_Number else default for end, default in ((law.low, -sp.oo), (law.high, sp.oo)))
    low = max(low, sp.S.Zero) if law.x.is_positive else low
    for k, value in enumerate((*data.values, *data.censored), 1):
        if not low <= value <= high:
            raise InputError(
                f"value {k} ({float(value):g}) is outside the support "
                f"({to_text(law.low)}, {to_text(law.high)})"
            )
    if sample.scheme == "iid":
        return
    for k, (before, value) in enumerate(zip(data.values, data.values[1:], strict=False), 2):
        step = before - value if sample.scheme == "lower-records" else value - before
        if step < 0 or (step == 0 and "records" in sample.scheme):
            way = "fall" if sample.scheme == "lower-records" else "rise"
            raise InputError(
                f"value {k} ({float(value):g}) is out of order: under {sample.scheme} the values {way}"
            )
