"""The customary LaTeX for the built-in functions and statistical operators."""

from __future__ import annotations

from typing import TYPE_CHECKING

from derive.language.latex_calculus import variable
from derive.language.latex_conditions import holds_relation, is_interval, listed, within
from derive.language.latex_cursor import Cursor
from derive.language.latex_groups import split, starts_operand
from derive.language.latex_heads import Head, flattened, read_head
from derive.language.limits import MAX_DERIVATIVE_ORDER
from derive.language.syntax import Syntax, binder, builtin, number, quotient
from derive.language.vocabulary import FORMS, FUNCTIONS

if TYPE_CHECKING:
    from derive.language.latex_reader import Reader

_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin", "coth": "tanh", "sech": "cosh"}
_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh", *_RECIPROCALS)
# Functions whose argument needs no brackets.
_PREFIXES = {
    **{n: n for n in (*_TRIGONOMETRIC, "exp", "log", "sqrt")},
    "ln": "log",
    "arctan": "atan",
    "atan": "atan",
}
_WORDS = {
    **{name.lower(): name for name in (*FUNCTIONS, *FORMS, "linex", "squarex") if len(name) > 1},
    "pr": "Prob", "variance": "Var",
}  # fmt: skip
_CONSTANTS = {
    ("pi", ""): "pi", ("gamma", "E"): "EulerGamma", ("ell", ""): "loglik", ("loglik", ""): "loglik",
    ("true", ""): "True", ("false", ""): "False",
}  # fmt: skip
# By letter and number of arguments.
_LETTERS = {
    ("Gamma", 1): "Gamma", ("Gamma", 2): "uppergamma", ("gamma", 2): "lowergamma", ("B", 2): "Beta",
    ("beta", 2): "Beta", ("psi", 1): "digamma", ("Psi", 1): "digamma", ("Phi", 1): "norm_cdf",
    ("zeta", 1): "zeta", ("zeta", 2): "zeta", ("W", 1): "lambertw", ("U", 3): "hyperu", ("E", 1): "E",
}  # fmt: skip
# Where the subscript is an argument too: the function, and whether the subscript comes first.
_SUBSCRIPTED = {
    ("K", 1): ("besselk", True), ("I", 1): ("besseli", True), ("J", 1): ("besselj", True),
    ("E", 1): ("expint", True), ("Li", 1): ("polylog", True), ("I", 2): ("betainc", False),
    ("W", 1): ("lambertw", False),
}  # fmt: skip
_QUALIFIED = {
    ("Bias", "CS"): "cox_snell",
    ("Var", "Delta"): "delta_var",
    ("Var", "Deltaobs"): "delta_var_observed",
}
_LAWS = {"f": "pdf", "F": "cdf", "S": "sf", "R": "sf", "F_bar": "sf", "h": "hazard"}
_MOMENTS = ("E", "Var", "Cov", "Bias", "MSE")


def is_function_word(word: str) -> bool:
    return word in _PREFIXES or word in _WORDS.values() or word in ("pi", "Pr", "var", "cov", "Li")


def call_follows(cursor: Cursor) -> bool:
    return cursor.peek().is_group("(", "[", "set")


def looks_like_call(cursor: Cursor, head: Head) -> bool:
    """Whether a bracket follows that nobody would write in a product: (t), or (a, b)."""
    if not cursor.peek().is_group("("):
        return False
    inner = cursor.inside(cursor.peek())
    if len(split(inner.tokens, ",", ";", "mid")) > 1:
        return True
    single = read_head(inner) if inner.peek().kind == "letter" else None
    return bool(
        single and inner.done and not (single.above or head.above or cursor.peek(1).is_symbol("^", "!"))
    )


def arguments(reader: Reader, cursor: Cursor, head: Head) -> tuple[Syntax, ...]:
    """The bracket after a function. A superscript still on its name has to be a plain power."""
    _check_power(cursor, head)
    return reader.items(cursor, cursor.take())


def _check_power(cursor: Cursor, head: Head) -> None:
    if head.superscript == "-1":
        raise cursor.ambiguous(head.token, f"the inverse function of {head.stem}", f"1/{head.stem}(...)")
    if head.above and len(head.above.children) == 1 and head.above.children[0].is_group("("):
        raise cursor.ambiguous(
            head.token, f"a derivative of {head.stem}, with primes", "a power, without the brackets"
        )


