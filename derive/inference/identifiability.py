"""Find parameters that the data cannot tell apart, and name the combinations that they can.

The information matrix is singular exactly when the scores are linearly dependent as functions of x.
That is tested at generic values, with far more digits than a chance coincidence could survive.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import mpmath
import sympy as sp
from sympy import Expr, Symbol

from derive.algebra.normal import normal, split, terms_by_factor
from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.errors import NoClosedForm
from derive.language.nodes import Integral, Piecewise, rebuild, size, substitute, unnamed
from derive.language.special import Abs, Floor, Max, Min
from derive.language.text import to_text
from derive.models.functions import instantiate, instantiate_in
from derive.models.laws import inside
from derive.models.model import Model

_DIGITS = 90
_NEGLIGIBLE = mpmath.mpf(10) ** -60
_FAINT = mpmath.mpf(10) ** -40

Row = list[mpmath.mpf]


@dataclass(frozen=True)
class Unidentified:
    """Holding the `redundant` parameters fixed loses nothing: the `combinations` still range freely."""

    unknown: tuple[Symbol, ...]
    combinations: tuple[Expr, ...]
    redundant: tuple[Symbol, ...]

    @property
    def message(self) -> str:
        count = len(self.unknown) - len(self.redundant)
        named = " and ".join(map(to_text, self.combinations))
        only = (
            f"only {named} can be estimated"
            if len(self.combinations) == count
            else f"the law has only {count}"
        )
        return (
            f"the parameters {', '.join(map(str, self.unknown))} are not "
            f"identified (the information matrix is singular): {only}"
        )


def typical_value(model: Model, symbol: Symbol, k: int = 0) -> Expr:
    """A value in the symbol's domain that has nothing special about it; a different one for each k."""
    domain, odd = model.domains[symbol], sp.Rational(sp.prime(k + 5), sp.prime(k + 4))
    if domain.integer:
        return max(domain.low, sp.S.One) + 2 + k
    return within(domain.low, domain.high, odd)


def within(low: Expr, high: Expr, positive: Expr) -> Expr:
    if high == sp.oo:
        return positive if low == -sp.oo else low + positive
    return high - positive if low == -sp.oo else (low + high * positive) / (1 + positive)


def _row(entries: Sequence[Expr], point: dict[Symbol, Expr]) -> Row | None:
    values = [
        sp.N(unnamed(e), _DIGITS + 20, subs=point) if e.free_symbols else sp.N(e, _DIGITS) for e in entries
    ]
    return (
        # Where terms cancel exactly, SymPy gives a number with no digits.
        [mpmath.mpf(v._mpf_) if v.is_Float and v._prec > 10 else mpmath.mpf(0) for v in values]
        if all(v.is_Float or v == 0 for v in values)
        else None
    )


def _rank(rows: Sequence[Row]) -> int:
    if not rows or not rows[0]:
        return 0
    scaled = [[v / size for v in row] for row in rows if (size := max(map(abs, row))) > _NEGLIGIBLE]
    return (
        sum(s > _NEGLIGIBLE for s in mpmath.svd_r(mpmath.matrix(scaled), compute_uv=False)) if scaled else 0
    )


def _every_piece(expr: sp.Basic, x: Symbol) -> sp.Basic:
    """With each choice replaced by a smooth function of all that it chooses between, and by.

    A few places on one side of a kink say nothing of the other side. What leaves this formula the same
    leaves every piece and every break the same.
    """
    if not expr.has(Piecewise, Abs, Min, Max, Floor):
        return expr
    if isinstance(expr, Piecewise):
        tests = sp.ordered(sp.Tuple(*expr.args[1::2]).atoms(sp.Rel))
        parts = [*expr.args[::2], *(test.lhs - test.rhs for test in tests)]
    elif isinstance(expr, Abs | Min | Max | Floor):
        parts = list(expr.args)
    else:
        return rebuild(expr, [_every_piece(a, x) for a in expr.args])
    mixed = (sp.atan(_every_piece(part, x) + x / sp.prime(k + 3)) / (k + 2) for k, part in enumerate(parts))
    return 1 / (2 + sp.exp(sp.Add(*mixed)))


