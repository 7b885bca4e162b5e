"""What holds for every command: help, completion, exit codes and a quick start."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from stackmst.cli.main import COMMANDS, build_app
from support.cli import stackmst
from support.samples import TINY, saved

ROOT = typer.main.get_command(build_app())
DOCS = Path(__file__).parents[2] / "docs"


def commands(command=ROOT, path=()):
    yield path, command
    for name, child in getattr(command, "commands", {}).items():
        yield from commands(child, (*path, name))


EVERY_COMMAND = dict(commands())


def check_examples(text):
    """Parse each command line in the text, without running it. Return the commands' paths."""
    paths = []
    for line in re.findall(r"(?m)(?:^[ $]*|\| |\$\()stackmst ([^|)>&\n]*)", text):
        words = shlex.split(line, comments=True)
        path = max((path for path in EVERY_COMMAND if tuple(words[: len(path)]) == path), key=len)
        with EVERY_COMMAND[path].make_context("stackmst", words[len(path) :]):
            assert path or words[0].startswith("--"), line
        paths.append(path)
    return paths


@pytest.mark.parametrize("path", EVERY_COMMAND, ids=" ".join)
def test_every_help_has_an_example_that_parses(path):
    code, page, _ = stackmst(*path, "--help")
    assert code == 0
    examples = check_examples(page.partition("\nExample")[2])
    assert any(example[: len(path)] == path for example in examples)
    assert all(parameter.help for parameter in EVERY_COMMAND[path].params)


def test_the_manual_has_every_command_and_flag_and_its_examples_parse():
    manual = "\n".join(page.read_text() for page in DOCS.glob("commands*/*.md"))
    manual += (DOCS / "commands.md").read_text()
    shown = check_examples("\n".join(re.findall(r"(?s)```(?:sh|console)(.*?)```", manual)))
    assert {path[0] for path in shown if path} == set(COMMANDS)
    flags = {
        max(parameter.opts, key=len)
        for command in EVERY_COMMAND.values()
        for parameter in command.params
        if parameter.param_type_name == "option"
    }
    assert flags - set(re.findall(r"--[a-z-]+", manual.replace("--no-", "--"))) == set()


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "stackmst", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {
        "numba",
        "highspy",
        "celery",
        "sqlalchemy",
        "numpy",
        "networkx",
        "matplotlib",
    }


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("res", ["results"]),
        ("results --stat", ["--state", "--status"]),
        ("results --state f", ["failed"]),
        ("solve --method tr", ["treewidth", "treewidth-paper"]),
        ("db u", ["upgrade"]),
    ],
)
def test_the_shell_completes(monkeypatch, typed, offered):
    monkeypatch.setenv("_STACKMST_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"stackmst {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    assert stackmst().out.split() == offered


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solv"], "solve"),
        (["solve"], "PATH"),
        (["solve", "missing.csv"], "missing.csv: no such file"),
        (["results", "--limit", "many"], "--limit"),
        (["results", "--output", "nowhere/out.csv"], "error: nowhere/out.csv: no such file"),
        (["results", "--output", "out.ods"], "cannot write ods"),
    ],
)
def test_bad_usage_gets_one_line_and_exit_code_2(arguments, message):
    code, out, err = stackmst(*arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_stray_eof_does_not_pass_for_ctrl_c(monkeypatch):
    def truncated(*_):
        raise EOFError("Ran out of input")

    monkeypatch.setattr("stackmst.cli.commands.solve.protect_inputs", truncated)
    code, _, err = stackmst("solve", "any.csv")
    assert (code, "Ran out of input" in err) == (1, True)


def test_an_unreachable_database_gets_exit_code_4(tmp_path, monkeypatch):
    monkeypatch.setenv("STACKMST_DATABASE_URL", f"postgresql:///jobs?host={tmp_path}")
    code, _, err = stackmst("results")
    assert (code, err.count("\n")) == (4, 1)


def test_a_reader_that_leaves_early_causes_no_noise(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "stackmst", "convert", saved(tmp_path / "tiny.json", TINY)]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
