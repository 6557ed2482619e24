"""Sums, products, integrals and derivatives in LaTeX, and how far each of them reaches."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from derive.language.latex_cursor import Cursor
from derive.language.latex_groups import RELATIONS, split, starts_operand
from derive.language.latex_heads import read_head
from derive.language.latex_names import ACCENTS
from derive.language.latex_tokens import Token
from derive.language.limits import MAX_DERIVATIVE_ORDER
from derive.language.syntax import Syntax, binder, builtin, free_names, number

if TYPE_CHECKING:
    from derive.language.latex_reader import Reader


def variable(reader: Reader, cursor: Cursor, tokens: Sequence[Token], near: Token) -> str:
    """The name that these tokens spell."""
    inner = cursor.over(tokens, near)
    head = read_head(inner) if _starts_name(inner.peek()) else None
    if head is None or head.above or not inner.done or head.name is None:
        raise cursor.error("the name of a variable is needed here", tokens[0] if tokens else near)
    return reader.table.find(head.name, variants=False) or str(head.name)


def _starts_name(token: Token) -> bool:
    return (
        token.kind == "letter"
        or (token.kind == "word" and token.font == "italic")
        or token.is_command(*ACCENTS)
    )


def big_operator(reader: Reader, cursor: Cursor, tight: bool) -> Syntax:
    """The body runs to the end of the term: up to the next + or - outside brackets."""
    sign = cursor.take()
    name, low, high = _range(reader, cursor, sign)
    negated = cursor.peek().is_symbol("-") and cursor.take()
    with reader.binding(name):
        body = reader.product(cursor, stop_before=name)
    if tight or sign.text == "prod":
        _check_last_factor(cursor, body, name, sign)
    body = Syntax("add", "-", (body,), body.position) if negated else body
    return binder("Sum" if sign.text == "sum" else "Product", body, name, low, high, sign.position)


def _check_last_factor(cursor: Cursor, body: Syntax, name: str, sign: Token) -> None:
    if body.kind == "mul" and not body.enclosed and name not in free_names(last := body.children[-1]):
        command = "\\" + sign.text
        raise cursor.ambiguous(replace(sign, position=last.position), f"{command} (a b)", f"({command} a) b")


def _range(reader: Reader, cursor: Cursor, sign: Token) -> tuple[str, Syntax, Syntax]:
    scripts = cursor.scripts()
    below = scripts.below.children if scripts.below else ()
    relations = [t.text for t in below if t.is_symbol(*RELATIONS)]
    sides = split(below, *RELATIONS)

    def limit(tokens: Sequence[Token], step: str = "") -> Syntax:
        value = reader.whole(cursor.over(tokens, sign))
        return Syntax("add", "+" + step, (value, number(1, sign.position)), value.position) if step else value

    if relations == ["=="] and scripts.above and not scripts.marks:
        name = variable(reader, cursor, sides[0], sign)
        return name, limit(sides[1]), _upper_limit(reader, cursor, scripts.above, name)
    if not scripts.above and not scripts.marks:
        if relations in ([">="], [">"]) and sides[1][:1] and sides[1][0].kind == "number":
            low = limit(sides[1], "+" * (relations == [">"]))
            return variable(reader, cursor, sides[0], sign), low, builtin("oo", sign.position)
        if (
            len(relations) == 2
            and set(relations) <= {"<", "<="}
            and not _starts_name((sides[0] or [sign])[0])
        ):
            low, high = (
                limit(sides[0], "+" * (relations[0] == "<")),
                limit(sides[2], "-" * (relations[1] == "<")),
            )
            return variable(reader, cursor, sides[1], sign), low, high
    raise cursor.error(rf"give the variable and both limits, as in \{sign.text}_{{i=1}}^{{n}}", sign)


def _upper_limit(reader: Reader, cursor: Cursor, group: Token, name: str) -> Syntax:
    sides = split(group.children, "==")
    if len(group.children) == 1 and group.children[0].is_group("["):
        raise cursor.ambiguous(
            group, "the limit without its brackets", r"its integer part, \lfloor ... \rfloor"
        )
    if len(sides) == 2 and variable(reader, cursor, sides[0], group) == name:
        return reader.whole(cursor.over(sides[1], group))
    return reader.group(cursor, group)


def integral(reader: Reader, cursor: Cursor, tight: bool) -> Syntax:
    r"""The body ends at the differential or, in `\int dx f` and `\int \frac{dx}{f} g`, with the term."""
    sign = cursor.take()
    scripts = cursor.scripts()
    if not scripts.below or not scripts.above or scripts.marks:
        raise cursor.error(r"give both limits of the integral, as in \int_{0}^{\infty}", sign)
    name, closed_at = _take_differential(reader, cursor, sign)
    *named, low_tokens = split(scripts.below.children, "==")
    if named and (len(named) > 1 or variable(reader, cursor, named[0], sign) != name):
        raise cursor.error(
            f"these limits name another variable than their differential, d{name}", scripts.below
        )
    low, high = reader.whole(cursor.over(low_tokens, sign)), _upper_limit(reader, cursor, scripts.above, name)
    with reader.binding(name):
        if closed_at is not None:
            tokens, cursor.index = cursor.tokens[cursor.index : closed_at], closed_at
            while tokens[-1].is_symbol("times", ".") or tokens[-1].kind == "gap":
                tokens = tokens[:-1] or [sign]
            body = reader.whole(cursor.over(tokens, sign))
        elif starts_operand(cursor.peek()):
            body = reader.product(cursor)
            if tight:
                _check_last_factor(cursor, body, name, sign)
        else:
            body = number(1, sign.position)
    reader.ended += _inner_variables(body)
    return binder("Integral", body, name, low, high, sign.position)


def _inner_variables(body: Syntax) -> list[str]:
    if (body.kind, body.text) != ("builtin", "Integral"):
        return []
    return [body.children[1].children[0].text, *_inner_variables(body.children[0])]


def _take_differential(reader: Reader, cursor: Cursor, sign: Token) -> tuple[str, int | None]:
    """Remove this integral's differential. Return its variable, and its place if it ends the body."""
    tokens, waiting = cursor.tokens, 1
    mark = _mark_of_differentials(tokens[cursor.index :]) if reader.table.is_declared("d") else ""
    for k in range(cursor.index, len(tokens)):
        if tokens[k].is_symbol(*RELATIONS):
            break
        above = list(tokens[k].children) if k and tokens[k - 1].is_command("frac") else []
        if any(t.is_command("int") for t in above) or _is_below_derivative(tokens[k + 1 : k + 2]):
            above = []
        places = [(above, j) for j in range(len(above))] if above else [(tokens, k)]
        waiting += tokens[k].is_command("int")
        for holder, j in places:
            waiting -= _is_differential(holder, j, mark)
            if waiting == 0:
                name = _cut_variable(reader, cursor, holder, j)
                if holder is tokens:
                    return name, k if k > cursor.index else None
                tokens[k] = replace(
                    tokens[k], children=tuple(above) or (Token("number", "1", sign.position),)
                )
                return name, None
    mend = r"; d is a symbol here, so write \mathrm{d}x" if mark else ", such as dx"
    raise cursor.error(f"this integral has no differential{mend}", sign)


