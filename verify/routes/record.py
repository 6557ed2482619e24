"""The record of what each route did for one result."""

from __future__ import annotations

from dataclasses import dataclass, field

from sympy import Expr

from numeric.oracle import Opinion
from verify.budget import OUT_OF_TIME
from verify.results import RouteUse
from verify.routes import Quantity, Undecided
from verify.routes.forms import FAULT
from verify.routes.readings import Reading

_ORDER = ("derive", "quadrature", "simulation", "oracle")


def is_mishap(reason: str) -> bool:
    """Whether a route crashed or ran out of time, rather than found that it does not apply."""
    return OUT_OF_TIME in reason or FAULT in reason


@dataclass
class RouteLog:
    """For each route, the relative error of each of its readings, or why it gave none.

    The oracle's opinions are kept for each formula, with whether that is plain, so that its agreement with
    one side of a claim cannot stand for the other.
    """

    errors: dict[str, list[float]] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    opinions: dict[tuple[Expr, bool], list[Opinion]] = field(default_factory=dict)

    def add(self, *readings: Reading | RouteLog) -> None:
        """The readings at one point, and any record of their cross-checks."""
        for other in (r for r in readings if isinstance(r, RouteLog)):
            self.include(other)
        valued = [r for r in readings if isinstance(r, Reading) and r.kind != "failed" and r.route]
        for route in {reading.route for reading in valued}:
            self.errors.setdefault(route, []).append(
                max(r.relative_error for r in valued if r.route == route)
            )

    def fail(self, route: str, reason: str) -> None:
        if not is_mishap(self.failures.get(route, "")):
            self.failures[route] = reason

    def hear(self, side: Quantity, opinion: Opinion) -> None:
        self.opinions.setdefault((side.stated, side.plain), []).append(opinion)

    def include(self, other: RouteLog) -> None:
        for route, errors in other.errors.items():
            self.errors.setdefault(route, []).extend(errors)
        for route, reason in other.failures.items():
            self.fail(route, reason)
        for formula, opinions in other.opinions.items():
            self.opinions.setdefault(formula, []).extend(opinions)

    def _weighty(self) -> list[list[Opinion]]:
        """The opinions on each formula that had to be derived; on all, if none had."""
        derived = [opinions for (_, plain), opinions in self.opinions.items() if not plain]
        return derived or list(self.opinions.values())

    def _unreached(self) -> list[list[Opinion]]:
        return [opinions for opinions in self._weighty() if all(o.verdict != "agrees" for o in opinions)]

    @property
    def unease(self) -> str:
        """Why the oracle's silence is not just a matter of reach: it leans against a value, or broke down."""
        notes = (o.note for opinions in self._weighty() for o in opinions if o.leans or is_mishap(o.note))
        return next(notes, "")

    @property
    def leans(self) -> bool:
        """Whether the oracle leans against a value. An integral that is merely beyond it does not count."""
        heard = ((plain, o.verdict) for (_, plain), opinions in self.opinions.items() for o in opinions)
        return any(verdict == "suspect" or verdict == "apart" and not plain for plain, verdict in heard)

    def heed_suspicion(self) -> None:
        """Raises `Undecided` if the oracle suspects a formula at one point, and agrees with it at none."""
        for opinion in (o for opinions in self._unreached() for o in opinions if o.verdict == "suspect"):
            raise Undecided(f"the oracle does not bear out our own value: {opinion.note}")

    def uses(self) -> tuple[RouteUse, ...]:
        agreed = [o.relative_error for opinions in self._weighty() for o in opinions if o.verdict == "agrees"]
        errors = self.errors | ({"oracle": agreed} if agreed and not self._unreached() else {})
        return tuple(RouteUse(r, len(errors[r]), max(errors[r])) for r in _ORDER if r in errors)

    @property
    def routes(self) -> tuple[str, ...]:
        return tuple(use.name for use in self.uses())

    @property
    def not_checked(self) -> dict[str, str]:
        """Each route that was tried and gave nothing, or that broke down or leant against a value."""
        failed = {r: why for r, why in self.failures.items() if r not in self.routes or is_mishap(why)}
        why = self.unease or next((opinions[-1].note for opinions in self._unreached()), "")
        return failed | ({"oracle": why} if why else {})
