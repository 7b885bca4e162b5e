"""Each database's own ways to connect, to lock and to fail."""