@lru_cache(maxsize=64)
def _scores(model: Model) -> tuple[dict[Symbol, Expr], list[Row]] | None:
    """A generic point, and vectors that span the directions in which the laws change there."""
    model = instantiate(model, dict.fromkeys(model.functions, 0))
    point = {s: typical_value(model, s, k) for k, s in enumerate(model.domains)}
    rows = []
    for sample in model.samples.values():
        law = sample.law
        log_density = _every_piece(normal(inside(law, "log_pdf"), Facts.of(model)), law.x)
        varying = sp.Add(*(term for term in sp.Add.make_args(log_density) if term.has(law.x)))
        scores = [varying.diff(p) for p in model.unknown]
        low, high = (substitute(end, point) for end in (law.low, law.high))
        places = [within(low, high, sp.Rational(7 + 3 * k, 13)) for k in range(len(model.unknown) + 2)]
        found = [_row(scores, {**point, law.x: place}) for place in places]
        found += [_row([end.diff(p) for p in model.unknown], point) for end in (law.low, law.high)]
        known = [row for row in found if row is not None]
        # A score that is minute here, as that of a distant component, may be large elsewhere.
        if len(known) < len(found) or any(0 < abs(v) < _FAINT for row in known for v in row):
            return None
        rows += [[a - b for a, b in zip(row, known[0], strict=True)] for row in known[1:-2]] + known[-2:]
    return point, rows


@lru_cache(maxsize=64)
def unidentified(model: Model) -> Unidentified | None:
    """None if the unknown parameters are identified, or if the test cannot be made."""
    unknown = model.unknown
    with mpmath.workdps(_DIGITS):
        try:
            probe = _scores(model) if len(unknown) > 1 else None
        except NoClosedForm:
            return None
        if probe is None or (rank := _rank(probe[1])) == len(unknown):
            return None
        point, rows = probe
        combinations: list[Expr] = []
        gradients: list[Row] = []
        for candidate in sorted(set(_candidates(model)), key=lambda c: (size(c), sp.default_sort_key(c))):
            gradient = _gradient(candidate, model, point)
            if (
                gradient
                and _rank([*rows, gradient]) == rank
                and _rank([*gradients, gradient]) > len(gradients)
            ):
                combinations.append(candidate)
                gradients.append(gradient)
        # Keep the parameters that multiply a combination, so that it can take any value.
        kept: list[int] = []
        for k in sorted(
            range(len(unknown)),
            key=lambda k: not any(unknown[k] in sp.Mul.make_args(c) for c in combinations),
        ):
            if _rank([[row[j] for j in (*kept, k)] for row in rows]) > len(kept):
                kept.append(k)
    return Unidentified(
        unknown, tuple(combinations), tuple(p for k, p in enumerate(unknown) if k not in kept)
    )


def is_identified(target: Expr, model: Model) -> bool | None:
    """Whether the target is the same for all parameter values that give the same laws."""
    found = unidentified(model)
    if found is None or not target.has(*model.unknown):
        return True
    with mpmath.workdps(_DIGITS):
        point, rows = _scores(model) or ({}, [])
        extra = {
            v: sp.Rational(sp.prime(k + 30), 101)
            for k, v in enumerate(sp.ordered(target.free_symbols - set(point)))
        }
        gradient = _gradient(target, model, point | extra)
        if gradient is not None:
            return _rank([*rows, gradient]) == _rank(rows)
        # A function that cannot be probed is identified if everything inside it is.
        parts = [normal(target.body, Facts.of(model))] if isinstance(target, Integral) else target.args
        return (
            True
            if parts and all(is_identified(part, model) for part in parts if isinstance(part, Expr))
            else None
        )


def _gradient(expr: Expr, model: Model, point: dict[Symbol, Expr]) -> Row | None:
    concrete = instantiate_in(expr, model, dict.fromkeys(model.functions, 0))
    try:
        return _row([concrete.diff(p) for p in model.unknown], point)
    except NoClosedForm:
        return None


def _candidates(model: Model) -> Iterator[Expr]:
    """The parameters, and the largest parts of each log-density that are free of x."""
    yield from model.unknown
    facts = Facts.of(model)
    for sample in model.samples.values():
        for part in _constant_parts(normal(inside(sample.law, "log_pdf"), facts), sample.law.x):
            if part.has(*model.unknown):
                core = tidy(split(tidy(part, facts), *model.unknown)[1], facts)
                core = core.args[0] if isinstance(core, sp.log) else core
                yield 1 / core if core.as_numer_denom()[0] == 1 else core


def _constant_parts(expr: sp.Basic, x: Symbol) -> Iterator[Expr]:
    if not isinstance(expr, Expr) or expr == x:
        return
    if not expr.has(x):
        yield expr
    elif expr.is_Add or expr.is_Mul:
        terms = terms_by_factor(expr, x)
        first = next(iter(terms.values()))
        for factor, coefficient in terms.items():
            yield from (coefficient, coefficient / first)
            for part in sp.Mul.make_args(factor):
                yield from _constant_parts(part, x)
    else:
        for argument in expr.args:
            yield from _constant_parts(argument, x)
