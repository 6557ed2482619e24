"""`statderive fit`."""

from __future__ import annotations

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from derive.errors import DoesNotExist, InputError
from verify.cli import options
from verify.cli.options import ModelFlags, WorkFlags, assignments, print_json, printable

if TYPE_CHECKING:
    from derive.models.model import Model
    from verify.fitting import Fit, Hyperparameters, Ranking

_DEFAULT_TIMEOUT = 600.0
_SHOWN_DIGITS = 8


def _flag(name: str, metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False, **more)


Repeated = list[str] | None


@options.with_model_flags
@options.with_work_flags
def command(
    flags: ModelFlags,
    work: WorkFlags,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="DATA [STRESS]", help="A data file; with a second, P(X > Y) too."),
    ] = None,
    family: Annotated[
        Repeated, _flag("--family", "NAMES", "One law, several to rank (a,b,c), or all.")
    ] = None,
    at: Annotated[
        Repeated, _flag("--at", "NAME=VALUE", "A known value, which is not estimated. Repeats.")
    ] = None,
    time: Annotated[Repeated, _flag("--time", "T", "Estimate the reliability R(T). Repeats.")] = None,
    estimate: Annotated[
        Repeated, _flag("--estimate", "FORMULA", "Estimate this too, as 'X.ppf(0.1)'.")
    ] = None,
    level: Annotated[
        str, _flag("--level", "P", "The level of intervals and tests [default: 0.95].")
    ] = "0.95",
    digits: Annotated[int | None, _flag("--digits", "D", "Digits [default: 8; in JSON 30].", min=1)] = None,
    records: Annotated[
        str | None, _flag("--records", "upper|lower", "Fit the records of a raw series.")
    ] = None,
    stress_family: Annotated[
        str | None, _flag("--stress-family", "NAME", "Another law for the second file.")
    ] = None,
    common: Annotated[Repeated, _flag("--common", "NAME", "A parameter that both samples share.")] = None,
    linex: Annotated[Repeated, _flag("--linex", "C", "Bayes estimates under LINEX loss. Repeats.")] = None,
    squarex: Annotated[Repeated, _flag("--squarex", "C,D", "Bayes estimates under SQUAREX loss.")] = None,
    reliability: Annotated[
        Repeated, _flag("--reliability", "T=R", "A prior mean of R(T); one for each hyperparameter.")
    ] = None,
    guess: Annotated[Repeated, _flag("--guess", "NAME=VALUE", "A guess, for a preliminary test.")] = None,
    plot: Annotated[
        Path | None, _flag("--plot", "FILE", "Draw the fit in a .png, .pdf or .svg file.")
    ] = None,
    column: Annotated[
        str | None, _flag("--column", "NAME", "The column of times, by name or number.")
    ] = None,
    sheet: Annotated[str | None, _flag("--sheet", "NAME", "The workbook's sheet.")] = None,
    decimal: Annotated[str | None, _flag("--decimal", ".|,", "The decimal mark of the data.")] = None,
    as_list: Annotated[
        bool, typer.Option("--list", help="Every number in the file is an observation.")
    ] = False,
    as_json: options.Json = False,
    as_latex: options.Latex = False,
) -> None:
    """Fit a law to data: estimates, intervals and goodness of fit."""
    from verify import fitting
    from verify.claims.pins import split_list
    from verify.data import Reading, read_data_file
    from verify.plots.figures import image_format

    if plot:
        image_format(plot)
    if len(files or ()) > 2 or (files and flags.data):
        raise InputError("give one data file, or two for P(X > Y), and then no --data")
    laws = _laws(flags, [name for item in family or () for name in split_list(item)])
    data = [read_data_file(path, Reading(decimal, as_list, column, sheet)) for path in files or ()]
    pins, stated = assignments(at, "--at"), assignments(reliability, "--reliability")
    if stated and not data and not any(sample.data for sample in laws[0].samples.values()):
        _show(
            fitting.prior_from_reliabilities(laws[0], stated, pins, digits or 30), digits, as_json, as_latex
        )
        return
    wanted: dict[str, Any] = {
        "stress": data[1] if len(data) > 1 else None,
        "stress_law": replace(
            flags, family=stress_family, cdf=None, sf=None, pdf=None, support=None, unknown=None
        ).load()
        if stress_family
        else None,
        "common": [name for item in common or () for name in split_list(item)],
        "records": records,
        "at": pins,
        "times": [value for item in time or () for value in split_list(item)],
        "formulas": estimate or (),
        "level": level,
        "digits": digits or (30 if as_json else _SHOWN_DIGITS + 4),
        "linex": [value for item in linex or () for value in split_list(item)],
        "squarex": [split_list(item) for item in squarex or ()],
        "reliabilities": stated,
        "guess": assignments(guess, "--guess"),
        "execution": work.execution(_DEFAULT_TIMEOUT),
    }
    first = data[0] if data else None
    result = (
        fitting.rank_fits(first, laws, **wanted) if len(laws) > 1 else fitting.fit(first, laws[0], **wanted)
    )
    _show(result, digits, as_json, as_latex)
    best = next(iter(result.fits), None) if isinstance(result, fitting.Ranking) else result
    if best is None or not (best.loglik or best.bayes):
        raise DoesNotExist(best.notes[-1] if best and as_json else "there are no estimates")
    if plot:
        result.plot(plot)
        print(printable(f"wrote {plot}"), file=sys.stderr)


def _laws(flags: ModelFlags, families: list[str]) -> list[Model]:
    """A typed law or a file's is ranked beside the families."""
    from derive.models.catalogue import FAMILIES, find_family

    if "all" in families:
        families = [name for name, family in FAMILIES.items() if not family.functions]
    typed = bool(flags.cdf or flags.sf or flags.pdf)
    plain = replace(flags, cdf=None, sf=None, pdf=None, support=None, unknown=None) if typed else flags
    models = [
        replace(plain, family=name).load() for name in dict.fromkeys(find_family(f).name for f in families)
    ]
    models += [flags.load()] if typed or not families else []
    if None in models:
        raise InputError("a fit needs a law: give --family NAME, --cdf, --sf, --pdf or --file")
    return [model for model in models if model]


def _show(result: Fit | Ranking | Hyperparameters, digits: int | None, as_json: bool, as_latex: bool) -> None:
    if as_json:
        print_json(result.to_json())
    else:
        print((result.latex if as_latex else result.text)(digits or _SHOWN_DIGITS))
