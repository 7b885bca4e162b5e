"""PostgreSQL as it is found in the wild: each setup works, or is refused with its fix."""

import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from unittest import mock
from urllib.parse import quote, urlsplit

import pytest

from stackmst.db.backends import postgresql, stalls
from stackmst.db.database import Database, Lock
from stackmst.db.settings import Settings
from stackmst.worker.service import Service
from support.cli import stackmst
from support.cluster import Cluster, Gate, small_games
from support.jobs import OPTIONS, work_off
from support.servers import PASSWORD, PgBouncer, Postgres, until

pytestmark = pytest.mark.slow

LOGIN = f"stackmst:{quote(PASSWORD, safe='')}"
READ_ONLY = "ALTER DATABASE {database} SET default_transaction_read_only = on"
WRITABLE = "ALTER DATABASE {database} RESET default_transaction_read_only"
ALL_RIGHTS = [
    f"GRANT ALL ON ALL {kind} IN SCHEMA public TO {{database}}" for kind in ("TABLES", "SEQUENCES")
]
DISCONNECT = """SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = '{database}' AND pid <> pg_backend_pid()"""


@pytest.fixture
def use(monkeypatch):
    def set_url(url):
        monkeypatch.setenv("STACKMST_DATABASE_URL", url)
        return url

    return set_url


@pytest.fixture
def database_url(postgres, use):
    postgres.start()
    return use(postgres.new_database())


@pytest.fixture
def game(tmp_path):
    path = tmp_path / "东京.csv"
    path.write_text(
        "source,target,color,cost\nŁódź,東京,red,3\nŁódź,東京,blue,\n", encoding="utf-8"
    )
    return path


def as_guest(postgres, url, *grants):
    """Return the URL for a new user, who is named after the database."""
    postgres.execute(url, "CREATE ROLE {database} LOGIN PASSWORD 'a;b'", *grants)
    return url.replace(LOGIN, f"{urlsplit(url).path[1:]}:a;b")


def assert_refused(command, cause, fix):
    code, _, err = stackmst(*command)
    assert (code, cause in err, fix in err, err.count("\n")) == (4, True, True, 1), err
    report = stackmst("doctor", "--format", "json")
    (finding,) = (each for each in report.json() if each["status"] == "error")
    assert (report.code, cause in finding["detail"], fix in finding["fix"]) == (4, True, True)


def assert_works(game):
    assert stackmst("doctor").code == 0
    assert stackmst("submit", game).code == 0
    with Service() as service:
        work_off(service)
    (result,) = stackmst("results", "--full", "--format", "json").json()
    assert (result["name"], result["revenue"]) == ("东京", 3)
    assert result["prices"][0]["source"] == "Łódź"


def test_an_answer_is_stored_after_a_read_only_spell(cluster, postgres, database_url, tmp_path):
    gate = Gate(tmp_path)
    batch = cluster.submit([gate.game])
    worker = cluster.worker()
    solver = gate.await_start()
    postgres.execute(database_url, READ_ONLY, DISCONNECT)
    gate.open()

    def complaints():
        events = worker.events("unavailable")
        return [
            each for each in events if each["process"] == solver and "read-only" in each["error"]
        ]

    assert "name the primary" in until(complaints)[0]["error"]
    postgres.execute(database_url, WRITABLE)
    cluster.finish(batch, done=1)
    assert cluster.outcomes("gated") == ["done"]
    assert len(complaints()) == 1


@pytest.mark.parametrize("is_set_up", [False, True])
def test_a_read_only_database_is_refused(postgres, database_url, game, is_set_up):
    if is_set_up:
        Service().close()
    postgres.execute(database_url, READ_ONLY)
    assert_refused(["submit", game], "read-only", "name the primary")


@pytest.mark.parametrize("level", ["repeatable read", "serializable"])
def test_simultaneous_submits_of_one_graph_at_any_default_isolation(postgres, database_url, level):
    postgres.execute(
        database_url, f"ALTER DATABASE {{database}} SET default_transaction_isolation = '{level}'"
    )
    waiting = """SELECT count(*) FROM pg_locks JOIN pg_database ON oid = database
        WHERE NOT granted AND datname = current_database()"""
    with Service() as service, ThreadPoolExecutor() as threads:
        with service.database.write(Lock.INPUTS) as connection:
            submits = [threads.submit(service.store, small_games(1), OPTIONS) for _ in range(2)]
            until(lambda: connection.exec_driver_sql(waiting).scalar() == 2)
        assert {submit.result() for submit in submits} == {1, 2}


