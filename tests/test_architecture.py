"""Imports run one way, between the packages and between their folders, and never in a circle."""

import ast
import tomllib
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parent.parent
LAYERS = ["core", "db", "worker", "cli"]
FOREIGN_PACKAGES = {
    "core": {"sqlalchemy", "alembic", "celery", "kombu", "redis", "typer", "rich"},
    "db": {"celery", "kombu", "redis", "typer", "rich"},
    "worker": {"typer", "rich"},
    "cli": {"sqlalchemy", "numba", "highspy"},
}
# From the bottom up. "*" is for the loose modules that are not named.
ORDERS = {
    "core": "errors version numeric registry budget options attributes instance undercutting "
    "certificates solution progress generators formats jit reduce methods checking "
    "solving solver scenarios",
    "core.methods": "contract attempt heuristics lp sp treewidth detours milp paper brute_force",
    "db": "migrations encoding errors settings backends * queue queries",
    "cli": "render flags * plotting report commands main",
}


def name_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(("stackmst", *parts)).removesuffix(".__init__")


@cache
def modules():
    return {name_of(path): path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")}


def imports_in(path):
    """Yield all that a module imports, also within functions and for type checking."""
    package = name_of(path.with_name("__init__.py"))
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = (f"{module}.{alias.name}" for alias in node.names)
            yield from (name if name in modules() else module for name in names)


@cache
def import_graph():
    return nx.DiGraph(
        (name, imported) for name, path in modules().items() for imported in imports_in(path)
    )


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    imports = [edge for edge in import_graph().edges if edge[0].split(".")[1] == layer]
    assert any(name.startswith("stackmst.core.") for _, name in imports)
    for module, name in imports:
        top, _, rest = name.partition(".")
        assert top not in {*FOREIGN_PACKAGES[layer], *LAYERS}, f"{module} imports {name}"
        assert top != "stackmst" or rest.split(".")[0] in allowed, f"{module} imports {name}"


@pytest.mark.parametrize("package", ORDERS)
def test_folders_import_only_those_below_them(package):
    order, prefix = ORDERS[package].split(), f"stackmst.{package}."

    def rank(name):
        part = name.removeprefix(prefix).split(".")[0]
        is_folder = (ROOT / package.replace(".", "/") / part).is_dir()
        return order.index(part if part in order or is_folder else "*")

    inside = [edge for edge in import_graph().edges if all(end.startswith(prefix) for end in edge)]
    assert inside
    assert [(module, name) for module, name in inside if rank(name) > rank(module)] == []


def test_there_is_no_import_circle():
    parts = nx.strongly_connected_components(import_graph())
    assert [sorted(part) for part in parts if len(part) > 1] == []


def test_the_follower_shares_no_code_with_the_reductions_or_the_methods():
    used = nx.descendants(import_graph(), "stackmst.core.checking.follower")
    assert "stackmst.core.instance" in used
    assert not [name for name in used if {"reduce", "methods", "primitives"} & {*name.split(".")}]


def test_the_checker_of_certificates_shares_no_code_with_the_solver():
    used = nx.descendants(import_graph(), "stackmst.core.certificates.checker")
    assert "stackmst.core.certificates.rows" in used
    solver = {"reduce", "methods", "solving", "jit", "undercutting", "numba", "highspy"}
    assert not [name for name in used if solver & {*name.split(".")}]


@pytest.mark.parametrize("layer", ["core", "db", "cli"])
def test_a_package_has_at_most_a_dozen_loose_modules(layer):
    assert 0 < len([*(ROOT / layer).glob("[!_]*.py")]) <= 12


def test_the_architecture_page_places_every_folder_and_loose_module():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    parts = {tuple(name.split(".")[1:3]) for name in modules()}
    named = {part[1] for part in parts if len(part) == 2}
    assert {name for name in named if f"`{name}`" not in page and f"`{name}/`" not in page} == set()


def test_every_package_is_listed_for_the_wheel():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    found = {name_of(path.with_name("__init__.py")) for path in modules().values()}
    assert set(project["tool"]["setuptools"]["packages"]) == found | {"stackmst"}
