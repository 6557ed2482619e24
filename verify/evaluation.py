"""One number from one formula: the function under `statderive eval`."""

from __future__ import annotations

import html
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import mpmath
import sympy as sp
from sympy import Basic

from derive.errors import InputError, StatderiveError
from derive.language.text import to_text
from derive.models.model import Model
from numeric import precision
from numeric.errors import NotEvaluated
from numeric.executors import Execution
from numeric.point import Point
from verify.claims.entries import MAX_REPLICATES
from verify.claims.meaning import meaningful
from verify.claims.pins import pin_text
from verify.judge.statement import Case, InvalidLaw, Statement
from verify.judge.typeset import typed
from verify.needs import needed_symbols, unaveraged
from verify.points import Trial, trials_in
from verify.routes import check_route
from verify.routes.crosscheck import by_oracle
from verify.routes.forms import Form
from verify.routes.readings import compare, read
from verify.routes.record import RouteLog
from verify.routes.simulated import as_reading, doubt, simulate
from verify.routes.trusted import trusted_value
from verify.worker import in_worker

DEFAULT_REPLICATES = 100_000


@dataclass(frozen=True)
class Evaluation:
    """`text` has `digits` significant digits, all right unless the route is simulation.

    `error` is then the standard error. `lost_digits` is how many of a double's 16 the closed form loses.
    `checked` are the other routes that agreed with the value; `not_checked` says why any that tried did not.
    """

    text: str
    value: mpmath.mpf
    digits: int
    certified: bool
    route: str
    latex: str = ""
    error: float | None = None
    replicates: int | None = None
    warning: str = ""
    lost_digits: float | None = None
    checked: tuple[str, ...] = ()
    not_checked: Mapping[str, str] = field(default_factory=dict, compare=False)

    def __str__(self) -> str:
        return self.text

    def __float__(self) -> float:
        return float(self.value)

    def to_json(self) -> dict[str, Any]:
        always = {"value": self.text, "digits": self.digits, "certified": self.certified, "route": self.route}
        extras = {key: getattr(self, key) for key in ("error", "replicates", "warning", "lost_digits")}
        checks = {"checked": list(self.checked), "not_checked": dict(self.not_checked)}
        return always | checks | {key: value for key, value in extras.items() if value not in (None, "")}

    def to_latex(self) -> str:
        mantissa, _, exponent = self.text.replace("oo", r"\infty").partition("e")
        number = mantissa + (rf" \times 10^{{{int(exponent)}}}" if exponent else "")
        return f"{self.latex} {'=' if self.error is None else chr(92) + 'approx'} {number}".strip()

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {html.escape(self.to_latex(), quote=False).replace('&amp;', '&')}$"


@dataclass(frozen=True)
class _Request:
    formula: str
    model: Model
    at: Mapping[str, str]
    digits: int
    route: str | None
    replicates: int
    seed: int
    double_loss: bool
    cross_check: bool


def evaluate(
    formula: str,
    model: Model | None = None,
    at: Mapping[str, Any] | None = None,
    digits: int = 30,
    route: str | None = None,
    *,
    replicates: int | None = None,
    seed: int = 0,
    double_loss: bool = False,
    cross_check: bool = True,
    execution: Execution | None = None,
) -> Evaluation:
    """The value at the point `at`, by derivation or else quadrature; by simulation only if `route` says so.

    Without a model, `at` also declares its names. With an `execution`, the work runs in a worker. Unless
    `cross_check` is off, a value that another route contradicts is withheld, with a `StatderiveError`.
    """
    check_route(route)
    if not 1 <= digits <= precision.MAX_DIGITS:
        raise InputError(f"the number of digits is from 1 to {precision.MAX_DIGITS:,}")
    if replicates is not None and not (route == "simulation" and 2 <= replicates <= MAX_REPLICATES):
        raise InputError(f"--replicates goes with --route simulation, and is from 2 to {MAX_REPLICATES:,}")
    pins = {name: pin_text(value) for name, value in (at or {}).items()}
    model = model or declaring(None, pins)
    request = _Request(
        formula, model, pins, digits, route, replicates or DEFAULT_REPLICATES, seed, double_loss, cross_check
    )
    return in_worker(_evaluate, request, execution, "value")


def declaring(model: Model | None, at: Mapping[str, str]) -> Model:
    """The model with a symbol for each name in `at` that it lacks."""
    tables, known = (model.tables, model.scope.names()) if model else ({}, [])
    new = {name: "real" for name in at if name not in known and "[" not in name}
    if model and not new:
        return model
    return Model.from_tables({**tables, "symbols": {**tables.get("symbols", {}), **new}})


