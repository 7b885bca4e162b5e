"""Instances, file formats and solvers. Knows nothing of databases, queues or terminals."""
