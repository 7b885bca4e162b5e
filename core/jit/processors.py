"""The family of processors that kernels are compiled for. Light to import: it loads no Numba.

Code for one exact processor would be compiled again on each new kind of host.
"""

import os
from functools import cache
from typing import NamedTuple

_X86_64_V2 = "cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3"
_X86_64_V3 = "avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"
_X86_64_V4 = "avx512bw", "avx512cd", "avx512dq", "avx512f", "avx512vl"
_OWN_CHOICES = "NUMBA_CPU_FEATURES", "NUMBA_CPU_NAME", "NUMBA_ENABLE_AVX"


class Processor(NamedTuple):
    """In LLVM's words."""

    triple: str
    name: str
    features: str


@cache
def host() -> Processor:
    import llvmlite.binding as llvm

    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every system
        features = ""
    return Processor(llvm.get_process_triple(), llvm.get_host_cpu_name(), features)


def family(processor: Processor) -> Processor | None:
    """Return None if it is of no known family, or if the user has told Numba what to target."""
    if any(map(os.environ.get, _OWN_CHOICES)):
        return None
    present = {each[1:] for each in processor.features.split(",") if each.startswith("+")}
    if processor.triple.startswith("x86_64") and present >= {*_X86_64_V2, *_X86_64_V3}:
        # Without AVX-512, the treewidth program would take a twentieth longer.
        level = 4 if present >= {*_X86_64_V4} else 3
        return Processor(processor.triple, f"x86-64-v{level}", "")
    if processor.triple.startswith("aarch64") and "linux" in processor.triple:
        return Processor(processor.triple, "generic", "")
    return None
