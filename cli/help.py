"""Plain help pages with headed panels. Rich's would double the time that ``--help`` takes."""

import inspect
import textwrap
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from typer.core import TyperCommand, TyperGroup


class PanelCommand(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_page(self, ctx, formatter)


class PanelGroup(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_page(self, ctx, formatter)


def _write_page(command: TyperCommand | TyperGroup, ctx: Any, formatter: Any) -> None:
    """Prose is wrapped. All from the docstring's ``Example`` line on ends the page, unwrapped."""
    text = inspect.cleandoc(command.help or "").replace("\b\n", "")
    prose, heading, examples = text.partition("\nExample")
    formatter.write_usage(ctx.command_path, " ".join(_usage(command)))
    formatter.write_paragraph()
    with formatter.indentation():
        formatter.write_text(prose.strip())
    for title, rows in _panels(command, ctx).items():
        with formatter.section(title):
            formatter.write_dl(rows, col_max=24)
    if heading:
        title, _, lines = examples.partition("\n")
        lines = textwrap.indent(textwrap.dedent(lines).strip("\n"), "  ")
        formatter.write(f"{heading}{title}\n{lines}\n")


def _usage(command: TyperCommand | TyperGroup) -> Iterator[str]:
    yield "[OPTIONS]"
    for argument in command.params:
        if argument.param_type_name == "argument":
            yield _bare_name(argument) if argument.required else f"[{_bare_name(argument)}]"
    if isinstance(command, TyperGroup):
        yield "COMMAND ..."


def _bare_name(argument: Any) -> str:
    """Typer would add braces, a second pair of brackets and the Python type."""
    return str(argument.metavar or argument.name.upper()).strip("[]")


def _panels(command: TyperCommand | TyperGroup, ctx: Any) -> dict[str, list[tuple[str, str]]]:
    panels: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for name, child in getattr(command, "commands", {}).items():
        summary = inspect.cleandoc(child.help or "").partition("\n\n")[0]
        panels[child.rich_help_panel or "Commands"].append((name, summary))
    parameters = command.get_params(ctx)
    for parameter in sorted(parameters, key=lambda each: each.param_type_name != "argument"):
        if row := parameter.get_help_record(ctx):
            plain = f"{parameter.param_type_name.title()}s"
            if plain == "Arguments":
                row = _bare_name(parameter), row[1].removesuffix("[required]").strip()
            panels[getattr(parameter, "rich_help_panel", None) or plain].append(row)
    return panels
