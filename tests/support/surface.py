"""All that a program can rely on: commands and flags, signatures, and the fields of each output.

To record a release, run this file with that release installed and its own ``tests`` on the path.
"""

import csv
import dataclasses
import inspect
import json
import os
import re
import tempfile
from functools import cached_property
from pathlib import Path

import typer

import stackmst
from stackmst.cli.main import build_app
from support.cli import stackmst as command_line

_NETWORK = (
    "source,target,color,cost\na,b,red,1\nb,c,red,5\nc,d,red,2\na,c,blue,\nb,c,blue,\nc,d,blue,\n"
)
_OUTPUTS = (
    *(
        "solve FILE",
        "solve FILE --full",
        "solve FILE --prices",
        "inspect FILE",
        "inspect FILE FILE",
    ),
    *("status", "status 1", "results 1", "results 1 --full", "results 1 --prices"),
    *("show 1", "show 1 --explain", "stats", "stats --by method", "compare 1 2", "verify 1"),
    *("solve FILE --explain", "compare 1 2 --prices", "rank 2 --base 1"),
)


def flags():
    """Each command's arguments and flags, with their defaults."""

    def walk(command, path):
        yield (
            path,
            {
                " ".join(each.opts + each.secondary_opts)
                if each.param_type_name == "option"
                else each.name: ("required" if each.required else str(each.default))
                for each in command.params
            },
        )
        for name, child in getattr(command, "commands", {}).items():
            yield from walk(child, f"{path} {name}")

    return dict(walk(typer.main.get_command(build_app()), "stackmst"))


def signatures():
    """The parameters of each public function and method, and each class's public attributes."""
    found = {}
    for name in stackmst.__all__:
        value = getattr(stackmst, name)
        is_error = inspect.isclass(value) and issubclass(value, Exception)
        found[name] = _parameters(value) if callable(value) and not is_error else []
        if inspect.isclass(value) and not is_error:
            for member, held in vars(value).items():
                if isinstance(held, property | cached_property):
                    found[f"{name}.{member}"] = []
                elif not member.startswith("_") and inspect.isroutine(getattr(value, member)):
                    found[f"{name}.{member}"] = _parameters(getattr(value, member))
            if dataclasses.is_dataclass(value):
                found |= {f"{name}.{field.name}": [] for field in dataclasses.fields(value)}
    return {name: entry for name, entry in found.items() if "._" not in name}


def _parameters(function):
    return [
        [
            each.name,
            each.kind.name,
            "required" if each.default is each.empty else _without_address(repr(each.default)),
        ]
        for each in inspect.signature(function).parameters.values()
    ]


def _without_address(text):
    return re.sub(r" at 0x\w+", "", text)


def outputs(folder):
    """The columns of each CSV, and the keys at each place in each JSON. It stores two batches."""
    from stackmst.core.options import Options
    from stackmst.worker.service import Service
    from support.jobs import work_off

    file = Path(folder, "tiny.csv")
    file.write_text(_NETWORK)
    with Service() as service:
        for method in "auto", "single-price":
            service.store(list(stackmst.read_instances(file)), Options.parse(method))
        work_off(service)
    found = {}
    for line in _OUTPUTS:
        words = [file if word == "FILE" else word for word in line.split()]
        table = command_line(*words, "--format", "csv").out
        found[f"{line} (csv)"] = next(csv.reader(table.splitlines()))
        found |= _keys(command_line(*words, "--format", "json").json(), f"{line} (json)")
    return found


def _keys(value, place):
    if isinstance(value, list):
        return _keys(value[0], f"{place}[]") if value else {}
    if not isinstance(value, dict) or not value:
        return {}
    found = {place: list(value)}
    for key, item in value.items():
        found |= _keys(item, f"{place}.{key}")
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["STACKMST_HOME"] = home
        parts = {"flags": flags(), "signatures": signatures(), "outputs": outputs(home)}
    lines = {
        part: ",\n".join(
            f"  {json.dumps(name)}: {json.dumps(item)}" for name, item in found.items()
        )
        for part, found in parts.items()
    }
    print("{\n" + ",\n".join(f' "{part}": {{\n{text}\n }}' for part, text in lines.items()) + "\n}")