def _evaluate(request: _Request) -> Evaluation:
    statement = Statement.read(request.model, request.formula, None, (), request.at, route=request.route)
    meaningful(statement.left, request.model)
    case = statement.cases[0]
    tried = (list(islice(trials_in(space, 0, False), 3)) for space in case.spaces)
    trials, *others = list(islice(filter(None, tried), 2)) or [[]]
    if not trials:
        raise InputError(_why_no_point(case))
    for other in others:  # The model leaves a choice of values, as a grid does.
        first, second, solved = trials[0].point.values, other[0].point.values, trials[0].space.solved
        used = (case.left.form.guarded if case.left.form else case.left.expr).free_symbols
        if open_ := [s for s in solved if s in used and first[s] != second[s]]:
            raise InputError(f"{open_[0]} needs a value: write --at {open_[0]}=...")
    if not case.only_restates_law and (problem := case.law_problem(trials[0].point)):
        raise InvalidLaw(problem)
    simulated = request.route == "simulation" and not case.left.plain
    result = _simulated(case, trials[0], request) if simulated else _exact(case, trials, request)
    warning = result.warning or case.law_problem(trials[0].point) or ""
    return replace(result, latex=typed(request.formula, request.model).latex, warning=warning)


def _why_no_point(case: Case) -> str:
    statement = case.statement
    unmet = []
    for space in case.spaces:
        point = Point(space.pins.values, space.given)
        unmet += [to_text(c) for c in space.failing(point) if c.free_symbols <= point.values.keys()][:1]
    if unmet:
        options = " or ".join(list(dict.fromkeys(unmet))[:6])
        return f"these values do not satisfy {options}, which the model needs"
    sampled = statement.pins.samples or statement.pins.entries
    needs = "the sample's size, support or order of observation" if sampled else "the model's conditions"
    return f"these values do not fit {needs}"


def _require_pinned(formula: Basic, case: Case, trial: Trial) -> None:
    space, pins = trial.space, case.statement.pins
    symbols = set(formula.free_symbols)
    for solved in symbols & space.solved.keys():
        symbols |= space.solved[solved].free_symbols
    missing = [symbol.name for symbol in space.free if symbol in symbols]
    functions = [name for name in case.examples if name not in pins.examples]
    if missing or (functions and len(case.statement.cases) > 1 and _depends_on_functions(case)):
        names = missing or functions
        raise InputError(
            f"{', '.join(names)} need{'s' * (len(names) == 1)} a value: write --at {names[0]}=..."
        )


def _depends_on_functions(case: Case) -> bool:
    general = case.left.general
    return not isinstance(general, Form) or general.guarded != getattr(case.left.derived, "guarded", None)


def _exact(case: Case, trials: list[Trial], request: _Request) -> Evaluation:
    side, point, log = case.left, trials[0].point, RouteLog()

    def require_values(form: Form) -> None:
        _require_pinned(form.guarded, case, trials[0])
        _require_sample(form, trials)

    try:
        value, form = trusted_value(
            side, point, request.digits, log if request.cross_check else None, require_values
        )
    except NotEvaluated as error:
        mend = "; --route simulation gives an estimate" * (not unaveraged(side.expr) and not side.plain)
        raise NotEvaluated(f"{error}{mend}") from None
    lost = None
    if request.double_loss:
        lost = round(precision.double_loss(form.value, point, request.formula, request.model.scope).lost, 1)
    return Evaluation(
        str(value), value.value, value.digits, value.certified, form.route, lost_digits=lost,
        checked=log.routes, not_checked=log.not_checked,
    )  # fmt: skip


def _require_sample(form: Form, trials: list[Trial]) -> None:
    """Values of a sample that were not given are filled in, so the result must not depend on them."""
    space = trials[0].space
    loose = [
        s.name
        for s in space.drawn
        if any(getattr(part, "sample", "") == s.name for part in unaveraged(form.value))
    ]
    if not loose:
        return
    given = any(entry.sample in loose for entry in space.pins.entries)
    first = trials[0].point
    others = (space.point(first.values, None, style, style) for style in ("low", "high", "plain"))
    reference = read(form.value, first, 40, form.route) if given else None
    if reference is None or any(
        other
        and other.samples != first.samples
        and compare(reference, read(form.value, other, 40, form.route)) == "differ"
        for other in others
    ):
        name = loose[0]
        raise InputError(
            f'the value depends on the sample: write --at "{name}=[3,2,1]", or --at "{name}[1]=3" and so on'
        )


def _simulated(case: Case, trial: Trial, request: _Request) -> Evaluation:
    side = case.left
    if unaveraged(side.expr):
        raise NotEvaluated(
            "simulation gives averages over samples, such as E(...); this is a function of one sample"
        )
    _require_pinned(sp.Tuple(*needed_symbols([side.expr], side.model)), case, trial)
    found = simulate([side.expr], side.model, trial.point, request.replicates, request.seed, math.inf)
    if isinstance(found, str):
        raise NotEvaluated(found)
    (estimate,) = found
    if not math.isfinite(estimate.value + estimate.error):
        raise StatderiveError(doubt(estimate))
    reading = as_reading(estimate)
    text = reading.text(min(request.digits, 15), spare=2)
    digits = len(text.partition("e")[0].replace(".", "").lstrip("-0"))
    failures = f"{estimate.failed:,} of the simulated fits failed" if estimate.failed else ""
    log = RouteLog()
    if request.cross_check and not doubt(estimate):
        by_oracle(side, trial.point, reading, log)
    return Evaluation(
        text, reading.value, digits, False, "simulation", "", estimate.error, estimate.replicates,
        doubt(estimate) or failures, checked=log.routes, not_checked=log.not_checked,
    )  # fmt: skip
