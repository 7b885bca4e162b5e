"""Fixtures for tests that need a database, a broker or workers. pytest loads this as a plugin.

Each sets the environment, so that commands and the processes that a test starts agree.
"""

import os
import signal

import pytest


def pytest_configure():
    """Let the processes that tests start be interrupted, however pytest itself was started.

    A script's background job ignores SIGINT, and nohup's SIGHUP. A child inherits an ignored
    signal, but gets the default action for one that has a handler.
    """
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    handlers = {signal.SIGINT: signal.default_int_handler}
    for number in signal.SIGINT, signal.SIGHUP, signal.SIGQUIT, signal.SIGTERM:
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, handlers.get(number, lambda *_: None))


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Keep every test away from the settings and the data of whoever runs it."""
    for name in ("DATABASE_URL", "BROKER_URL", "LEASE_SECONDS", "STALL_SECONDS", "OWNER"):
        monkeypatch.delenv(f"STACKMST_{name}", raising=False)
    for name in [name for name in os.environ if name.startswith(("PG", "CELERY_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("STACKMST_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(scope="session")
def postgres():
    from support.servers import Postgres

    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, home, monkeypatch):
    """An empty database of each kind."""
    url = f"sqlite:///{home}/stackmst.db"
    if request.param == "postgresql":
        server = request.getfixturevalue("postgres")
        server.start()  # an earlier test may have failed while it was stopped
        url = server.new_database()
    monkeypatch.setenv("STACKMST_DATABASE_URL", url)
    return url


@pytest.fixture
def service(database_url):
    from stackmst.worker.service import Service

    with Service() as opened:
        yield opened


@pytest.fixture
def valkey(monkeypatch):
    from support.servers import Valkey

    with Valkey() as server:
        monkeypatch.setenv("STACKMST_BROKER_URL", server.url)
        yield server


@pytest.fixture(scope="session")
def compiled():
    """Compile before any worker starts, so that no test's patience is spent on it."""
    from stackmst.core.solving.warmup import warm_up

    warm_up()


@pytest.fixture
def cluster(database_url, valkey, compiled, monkeypatch):
    """A broker and each kind of database, with a short lease and no worker yet."""
    from support.cluster import Cluster

    monkeypatch.setenv("STACKMST_LEASE_SECONDS", "2")
    with Cluster() as deployment:
        yield deployment


@pytest.fixture
def laptop(compiled):
    """The default settings: SQLite and the embedded broker."""
    from support.cluster import Cluster

    with Cluster() as deployment:
        yield deployment
