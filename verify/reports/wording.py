"""What a report says, in plain text, whatever its format."""

from __future__ import annotations

import re
from collections.abc import Mapping
from decimal import Decimal, InvalidOperation
from os.path import commonprefix

from derive.language.latex_names import GREEK_NAMES
from verify.results import Cell, CheckResult, ClaimResult, Formula, Hint, RouteUse, Table, Witness

MEANINGS = {
    "proved": "the sides are symbolically equal, and numbers agree",
    "confirmed": "the sides agree at every point tried",
    "refuted": "the sides differ at an exact point, by far more than the error of either",
    "undecided": "neither could be shown",
}
HINTS = {"edit": "A small edit makes it true", "region": "Where it holds", "model": "Under another model"}
_UP_TO = {
    "constant": "up to a term free of the unknown parameters",
    "factor": "up to a factor that is never zero",
}


def _counted(number: int, one: str, many: str) -> str:
    return f"{number:,} {one if number == 1 else many}"


def headline(result: CheckResult) -> str:
    counts = result.counts
    if not result.claims:
        return "There are no claims."
    parts = [
        _counted(counts["proved"] + counts["confirmed"], "holds", "hold"),
        _counted(counts["refuted"], "is refuted", "are refuted"),
        _counted(counts["undecided"], "is undecided", "are undecided"),
    ]
    text = f"Of {_counted(len(result.claims), 'claim', 'claims')}, {parts[0]}, {parts[1]} and {parts[2]}."
    if any(claim.expect for claim in result.claims):
        surprises = sum(claim.surprising for claim in result.claims)
        if surprises:
            text += (
                f" {_counted(surprises, 'verdict differs', 'verdicts differ')} from what the file expects."
            )
        elif counts["refuted"]:
            text += " The file expects each refutation."
    return text


def needs_attention(claim: ClaimResult) -> bool:
    return not claim.holds or claim.surprising


def expectation(claim: ClaimResult) -> str:
    if claim.expect != "refuted":
        return ""
    return "as expected" if claim.verdict == "refuted" else "expected to be refuted"


def finding(claim: ClaimResult) -> str:
    """One line for the summary."""
    if claim.hint:
        return hint(claim.hint)
    if claim.printed and claim.printed.status == "fails":
        return f"Printed as {claim.printed.printed}; the true value is {true_value(claim.printed)}."
    if claim.witness and is_condition(claim):
        return sentence(f"False at {assignments(claim.witness.at)}" if claim.witness.at else "False")
    if claim.witness and not (claim.table or claim.printed or claim.witness.detail or not claim.right):
        left, right = claim.witness.left, claim.witness.right
        digits = max(6, len(commonprefix([left, right])) + 2)
        return f"The formula gives {rounded(right, digits)} where the true value is {rounded(left, digits)}."
    return sentence(claim.reason)


def sentence(text: str) -> str:
    """With a full stop, and a capital unless it starts with what may be a symbol."""
    if re.match("(a|[a-z]{2,}):? [A-Za-z0-9`]", text) and text.split()[0] not in GREEK_NAMES:
        text = text[0].upper() + text[1:]
    return text if text.endswith((".", "?", "!")) or not text else text + "."


def hint(found: Hint) -> str:
    return re.sub("`([^`]+)`", r"“\1”", sentence(found.text))


def assignments(at: Mapping[str, str]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in at.items())


def scope(claim: ClaimResult) -> str:
    """What narrows the claim, apart from its conditions."""
    parts = [
        f"under the model “{claim.model}”" if claim.model else "",
        f"at {assignments(claim.at)}" if claim.at else "",
        _UP_TO.get(claim.up_to or "", ""),
        f"{claim.replicates:,} simulated samples" if claim.replicates else "",
    ]
    return "; ".join(filter(None, parts))


def is_condition(claim: ClaimResult) -> bool:
    return claim.right is not None and claim.right.text == "True"


def subject(claim: ClaimResult) -> str:
    """The caption of the left side; none for a table whose headings hold its formulas."""
    if claim.table and not claim.left.latex and ";" in claim.left.text:
        return ""
    return "Statement" if is_condition(claim) else "Quantity"


