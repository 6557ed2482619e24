"""What a name in LaTeX stands for, given the symbol table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from derive.language.latex_conditions import holds_relation
from derive.language.latex_cursor import Cursor
from derive.language.latex_functions import (
    arguments,
    call_follows,
    derivative_order,
    function,
    hypergeometric,
    is_function_word,
    looks_like_call,
)
from derive.language.latex_groups import split
from derive.language.latex_heads import Head, flattened, read_head, spelled
from derive.language.latex_names import GREEK_NAMES, Name
from derive.language.latex_tokens import Token
from derive.language.scope import Scope
from derive.language.syntax import Syntax, builtin

if TYPE_CHECKING:
    from derive.language.latex_reader import Reader

_ESTIMATORS = {"hat": "mle", "tilde": "umvue"}
_LONGEST_WORD = 30


class SymbolTable:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.bound: list[str] = []
        self.exact = set(scope.names())
        self.by_look = {Name.of(name).key: name for name in reversed(scope.names())}
        # How each symbol has been written so far, to notice two things that would get one name.
        self.spellings: dict[str, str] = {}

    def is_declared(self, name: str) -> bool:
        return name in self.exact or name in self.bound

    def is_symbol(self, name: str) -> bool:
        return name in self.scope.symbols or name in self.bound

    def is_sample(self, name: str | None) -> bool:
        return name in self.scope.samples and name not in self.bound

    def arity(self, name: str | None) -> int:
        """How many arguments a declared name takes."""
        if name is None or self.is_symbol(name):
            return 0
        if name in self.scope.abbreviations:
            return len(self.scope.abbreviations[name].parameters)
        return int(name in self.scope.functions)

    def find(self, name: Name | None, variants: bool = True) -> str | None:
        r"""The declared name that looks like this. \varphi will do for phi, and \phi for varphi."""
        if name is None:
            return None
        if self.is_declared(str(name)):
            return str(name)
        if found := self.by_look.get(name.key):
            return found
        other = name.stem.removeprefix("var") if name.stem.startswith("var") else f"var{name.stem}"
        return self.find(replace(name, stem=other), False) if variants and other in GREEK_NAMES else None

    def sample(self, name: Name) -> str | None:
        """The sample that X or x stands for."""
        found = (self.find(name), self.find(replace(name, stem=name.stem.upper())))
        return next((n for n in found if self.is_sample(n)), None)


def named(reader: Reader, cursor: Cursor) -> Syntax:
    """A name with its scripts and, if it is a function, its arguments."""
    token = cursor.peek()
    if token.kind not in ("letter", "word", "command"):
        return hypergeometric(reader, cursor)
    _join_letters(reader.table, cursor)
    head = read_head(cursor)
    if head is None:
        cursor.take()
        if token.text not in _ESTIMATORS:
            raise cursor.error(rf"\{token.text} is read only over a name", token)
        return builtin(_ESTIMATORS[token.text], token.position, reader.group(cursor, cursor.argument(token)))
    tree = _known(reader, cursor, head) or _unknown(reader, cursor, head)
    if not head.above:
        return tree
    return Syntax("power", "", (tree, reader.group(cursor, head.above)), token.position)


def _join_letters(table: SymbolTable, cursor: Cursor) -> None:
    """Take `exp` or `shape`, typed without a command, as one word where its letters are not all symbols."""
    run: list[Token] = []
    while len(run) < _LONGEST_WORD:
        token = cursor.peek(len(run))
        plain = (token.kind == "letter" and not token.font) or (run and token.text.isdigit())
        if not plain or (run and token.space):
            break
        run.append(token)
    word = "".join(t.text for t in run)
    if len(run) < 2 or not (table.is_declared(word) or is_function_word(word)):
        return
    if all(table.is_declared(t.text) for t in run):
        if table.is_declared(word) or cursor.peek(len(run)).is_group("(", "[", "set"):
            product = " ".join(t.text for t in run)
            raise cursor.ambiguous(run[0], rf"the name \mathrm{{{word}}}", f"the product {product}")
        return
    cursor.tokens[cursor.index : cursor.index + len(run)] = [replace(run[0], kind="word", text=word)]


def _known(reader: Reader, cursor: Cursor, head: Head) -> Syntax | None:
    """None, with nothing read, if the name means nothing."""
    table = reader.table
    name = (
        head.stem if table.is_declared(head.stem) and head.name == Name(head.stem) else table.find(head.name)
    )
    if head.below and name not in table.bound and (indexed := _indexed(reader, cursor, head, name)):
        return indexed
    open_to_built_ins = name is None or _is_overruled(table, cursor, head, name)
    if open_to_built_ins and (found := _derived(reader, cursor, head) or function(reader, cursor, head)):
        return found
    if name is not None:
        return _call(reader, cursor, head, name) if table.arity(name) else _symbol(table, cursor, head, name)
    if head.accents and head.accents[-1] in _ESTIMATORS and table.scope.samples:
        target = replace(head, accents=head.accents[:-1])
        if estimated := _known(reader, cursor, target):
            head.above = target.above
            return builtin(_ESTIMATORS[head.accents[-1]], head.token.position, estimated)
    return None


def _is_overruled(table: SymbolTable, cursor: Cursor, head: Head, name: str) -> bool:
    r"""Whether the built-in meaning is the only one possible: \gamma(a, x), I(x > 0), \mathrm{e}, \log."""
    following = cursor.peek()
    count = len(split(following.children, ",", ";", "mid")) if call_follows(cursor) else 0
    if table.arity(name):
        return (
            head.token.font == "operator" or count != table.arity(name) or holds_relation(following.children)
        )
    if count > 1 or (count and (holds_relation(following.children) or spelled(following.children) == "data")):
        return True
    set_apart = head.token.font in ("upright", "operator", "blackboard")
    return set_apart and (count > 0 or name in ("e", "pi") or head.token.font == "operator")


def _runs(table: SymbolTable, tokens: Sequence[Token]) -> bool:
    """Whether a subscript holds the variable of a sum around it. The i of `min` does not count."""
    if (
        len(tokens) > 2
        and all(t.kind == "letter" for t in tokens)
        and not all(table.is_declared(t.text) for t in tokens)
    ):
        return False
    return any((t.kind == "letter" and t.text in table.bound) or _runs(table, t.children) for t in tokens)


def _indexed(reader: Reader, cursor: Cursor, head: Head, name: str | None) -> Syntax | None:
    """A value of a sample, or an abbreviation applied to its subscript."""
    assert head.below
    table, position = reader.table, head.token.position
    index, sample = list(head.below.children), table.sample(head.bare)
    if len(parts := split(index, ",")) == 2 and (label := flattened(parts[0])):
        index, sample = parts[1], table.sample(replace(head.bare, subscripts=(label,)))
    ordered = len(index) == 1 and index[0].is_group("(")
    running = _runs(table, head.below.children)
    if sample and (name is None or running or ordered):
        rank = reader.whole(cursor.over(index, head.below))
        return (
            Syntax("method", f"{sample}.order", (rank,), position)
            if ordered
            else Syntax("index", sample, (rank,), position)
        )
    base, count = table.find(head.bare), len(split(head.below.children, ",", ";"))
    more = len(split(cursor.peek().children, ",", ";")) if call_follows(cursor) else 0
    if (
        base in table.scope.abbreviations
        and table.arity(base) in (count, count + more)
        and (name is None or running)
    ):
        assert base
        if table.arity(base) == count and more and head.stem in "EFIJKWfhS":
            raise cursor.ambiguous(
                head.token,
                f"your {base}(...) times the bracket",
                r"the built-in function, by its \operatorname",
            )
        given = reader.items(cursor, head.below)
        rest = arguments(reader, cursor, head) if table.arity(base) > count else ()
        return Syntax("call", base, (*given, *rest), position)
    if name and running and not table.arity(name):
        raise cursor.error(
            f"this is ambiguous: '{name}' is declared as one fixed number, but its subscript runs here; "
            f'declare a sample, or define "{head.bare}(i)"',
            head.token,
        )
    return None


def _symbol(table: SymbolTable, cursor: Cursor, head: Head, name: str) -> Syntax:
    font = head.token.font if head.token.font in ("bold", "script", "blackboard", "underlined") else ""
    below = spelled(head.below.children) if head.below else ""
    spelling = f"{font} {head.stem}{f'_{{{below}}}' * bool(below)}".strip()
    if head.token.kind == "letter" and table.spellings.setdefault(name, spelling) != spelling:
        message = f"both {table.spellings[name]} and {spelling} would be read as '{name}'; rename one of them"
        raise cursor.error(message, head.token)
    if head.above and [len(t.children) for t in head.above.children if t.is_group("(")] == [1] == [
        len(head.above.children)
    ]:
        raise cursor.ambiguous(head.above, "a power, without the brackets", "a label or a factorial power")
    following = cursor.peek()
    indexed = table.is_sample(name) and following.is_group("[") and len(following.children) == 1
    if indexed or looks_like_call(cursor, head):
        shown = cursor.inside(following).quote(0, len(following.children))
        other = (
            f"{name}_{{{shown}}}" if table.is_sample(name) else f"a function {name}, which has to be defined"
        )
        raise cursor.ambiguous(following, rf"the product {name} \cdot {shown}", other)
    return Syntax("name", name, (), head.token.position)


def _call(reader: Reader, cursor: Cursor, head: Head, name: str, order: int = 0) -> Syntax:
    position = head.token.position
    if not call_follows(cursor):
        raise cursor.error(f"'{name}' is a function: its arguments follow in brackets", head.token)
    order += derivative_order(cursor, head)
    if name in reader.table.scope.functions:
        inverse = head.superscript == "-1" and not order
        head.above = None if inverse else head.above
        return Syntax(
            "call",
            name + ("_inverse" if inverse else "_prime" * order),
            arguments(reader, cursor, head),
            position,
        )
    call = Syntax("call", name, arguments(reader, cursor, head), position)
    return Syntax("derived", str(order), (call,), position) if order else call


def _derived(reader: Reader, cursor: Cursor, head: Head) -> Syntax | None:
    """G'(u), for a function of the user's."""
    primes = head.marks.count("prime")
    name = reader.table.find(replace(head, marks=tuple(m for m in head.marks if m != "prime")).name)
    return (
        _call(reader, cursor, head, name, primes)
        if primes and name and reader.table.arity(name) == 1
        else None
    )


def _unknown(reader: Reader, cursor: Cursor, head: Head) -> Syntax:
    """The name as it is written. Looking it up will fail, with the nearest declared one."""
    position = head.token.position
    if head.name is None:
        raise cursor.error("this subscript cannot be part of a name", head.below)
    if head.accents == ("bar",) and reader.table.sample(Name(head.stem)) and not head.below:
        raise cursor.error(
            f'define {head.name} as the mean: {head.name} = "Sum(X[i], (i, 1, n))/n"', head.token
        )
    following = cursor.peek()
    if following.is_group("(") and (not head.above or len(split(following.children, ",", ";")) > 1):
        items = (cursor.over(item, following) for item in split(cursor.take().children, ",", ";", "mid"))
        return Syntax("call", str(head.name), tuple(map(reader.whole, items)), position)
    return Syntax("name", str(head.name), (), position)