def derivative_order(cursor: Cursor, head: Head) -> int:
    """The k of f^{(k)}."""
    orders = {f"({k})": k for k in range(1, MAX_DERIVATIVE_ORDER + 1)}
    order = orders.get(head.superscript, 0)
    head.above = None if order else head.above
    return order


def function(reader: Reader, cursor: Cursor, head: Head) -> Syntax | None:
    """None, with nothing read, if this is no built-in notation."""
    position, following = head.token.position, cursor.peek()
    if call_follows(cursor) and (law := _law(reader, cursor, head)):
        return law
    if head.accents or "star" in head.marks:
        return None
    if head.stem in _PREFIXES and not head.marks:
        return _prefix(reader, cursor, head)
    if not head.marks and (found := _event(reader, cursor, head) or _statistical(reader, cursor, head)):
        return found
    if head.stem == "e" and not head.below and not head.marks:
        return builtin("exp", position, number(1, position))
    if head.stem == "undefined":
        return builtin(
            "Piecewise", position, Syntax("tuple", "", (number(0, position), builtin("False", position)))
        )
    if (
        (constant := _CONSTANTS.get((head.stem, head.subscript or "")))
        and not head.marks
        and head.subscript is not None
    ):
        if head.stem == "ell" and (
            not reader.table.scope.samples or (following.is_group("(") and not following.space)
        ):
            return None
        return None if constant == "pi" and looks_like_call(cursor, head) else builtin(constant, position)
    if call_follows(cursor):
        return _subscripted(reader, cursor, head) if head.below else _plain(reader, cursor, head)
    if head.token.font == "operator" or (head.token.kind == "word" and head.stem.lower() in _WORDS):
        raise cursor.error(f"the arguments of {head.stem} follow it, in brackets", head.token)
    return None


def _prefix(reader: Reader, cursor: Cursor, head: Head) -> Syntax:
    name, position, shown = _PREFIXES[head.stem], head.token.position, "\\" + head.stem
    _check_power(cursor, head)
    if head.below and head.stem != "log":
        raise cursor.error(f"{shown} takes no subscript", head.below)
    if call_follows(cursor):
        argument = reader.group(cursor, cursor.take())
        if cursor.peek().is_symbol("^", "!") and name != "sqrt":
            mark = "^p" if cursor.peek().text == "^" else "!"
            raise cursor.ambiguous(cursor.peek(), f"({shown}(a)){mark}", f"{shown}((a){mark})")
    elif name == "exp" and cursor.peek().is_group("{") and not cursor.peek(1).is_symbol("^", "!"):
        argument = reader.group(cursor, cursor.take())
    else:
        argument = _unbracketed(reader, cursor, head)
    if name in _RECIPROCALS:
        return quotient(number(1, position), builtin(_RECIPROCALS[name], position, argument))
    value = builtin(name, position, argument)
    return (
        quotient(value, builtin("log", position, reader.group(cursor, head.below))) if head.below else value
    )


def _unbracketed(reader: Reader, cursor: Cursor, head: Head) -> Syntax:
    r"""One factor, as in \log x^2, where nothing follows that could belong to it. \sin 2x is sin(2x)."""
    start, shown = cursor.index, "\\" + head.stem
    if not starts_operand(cursor.peek()):
        raise cursor.error(f"put the argument of {shown} in brackets", head.token)
    braced = cursor.text[cursor.peek().position] == "{" and not cursor.peek(1).is_symbol("^", "_")
    factors = [reader.factor(cursor, tight=True)]
    while factors[0].kind == "number" and head.stem in _TRIGONOMETRIC and cursor.peek().kind == "letter":
        if cursor.peek().space == "," or cursor.peek(1).kind == "group" or cursor.peek(1).is_symbol("^"):
            break
        factors.append(reader.factor(cursor))
    divided = cursor.peek().is_symbol("/")
    following = cursor.peek(int(divided))
    apart = following.is_command("sum", "prod", "int") or (
        following.kind == "word" and following.font != "italic" and not reader.table.is_symbol(following.text)
    )
    if (divided or starts_operand(following)) and not apart and not (braced and not divided):
        a = cursor.quote(start, cursor.index)
        b = cursor.quote(cursor.index, min(cursor.index + divided + 1, len(cursor.tokens)))
        raise cursor.ambiguous(cursor.peek(), f"{shown}({a} {b})", f"{shown}({a}) {b}")
    return (
        factors[0]
        if len(factors) == 1
        else Syntax("mul", "*" * len(factors), tuple(factors), factors[0].position)
    )


