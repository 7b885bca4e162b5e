"""Where compiled kernels are kept. Light to import: it does not load Numba.

Numba's own cache sits beside the source, which may be read-only, and goes stale when something in
another file changes. Here each module's kernels have a folder named after a hash of that module and
of all that it imports, so an edit recompiles what it can affect and nothing else.
"""

import atexit
import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from .processors import family, host

_INTERNALS_TESTED_ON = ("0.68.",)
_SETTINGS_THAT_CHANGE_CODE = (
    *("NUMBA_BOUNDSCHECK", "NUMBA_CPU_FEATURES", "NUMBA_CPU_NAME"),
    *("NUMBA_DEBUGINFO", "NUMBA_ENABLE_AVX", "NUMBA_OPT"),
)
_RELATIVE_IMPORT = re.compile(r"from (\.+)([\w.]*) import (\([^)]*\)|.*)")


def uses_internals(numba_version: str) -> bool:
    is_tested = numba_version.startswith(_INTERNALS_TESTED_ON)
    return is_tested and os.environ.get("STACKMST_NUMBA_INTERNALS") != "0"


@cache
def cache_folder() -> Path:
    """Return a writable folder that belongs to this Python, this Numba and these processors."""
    name = f"kernels-{_digest(_toolchain().encode())}"
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    homes = [Path(chosen)] if chosen else []
    homes += [user_cache_path("stackmst"), Path(tempfile.gettempdir(), f"stackmst-{os.getuid()}")]
    for home in homes:
        if _claim(home, private=home == homes[-1]) and _claim(home / name, private=False):
            return home / name
    folder = tempfile.mkdtemp(prefix="stackmst-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _claim(folder: Path, private: bool) -> bool:
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        # The cache holds code that we run, so in a shared place it must be ours alone.
        if private and (folder.lstat().st_uid != os.getuid() or folder.stat().st_mode & 0o022):
            return False
    except OSError:
        return False
    return os.access(folder, os.W_OK)


def _toolchain() -> str:
    if numba := sys.modules.get("numba"):
        version = numba.__version__
    else:
        from importlib import metadata

        version = metadata.version("numba")
    processor = (uses_internals(version) and family(host())) or host()
    settings = [os.environ.get(name) for name in _SETTINGS_THAT_CHANGE_CODE]
    return repr((sys.version, version, uses_internals(version), processor, settings))


def kernel_folder(module: Path) -> Path:
    """Return the folder, which may not exist yet, for the kernels of one source file."""
    return cache_folder() / f"{module.parent.name}.{module.stem}-{fingerprint(module)}"


def fingerprint_of_all(root: Path = Path(__file__).parents[1]) -> str:
    modules = (path for path in sorted(root.rglob("*.py")) if b"\n@kernel" in path.read_bytes())
    return _digest("".join(map(fingerprint, modules)).encode())


@cache
def fingerprint(module: Path) -> str:
    """Hash a source file, and all the files of this package that it imports, however indirectly."""
    sources, unread = {module}, [module]
    while unread:
        found = set(_read(unread.pop())[1]) - sources
        sources |= found
        unread += found
    return _digest("".join(sorted(_read(path)[0] for path in sources)).encode())


@cache
def _read(module: Path) -> tuple[str, list[Path]]:
    source = module.read_bytes()
    return _digest(module.name.encode() + source), list(_imported(module, source.decode()))


def _imported(module: Path, source: str) -> Iterator[Path]:
    for dots, name, members in _RELATIVE_IMPORT.findall(source):
        target = module.parents[len(dots) - 1].joinpath(*name.split("."))
        if name and (file := target.with_suffix(".py")).is_file():
            yield file
        else:  # a package, whose members may be modules
            files = (target / f"{each}.py" for each in ("__init__", *re.findall(r"\w+", members)))
            yield from filter(Path.is_file, files)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
