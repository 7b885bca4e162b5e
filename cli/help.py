"""Plain help pages with headed panels. Rich's would double the time that ``--help`` takes."""

import inspect
import textwrap
from collections import defaultdict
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
    command.format_usage(ctx, formatter)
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


def _panels(command: TyperCommand | TyperGroup, ctx: Any) -> dict[str, list[tuple[str, str]]]:
    panels: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for name, child in getattr(command, "commands", {}).items():
        summary = inspect.cleandoc(child.help or "").partition("\n\n")[0]
        panels[child.rich_help_panel or "Commands"].append((name, summary))
    parameters = command.get_params(ctx)
    for parameter in sorted(parameters, key=lambda each: each.param_type_name != "argument"):
        if row := parameter.get_help_record(ctx):
            plain = f"{parameter.param_type_name.title()}s"
            panels[getattr(parameter, "rich_help_panel", None) or plain].append(row)
    return panels