def _plain(reader: Reader, cursor: Cursor, head: Head) -> Syntax | None:
    position, count = head.token.position, len(split(cursor.peek().children, ",", ";"))
    name = _WORDS.get(head.stem.lower()) if head.token.kind == "word" else _LETTERS.get((head.stem, count))
    if name is None:
        return None
    if (
        name == "digamma"
        and head.superscript.startswith("(")
        and head.above
        and len(head.above.children) == 1
    ):
        order, head.above = reader.group(cursor, head.above), None
        if not head.marks:
            return builtin("polygamma", position, order, *arguments(reader, cursor, head))
        raise cursor.error("write the order of the derivative once", head.token)
    if name == "norm_cdf" and head.superscript == "-1":
        name, head.above = "norm_ppf", None
    primes = len(head.marks) + derivative_order(cursor, head)
    call = builtin(name, position, *arguments(reader, cursor, head))
    if name in _MOMENTS and cursor.peek().is_symbol("^"):
        raise cursor.ambiguous(cursor.peek(), f"({name}[a])^p", f"{name}[(a)^p]")
    return Syntax("derived", str(primes), (call,), position) if primes else call


def _subscripted(reader: Reader, cursor: Cursor, head: Head) -> Syntax | None:
    assert head.below
    position, count = head.token.position, len(split(cursor.peek().children, ",", ";"))
    if head.marks:
        return None
    if name := _QUALIFIED.get((head.stem, head.subscript or "")):
        return builtin(name, position, *arguments(reader, cursor, head))
    if (head.stem, head.subscript) == ("E", "i"):
        if reader.table.is_declared("i"):
            raise cursor.ambiguous(head.token, r"\operatorname{Ei}(x)", r"\operatorname{expint}(i, x)")
        return builtin("Ei", position, *arguments(reader, cursor, head))
    if head.stem == "chi" and head.superscript == "2":
        raise cursor.ambiguous(
            head.token, r"the quantile F^{-1}_{\chi^2_k}(p)", r"the upper point F^{-1}_{\chi^2_k}(1 - p)"
        )
    if (head.stem, count) not in _SUBSCRIPTED:
        return None
    if head.stem == "E" and reader.table.scope.samples and not cursor.peek().is_group("("):
        raise cursor.ambiguous(
            head.token, "an expectation, without the subscript", r"\operatorname{expint}(n, x)"
        )
    name, first = _SUBSCRIPTED[head.stem, count]
    index, given = reader.group(cursor, head.below), arguments(reader, cursor, head)
    return builtin(name, position, *((index, *given) if first else (*given, index)))


def _law(reader: Reader, cursor: Cursor, head: Head) -> Syntax | None:
    r"""F_X(t) and its kin for a sample, and F_{\chi^2_k}(x) and F_{F_{a,b}}(x) with their inverses."""
    if not head.below or str(head.bare) not in _LAWS:
        return None
    inner = cursor.inside(head.below)
    law = read_head(inner)
    if law is None:
        return None
    position, kind = head.token.position, _LAWS[str(head.bare)]
    inverse = kind == "cdf" and head.superscript == "-1"
    sample = reader.table.find(law.name)
    named = {("chi", "2"): "chi2", ("F", ""): "f"}.get((law.stem, law.superscript)) if kind == "cdf" else None
    if reader.table.is_sample(sample) and inner.done and not law.above:
        head.above = None if inverse else head.above
        return Syntax(
            "method", f"{sample}.{'ppf' if inverse else kind}", arguments(reader, cursor, head), position
        )
    if not named or not law.below:
        return None
    parameters = reader.items(cursor, law.below)
    if named == "chi2" and inner.peek().is_group("(") and not inverse:
        named, parameters = "ncx2", (*parameters, reader.group(cursor, inner.take()))
    if not inner.done:
        raise reader.unexpected(inner)
    head.above = None if inverse else head.above
    return builtin(
        f"{named}_{'ppf' if inverse else 'cdf'}", position, *arguments(reader, cursor, head), *parameters
    )


