"""The model of a fit, from what the user gave: a family's name or a model, and one sample or two."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from derive.errors import InputError, suggestion
from derive.language.nodes import substitute
from derive.language.text import to_text
from derive.models.model import Model
from derive.models.sample import Sample
from verify.claims.variants import merged
from verify.data import GIVEN


def model_of(law: str | Model) -> Model:
    model = Model.of(family=law) if isinstance(law, str) else law
    if not model.samples:
        raise InputError("a fit needs a law: give --family, --cdf, --sf, --pdf, or --file with a [sample.X]")
    return model


def law_title(*models: Model) -> str:
    titles = []
    for model in models:
        for name, sample in model.samples.items():
            family = model.tables["sample"][name].get("family")
            titles.append(family or f"{sample.law.given} = {to_text(sample.law.formula)}")
    return " and ".join(dict.fromkeys(titles))


def for_records(model: Model, way: str) -> Model:
    if way not in ("upper", "lower"):
        raise InputError("--records is upper or lower")
    if wrong := {s.scheme for s in model.samples.values()} - {"iid", f"{way}-records"}:
        raise InputError(f"{way} records do not go with the scheme {wrong.pop()}")
    schemes = {name: {"scheme": f"{way}-records", "data": False} for name in model.samples}
    return Model.from_tables(merged(model.tables, {"sample": schemes}))


def two_samples(strength: Model, stress: Model, common: Sequence[str]) -> Model:
    """Samples X and Y. A parameter takes its sample's name, as in scale_X, unless it is `common`."""
    if len(stress.samples) > 1 or strength.prior or stress.prior:
        raise InputError(
            "for two samples with a prior, declare both samples in a claims file and pass --file"
        )
    pair = {"X": strength, "Y": stress}
    first, second = ({p.name for s in m.samples.values() for p in s.unknown} for m in pair.values())
    for name in common:
        if name not in first & second:
            raise InputError(f"'{name}' is not estimated in both laws{suggestion(name, first & second)}")
    symbols: dict[str, Any] = {}
    functions: dict[str, list[str]] = {}
    samples = {}
    for label, model in pair.items():
        (sample,) = model.samples.values()
        renamed = {
            p: sp.Symbol(f"{p}_{label}", **p.assumptions0) for p in sample.unknown if p.name not in common
        }
        symbols |= {renamed.get(s, s).name: str(domain) for s, domain in model.domains.items()}
        functions |= {
            f"{n}({f.variable.name})": list(map(to_text, f.examples)) for n, f in model.functions.items()
        }
        samples[label] = _entry(sample, model, renamed)
    return Model.from_tables({"symbols": symbols, "sample": samples, "functions": functions})


def _entry(sample: Sample, model: Model, renamed: Mapping[sp.Symbol, sp.Symbol]) -> dict[str, Any]:
    def text(expr: sp.Basic) -> str:
        return to_text(
            substitute(expr, {**renamed, sample.law.x: sp.Symbol("x", **sample.law.x.assumptions0)})
        )

    law, given = sample.law, model.tables["sample"][sample.name]
    return {
        law.given: text(law.formula),
        "support": [text(law.low), text(law.high)],
        "unknown": [text(p) for p in sample.unknown],
        "where": [text(model.parse_condition(condition)) for condition in given.get("where", [])],
        **{key: given[key] for key in ("scheme", "units", "removals") if key in given},
    }


def describe(sample: Sample, source: str, labelled: bool) -> str:
    seen, censored = (len(sample.data.values), len(sample.data.censored)) if sample.data else (0, 0)
    what = {
        "iid": f"{seen:,} failures and {censored:,} right-censored times" if censored else f"{seen:,} values",
        "type-2": f"the first {seen:,} failures of {to_text(sample.units or sp.S.Zero)} units",
        "progressive": f"{seen:,} failures under progressive censoring",
    }.get(sample.scheme, f"{seen:,} {sample.scheme.replace('-', ' ')}")
    return f"{sample.name if labelled else 'Data'}: {what}" + f", from {source}" * (source != GIVEN)
