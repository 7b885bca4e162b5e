"""The real command line, with a solver that first does what an instance's metadata says.

    {"gate": PATH}   note the start in PATH.starts, then wait until PATH exists or it is stopped
    {"first": NAME}  with a gate: before that, solve by this method, and report its answer as found
    {"bound": N}     with a first method: report this bound, however wrong
    {"crash": true}  kill the process
    {"hang": true}   never return, whatever the limits

This gives tests a job that is exactly as long, or as deadly, as they need.
"""

import os
import signal
import time
from dataclasses import replace
from pathlib import Path

from stackmst.cli.main import main
from stackmst.core import solver
from stackmst.core.options import Method
from stackmst.core.progress import Progress, Start

solve_instance = solver.solve_instance


def solve_as_scripted(instance, options, stop, *, start, on_progress):
    script = instance.metadata
    if script.get("crash"):
        os.kill(os.getpid(), signal.SIGKILL)
    while script.get("hang"):
        time.sleep(1)
    if gate := script.get("gate"):
        if first := script.get("first"):
            early = solve_instance(instance, replace(options, method=Method(first)), start=start)
            bound = script.get("bound", early.upper_bound)
            on_progress(Progress(0.0, early.revenue, bound, lambda: early, profit=early.profit))
            start = Start(early.prices, early.upper_bound, early.witness)
        with Path(f"{gate}.starts").open("a") as starts:
            print(os.getpid(), file=starts)
        while not Path(gate).exists() and not stop.is_set():
            time.sleep(0.02)
    return solve_instance(instance, options, stop, start=start, on_progress=on_progress)


if __name__ == "__main__":
    solver.solve_instance = solve_as_scripted
    main()
