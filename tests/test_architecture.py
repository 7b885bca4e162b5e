"""Imports run cli → worker → db → core, and the wheel holds every package."""

import ast
import tomllib
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = ["core", "db", "worker", "cli"]
STRANGERS = {
    "core": {"sqlalchemy", "alembic", "celery", "kombu", "redis", "typer", "rich"},
    "db": {"celery", "kombu", "redis", "typer", "rich"},
    "worker": {"typer", "rich"},
    "cli": {"sqlalchemy", "numba", "highspy"},
}


def package_of(path):
    return ".".join(("stackmst", *path.relative_to(ROOT).parent.parts))


def imports_in(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package_of(path))
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    imports = [(path, name) for path in (ROOT / layer).rglob("*.py") for name in imports_in(path)]
    assert any(name.startswith("stackmst.core.") for _, name in imports)
    for path, name in imports:
        top, _, rest = name.partition(".")
        assert top not in {*STRANGERS[layer], *LAYERS}, f"{path} imports {name}"
        assert top != "stackmst" or rest.split(".")[0] in allowed, f"{path} imports {name}"


def test_every_package_is_listed_for_the_wheel():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    found = {package_of(path) for layer in LAYERS for path in (ROOT / layer).rglob("*.py")}
    assert set(project["tool"]["setuptools"]["packages"]) == found | {"stackmst"}
