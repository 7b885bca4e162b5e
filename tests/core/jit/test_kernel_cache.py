"""Where kernels are kept, and what makes them stale."""

import shutil
import sys
from importlib import import_module
from pathlib import Path
from types import FunctionType

import pytest

from stackmst.core.jit import kernel_cache
from stackmst.core.jit.kernel_cache import fingerprint, fingerprint_of_all
from stackmst.core.jit.processors import Processor

CORE = Path(kernel_cache.__file__).parents[1]
KERNEL_FILES = [path for path in sorted(CORE.rglob("*.py")) if "\n@kernel" in path.read_text()]


@pytest.fixture
def edit(tmp_path):
    """Edit one file in a copy of the source, and return the files whose kernels went stale."""
    copy = Path(shutil.copytree(CORE, tmp_path / "core", ignore=shutil.ignore_patterns("*.pyc")))

    def fingerprints():
        fingerprint.cache_clear()
        kernel_cache._read.cache_clear()
        return {path: fingerprint(copy / path.relative_to(CORE)) for path in KERNEL_FILES}

    before = fingerprints()
    assert before == {path: fingerprint(path) for path in KERNEL_FILES}, "the place must not count"

    def stale_after(edited):
        file = copy / edited.relative_to(CORE)
        file.write_text(edited.read_text() + "\nEDITED = 1\n")
        stale = {path for path, mark in fingerprints().items() if mark != before[path]}
        assert (fingerprint_of_all(copy) != fingerprint_of_all()) == bool(stale)
        shutil.copy(edited, file)
        return stale

    return stale_after


def built_from(path):
    """The files behind the functions and classes that a loaded module holds, however indirectly."""
    files, unread = (
        {path},
        [".".join(("stackmst.core", *path.relative_to(CORE).with_suffix("").parts))],
    )
    while unread:
        for value in vars(import_module(unread.pop())).values():
            value = getattr(value, "py_func", value)
            if isinstance(value, type | FunctionType) and value.__module__.startswith("stackmst."):
                file = Path(sys.modules[value.__module__].__file__)
                unread += [value.__module__] * (file not in files)
                files.add(file)
    return files


def test_an_edit_to_a_kernel_or_to_what_it_is_built_from_makes_it_stale(edit):
    sources = {path: built_from(path) for path in KERNEL_FILES}
    assert {CORE / "budget.py", CORE / "reduce/block.py"} <= set().union(*sources.values())
    for file in set().union(*sources.values()):
        assert edit(file) >= {path for path in KERNEL_FILES if file in sources[path]}, file


def test_an_edit_to_one_method_spares_the_others(edit):
    stale = edit(CORE / "methods/treewidth/joining.py")
    assert {path.parent.name for path in stale} == {"treewidth"}
    assert not edit(CORE / "solver.py")


def test_a_constant_counts_however_it_is_imported(tmp_path):
    files = {
        "methods/one/kernels.py": "from . import limits\nfrom ...shared import (\n    WIDE,\n)\n",
        "methods/one/limits.py": "if True:\n    from ..sizes import LIMIT\n",
        "methods/sizes.py": "LIMIT = 1\n",
        "shared/__init__.py": "WIDE = 1\n",
    }
    marks = set()
    for number, edited in enumerate([None, *files]):
        for name, text in files.items():
            (path := tmp_path / str(number) / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text + "# edited\n" * (name == edited))
        marks.add(fingerprint(tmp_path / str(number) / "methods/one/kernels.py"))
    assert len(marks) == 1 + len(files)


def test_core_imports_itself_only_in_the_way_that_fingerprints_follow():
    for path in CORE.rglob("*.py"):
        lines = map(str.strip, path.read_text().splitlines())
        assert not any(line.startswith(("from stackmst", "import stackmst")) for line in lines), (
            path
        )


def test_each_family_of_processors_and_bounds_checking_have_a_cache_of_their_own(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv("NUMBA_BOUNDSCHECK", raising=False)
    monkeypatch.delenv("STACKMST_NUMBA_INTERNALS", raising=False)
    monkeypatch.setattr(kernel_cache, "_INTERNALS_TESTED_ON", ("",))

    def folder(name, features, triple="x86_64-unknown-linux-gnu"):
        host = Processor(triple, name, ",".join(features))
        monkeypatch.setattr(kernel_cache, "host", lambda: host)
        return kernel_cache.cache_folder.__wrapped__()

    older = ["+cx16", "+popcnt", "+sahf", "+sse3", "+sse4.1", "+sse4.2", "+ssse3", "+avx"]
    older += ["+xsave", "-avx2"]
    avx2 = [*older[:-1], "+avx2", "+bmi", "+bmi2", "+f16c", "+fma", "+lzcnt", "+movbe"]
    avx512 = [*avx2, *(f"+avx512{each}" for each in ("bw", "cd", "dq", "f", "vl"))]
    families = [
        {folder("haswell", avx2), folder("znver3", [*avx2, "+sse4a", "-avx512f"])},
        {folder("znver4", [*avx512, "+sse4a"]), folder("sapphirerapids", [*avx512, "+amx-tile"])},
        {folder(f"neoverse-{each}", [], "aarch64-unknown-linux-gnu") for each in ("n1", "v2")},
        {folder("sandybridge", older)},
        {folder("bdver1", older)},
    ]
    for name, value in ("NUMBA_CPU_NAME", "generic"), ("NUMBA_BOUNDSCHECK", "1"):
        monkeypatch.setenv(name, value)
        families.append({folder("haswell", avx2)})
    assert {len(each) for each in families} == {1}
    assert len(set().union(*families)) == len(families)


def test_internals_are_used_only_on_tested_versions(monkeypatch):
    monkeypatch.delenv("STACKMST_NUMBA_INTERNALS", raising=False)
    versions = "0.68.0", "0.68.2", "0.69.0", "0.680.0", "1.0.0"
    assert [*map(kernel_cache.uses_internals, versions)] == [True, True, False, False, False]


def test_the_cache_moves_on_from_a_folder_that_cannot_be_made(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file" / "below"))
    monkeypatch.setattr(kernel_cache, "user_cache_path", lambda name: tmp_path / "file" / name)
    monkeypatch.setattr(kernel_cache.tempfile, "gettempdir", lambda: str(tmp_path))
    folder = kernel_cache.cache_folder.__wrapped__()
    assert folder.parent.parent == tmp_path
    assert kernel_cache.cache_folder.__wrapped__() == folder

    folder.parent.chmod(0o777)  # others could now plant code there
    assert kernel_cache.cache_folder.__wrapped__() != folder
