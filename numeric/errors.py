"""The two ways in which a formula can fail to give a number."""

from __future__ import annotations

from typing import Literal

from derive.errors import StatderiveError

Kind = Literal["pole", "domain", "indeterminate", "index"]

DIVERGES_BOTH_WAYS = "the integral diverges to oo in one place and to -oo in another"


class Undefined(StatderiveError):
    """The formula is proven to have no value at this point.

    `kind` is "pole" (non-zero over an exact zero, Gamma(0)), "domain" (not real, or no branch
    applies), "indeterminate" (0/0, oo - oo, a function of a pole) or "index" (outside the sample).
    """

    def __init__(self, message: str, kind: Kind = "domain") -> None:
        super().__init__(message, kind)
        self.message = message
        self.kind = kind

    def __str__(self) -> str:
        return self.message


class NotEvaluated(StatderiveError):
    """No value was found within the bounds on work. It says nothing about the formula."""


class NotUnique(NotEvaluated):
    """A maximum is reached in more than one place, as far as can be told. The argument says where."""

    def __str__(self) -> str:
        return f"the maximum is not unique: {self.args[0]}"
