"""The parts of `solvers.py`. Each yields rows of its table: the work, seconds and a result."""
