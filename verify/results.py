"""What `check` returns. Plain data: it pickles, and holds no SymPy object.

Titles, ids, notes and formulas as typed come from the claims file, so whoever shows them must escape
them. Only the fields named `latex` are markup.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

Verdict = Literal["proved", "confirmed", "refuted", "undecided"]
VERDICTS: tuple[Verdict, ...] = ("proved", "confirmed", "refuted", "undecided")
ROUTES = ("derive", "quadrature", "simulation")


@dataclass(frozen=True)
class Formula:
    """`latex` is the formula as it was understood, for use inside a display; empty if it is too long."""

    text: str
    latex: str = ""


@dataclass(frozen=True)
class RouteUse:
    """What one route contributed. `error` is its largest relative error (for simulation, standard error)."""

    name: str
    points: int
    error: float | None = None
    note: str = ""


@dataclass(frozen=True)
class Witness:
    """An exact point where the sides differ. `at` holds what `eval --at` reads: "n", "X[1]", "G".

    A side is a decimal, "oo", "-oo" or "undefined". `detail` says what the two numbers are, where
    they are not simply the sides. `commands` print them again.
    """

    at: Mapping[str, str]
    left: str
    right: str
    detail: str = ""
    commands: tuple[str, ...] = ()


@dataclass(frozen=True)
class Hint:
    """`formula` is the mended side, for a hint of kind "edit"."""

    kind: Literal["edit", "region", "model"]
    text: str
    formula: Formula | None = None


@dataclass(frozen=True)
class Cell:
    """One printed number. `miss` is printed minus true, in units of the last printed digit;
    `standard_errors` is the same in Monte Carlo errors, for a number that came from a simulation."""

    row: int
    column: int
    at: Mapping[str, str]
    printed: str
    status: Literal["holds", "fails", "undecided", "lost"]
    value: str | None = None
    miss: float | None = None
    standard_errors: float | None = None
    reason: str = ""


@dataclass(frozen=True)
class Table:
    """A printed table. `rows` and `columns` are headings such as "n = 5"; `cells` go row by row."""

    rows: tuple[str, ...]
    columns: tuple[str, ...]
    cells: tuple[Cell, ...]

    def count(self, status: str) -> int:
        return sum(cell.status == status for cell in self.cells)


@dataclass(frozen=True)
class Curve:
    """Both sides along one symbol, the others as in the witness. None where a side has no finite value."""

    symbol: str
    x: tuple[float, ...]
    left: tuple[float | None, ...]
    right: tuple[float | None, ...]
    witness: float


@dataclass(frozen=True)
class ClaimResult:
    """The verdict on one claim. `reason` is one line that says what it rests on.

    A claim has `right`, or `printed` (one number), or `table`. `derived` is the left side in closed
    form, where it holds operators and the rules reach it. `definitions` are the abbreviations that its
    formulas use. `command` judges this claim again. `not_checked` names each cross-check that was tried and
    gave nothing, with the reason.
    """

    id: str
    verdict: Verdict
    reason: str
    left: Formula
    right: Formula | None = None
    printed: Cell | None = None
    table: Table | None = None
    derived: Formula | None = None
    routes: tuple[RouteUse, ...] = ()
    witness: Witness | None = None
    hint: Hint | None = None
    curve: Curve | None = None
    where: tuple[Formula, ...] = ()
    definitions: tuple[Formula, ...] = ()
    at: Mapping[str, str] = field(default_factory=dict)
    up_to: str | None = None
    replicates: int | None = None
    model: str | None = None
    expect: str | None = None
    note: str = ""
    command: str = ""
    seconds: float = field(default=0.0, compare=False)
    not_checked: Mapping[str, str] = field(default_factory=dict, compare=False)

    @property
    def holds(self) -> bool:
        return self.verdict in ("proved", "confirmed")

    @property
    def surprising(self) -> bool:
        """Refuted though not expected to be, or the reverse."""
        return self.holds if self.expect == "refuted" else self.verdict == "refuted"

    def to_json(self) -> dict[str, Any]:
        data = asdict(self)
        del data["curve"], data["seconds"], data["definitions"]
        data["route_details"] = data["routes"]
        data["routes"] = [route.name for route in self.routes]
        data["hint_details"] = data["hint"]
        data["hint"] = self.hint.text if self.hint else None
        return data

    def _repr_html_(self) -> str:
        return CheckResult("", "", (self,))._repr_html_()


@dataclass(frozen=True)
class Unchecked:
    """A statement that cannot be checked, and why."""

    id: str
    reason: str


@dataclass(frozen=True)
class CheckResult:
    """The verdicts on a claims file, in the file's order. `result["id"]` is one of them.

    `problems` names each law that is not a probability law. `models` describes each model in use, a
    line per sample; the file's own has the name "".
    """

    title: str
    source: str
    claims: tuple[ClaimResult, ...]
    unchecked: tuple[Unchecked, ...] = ()
    problems: tuple[str, ...] = ()
    models: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    seed: int = 0
    command: str = ""

    def __getitem__(self, claim_id: str) -> ClaimResult:
        for claim in self.claims:
            if claim.id == claim_id:
                return claim
        raise KeyError(claim_id)

    @property
    def counts(self) -> dict[Verdict, int]:
        found = Counter(claim.verdict for claim in self.claims)
        return {verdict: found[verdict] for verdict in VERDICTS}

    @property
    def exit_status(self) -> int:
        if any(claim.surprising for claim in self.claims):
            return 1
        return 3 if self.counts["undecided"] or (self.problems and not self.claims) else 0

    def to_json(self) -> dict[str, Any]:
        return {
            "format": 1,
            "title": self.title,
            "source": self.source,
            "seed": self.seed,
            "counts": self.counts,
            "problems": list(self.problems),
            "claims": [claim.to_json() for claim in self.claims],
            "unchecked": [asdict(entry) for entry in self.unchecked],
        }

    def _repr_html_(self) -> str:
        from verify.reports import notebook_html

        return notebook_html(self)
