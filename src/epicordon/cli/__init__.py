"""The command line: argument parsing and terminal output, no logic."""

import gc
import io
import os
import sys
from importlib import import_module
from typing import Annotated

from typer import Exit, Option, Typer

from epicordon.cli.options import with_shared_options
from epicordon.version import __version__

# Each is the function of that name in the module of that name.
VERBS = (
    "demo",
    "example",
    "check",
    "fit",
    "backtest",
    "simulate",
    "optimise",
    "calibrate",
    "advise",
    "report",
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"epicordon {__version__}")
        raise Exit


def _epicordon(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Lockdown decisions from case counts and mobility.

    \b
    Start with:
      epicordon demo
      epicordon fit cases.csv
    """


def build_app() -> Typer:
    # Plain help: Rich alone would take longer to import than the rest of --help.
    app = Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_epicordon)
    for verb in VERBS:
        command = with_shared_options(getattr(import_module(f"{__name__}.{verb}"), verb))
        app.command(verb)(command)
        if verb == "optimise":
            app.command("optimize", hidden=True)(command)
    return app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy console lacks some letters
    # The verbs have threads of their own. OpenBLAS's would only spin, and take cores from them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make millions of lasting objects. Searching them for cycles, as they load and again at
    # exit, would take a fifth of a short command's time.
    gc.set_threshold(500_000)
    try:
        build_app()(prog_name="epicordon")
    finally:
        gc.freeze()