def _mark_of_differentials(tokens: Sequence[Token]) -> str:
    """Where d is a symbol, what marks a differential: its font, a space, or nothing if each is needed."""
    candidates = [tokens[k] for k in range(len(tokens)) if _is_differential(tokens, k, "")]
    integrals = 1 + sum(t.is_command("int") for t in tokens)
    if not any(t.font == "upright" for t in candidates):
        if len(candidates) <= integrals:
            return ""
        if sum(t.space == "," for t in candidates) == integrals:
            return "spaced"
    return "upright"


def _is_differential(tokens: Sequence[Token], k: int, mark: str) -> bool:
    token = tokens[k]
    if token.kind != "letter" or token.text != "d" or (k and tokens[k - 1].is_symbol("^", "_")):
        return False
    marked = {"": True, "spaced": token.space == ","}.get(mark, False) or token.font == "upright"
    return marked and k + 1 < len(tokens) and _starts_name(tokens[k + 1])


def _cut_variable(reader: Reader, cursor: Cursor, tokens: list[Token], k: int) -> str:
    probe = cursor.over(tokens[k + 1 : k + 12], tokens[k])
    read_head(probe)
    name = variable(reader, cursor, tokens[k + 1 : k + 1 + probe.index], tokens[k])
    after = probe.peek()
    is_sum = any(t.is_symbol("+", "-") for t in after.children)
    if after.is_group("(") and (reader.table.arity(name) or not (after.space or is_sum)):
        raise cursor.error(
            f"an integral with respect to a function cannot be read; write {name}'(x) dx", after
        )
    del tokens[k : k + 1 + probe.index]
    return name


