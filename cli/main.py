"""The ``stackmst`` command: finds the subcommand, and turns errors into exit codes."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer

from ..core.errors import InputError, MethodError, StackmstError
from ..core.version import __version__
from .help import PanelCommand, PanelGroup
from .render.output import note
from .signals import INTERRUPTED, TERMINATED, sigterm_as_interrupt

_PANELS = {
    "Solve": ("run", "submit", "solve"),
    "Follow and control": ("status", "wait", "cancel", "retry", "priority", "delete"),
    "Read results": ("results", "show", "stats", "compare", "rank", "verify", "plot", "report"),
    "Prepare instances": ("inspect", "generate", "convert", "vary"),
    "Operate": ("worker", "workers", "metrics", "doctor", "db"),
}
COMMANDS = {name: panel for panel, names in _PANELS.items() for name in names}

_BROKEN_PIPE = 141  # what a shell reports for a process that SIGPIPE ended


class _Root(PanelGroup):
    def invoke(self, ctx: Any) -> None:
        try:
            super().invoke(ctx)
            sys.stdout.flush()
        except BrokenPipeError:
            # Python flushes once more as it exits, which would fail again, loudly.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise typer.Exit(_BROKEN_PIPE) from None
        except EOFError as error:  # Typer would take it for Ctrl-C, and say nothing
            raise StackmstError(f"a file or connection ended too early: {error}") from error


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"stackmst {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Price the blue edges of a network so that they earn the most from a customer who buys a
    minimum spanning tree.

    Examples:
        stackmst solve network.csv      # one network, in this process
        stackmst run examples/          # a stored batch, on workers
        stackmst results last --sort -revenue
    """


def build_app(names: Sequence[str] = tuple(COMMANDS)) -> typer.Typer:
    """Register the named commands: each is the function, or the ``app``, of its own module."""
    app = typer.Typer(
        cls=_Root,
        callback=_root,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in names:
        module = import_module(f"{__package__}.commands.{name}")
        if group := getattr(module, "app", None):
            for command in group.registered_commands:
                command.cls = PanelCommand
            app.add_typer(group, name=name, cls=PanelGroup, rich_help_panel=COMMANDS[name])
        else:
            panel, context = COMMANDS[name], getattr(module, "CONTEXT", None)
            app.command(name, cls=PanelCommand, rich_help_panel=panel, context_settings=context)(
                getattr(module, name)
            )
    return app


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command line, by default this process's own."""
    if arguments is None:
        arguments = sys.argv[1:]
        atexit.register(gc.freeze)  # spares a last collection over all that was imported
    with sigterm_as_interrupt() as terminated:
        code = _run(list(arguments) or ["--help"])
    sys.exit(TERMINATED if code == INTERRUPTED and terminated.is_set() else code)


def _run(arguments: list[str]) -> int:
    named = arguments[:1] if arguments[0] in COMMANDS else []
    try:
        command = typer.main.get_command(build_app(named or tuple(COMMANDS)))
        return command.main(arguments, prog_name="stackmst", standalone_mode=False) or 0
    except typer.TyperException as error:
        _explain_usage(error, " ".join(["stackmst", *named]))
        return 2
    except (StackmstError, OSError) as error:
        for line in _message(error).split("\n"):
            note(f"error: {line}")
        return _exit_code(error)
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED


def _explain_usage(error: typer.TyperException, command: str) -> None:
    message = error.format_message()
    if message.startswith("Usage:"):  # a group without its subcommand answers with its help
        print(message, file=sys.stderr)
    else:
        note(f"error: {' '.join(message.split()).rstrip('.')} (see '{command} --help')")


def _message(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror.lower()}"
    return str(error)


def _exit_code(error: Exception) -> int:
    is_bad_input = isinstance(error, InputError | MethodError | OSError)
    return getattr(error, "exit_code", 2 if is_bad_input else 1)
