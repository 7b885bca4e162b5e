"""The process behind a ``LocalWorker``: ``python -m stackmst.worker.tethered SLOTS THREADS``

Its standard input is the tether. The first line names the batch, with 0 for all. Any other
line stops the worker, and so does the end of the input, which comes when the owner is killed.
"""

import gc
import logging
import os
import sys
import threading
from collections.abc import Callable
from queue import SimpleQueue

from .garbage import rare_collections


def _follow_owner(batches: SimpleQueue[int], exits: list[Callable[[], None]]) -> None:
    try:
        # Not sys.stdin, whose lock a forked process would wait for in vain.
        tether = os.fdopen(os.dup(0), "rb", buffering=0)
        if (line := tether.readline().strip()).isdigit():
            batches.put(int(line))
            tether.readline()
        for leave in exits:  # none while there is no worker yet
            leave()
    finally:
        os._exit(0)


def main(concurrency: int, threads: int) -> int:
    batches: SimpleQueue[int] = SimpleQueue()
    exits: list[Callable[[], None]] = []
    threading.Thread(target=_follow_owner, args=(batches, exits), daemon=True).start()

    # The slow imports come second, so that the tether holds from the start.
    with rare_collections():
        from ..core.jit.notices import watching_compilation
        from ..core.solving.warmup import warm_up_basics
        from ..db.settings import Settings
        from .compiling import COMPILER_LOGGER, CompilerWatch
        from .logs import log_to_stderr
        from .node import Node

        settings = Settings.load()
        log_to_stderr(settings, logging.WARNING, as_json=True)
        COMPILER_LOGGER.setLevel(logging.DEBUG)
        with watching_compilation(CompilerWatch()):
            warm_up_basics()
        node = Node(settings, threads, batches.get() or None)
        gc.freeze()
    exits.append(node.exit)
    return node.serve(concurrency or None)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