def _is_d(token: Token) -> bool:
    return token.is_command("partial") or (token.kind == "letter" and token.text == "d")


def _is_below_derivative(below: Sequence[Token]) -> bool:
    """Whether this is a denominator such as {dx}."""
    children = below[0].children if below else ()
    return (
        len(children) > 1 and _is_d(children[0]) and (_starts_name(children[1]) or children[1].is_group("{"))
    )


def derivative(reader: Reader, cursor: Cursor, tight: bool) -> Syntax | None:
    r"""`\frac{\partial f}{\partial a}`, or `\frac{d}{da}` and the rest of the term; else None."""
    sign, top = cursor.peek(), cursor.peek(1)
    above = cursor.over(top.children or (top,), top)
    if not _is_d(above.peek()) or not _is_below_derivative([cursor.peek(2)]):
        return None
    d = above.take()
    if d.kind == "letter" and d.font != "upright" and reader.table.is_declared("d"):
        raise cursor.ambiguous(
            sign, r"a derivative, with \mathrm{d}", "a fraction in the symbol d, with d last"
        )
    variables = _variables(reader, cursor.inside(cursor.peek(2)))
    order = _order(above, above.scripts().above)
    if order != len(variables):
        raise cursor.error(f"the order above is {order}, but below it is {len(variables)}", sign)
    cursor.index += 3
    if not above.done:
        body = reader.whole(cursor.over(above.tokens[above.index :], top))
    else:
        bracketed = cursor.peek().is_group("(", "[", "set") and not cursor.peek(1).is_symbol("^")
        body = reader.product(cursor)
        later = body.children[1:] if body.kind == "mul" and not body.enclosed else ()
        if later and (tight or bracketed or any((f.kind, f.text) == ("builtin", "diff") for f in later)):
            raise cursor.ambiguous(replace(sign, position=later[0].position), "(f g)'", "(f') g")
    if (
        body.kind == "name"
        and reader.table.is_symbol(body.text)
        and body.text not in (v.text for v in variables)
    ):
        raise cursor.error(
            f"'{body.text}' is a symbol, so this derivative is 0; define it as a formula", sign
        )
    return builtin("diff", sign.position, body, *variables)


def _variables(reader: Reader, below: Cursor) -> list[Syntax]:
    found: list[Syntax] = []
    while not below.done:
        if below.peek(1).is_group("{"):
            below.tokens[below.index + 1 : below.index + 2] = below.peek(1).children
        if not _is_d(below.peek()) or not _starts_name(below.peek(1)):
            raise below.error(r"the denominator of a derivative is like \partial a \, \partial b")
        below.take()
        head = read_head(below)
        if head is None or head.name is None:
            raise below.error("the name of a variable is needed here")
        name = reader.table.find(head.name) or str(head.name)
        found += [Syntax("name", name, (), head.token.position)] * _order(below, head.above)
    return found


def _order(cursor: Cursor, group: Token | None) -> int:
    text = "".join(t.text for t in group.children) if group else "1"
    if text not in map(str, range(1, MAX_DERIVATIVE_ORDER + 1)):
        raise cursor.error(f"the order of a derivative is a number from 1 to {MAX_DERIVATIVE_ORDER}", group)
    return int(text)


def evaluated_at(reader: Reader, cursor: Cursor, term: Syntax, alone: bool) -> Syntax:
    r"""`f \big|_{a = v}`, which without `\left.` has to follow a formula of one piece."""
    bar = cursor.take()
    scripts = cursor.scripts()
    if not scripts.below or scripts.above or scripts.marks:
        raise cursor.error(r"a bar is read only as f \big|_{a = value}, or in pairs", bar)
    if not alone or (term.kind == "mul" and not term.enclosed):
        raise cursor.ambiguous(bar, r"\left. a b \right|", r"a \left. b \right|")
    below = scripts.below
    settings = [split(item, "==") for item in split(below.children, ",")]
    if any(len(sides) != 2 for sides in settings) or len(settings) > MAX_DERIVATIVE_ORDER:
        raise cursor.error("write where it is evaluated as a = value", below)
    pairs = [(variable(reader, cursor, a, below), reader.whole(cursor.over(b, below))) for a, b in settings]
    for k, (name, value) in enumerate(pairs):
        if any(name in free_names(earlier) for _, earlier in pairs[:k]):
            raise cursor.ambiguous(below, "one substitution after the other", "both at once")
        term = builtin("subs", term.position, term, Syntax("name", name, (), below.position), value)
    return term
