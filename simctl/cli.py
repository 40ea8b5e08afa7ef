"""The `simctl` command. Each command imports what it needs when it runs, so help is instant."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Callable
from typing import Annotated, NoReturn

import typer

from simctl.commands.bundle import bundle
from simctl.commands.cache import cache
from simctl.commands.check import check
from simctl.commands.compare import compare
from simctl.commands.decode import decode
from simctl.commands.encode import encode
from simctl.commands.export import export
from simctl.commands.fetch import fetch
from simctl.commands.job import job
from simctl.commands.job_control import logs, status, stop
from simctl.commands.methods import methods
from simctl.commands.motion import motion
from simctl.commands.replay import replay
from simctl.commands.report import report
from simctl.commands.run import run
from simctl.commands.schema import schema
from simctl.commands.studies import init, studies
from simctl.commands.submit import submit
from simctl.commands.summary import summary
from simctl.shadowing import check_not_shadowed
from simctl.terminal.messages import EXIT_FAILED, EXIT_MISTAKE, say, show_notices

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)

_OBJECTS_BETWEEN_COLLECTIONS = 20_000

_PANELS: dict[str, tuple[Callable[..., None], ...]] = {
    "Sweeps": (run, check, summary, compare, report, replay, export),
    "Clusters": (submit, status, logs, stop, fetch, bundle),
    "The codec alone": (encode, decode, motion),
    "What there is": (studies, init, methods, schema, cache),
}
for panel, commands in _PANELS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)
app.command(hidden=True)(job)


def _show_version(asked: bool) -> None:
    if asked:
        from jobs.base.versions import code_version, package_versions

        print(f"simctl {package_versions()['simctl']} (code {code_version()})")
        raise typer.Exit


@app.callback()
def _about(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """How good does this video look after this channel, and how sure are we?

    Start with: simctl run quickstart
    """
    context.call_on_close(show_notices())


def main() -> None:
    """Runs the command line, and turns a mistake into a message and an exit status."""
    # Or Python would spend a second on the way out, collecting numba's and Ray's objects.
    atexit.register(gc.freeze)
    # The imports make so many objects that collecting after every 700 would take a tenth longer.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # Not every terminal has ± or λ.
    try:
        check_not_shadowed()
    except ImportError as error:
        say(f"Error: {error}")
        sys.exit(EXIT_MISTAKE)
    try:
        app(prog_name="simctl")
    except Exception as error:
        _explain(error)


def _explain(error: Exception) -> NoReturn:
    """Ends the process with one line for a mistake or an I/O error. A bug keeps its traceback."""
    from jobs.base.errors import USER_ERRORS

    if isinstance(error, USER_ERRORS):
        say(f"Error: {error}")
        sys.exit(EXIT_MISTAKE)
    if not isinstance(error, OSError):
        raise error
    named = error.filename and error.errno
    say(
        f"Error: {error.filename}: {os.strerror(error.errno or 0)}." if named else f"Error: {error}"
    )
    wrong_path = (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError)
    sys.exit(EXIT_MISTAKE if isinstance(error, wrong_path) else EXIT_FAILED)
