"""Short names for what a formula repeats, and letters for parameters whose names are words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from sympy import Basic, Expr, Symbol

from derive.language.nodes import Named, Piecewise, size
from derive.language.operators import Operator

_WORTH_A_NAME = 12
_SMALLEST = 5
_MOST_NAMES = 3
_GREEK = [
    "alpha",
    "beta",
    "gamma",
    "delta",
    "epsilon",
    "zeta",
    "eta",
    "theta",
    "iota",
    "kappa",
    "lambda",
    "mu",
    "nu",
    "xi",
    "pi",
    "rho",
    "sigma",
    "tau",
    "upsilon",
    "phi",
    "chi",
    "psi",
    "omega",
]
_CUSTOMARY = {
    "shape": ("beta", "kappa"),
    "scale": ("theta", "sigma"),
    "rate": ("lambda",),
    "location": ("mu",),
}
_SPARE = ("lambda", "eta", "xi", "rho", "tau", "omega", "delta", "phi")


def letters_for(words: Iterable[str], taken: Iterable[str]) -> dict[str, str]:
    """A Greek letter for each name that is a word, such as `scale`."""
    used, found = set(taken), {}
    for word in words:
        spelled_out = word.isalpha() and word.isascii() and len(word) > 2 and word.lower() not in _GREEK
        letter = next((c for c in (*_CUSTOMARY.get(word, ()), *_SPARE) if c not in used), None)
        if spelled_out and letter:
            found[word] = letter
            used.add(letter)
    return found


def repeated_parts(formula: Expr, known: Mapping[Basic, Symbol]) -> list[Expr]:
    """The parts whose naming shortens the formula most; those that have a name already come at no cost."""
    chosen = [part for part in known if sum(p == part for p in _parts(formula, ())) > 1]
    for _ in range(_MOST_NAMES):
        counts = Counter(p for p in _parts(formula, chosen) if _nameable(p) and p not in chosen)
        gains = {
            part: (count - 1) * (_reduced_size(part, chosen) - 1)
            for part, count in counts.items()
            if count > 2
        }
        best = max(gains, key=lambda part: (gains[part], str(part)), default=None)
        if best is None or gains[best] < _WORTH_A_NAME:
            break
        chosen.append(best)
    return sorted(chosen, key=size)


def _parts(expr: Basic, named: Iterable[Basic]) -> Iterator[Basic]:
    yield expr
    if not isinstance(expr, Named | Operator) and expr not in named:
        for argument in expr.args:
            yield from _parts(argument, named)


def _reduced_size(expr: Basic, named: Iterable[Basic]) -> int:
    return sum(1 for _ in _parts(expr, named))


def _nameable(part: Basic) -> bool:
    if not isinstance(part, Expr) or size(part) < _SMALLEST or part.has(Piecewise, Operator):
        return False
    reciprocal = part.is_Pow and part.exp.is_Number
    counts_only = all(s.is_integer for s in part.free_symbols)
    return not (
        reciprocal
        or counts_only
        or part.could_extract_minus_sign()
        or any(s.is_Dummy for s in part.free_symbols)
    )
