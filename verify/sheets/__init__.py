"""Derivations for people to read. Each step is checked numerically before it is printed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from sympy import Basic, Tuple

from derive.engine import written_derivation
from derive.errors import DoesNotExist, NoClosedForm, StatderiveError
from derive.language.text import to_text
from derive.models.model import Model
from derive.sheets import Topic, topics
from derive.steps import Step
from numeric.executors import Execution
from verify.budget import within
from verify.claims.meaning import meaningful
from verify.judge.statement import InvalidLaw
from verify.laws import law_problem
from verify.needs import used_samples
from verify.sheets.checking import check_result, check_step
from verify.sheets.results import Line, Section, Sheet
from verify.sheets.writing import Writer
from verify.worker import in_worker

__all__ = ["Sheet", "derivation"]

_TOPIC_SECONDS = 20.0


def derivation(
    formula: str | None = None, model: Model | None = None, *, execution: Execution | None = None
) -> Sheet:
    """The closed form of a formula, with its steps; or, without a formula, the model's whole derivation
    sheet.

    With an `execution`, the work runs in a worker, under its time limit.
    """
    if formula is None:
        return in_worker(_whole_sheet, model or Model(), execution, "derivation")
    return in_worker(partial(_one_formula, formula), model or Model(), execution, "derivation")


def _require_laws(model: Model, formula: Basic | None) -> None:
    if problem := law_problem(model, None, None if formula is None else used_samples([formula], model)):
        raise InvalidLaw(problem)


def _one_formula(text: str, model: Model) -> Sheet:
    formula = meaningful(model.parse(text), model)
    _require_laws(model, formula)
    found = written_derivation(formula, model)
    writer = Writer(model)
    steps = [s for s in found.steps if s.rule != "law" or s.before == formula]
    lines = [line for step in steps for line in writer.lines(step, check_step(step, model))]
    result = to_text(found.result)
    checks = check_result(text, result, model)
    return Sheet(
        title="Derivation",
        sections=(Section("", "", (*writer.introduction(formula), *lines)),),
        notation=writer.notation(),
        result=result,
        result_latex=writer.latex(found.result),
        conditions=tuple(map(to_text, found.conditions)),
        checked=checks.routes,
        not_checked=checks.not_checked,
    )


def _whole_sheet(model: Model) -> Sheet:
    _require_laws(model, None)
    writer = Writer(model, rename_words=True)
    sections = {"The model": list(writer.introduction(None))}
    seen: set[str] = set()
    for topic in topics(model):
        writer.model = topic.model
        if lines := list(_topic_lines(topic, writer, seen)):
            sections.setdefault(topic.section, []).extend(lines)
    written = tuple(Section(*writer.heading(title), tuple(lines)) for title, lines in sections.items())
    return Sheet("Derivation sheet", written, writer.notation())


def _topic_lines(topic: Topic, writer: Writer, seen: set[str]) -> Iterator[Line]:
    try:
        steps = within(topic.work, _TOPIC_SECONDS)
        if steps is None:
            raise NoClosedForm("the derivation ran out of time")
        fresh: list[Step] = []
        for step in steps:
            if (key := to_text(Tuple(step.before, step.after))) not in seen:
                fresh.append(step)
                seen.add(key)
        checks = [check_step(step, topic.model) for step in fresh]
    except StatderiveError as error:
        if not topic.optional or isinstance(error, DoesNotExist):
            yield writer.omission(topic.subject, str(error))
        return
    if topic.lead and not fresh:
        yield writer.remark(topic.lead, topic.about)
    for k, (step, check) in enumerate(zip(fresh, checks, strict=True)):
        if k == 0 and topic.lead:
            plain = step.rule in ("mean", "bias", "mean squared error", "delta method")
            step = replace(
                step,
                reason=topic.lead + f" {step.reason}" * (not plain),
                about=topic.about + step.about * (not plain),
            )
        yield from writer.lines(step, check)
