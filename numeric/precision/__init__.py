"""Values of formulas in which every digit is right."""

from numeric.precision.doubles import DoubleLoss, double_loss
from numeric.precision.formula import MAX_DIGITS, Formula, compile_formula, enclose, evaluate, holds
from numeric.precision.value import Value

__all__ = [
    "MAX_DIGITS",
    "DoubleLoss",
    "Formula",
    "Value",
    "compile_formula",
    "double_loss",
    "enclose",
    "evaluate",
    "holds",
]
