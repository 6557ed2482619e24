"""From text to a formula: look up the names of a syntax tree, within the limits."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.errors import InputError, NoClosedForm, pointed, suggestion
from derive.language import guards, nodes
from derive.language import operators as op
from derive.language.arithmetic import TOO_LONG, bits, power, product, total
from derive.language.forms import BUILD_FORM, evaluated_at, operand, settled
from derive.language.guards import Need
from derive.language.limits import (
    MAX_CONDITIONS,
    MAX_DERIVATIVE_ORDER,
    MAX_EXPANDED_NODES,
    MAX_LITERAL_DIGITS,
    MAX_NESTING,
    MAX_NUMBER_BITS,
)
from derive.language.scope import Scope
from derive.language.syntax import Syntax, builtin, free_names, read_text, walk
from derive.language.vocabulary import CONSTANTS, FOREIGN, FORMS, FUNCTIONS

Bound = Mapping[str, Basic]

_PLAIN_CONSTANT_DEPTH = 8
_RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}


def parse(text: str, scope: Scope) -> Expr:
    """A formula with a numerical value, in plain text or, between dollar signs, in LaTeX."""
    return Builder(text, scope).whole(read(text, scope), {}, Builder.value)


def parse_condition(text: str, scope: Scope) -> Basic:
    return Builder(text, scope).whole(read(text, scope), {}, Builder.condition)


def is_latex(text: str) -> bool:
    stripped = text.strip()
    return len(stripped) > 1 and stripped[0] == stripped[-1] == "$"


def read(text: str, scope: Scope) -> Syntax:
    if is_latex(text):
        from derive.language.latex_reader import read_latex

        return read_latex(text, scope)
    return read_text(text)


def undeclared_names(text: str, scope: Scope) -> list[str]:
    """The names that would have to be declared as symbols for the formula to be read."""
    tree = read(text, scope)
    # Until it is declared, the a of a(x + 1) in LaTeX looks like a function.
    factors = (
        [n.text for n in walk(tree) if n.kind == "call" and len(n.children) == 1] if is_latex(text) else []
    )
    known = {*scope.names(), *(() if is_latex(text) else CONSTANTS)}
    return [name for name in dict.fromkeys(free_names(tree) + factors) if name not in known]


def exact_number(literal: str) -> sp.Rational:
    """A decimal literal as the fraction that it spells."""
    mantissa, _, exponent = literal.lower().partition("e")
    if len(mantissa) > MAX_LITERAL_DIGITS or len(exponent) > 7 or abs(int(exponent or 0)) > 100_000:
        raise InputError(f"a number may have {MAX_LITERAL_DIGITS:,} digits and an exponent up to 100,000")
    value = Fraction(literal)
    return sp.Rational(value.numerator, value.denominator)


def expand_abbreviation(
    name: str, scope: Scope, active: tuple[str, ...] = ()
) -> tuple[tuple[Symbol, ...], Basic]:
    """The parameters and the body of an entry of `[define]`."""
    if name not in scope.built:
        if name in active:
            raise InputError(f"the definitions go round in a circle: {' -> '.join((*active, name))}")
        if len(active) > MAX_NESTING // 2:
            raise InputError(f"definitions are nested more than {MAX_NESTING // 2} deep")
        entry = scope.abbreviations[name]
        bound = {p: sp.Dummy(p, real=True) for p in entry.parameters}
        try:
            tree = read(entry.text, scope.with_symbols(bound))
            body = Builder(entry.text, scope, (*active, name), frozenset(bound.values())).whole(tree, bound)
        except InputError as error:
            raise InputError(error.message, error.path or ("define", name)) from None
        scope.built[name] = (tuple(bound.values()), body)
    return scope.built[name]


class Builder:
    def __init__(
        self,
        text: str,
        scope: Scope,
        active: tuple[str, ...] = (),
        placeholders: frozenset[Symbol] = frozenset(),
    ) -> None:
        self.text = text
        # The parameters of the definition being read, whose arguments are not known yet.
        self.placeholders = placeholders
        self.scope = scope
        self.active = active
        self.depth = 0
        # The work done so far on long numbers and on derivatives.
        self.bits = self.differentiated = 0
        self.measures: dict[Basic, tuple[int, int]] = {}
        # What the parts built so far need in order to have a value.
        self.needs: list[Need] = []

    def error(self, message: str, node: Syntax) -> InputError:
        return pointed(message, self.text, node.position)

    @contextmanager
    def apart(self) -> Iterator[list[Need]]:
        """Collect the needs of what is built inside, which the formula around it may not share."""
        outer, self.needs = self.needs, []
        try:
            yield self.needs
        finally:
            self.needs = outer

    def guarded(self, built: Basic, needs: list[Need]) -> Basic:
        if not isinstance(built, Expr):
            return built
        counts = guards.counts_among(needs) if nodes.parts_of(built, op.Moment) else []
        return guards.guarded(built, [*guards.lost(needs, built), *counts])

    def whole(self, node: Syntax, bound: Bound, build: Callable[..., Basic] | None = None) -> Basic:
        """A part that has a value only where it has one as typed."""
        with self.apart() as needs:
            built = (build or Builder.build)(self, node, bound)
        # The x of a law runs over a continuum, in which a single point does not count.
        given = [s for s in self.scope.symbols.values() if s.is_Dummy]
        return self.guarded(built, [need for need in needs if not (need.isolated and need.has(*given))])

    def build(self, node: Syntax, bound: Bound) -> Basic:
        self.depth += 1
        if node.kind in ("and", "or", "compare") and len(node.children) > MAX_CONDITIONS:
            raise self.error(f"a condition has at most {MAX_CONDITIONS} parts", node)
        if self.depth > MAX_NESTING:
            raise self.error(f"the formula is nested more than {MAX_NESTING} deep", node)
        try:
            built = getattr(self, f"_{node.kind}")(node, bound)
            size, depth = self.measure(built)
        except InputError as error:
            raise error if error.path or "\n" in error.message else self.error(error.message, node) from None
        except NoClosedForm as error:
            raise self.error(str(error), node) from None
        except TypeError as error:
            if "comparison" not in str(
                error
            ):  # SymPy has no class for an order among values that are not real.
                raise
            raise self.error("this compares something that is not a real number", node) from None
        except RecursionError:
            raise self.error("with its definitions written out, this is nested too deeply", node) from None
        self.depth -= 1
        self.needs += guards.of_value(built)
        self.bits += bits(built) if built.is_Rational else 0
        if self.bits > 10 * MAX_NUMBER_BITS:
            raise self.error("the numbers up to here are too long to work with exactly", node)
        if size > MAX_EXPANDED_NODES or depth > MAX_NESTING:
            limit = f"{MAX_EXPANDED_NODES:,} parts, or {MAX_NESTING} levels"
            raise self.error(f"with its definitions written out, this has more than {limit}", node)
        # SymPy finds the sign of a constant numerically, in time that is exponential in its depth.
        return nodes.Held(built) if depth > _PLAIN_CONSTANT_DEPTH and built.is_number else built

    def measure(self, expr: Basic) -> tuple[int, int]:
        """Size and depth as a tree, in time linear in the number of distinct parts."""
        if expr.is_Rational and bits(expr) > 2 * MAX_NUMBER_BITS:
            raise InputError(TOO_LONG)
        if expr not in self.measures:
            parts = [self.measure(a) for a in expr.args]
            self.measures[expr] = (1 + sum(p[0] for p in parts), 1 + max((p[1] for p in parts), default=0))
        return self.measures[expr]

    def value(self, node: Syntax, bound: Bound) -> Expr:
        built = self.build(node, bound)
        if not isinstance(built, Expr):
            raise self.error("a number is needed here, not a condition; Ind(condition) is 1 or 0", node)
        return built

    def condition(self, node: Syntax, bound: Bound) -> Basic:
        built = self.build(node, bound)
        if isinstance(built, Expr):
            raise self.error("a condition is needed here, such as a < b", node)
        return built

    def symbol(self, node: Syntax, bound: Bound) -> Symbol:
        built = self.build(node, bound)
        if not built.is_Symbol:
            raise self.error("the name of a symbol is needed here", node)
        return built

    def count(self, node: Syntax, fewest: int, most: int) -> tuple[Syntax, ...]:
        if not fewest <= len(node.children) <= most:
            wanted = str(fewest) if fewest == most else f"{fewest} to {most}"
            plural = "s" * (most != 1)
            raise self.error(f"{node.text} takes {wanted} argument{plural}, not {len(node.children)}", node)
        return node.children

    def _number(self, node: Syntax, bound: Bound) -> Expr:
        return exact_number(node.text)

    def _name(self, node: Syntax, bound: Bound) -> Basic:
        name, scope = node.text, self.scope
        for table in (bound, scope.symbols):
            if name in table:
                return table[name]
        if name in scope.samples:
            return nodes.Draw(scope.samples[name])
        if name in scope.abbreviations:
            return self.abbreviation(node, bound)
        if name in CONSTANTS and name not in scope.functions:
            return CONSTANTS[name]
        if name in scope.functions or name in FUNCTIONS or name in FORMS:
            raise self.error(f"'{name}' is a function: write {name}(...), or declare it as a symbol", node)
        mend = suggestion(name, [*bound, *scope.names(), *CONSTANTS])
        if not mend and name in ("e", "inf", "infinity"):
            mend = f"; did you mean '{FOREIGN[name]}'?"
        raise self.error(f"'{name}' is not declared{mend or '; add it to the symbols'}", node)

    def _add(self, node: Syntax, bound: Bound) -> Expr:
        terms = [self.value(child, bound) for child in node.children]
        result = total([-t if sign == "-" else t for sign, t in zip(node.text, terms, strict=True)])
        return guards.keeping_ranks(terms, result, self.scope.sizes)

    def _mul(self, node: Syntax, bound: Bound) -> Expr:
        factors, closed = [], False
        with self.apart() as needs:
            for how, child in zip(node.text, node.children, strict=True):
                factor = self.value(child, bound)
                needs += guards.of_divisor(factor) if how == "/" else []
                factors.append(1 / factor if how == "/" else factor)
                closed |= factors[-1] == 0 and child.text in ("Ind", "Piecewise", *self.scope.abbreviations)
        result = product(factors)
        if gates := [f for f in sp.Mul.make_args(result) if guards.is_gate(f)]:
            if missing := guards.lost(needs, result):
                rest = sp.Mul(*(f for f in sp.Mul.make_args(result) if f not in gates))
                return sp.Mul(*gates, guards.guarded(rest, missing))
        elif not closed:
            self.needs += needs
        return result

    def _power(self, node: Syntax, bound: Bound) -> Expr:
        base, exponent = (self.value(child, bound) for child in node.children)
        self.needs += guards.of_power(base, exponent)
        return power(base, exponent)

    def _radical(self, node: Syntax, bound: Bound) -> Expr:
        radicand, index = (self.value(child, bound) for child in node.children)
        root = power(radicand, 1 / index)
        if index.is_Integer and index.is_odd:
            return nodes.Piecewise(root, radicand >= 0, -power(-radicand, 1 / index), True)
        self.needs += guards.of_power(radicand, 1 / index)
        return root

    def _derived(self, node: Syntax, bound: Bound) -> Expr:
        (call,) = node.children
        (argument,) = self.count(call, 1, 1)
        # No name that a user can type has a space in it.
        variable, place = sp.Dummy("u", real=True), Syntax("name", " ", (), node.position)
        derivative = builtin(
            "diff", node.position, replace(call, children=(place,)), *[place] * int(node.text)
        )
        if int(node.text) > MAX_DERIVATIVE_ORDER:
            raise self.error(f"the order of a derivative is at most {MAX_DERIVATIVE_ORDER}", node)
        body = self.whole(derivative, {**bound, " ": variable}, Builder.value)
        return evaluated_at(self, body, variable, self.value(argument, bound))

    def _compare(self, node: Syntax, bound: Bound) -> Basic:
        sides = [self.whole(child, bound, Builder.value) for child in node.children]
        result = sp.And(*(_RELATIONS[r](*sides[k : k + 2]) for k, r in enumerate(node.text.split())))
        return guards.keeping_ranks(sides, result, self.scope.sizes)

    def _and(self, node: Syntax, bound: Bound) -> Basic:
        return sp.And(*(self.condition(child, bound) for child in node.children))

    def _or(self, node: Syntax, bound: Bound) -> Basic:
        return sp.Or(*(self.condition(child, bound) for child in node.children))

    def _not(self, node: Syntax, bound: Bound) -> Basic:
        return sp.Not(self.condition(node.children[0], bound))

    def _tuple(self, node: Syntax, bound: Bound) -> Basic:
        raise self.error("a list in brackets is not expected here; a decimal point is a full stop", node)

    def label(self, name: str, node: Syntax, bound: Bound) -> Symbol:
        if name in bound or name not in self.scope.samples:
            mend = suggestion(name, self.scope.samples) or f"; the model has no [sample.{name}]"
            raise self.error(f"'{name}' is not a sample{mend}", node)
        return self.scope.samples[name]

    def _index(self, node: Syntax, bound: Bound) -> Expr:
        label = self.label(node.text, node, bound)
        return nodes.Observation(label, self.rank(node.children[0], bound))

    def rank(self, node: Syntax, bound: Bound) -> Expr:
        rank = self.value(node, bound)
        if rank.is_Number and not (rank.is_Integer and rank >= 1):
            raise self.error("the values of a sample are numbered 1, 2, 3, ...", node)
        return rank

    def _method(self, node: Syntax, bound: Bound) -> Expr:
        name, method = node.text.split(".")
        label = self.label(name, node, bound)
        (argument,) = self.count(node, 1, 1)
        if method == "order":
            return nodes.OrderStatistic(label, self.rank(argument, bound))
        if method not in op.LawFunction.KINDS:
            raise self.error(
                f"a sample has {', '.join(op.LawFunction.KINDS)} and order, but no '{method}'", node
            )
        return op.LawFunction(label, Symbol(method), self.value(argument, bound))

    def _call(self, node: Syntax, bound: Bound) -> Basic:
        name, scope = node.text, self.scope
        if name in bound or name in scope.symbols:
            other = f", or {FOREIGN[name]}(...) for the function" if name in FOREIGN else ""
            raise self.error(f"'{name}' is a symbol here: write {name}*(...) for a product{other}", node)
        if name in scope.samples:
            raise self.error(f"'{name}' is a sample: write {name}[i] or {name}.pdf(t)", node)
        if name in scope.abbreviations:
            return self.abbreviation(node, bound)
        stem, suffix = re.fullmatch(r"(.*?)(_inverse|(?:_prime)*)", name).groups()  # type: ignore[union-attr]
        if stem in scope.functions:
            order = -1 if suffix == "_inverse" else suffix.count("_prime")
            if order > MAX_DERIVATIVE_ORDER:
                raise self.error(f"the order of a derivative is at most {MAX_DERIVATIVE_ORDER}", node)
            return nodes.Arbitrary(scope.functions[stem], order, self.value(self.count(node, 1, 1)[0], bound))
        return self._builtin(node, bound)

    def _builtin(self, node: Syntax, bound: Bound) -> Basic:
        name, scope = node.text, self.scope
        if name in CONSTANTS and not node.children:
            return CONSTANTS[name]
        if name in FORMS:
            return BUILD_FORM[name](self, node, bound)
        if name in FUNCTIONS:
            function = FUNCTIONS[name]
            children = self.count(node, function.fewest, function.most)
            if isinstance(function.make, type) and issubclass(function.make, op.Operator):
                return function.make(*(operand(self, function.make, a, bound) for a in children))
            arguments = [self.value(a, bound) for a in children]
            self.needs += function.needs(*arguments)
            return function.make(*arguments)
        known = [*scope.abbreviations, *scope.functions, *FUNCTIONS, *FORMS]
        mend = f"; did you mean '{FOREIGN[name]}'?" if name in FOREIGN else suggestion(name, known)
        raise self.error(f"there is no function '{name}'{mend}", node)

    def substituted(self, body: Basic, values: dict[Basic, Basic]) -> Basic:
        """Parts that differ may cancel once the values are in. A statistic is defined only almost surely."""
        needs = guards.ordered(guards.unconditional(body))
        needs = [need for need in needs if not (need.isolated and need.has(nodes.SampleValue))]
        self.needs += [moved for need in needs for moved in need.moved(values)]
        return nodes.substitute(body, values)

    def abbreviation(self, node: Syntax, bound: Bound) -> Basic:
        wanted = len(self.scope.abbreviations[node.text].parameters)
        arguments = [self.value(a, bound) for a in self.count(node, wanted, wanted)]
        parameters, body = expand_abbreviation(node.text, self.scope, self.active)
        values = dict(zip(parameters, arguments, strict=True))
        # A parameter that is still to be differentiated keeps its place until the operators are gone.
        waiting = {d.args[1] for d in body.atoms(op.Derivative, op.Substitution)} if parameters else set()
        late = {p: v for p, v in values.items() if p in waiting and not v.is_Symbol}
        body, needs = (body, []) if late else guards.unguarded(body)
        self.needs += [moved for need in needs for moved in need.moved(values)]
        body = self.substituted(body, {p: v for p, v in values.items() if p not in late})
        for parameter, value in late.items():
            body = op.Substitution(body, parameter, value)
        return settled(self, body) if waiting else body
