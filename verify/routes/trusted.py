"""From a quantity and a point to a value that may be printed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from derive.errors import DoesNotExist
from numeric.errors import NotEvaluated, Undefined
from numeric.point import Point
from numeric.precision import Value
from verify.routes import Quantity
from verify.routes.crosscheck import cross_check
from verify.routes.forms import Form, is_slow
from verify.routes.record import RouteLog

_QUADRATURE_SECONDS = 0.4


def trusted_value(
    side: Quantity,
    point: Point,
    digits: int,
    log: RouteLog | None,
    objection: Callable[[Form], str | None] = lambda form: None,
) -> tuple[Value, Form]:
    """The correctly rounded value, and the first form that gave one and met no `objection`.

    The cross-checks go into `log`; without one, they are skipped. Raises `RoutesDisagree`; `Undefined` or
    `DoesNotExist` if there is no value; else `NotEvaluated`.
    """
    reading = side.read(point, digits, rounded=True, objection=objection)
    if reading.kind == "failed":
        raise NotEvaluated(reading.note)
    form = next(form for form in side.forms() if form.route == reading.route)
    if log is not None and not form.absent:
        cross_check(side, point, reading, log, _QUADRATURE_SECONDS)
    if reading.found is None:
        raise DoesNotExist(form.absent) if form.absent else Undefined(reading.note, reading.kind)  # type: ignore[arg-type]
    # A condition that holds an integral, such as that a mean exists, is only tested and not proven.
    assumed = any(map(is_slow, form.conditions)) or (log is not None and log.leans)
    return replace(reading.found, certified=reading.found.certified and not assumed), form
