"""Bounds on formulas, far above real use, so that a hostile one is refused at once."""

MAX_FORMULA_CHARACTERS = 50_000
MAX_NESTING = 100
MAX_EXPANDED_NODES = 200_000
MAX_NUMBER_BITS = 400_000
MAX_LITERAL_DIGITS = 4_000
MAX_DERIVATIVE_ORDER = 8
