"""The series-parallel program: ``parse`` a block, then fill its ``tables``, run by ``program``."""