@pytest.mark.parametrize(
    "setting",
    [
        "DateStyle = 'German, DMY'",
        "TimeZone = 'Asia/Kathmandu'",
        "client_encoding = LATIN1",
        "standard_conforming_strings = off",
    ],
)
def test_other_defaults_do_not_matter(postgres, database_url, game, setting):
    postgres.execute(database_url, f"ALTER DATABASE {{database}} SET {setting}")
    assert_works(game)


def test_sql_ascii_holds_any_name(postgres, use, game):
    use(postgres.new_database("ENCODING SQL_ASCII TEMPLATE template0"))
    assert_works(game)


def test_latin1_is_refused(postgres, use, game):
    use(postgres.new_database("ENCODING LATIN1 TEMPLATE template0"))
    for command in ["submit", game], ["worker"], ["db", "upgrade"]:
        assert_refused(command, "LATIN1", "--encoding UTF8")


def test_what_a_latin1_database_holds_already_stays_readable(postgres, use, game, monkeypatch):
    use(postgres.new_database("ENCODING LATIN1 TEMPLATE template0"))
    with monkeypatch.context() as earlier:
        earlier.setattr(postgresql, "_ENCODINGS", ["LATIN1"])
        with Service() as service:
            service.store([replace(*small_games(1), name="Zürich")], OPTIONS)
    assert stackmst("db", "upgrade").code == 0
    assert stackmst("show", 1, "--format", "json").json()["name"] == "Zürich"
    assert_refused(["submit", game], "LATIN1", "pg_dump")
    assert_refused(["results", "--name", "东京"], "LATIN1", "pg_dump")


@pytest.mark.parametrize(
    ("is_set_up", "grants", "cause"),
    [
        (False, [], "permission denied for schema"),
        (False, ["REVOKE ALL ON SCHEMA public FROM PUBLIC"], "no schema"),
        (True, ["REVOKE ALL ON SCHEMA public FROM PUBLIC"], "no schema"),
        (True, [], "permission denied for table"),
        (True, ["GRANT SELECT ON ALL TABLES IN SCHEMA public TO {database}"], "permission denied"),
        (True, ["GRANT ALL ON ALL TABLES IN SCHEMA public TO {database}"], "batches_id_seq"),
        (True, ["REVOKE CONNECT ON DATABASE {database} FROM PUBLIC"], "permission denied"),
    ],
)
def test_a_user_without_rights(postgres, database_url, use, game, is_set_up, grants, cause):
    if is_set_up:
        Service().close()
    use(as_guest(postgres, database_url, *grants))
    assert_refused(["submit", game], cause, "GRANT")


def test_the_rights_that_the_fix_names_suffice_and_a_worker_needs_all(
    postgres, database_url, use, game, compiled
):
    Service().close()
    use(as_guest(postgres, database_url, *ALL_RIGHTS))
    assert_works(game)
    postgres.execute(database_url, "REVOKE INSERT ON results FROM {database}")
    assert "lacks privileges on results\n" in stackmst("doctor").out
    with Cluster() as cluster:
        worker = cluster.worker()
        assert worker.finish() == 4
        assert "lacks privileges on results; " in worker.err[-1]


def test_a_list_of_hosts_finds_the_one_that_takes_writes(postgres, database_url, use, game):
    name = urlsplit(database_url).path[1:]
    with Postgres() as standby:
        standby.execute(standby.url("postgres"), f"CREATE DATABASE {name}")
        standby.execute(standby.url(name), READ_ONLY)
        folders = "/tmp/stackmst-test-none", standby.folder, postgres.folder
        hosts = ",".join(f"{quote(str(folder), safe='')}:5432" for folder in folders)
        use(f"postgresql://{LOGIN}@{hosts}/{name}")
        assert_works(game)
    use(database_url)
    assert stackmst("show", 1).code == 0


class Connecting(Exception):  # noqa: N818
    pass


def libpq_parameters(url):
    """Return what libpq would be given, and stop before it connects."""

    def stop(**parameters):
        raise Connecting(parameters)

    engine = Database(Settings.load(database_url=url)).engine
    stopping = mock.patch.object(stalls.WatchedConnection, "connect", stop)
    with stopping, pytest.raises(Connecting) as stopped:
        engine.connect()
    return stopped.value.args[0]


