"""The `statderive` command. Each command is a module here, and imports SymPy only when it runs."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Annotated, Any

import typer

from derive.errors import InputError, StatderiveError
from verify.cli.options import printable

COMMANDS = (
    "check",
    "derive",
    "eval",
    "reference",
    "fit",
    "simulate",
    "plot",
    "extract",
    "papers",
    "families",
)

# A formula may start with a minus sign, which must not be taken for an option.
_TAKE_A_FORMULA = ("derive", "eval", "reference", "plot")
_INTERRUPTED = 130


def _fail(message: str, status: int) -> typer.Exit:
    print(f"statderive: {printable(message)}", file=sys.stderr)
    return typer.Exit(status)


def _with_exit_statuses(command: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(command)
    def run(*args: Any, **kwargs: Any) -> None:
        try:
            command(*args, **kwargs)
            sys.stdout.flush()
        except InputError as error:
            raise _fail(str(error), 2) from None
        except StatderiveError as error:
            raise _fail(str(error), 3) from None
        except KeyboardInterrupt:
            raise _fail("interrupted", _INTERRUPTED) from None
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise typer.Exit(141) from None
        except OSError as error:
            raise _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 2) from None

    return run


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"statderive {version('statderive')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Rederive the formulas of statistical inference, and find the printed ones that are wrong.

    Exit status: 0 all is well; 1 an unexpected verdict; 2 bad input; 3 undecided, or no value found.
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["--help"], "max_content_width": 110},
    )
    app.callback()(_root)
    for name in COMMANDS:
        command = import_module(f"{__name__}.{name}").command
        settings = {"ignore_unknown_options": name in _TAKE_A_FORMULA}
        app.command(name, context_settings=settings)(_with_exit_statuses(command))
    return app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    build_app()(prog_name="statderive")
