"""Read LaTeX into a syntax tree. What a reader could take in two ways is refused, with both.

The grammar is written by hand because nearly every choice in it consults the symbol table. Each
token is read once, so time is linear in the length, up to a factor of the depth.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from derive.errors import InputError, pointed
from derive.language.latex_calculus import big_operator, derivative, evaluated_at, integral
from derive.language.latex_conditions import cases, condition
from derive.language.latex_cursor import Cursor
from derive.language.latex_groups import grouped, one_line, split, starts_operand, trimmed
from derive.language.latex_names import ACCENTS
from derive.language.latex_symbols import SymbolTable, named
from derive.language.latex_tokens import Token, tokens_of
from derive.language.limits import MAX_LATEX_NESTING
from derive.language.scope import Scope
from derive.language.syntax import Syntax, builtin, check_length, free_names, negation, number, quotient

_OUT_OF_PLACE = {
    "gap": r"two formulas seem to stand side by side here; write \cdot if they are one product",
    ",": "a comma is not expected here; a decimal point is a full stop, and conditions go in `where`",
    ";": "the formula should end before this; conditions go in `where`",
    ".": r"a full stop is not expected here; write \cdot for a product",
    "mid": "a bar for 'given' cannot be read, and a bar for an absolute value needs its pair",
    "_": "a subscript is not expected here",
    "'": r"a prime is read only on a name; write \frac{d}{dx} for a derivative",
}


def read_latex(text: str, scope: Scope) -> Syntax:
    """The syntax tree of a formula between dollar signs."""
    check_length(text)
    start, stop = len(text) - len(text.lstrip()), len(text.rstrip())
    dollars = 2 if stop - start > 3 and text.startswith("$$", start) and text.endswith("$$", 0, stop) else 1
    start, stop = start + dollars, stop - dollars
    tokens = one_line(trimmed(grouped(tokens_of(text, start, stop), text)))
    if not tokens:
        raise pointed("the formula is empty", text, start)
    try:
        return Reader(scope).whole(Cursor(tokens, text, stop))
    except RecursionError:
        raise pointed("the formula is nested too deeply", text, start) from None


class Reader:
    def __init__(self, scope: Scope) -> None:
        self.table = SymbolTable(scope)
        self.depth = 0
        # The variables of the sums and integrals that have ended since the last opening bracket.
        self.ended: list[str] = []

    @contextmanager
    def deeper(self, cursor: Cursor) -> Iterator[None]:
        self.depth += 1
        if self.depth > MAX_LATEX_NESTING:
            raise cursor.error(f"the formula is nested more than {MAX_LATEX_NESTING} deep")
        yield
        self.depth -= 1

    @contextmanager
    def binding(self, variable: str) -> Iterator[None]:
        """Around the body of a sum or an integral."""
        outer, self.ended = self.ended, []
        self.table.bound.append(variable)
        yield
        self.ended += [*outer, self.table.bound.pop()]

    def whole(self, cursor: Cursor) -> Syntax:
        """All that the cursor holds, as one formula or one condition."""
        outer, self.ended = self.ended, []
        infix = [t for t in cursor.tokens if t.is_symbol("over", "choose")]
        if len(infix) > 1:
            raise cursor.error(rf"put braces around each \{infix[1].text} with its two sides", infix[1])
        if infix:
            above, below = (
                self.whole(cursor.over(side, infix[0])) for side in split(cursor.tokens, infix[0].text)
            )
            tree = (
                quotient(above, below)
                if infix[0].text == "over"
                else builtin("binomial", above.position, above, below)
            )
        else:
            tree = condition(self, cursor)
            if not cursor.done:
                raise self.unexpected(cursor)
        self.ended = outer
        return tree

    def group(self, cursor: Cursor, group: Token) -> Syntax:
        return self.whole(cursor.inside(group))

    def items(self, cursor: Cursor, group: Token) -> tuple[Syntax, ...]:
        return tuple(self.whole(cursor.over(item, group)) for item in split(group.children, ",", ";"))

    def unexpected(self, cursor: Cursor) -> InputError:
        token = cursor.peek()
        if cursor.done:
            return cursor.error("something is missing here")
        known = _OUT_OF_PLACE.get(
            "gap" if token.kind == "gap" else token.text if token.kind == "symbol" else ""
        )
        return cursor.error(known or f"'{cursor.quote(cursor.index, cursor.index + 1)}' is not expected here")

    def sum(self, cursor: Cursor) -> Syntax:
        position, signs = cursor.peek().position, ""
        terms: list[Syntax] = []
        while not terms or cursor.peek().is_symbol("+", "-"):
            signs += cursor.take().text if cursor.peek().is_symbol("+", "-") else "+"
            ended, first = set(self.ended), cursor.peek()
            term = self.product(cursor)
            while cursor.peek().is_symbol("at"):
                term = evaluated_at(self, cursor, term, alone=not terms)
            self.check_reach(cursor, term, ended, first)
            terms.append(term)
        return terms[0] if signs == "+" else Syntax("add", signs, tuple(terms), position)

    def check_reach(self, cursor: Cursor, later: Syntax, ended: set[str], token: Token) -> None:
        if ended and (strays := ended.intersection(free_names(later))):
            raise cursor.error(
                f"this is ambiguous: it holds {min(strays)}, so it can belong to the sum, product or "
                f"integral over {min(strays)} before it, or stand outside it; add brackets",
                token,
            )

    def product(self, cursor: Cursor, stop_before: str | None = None) -> Syntax:
        r"""Factors up to the next + or -, or another \sum or \prod over the variable `stop_before`."""
        how, starts, factors = "*", [cursor.index], [self.factor(cursor)]
        while not (stop_before and _restarts(cursor, stop_before)):
            token, before = cursor.peek(), cursor.index
            explicit = token.is_symbol("times", "*", "/")
            if not (explicit or starts_operand(token) or cursor.at_prescript()):
                break
            cursor.index += explicit
            if not explicit:
                self.check_adjacent(cursor, factors[-1])
            negated = explicit and token.text != "/" and cursor.peek().is_symbol("-")
            cursor.index += negated
            ended, first = set(self.ended), cursor.peek()
            factor = self.factor(cursor, tight=token.is_symbol("/"))
            if how[-1] == "/" and not explicit:
                a, b, c = (
                    cursor.quote(*span)
                    for span in ((starts[0], starts[-1]), (starts[-1] + 1, before), (before, cursor.index))
                )
                raise cursor.ambiguous(token, f"{a}/({b} {c})", f"({a}/{b}) {c}")
            self.check_reach(cursor, factor, ended, first)
            how += "/" if token.is_symbol("/") else "*"
            starts.append(before)
            factors.append(negation(factor) if negated else factor)
        return factors[0] if len(factors) == 1 else Syntax("mul", how, tuple(factors), factors[0].position)

    def check_adjacent(self, cursor: Cursor, previous: Syntax) -> None:
        """Where writing two things side by side need not mean their product."""
        last, token = cursor.peek(-1), cursor.peek()
        literal = previous.kind == "number" and not last.is_group("(", "[", "set")
        digits = token.children[0] if token.is_group("{") and len(token.children) == 1 else token
        if digits.kind == "number":
            if literal:
                raise cursor.error(r"two numbers stand side by side; join their digits, or write \times")
            if not token.space and not cursor.peek(1).is_symbol("^", "!") and not last.is_group("{"):
                shown = cursor.quote(cursor.index - 1, cursor.index)
                raise cursor.ambiguous(token, rf"{shown} \cdot {digits.text[:20]}", "a subscript or a power")
        elif (
            literal and token.is_command("frac") and previous.text.isdigit() and _is_numeric_fraction(cursor)
        ):
            raise cursor.ambiguous(
                token, "a mixed number, with + before the fraction", r"a product, with \cdot"
            )
        elif literal and token.kind == "letter" and token.text in ("e", "E") and not token.space:
            sign, exponent = cursor.peek(1), cursor.peek(2)
            if sign.is_symbol("+", "-") and exponent.kind == "number" and not (sign.space or exponent.space):
                a, b = previous.text[:20], exponent.text[:20]
                raise cursor.ambiguous(
                    token, rf"{a} \times 10^{{{sign.text}{b}}}", f"{a} {token.text} {sign.text} {b}"
                )

    def factor(self, cursor: Cursor, tight: bool = False) -> Syntax:
        """With `tight`, it is a divisor or the argument of a log, so where it ends changes the value."""
        with self.deeper(cursor):
            token = cursor.peek()
            if token.is_command("sum", "prod"):
                return big_operator(self, cursor, tight)
            if token.is_command("int"):
                return integral(self, cursor, tight)
            if token.is_command("frac") and (derived := derivative(self, cursor, tight)):
                return derived
            if (
                token.kind in ("letter", "word")
                or token.is_command(*ACCENTS)
                or token.is_symbol("_")
                or cursor.at_prescript()
            ):
                if token.kind == "word" and not starts_operand(token):
                    raise self.unexpected(cursor)
                tree = named(self, cursor)
            else:
                tree = self.primary(cursor)
            return self.postfix(cursor, tree)

    def postfix(self, cursor: Cursor, tree: Syntax) -> Syntax:
        last = ""
        if cursor.peek().is_symbol("at") and cursor.peek().font == "paired":
            return evaluated_at(self, cursor, tree.in_brackets(), alone=True)
        while (sign := cursor.peek()).is_symbol("^", "!"):
            if sign.text == last:
                readings = (
                    ("(a^b)^c", "a^{b^c}") if last == "^" else ("(n!)!", "the double factorial, as a product")
                )
                raise cursor.ambiguous(sign, *readings)
            if (
                sign.text == "!"
                and cursor.peek(1).is_symbol("==")
                and sign.space
                and not cursor.peek(1).space
            ):
                raise cursor.ambiguous(sign, "a factorial before =", r"\ne")
            last = cursor.take().text
            if last == "!":
                tree = builtin("factorial", tree.position, tree)
            else:
                tree = Syntax("power", "", (tree, self.group(cursor, cursor.argument(sign))), tree.position)
        return tree

    def primary(self, cursor: Cursor) -> Syntax:
        token = cursor.peek()
        if not starts_operand(token) or token.is_command("partial"):
            raise self.unexpected(cursor)
        cursor.take()
        if token.kind == "number":
            return number(token.text, token.position)
        if token.kind == "group":
            return self.bracket(cursor, token)
        if token.text == "infty":
            return builtin("oo", token.position)
        if token.text == "sqrt":
            index = (
                self.group(cursor, cursor.take())
                if cursor.peek().is_group("[")
                else number(2, token.position)
            )
            return Syntax("radical", "", (self.group(cursor, cursor.argument(token)), index), token.position)
        above = self.group(cursor, cursor.argument(token, first_of_two=True))
        below = self.group(cursor, cursor.argument(token))
        if token.text == "binom":
            return builtin("binomial", token.position, above, below)
        return Syntax("mul", "*/", (above, below), token.position, enclosed=True)

    def bracket(self, cursor: Cursor, token: Token) -> Syntax:
        if token.text == "cases":
            return cases(self, cursor, token)
        inside = self.group(cursor, token)
        if token.text == "[" and inside.kind == "name" and not cursor.peek().is_symbol("^"):
            raise cursor.ambiguous(token, inside.text, rf"its integer part, \lfloor {inside.text} \rfloor")
        if token.text in ("|", "floor"):
            return builtin("abs" if token.text == "|" else "floor", token.position, inside)
        if token.text == "ceil":
            return negation(builtin("floor", token.position, negation(inside)))
        if (
            token.text == "{"
            and len(cursor.tokens) > 1
            and not any(t.is_symbol("over") for t in token.children)
        ):
            self.check_braces(cursor, token, inside)
        return inside.in_brackets()

    def check_braces(self, cursor: Cursor, token: Token, inside: Syntax) -> None:
        """Braces do not print, so {a + b}c looks like a + bc to everyone but its author."""
        before, after = cursor.peek(-2), cursor.peek()
        in_product = starts_operand(after) or after.is_symbol("times", "*", "/", "^", "!")
        in_product |= before is not cursor.end and not before.is_symbol("+", "==", "<", ">", "<=", ">=", "!=")
        loose = (inside.kind == "add" and in_product) or (inside.kind == "mul" and after.is_symbol("^", "!"))
        if loose and not inside.enclosed:
            source = cursor.inside(token).quote(0, len(token.children))
            raise cursor.ambiguous(
                token, f"({source})", f"{source} without brackets, as the braces do not print"
            )


def _restarts(cursor: Cursor, variable: str) -> bool:
    ahead = int(cursor.peek().is_symbol("times", "*", "/"))
    if not cursor.peek(ahead).is_command("sum", "prod"):
        return False
    scripts = [cursor.peek(ahead + k + 1) for k in (1, 3) if cursor.peek(ahead + k).is_symbol("_")]
    return any([t.text for t in group.children[:2]] == [variable, "=="] for group in scripts)


def _is_numeric_fraction(cursor: Cursor) -> bool:
    if cursor.peek(1).kind == "number" and len(cursor.peek(1).text) == 2:
        return True
    parts = [cursor.peek(k).children or (cursor.peek(k),) for k in (1, 2)]
    return all(len(part) == 1 and part[0].kind == "number" for part in parts)