@pytest.mark.parametrize(
    ("place", "host", "port", "target"),
    [
        ("h1:5432,h2:5433/db", "h1,h2", "5432,5433", "read-write"),
        ("h1,h2/db", "h1,h2", ",", "read-write"),
        ("[::1]:6432,h2/db", "::1,h2", "6432,5432", "read-write"),
        ("h1:1,h2:2/db?target_session_attrs=any", "h1,h2", "1,2", "any"),
        ("/db?host=h1:1&host=h2:2", "h1,h2", "1,2", "read-write"),
        ("/db?host=h1,h2&port=7", "h1,h2", "7,7", "read-write"),
        ("h1,h2/db?port=7", "h1,h2", "7,7", "read-write"),
        (":7/db?host=h1,h2", "h1,h2", "7,7", "read-write"),
        ("%2Frun%2FPg/db", "/run/Pg", None, None),
        ("[::1]:6432/db", "::1", 6432, None),
    ],
)
def test_libpqs_ways_to_name_hosts(place, host, port, target):
    given = libpq_parameters(f"postgresql://me:a,b@{place}")
    assert (given["host"], given.get("port")) == (host, port)
    assert (given["password"], given.get("target_session_attrs")) == ("a,b", target)


def test_ssl_true_asks_for_tls_as_it_does_in_libpq():
    assert libpq_parameters("postgresql://h/db?ssl=true")["sslmode"] == "require"
    stricter = libpq_parameters("postgresql://h/db?ssl=true&sslmode=verify-full")
    assert (stricter["sslmode"], "ssl" in stricter) == ("verify-full", False)


@pytest.mark.parametrize(
    ("option", "cause", "fix"),
    [
        ("ssl=false", "no option 'ssl'", "sslmode"),
        ("sslmod=require", "no option 'sslmod'", "correct or remove"),
        ("autocommit=true", "no option 'autocommit'", "correct or remove"),
        ("connect_timeout=soon", "connect_timeout: 'soon'", "STACKMST_DATABASE_URL"),
    ],
)
def test_a_bad_option_is_named(database_url, use, option, cause, fix):
    use(f"{database_url}&{option}")
    assert_refused(["status"], cause, fix)


@pytest.mark.parametrize("table", ["jobs", "identity", "alembic_version"])
def test_row_level_security_is_refused(postgres, database_url, use, game, table):
    Service().close()
    policy = "CREATE POLICY open ON jobs USING (true)"
    guard = f"ALTER TABLE {table} ENABLE ROW LEVEL SECURITY"
    use(as_guest(postgres, database_url, *ALL_RIGHTS, policy, guard))
    for command in ["submit", game], ["doctor"]:
        code, out, err = stackmst(*command)
        assert (code, "row-level security" in out + err) == (4, True), out + err
    postgres.execute(database_url, "ALTER ROLE {database} BYPASSRLS")
    assert_works(game)


def test_on_macos_no_kerberos_ticket_is_sought_unless_asked_for(monkeypatch):
    assert "gssencmode" not in libpq_parameters("postgresql://h/db")
    monkeypatch.setattr(sys, "platform", "darwin")
    assert libpq_parameters("postgresql://h/db")["gssencmode"] == "disable"
    assert libpq_parameters("postgresql://h/db?gssencmode=require")["gssencmode"] == "require"


def test_a_direct_connection_prepares_its_statements(database_url):
    with closing(Database(Settings.load())) as database, database.read() as connection:
        count = "SELECT count(*) FROM pg_prepared_statements"
        assert [connection.exec_driver_sql(count).scalar() for _ in range(10)][-1]


@pytest.mark.extra_setup
@pytest.mark.parametrize("sessions", [1, 3])
def test_behind_pgbouncer(postgres, database_url, use, compiled, sessions):
    name = urlsplit(database_url).path[1:]
    postgres.execute(database_url, "ALTER DATABASE {database} SET DateStyle = German")
    with PgBouncer(postgres, sessions) as pooler:
        use(pooler.url(name))
        with Cluster() as cluster:
            worker = cluster.worker(2)
            for number in range(3):
                with Service() as service:  # as each command is a new client
                    batch = service.store(small_games(120, 120 * number), OPTIONS)
                cluster.finish(batch, done=120)
            assert len(stackmst("results", "--format", "json").json()) == 360
            assert stackmst("doctor").code == 0
            assert not worker.events("unavailable") + worker.events("crashed")
            with pooler.connect(name) as other:
                other.prepare_threshold = None
                left = """SELECT name FROM pg_prepared_statements UNION SELECT name
                    FROM pg_settings WHERE source = 'session' AND name NOT IN
                    ('application_name', 'client_encoding', 'DateStyle')"""
                for _ in range(sessions):
                    assert other.execute(left).fetchall() == []
                    assert other.execute("SHOW DateStyle").fetchone()[0].startswith("German")


@pytest.mark.extra_setup
def test_pgbouncer_in_statement_mode_is_refused(postgres, database_url, use, game):
    with PgBouncer(postgres, 1, mode="statement") as pooler:
        use(pooler.url(urlsplit(database_url).path[1:]))
        assert_refused(["submit", game], "statement pooling", "pool_mode to transaction")
