"""The dynamic program for series-parallel blocks: ``parse``, then ``tables``, run by ``program``."""