def _event(reader: Reader, cursor: Cursor, head: Head) -> Syntax | None:
    """The probability or the indicator of a condition."""
    name = {"P": "Prob", "Pr": "Prob", "Prob": "Prob", "I": "Ind", "Ind": "Ind"}.get(head.stem)
    position, below = head.token.position, head.below.children if head.below else ()
    if name == "Ind" and len(below) == 1 and is_interval(below[0]) and call_follows(cursor):
        return builtin(name, position, within(reader, cursor, reader.group(cursor, cursor.take()), below[0]))
    if name == "Ind" and head.below and holds_relation(below):
        group = head.below
    elif name and not below and call_follows(cursor) and holds_relation(cursor.peek().children):
        group = cursor.take()
    else:
        return None
    while len(group.children) == 1 and group.children[0].is_group("(", "[", "set", "{"):
        group = group.children[0]
    return builtin(name, position, listed(reader, cursor, group.children, group))


def _statistical(reader: Reader, cursor: Cursor, head: Head) -> Syntax | None:
    position, following = head.token.position, cursor.peek()
    inside = split(following.children, "mid") if following.is_group("(") and not head.below else []
    if inside and inside[-1][:1] and inside[-1][0].is_word("data") and len(inside[-1]) == 1:
        if (head.stem, len(inside)) == ("m", 1):
            return builtin("marginal", cursor.take().position)
        if (head.stem, len(inside)) == ("pi", 2):
            return builtin("posterior", position, reader.whole(cursor.over(inside[0], cursor.take())))
    if (head.stem, head.token.font) == ("I", "script") and head.below:
        items = split(head.below.children, ",")
        items = [[t] for t in items[0]] if len(items) == 1 else items
        return builtin("fisher", position, *(reader.whole(cursor.over(item, head.below)) for item in items))
    is_root = head.stem == "root" and call_follows(cursor) and (head.below or following.text == "set")
    return _root(reader, cursor, head) if is_root else None


def _root(reader: Reader, cursor: Cursor, head: Head) -> Syntax:
    r"""root_{z \in (a, b)}(f), or root\{z \in (a, b) : f = 0\}."""
    group = cursor.take()
    where, *body = (
        [list(head.below.children), list(group.children)] if head.below else split(group.children, ":")
    )
    *named, interval = split(where, "in")
    equated = len(body) == 1 and (head.below or [t.text for t in body[0][-2:]] == ["==", "0"])
    if not equated or len(named) != 1 or len(interval) != 1 or not is_interval(interval[0]):
        raise cursor.error(r"write \operatorname{root}_{z \in (low, high)}(formula)", head.token)
    name = variable(reader, cursor, named[0], head.token)
    low, high, *_ = reader.items(cursor, interval[0])
    with reader.binding(name):
        formula = reader.whole(cursor.over(body[0] if head.below else body[0][:-2], group))
    return binder("root", formula, name, low, high, head.token.position)


def hypergeometric(reader: Reader, cursor: Cursor) -> Syntax:
    """{}_2F_1(a, b; c; z) and {}_1F_1(a; b; z)."""
    first = cursor.peek()
    if first.is_group("{"):
        cursor.tokens[cursor.index : cursor.index + 1] = first.children
    upper = cursor.argument(cursor.take())
    head = read_head(cursor)
    name = f"hyp{flattened(upper.children)}f{head.subscript}" if head and head.stem == "F" else ""
    if (
        not head
        or name not in FUNCTIONS
        or head.above
        or head.marks
        or head.accents
        or not call_follows(cursor)
    ):
        raise cursor.error("a subscript before a name is read only in {}_2F_1(...) and {}_1F_1(...)", first)
    return builtin(name, first.position, *arguments(reader, cursor, head))