def panes(claim: ClaimResult) -> list[tuple[str, Formula]]:
    """The formulas to set side by side."""
    found = [("As printed", claim.right), ("Derived", claim.derived)]
    return [(caption, formula) for caption, formula in found if formula and not is_condition(claim)]


def definitions(claim: ClaimResult) -> list[Formula]:
    """Without one that is a whole side, and so is shown already."""
    whole = {side.text.strip() for side in (claim.left, claim.right) if side}
    return [formula for formula in claim.definitions if formula.text.partition(" = ")[0] not in whole]


def sides(claim: ClaimResult) -> tuple[str, str]:
    """What to call the two numbers of a witness."""
    return ("left", "right") if claim.up_to else ("true", "printed")


def agreeing(witness: Witness) -> int:
    """How many leading characters the two numbers share, if they are written on the same scale."""
    left, right = (side.lower().partition("e") for side in (witness.left, witness.right))
    same_scale = left[2] == right[2] and left[0].find(".") == right[0].find(".")
    return len(commonprefix([left[0], right[0]])) if same_scale else 0


def routes(claim: ClaimResult) -> list[tuple[str, str]]:
    """What each route did, and then each cross-check that failed."""
    failed = [(route, f"did not confirm it: {why}") for route, why in claim.not_checked.items()]
    return [(route.name, _route_use(route)) for route in claim.routes] + failed


def _route_use(route: RouteUse) -> str:
    parts = [_counted(route.points, "point", "points") if route.points else ""]
    if route.error is not None:
        kind = "relative standard error" if route.name == "simulation" else "relative error"
        parts.append(f"{kind} up to {route.error:.1e}" if route.error else "exact")
    return ", ".join(filter(None, [*parts, route.note]))


def commands(claim: ClaimResult) -> list[str]:
    return [c for c in (claim.command, *(claim.witness.commands if claim.witness else ())) if c]


def anchor(claim: ClaimResult) -> str:
    """A link target that is the same in every report of the file, and safe in HTML and LaTeX."""
    return "claim-" + re.sub("[^A-Za-z0-9]", lambda c: f"-{ord(c[0]):x}-", claim.id)


def rounded(number: str, digits: int) -> str:
    try:
        value = Decimal(number)
    except InvalidOperation:
        return number
    return f"{value:.{digits}g}" if not value or value.adjusted() >= -4 else f"{value:.{digits - 1}e}"


def true_value(cell: Cell) -> str:
    """With two digits more than were printed."""
    printed = "".join(filter(str.isdigit, cell.printed.lower().partition("e")[0])).lstrip("0")
    return rounded(cell.value, max(4, len(printed) + 2)) if cell.value else "no value"


def cell_remark(cell: Cell) -> str:
    parts = [f"true value {true_value(cell)}" if cell.value else ""]
    if cell.standard_errors is not None:
        parts.append(f"off by {abs(cell.standard_errors):.3g} Monte Carlo errors")
    elif cell.miss is not None:
        parts.append(f"off by {abs(cell.miss):.3g} units of the last printed digit")
    return "; ".join(filter(None, [*parts, cell.reason]))


def tally(table: Table) -> str:
    words = {"holds": "hold", "fails": "fail", "undecided": "undecided", "lost": "not legible"}
    found = ", ".join(
        f"{table.count(status):,} {word}" for status, word in words.items() if table.count(status)
    )
    return f"{_counted(len(table.cells), 'cell', 'cells')}: {found}."


def blocks(table: Table, widest: int) -> list[tuple[tuple[str, ...], list[tuple[str, list[Cell]]]]]:
    """The table in blocks of at most `widest` columns: each its headings, and its rows with theirs."""
    rows: dict[int, list[Cell]] = {}
    for cell in table.cells:
        rows.setdefault(cell.row, []).append(cell)
    columns, headings = table.columns or ("",), table.rows or ("",)
    return [
        (columns[k : k + widest], [(headings[row], cells[k : k + widest]) for row, cells in rows.items()])
        for k in range(0, len(columns), widest)
    ]
