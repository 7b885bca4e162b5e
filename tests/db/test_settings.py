import pytest

from stackmst.db.settings import Settings, safe_url
from stackmst.worker.service import Service
from support.cli import stackmst


def test_usual_spellings_of_a_url_are_understood():
    settings = Settings.load(database_url="postgres://u:p@db/x", broker_url="valkeys://broker/0")
    assert settings.database_url == "postgresql+psycopg://u:p@db/x"
    assert settings.broker_url == "rediss://broker/0"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DATABASE_URL", "mysql://user:hunter2@db/x"),
        ("DATABASE_URL", "user:hunter2@db/x"),
        ("DATABASE_URL", "postgresql://user:p@hunter2@db/x"),
        ("DATABASE_URL", "postgresql://user:12/hunter2@db/x"),
        ("DATABASE_URL", "sqlite:///:memory:"),
        ("BROKER_URL", "amqp://user:hunter2@broker"),
        ("BROKER_URL", "redis://:hunter2#1@broker"),
        ("BROKER_URL", "redis://broker:hunter2"),
        ("BROKER_URL", "redis://:hunter2@one:6379,two:6379"),
        ("BROKER_URL", "redis://:hunter2@broker/1?db=2"),
        ("BROKER_URL", "redis://broker/hunter2"),
        ("BROKER_URL", "unix://:hunter2@run/redis.sock"),
        ("DATABASE_URL", "postgresql://user:hunter2@one:5432,two:x/db"),
        ("BROKER_URL", "rediss://:hunter2@broker?ssl_cert_reqs=requird"),
        ("BROKER_URL", "redis://:hunter2@broker?ssl=true"),
        ("OWNER", " "),
        ("STALL_SECONDS", "0"),
        ("LEASE_SECONDS", "soon"),
        ("LEASE_SECONDS", "0"),
        ("LEASE_SECONDS", "nan"),
    ],
)
def test_a_bad_setting_is_named_and_not_quoted(name, value, monkeypatch):
    monkeypatch.setenv(f"STACKMST_{name}", value)
    for command in ("status", "doctor"):
        code, out, err = stackmst(command)
        assert code == 2
        assert f"STACKMST_{name}" in out + err
        assert "hunter2" not in out + err


@pytest.mark.parametrize(
    ("url", "safe"),
    [
        ("postgresql://me:a%40b:c@db:5432/x", "postgresql://me:***@db:5432/x"),
        (
            "postgresql://db:5432/x?password=pw&user=me",
            "postgresql://db:5432/x?password=***&user=me",
        ),
        ("rediss://broker/0?ssl_password=pw", "rediss://broker/0?ssl_password=***"),
        ("redis://broker:6380/0", "redis://broker:6380/0"),
    ],
)
def test_urls_are_shown_without_passwords(url, safe):
    assert safe_url(url) == safe


def test_a_librarys_text_loses_the_password_in_either_spelling():
    settings = Settings.load(broker_url="redis://:a%40b@broker")
    assert settings.hide_passwords("sent 'a@b' from a%40b") == "sent '***' from ***"


def test_home_may_hold_what_a_url_cannot(tmp_path):
    home = tmp_path / "a b?c=%41#é"
    Service(Settings.load(home)).close()
    assert (home / "stackmst.db").exists()
