"""The real command line, with a solver that first does what an instance's metadata says.

    {"gate": PATH}   note the start in PATH.starts, then wait until PATH exists or it is stopped
    {"crash": true}  kill the process
    {"hang": true}   never return, whatever the limits

This gives tests a job that is exactly as long, or as deadly, as they need.
"""

import os
import signal
import time
from pathlib import Path

from stackmst.cli.main import main
from stackmst.core import solver

solve_instance = solver.solve_instance


def solve_as_scripted(instance, options, stop):
    script = instance.metadata
    if script.get("crash"):
        os.kill(os.getpid(), signal.SIGKILL)
    while script.get("hang"):
        time.sleep(1)
    if gate := script.get("gate"):
        with Path(f"{gate}.starts").open("a") as starts:
            print(os.getpid(), file=starts)
        while not Path(gate).exists() and not stop.is_set():
            time.sleep(0.02)
    return solve_instance(instance, options, stop)


if __name__ == "__main__":
    solver.solve_instance = solve_as_scripted
    main()
