"""Tables, migrations, job transitions and queries."""
