"""Adjustments to how Numba compiles, caches and calls. They reach into its internals.

``numba_setup`` imports this module only for the versions on which it has been tested.
"""

import fcntl
import gc
import inspect
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba
from numba.core import caching, codegen, compiler

from .kernel_cache import kernel_folder
from .notices import announce
from .processors import family, host


def cached(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, and keep the code in our own cache folder."""
    dispatcher = numba.njit(function, pipeline_class=_Compiler, no_cfunc_wrapper=True, **options)
    cache = dispatcher._cache = _Cache(function)
    load_or_compile = dispatcher.compile

    def compile_and_unlock(signature: Any) -> Any:
        with cache.locks, _without_collecting():
            return load_or_compile(signature)

    dispatcher.compile = compile_and_unlock
    return dispatcher


def private(function: Callable[..., Any], allocates: bool, **options: Any) -> Any:
    """Compile only as a part of the calling kernels, which halves the first compilation."""
    dispatcher = numba.njit(
        function,
        pipeline_class=_DeferringCompiler,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        _nrt=allocates,  # left out, it would take after the function that happens to call it first
        **options,
    )
    resolve = dispatcher.get_call_template

    def resolve_widely(arguments: Any, keywords: Any) -> Any:
        # Otherwise each constant and each width of integer would get a version of its own.
        plain = map(numba.types.unliteral, arguments)
        wide = [numba.int64 if isinstance(kind, numba.types.Integer) else kind for kind in plain]
        return resolve(wide, keywords)

    dispatcher.get_call_template = resolve_widely
    return dispatcher


def remember_type(value: object) -> None:
    """Spare each call from deriving the type of a tuple that holds a typed list, which is slow."""
    if not hasattr(value, "_numba_type_"):
        type(value)._numba_type_ = numba.typeof(value)  # type: ignore[attr-defined]


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Collecting garbage would take an eighth of the compiler's time, and free little."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _Cache(caching.NullCache):  # type: ignore[misc]
    """Numba's format in our folder. One process compiles a kernel, and the others wait for it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._folder = kernel_folder(Path(inspect.getfile(function)))
        self.locks = ExitStack()

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if found := self._load(signature, context):
            return found
        announce(self._function)
        with suppress(OSError):  # without a lock, it is merely compiled twice
            self._folder.mkdir(0o700, parents=True, exist_ok=True)
            lock = self.locks.enter_context((self._folder / self._function.__name__).open("w"))
            fcntl.flock(lock, fcntl.LOCK_EX)
        return self._load(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            return  # it holds addresses of this process
        with suppress(OSError):  # a full disk costs the next process time, and no more
            try:
                self._files().save(signature, compiled._reduce())
            except OSError:
                raise
            except Exception:  # the index is damaged
                self._files().flush()
                self._files().save(signature, compiled._reduce())

    def _load(self, signature: Any, context: Any) -> Any:
        try:
            stored = self._files().load(signature)
            return stored and compiler.CompileResult._rebuild(context, *stored)
        except Exception:  # unpickling a damaged file can raise anything
            return None

    def _files(self) -> Any:
        # Numba's stamp is the file's time, so two copies of one source would evict each other.
        folder = self._folder
        return caching.IndexDataCacheFile(str(folder), self._function.__name__, folder.name)


class _Deferred(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that only kernels call is optimised and assembled as part of them, not also alone."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, _name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda _name, _environment: None)


class _DeferringCompiler(compiler.Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, _library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _Deferred(_codegen(), "deferred"), *rest)


class _Compiler(compiler.Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, _library: Any, *rest: Any) -> None:
        library = _codegen().create_library("kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)


class _FamilyCodegen(codegen.JITCPUCodegen):  # type: ignore[misc]
    """Our own, so that the caller's Numba functions are still compiled for the exact host."""

    def _get_host_cpu_name(self) -> Any:
        return chosen.name if (chosen := family(host())) else super()._get_host_cpu_name()

    def _get_host_cpu_features(self) -> Any:
        return chosen.features if (chosen := family(host())) else super()._get_host_cpu_features()


@cache
def _codegen() -> Any:
    return _FamilyCodegen("stackmst")
