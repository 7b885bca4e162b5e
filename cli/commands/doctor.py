"""``stackmst doctor``"""

import typer

from ..flags.options import FormatOption, OutputOption
from ..render.output import Format, choose_format, open_output, write_rows
from ..render.text import safe_text


def doctor(format: FormatOption = None, output: OutputOption = None) -> None:
    """Check the settings, database, schema, workers and broker, and name the fix.

    The exit code is 2 for a bad setting, and 4 if the database or the broker cannot be used.
    Warnings leave it 0. No password is printed.

    Examples:
        stackmst doctor
        stackmst doctor --format json
    """
    from ...worker.doctor import examine

    format = choose_format(format, output)
    if format is Format.TABLE:
        findings = []
        with open_output(output) as stream:
            for finding in examine():
                findings.append(finding)
                stream.write(f"{finding.check:<10}{finding.status:<9}{safe_text(finding.detail)}\n")
                if finding.fix:
                    stream.write(f"{'':<10}{'fix':<9}{safe_text(finding.fix)}\n")
                stream.flush()  # the next check may wait for a server
    else:
        findings = list(examine())
        write_rows((finding._asdict() for finding in findings), format, output)
    if broken := {finding.check for finding in findings if finding.status == "error"}:
        raise typer.Exit(2 if "settings" in broken else 4)
