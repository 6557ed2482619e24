"""Judgement, and all input and output. Each command is a thin shell over one of these functions.

The names in `__all__` are public. Every module is private.
"""

from typing import TYPE_CHECKING

from derive.exports import on_first_use

if TYPE_CHECKING:
    from verify.checking import check
    from verify.claims import load_model
    from verify.evaluation import evaluate
    from verify.extract import draft_claims
    from verify.fitting import fit, prior_from_reliabilities, rank_fits
    from verify.papers import list_papers
    from verify.plots import plot
    from verify.reference import ReferenceFunction, assert_accurate, measure_accuracy, reference_table
    from verify.reports import write_report
    from verify.sheets import derivation
    from verify.study import simulate

__all__ = [
    "ReferenceFunction", "assert_accurate", "check", "derivation", "draft_claims", "evaluate", "fit",
    "list_papers", "load_model", "measure_accuracy", "plot", "prior_from_reliabilities", "rank_fits",
    "reference_table", "simulate", "write_report",
]  # fmt: skip

_MODULES = {
    "checking": ("check",),
    "claims": ("load_model",),
    "evaluation": ("evaluate",),
    "extract": ("draft_claims",),
    "fitting": ("fit", "prior_from_reliabilities", "rank_fits"),
    "papers": ("list_papers",),
    "plots": ("plot",),
    "reference": ("ReferenceFunction", "assert_accurate", "measure_accuracy", "reference_table"),
    "reports": ("write_report",),
    "sheets": ("derivation",),
    "study": ("simulate",),
}
__getattr__ = on_first_use(
    __name__, {name: f"verify.{module}" for module, names in _MODULES.items() for name in names}
)
