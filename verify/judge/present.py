"""Turn what the judge found into the plain data of a result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from derive.language.text import to_text
from derive.models.model import Model
from verify.claims.types import Claim
from verify.judge.cells import severity
from verify.judge.findings import Finding
from verify.judge.survey import is_slow
from verify.judge.typeset import definitions_in, typed
from verify.points.axes import symbol_axis
from verify.points.numbers import rounded
from verify.results import Cell, ClaimResult, Curve, Formula, Table, Witness
from verify.routes.readings import read

_CURVE_POINTS = 48


def describe_model(model: Model) -> tuple[str, ...]:
    lines = []
    for name, sample in model.samples.items():
        law = sample.law
        line = f"{name}: {law.given} {to_text(law.formula)} on ({to_text(law.low)}, {to_text(law.high)})"
        if sample.size is not None:
            line += f"; {sample.scheme}, size {to_text(sample.size)}" + ", with data" * (
                sample.data is not None
            )
        lines.append(line + (f"; unknown {', '.join(map(str, sample.unknown))}" if sample.unknown else ""))
    return tuple(lines)


def unjudged(claim: Claim, model: Model, reason: str) -> ClaimResult:
    """The claim as stated, with no verdict yet."""
    lefts = list(dict.fromkeys(cell.left for cell in claim.cells)) or [claim.left]
    if claim.condition is not None:
        left, right = typed(claim.condition, model, condition=True), Formula("True", r"\text{true}")
    else:
        left = typed(lefts[0], model) if len(lefts) == 1 else Formula("; ".join(lefts))
        right = None if claim.right is None else typed(claim.right, model)  # type: ignore[assignment]
    where = tuple(typed(text, model, condition=True) for text in claim.where)
    definitions = definitions_in([*lefts, claim.right or "", claim.condition or "", *claim.where], model)
    return ClaimResult(
        claim.id, "undecided", reason, left, right, where=where, definitions=definitions, at=claim.at,
        up_to=claim.up_to, replicates=claim.replicates, model=claim.model, expect=claim.expect,
        note=claim.note,
    )  # fmt: skip


def witness_of(finding: Finding) -> Witness:
    at = finding.case.describe(finding.point, finding.trial.space)
    return Witness(at, finding.left.text(), finding.right.text(), finding.detail or _compared(finding))


def _compared(finding: Finding) -> str:
    """For a claim that is one comparison, the two numbers compared."""
    stated = finding.case.statement.left
    if not (len(stated.args) == 4 and stated.args[1].is_Relational and stated.args[::2] == (1, 0)):
        return ""
    comparison = stated.args[1]
    a, b = (
        read(finding.case.without_operators(side), finding.point, 15, "derive").text(15)
        for side in comparison.args
    )
    return f"the condition reads {a} {comparison.rel_op} {b}"


def curve_of(finding: Finding) -> Curve | None:
    """Along a symbol that the right side holds: a known one, such as a time, if there is one."""
    case, space = finding.case, finding.trial.space
    symbols = [s for s in space.free if s in case.right.expr.free_symbols | case.left.expr.free_symbols]
    if not symbols or case.statement.up_to or is_slow(case) or case.right.stated.is_number:
        return None
    parameters = {p for sample in case.model.samples.values() for p in sample.law.parameters}
    symbol = min(symbols, key=lambda s: (bool(s.is_integer), s in parameters, s not in case.model.unknown))
    axis = symbol_axis(space, finding.point, symbol, "simple")
    if axis.integer:
        grid = [axis.current + k for k in range(-4, 12) if axis.current + k in axis.span]
    else:
        reach = 3 * (abs(axis.span.size_of(axis.current)) or 1)
        low = axis.current - reach if axis.span.low is None else axis.span.low
        high = max(axis.current, low) + reach if axis.span.high is None else axis.span.high
        grid = [
            low + (high - low) * rounded(Fraction(2 * k + 1, 2 * _CURVE_POINTS), 5)
            for k in range(_CURVE_POINTS)
        ]
    points = [(x, p) for x in sorted({*grid, axis.current}) if (p := axis.at(x)) and space.valid(p)]
    left, right = (
        tuple(
            float(r.value) if r.finite and abs(r.value) < 1e300 else None
            for r in (side.read(p, 6) for _, p in points)
        )
        for side in case.sides
    )
    return (
        Curve(symbol.name, tuple(float(x) for x, _ in points), left, right, float(axis.current))
        if len(points) > 3
        else None
    )


def with_cells(result: ClaimResult, claim: Claim, cells: Sequence[Cell]) -> ClaimResult:
    """The verdict on a printed number or table, from those on its cells."""
    table = Table(claim.rows, claim.columns, tuple(cells))
    result = replace(result, table=table) if claim.rows else replace(result, printed=cells[0])
    judged = [cell for cell in cells if cell.status != "lost"]
    if not judged:
        return replace(result, reason="every cell is lost")
    worst = max(judged, key=lambda cell: (cell.status == "fails", cell.status == "undecided", severity(cell)))
    reason = worst.reason if worst.miss is None or worst.status == "undecided" else _miss(worst)
    if claim.rows:
        others = "".join(f", {table.count(s)} {s}" for s in ("undecided", "lost") if table.count(s))
        failing = f"{table.count('fails')} of {len(judged)} cells fail" if worst.status == "fails" else ""
        counts = failing or f"{table.count('holds')} of {len(judged)} cells hold"
        reason = f"{counts}{others}; {'' if worst.status == 'undecided' else 'at worst '}{reason}"
    if worst.status != "fails":
        return replace(result, verdict="confirmed" if worst.status == "holds" else "undecided", reason=reason)
    place = f"row {worst.row + 1}, column {worst.column + 1}" if claim.rows else ""
    witness = Witness(dict(worst.at), worst.value or "undefined", worst.printed, place)
    return replace(result, verdict="refuted", reason=reason, witness=witness)


def _miss(cell: Cell) -> str:
    if cell.standard_errors is not None:
        return f"{abs(cell.standard_errors):.1f} Monte Carlo standard errors off"
    units = abs(cell.miss or 0)
    return (
        f"{units:,.0f} units of the last digit off"
        if 100 <= units < 1e9
        else f"{units:.3g} units of the last digit off"
    )
