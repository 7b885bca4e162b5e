"""Where the database and the broker are, and how to name them without their passwords."""

import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from platformdirs import user_data_path

from ..core.errors import InputError

DEFAULT_LEASE_SECONDS = 30.0

_DATABASE_SCHEMES = {
    "sqlite": "sqlite",
    "sqlite+pysqlite": "sqlite",
    "postgres": "postgresql+psycopg",
    "postgresql": "postgresql+psycopg",
    "postgresql+psycopg": "postgresql+psycopg",
}
_BROKER_SCHEMES = {
    "redis": "redis",
    "rediss": "rediss",
    "redis+socket": "redis+socket",
    "unix": "redis+socket",
    "valkey": "redis",
    "valkeys": "rediss",
}
_PASSWORD = re.compile(r"(://[^:/@\s]*:)([^@]+)(?=@)|([?&]\w*password=)([^&]+)", re.IGNORECASE)


@dataclass(frozen=True, repr=False)
class Settings:
    """Checked settings. Build them with :meth:`load`."""

    home: Path
    database_url: str
    broker_url: str | None
    """None stands for the embedded broker."""
    lease_seconds: float

    @classmethod
    def load(
        cls,
        home: str | os.PathLike[str] | None = None,
        database_url: str | None = None,
        broker_url: str | None = None,
    ) -> "Settings":
        """Take each setting from its argument, or else the environment, or else its default."""
        home = home or os.environ.get("STACKMST_HOME") or user_data_path("stackmst")
        folder = Path(home).expanduser().resolve()
        database_url = database_url or os.environ.get("STACKMST_DATABASE_URL")
        broker_url = broker_url or os.environ.get("STACKMST_BROKER_URL")
        return cls(
            folder,
            _checked_url(database_url, "STACKMST_DATABASE_URL", _DATABASE_SCHEMES)
            if database_url
            else f"sqlite:///{quote(os.fsencode(folder / 'stackmst.db'))}",
            _checked_url(broker_url, "STACKMST_BROKER_URL", _BROKER_SCHEMES)
            if broker_url
            else None,
            _lease_seconds(os.environ.get("STACKMST_LEASE_SECONDS")),
        )

    def hide_passwords(self, text: str) -> str:
        """Mask this deployment's passwords in text that a library wrote."""
        for url in (self.database_url, self.broker_url or ""):
            for match in _PASSWORD.finditer(url):
                password = match[2] or match[4]
                for form in (password, unquote(password)):
                    text = re.sub(rf"(?<!\w){re.escape(form)}(?!\w)", "***", text)
        return text


def safe_url(url: str) -> str:
    """Write a URL for people to read.

    >>> safe_url("redis://:secret@broker:6379/0")
    'redis://:***@broker:6379/0'
    """
    return unquote(_PASSWORD.sub(lambda match: f"{match[1] or match[3]}***", url))


def _checked_url(url: str, setting: str, schemes: dict[str, str]) -> str:
    # No message quotes the URL: where it is malformed, any part of it may be the password.
    scheme, _, rest = url.strip().partition("://")
    if scheme.lower() not in schemes or not rest:
        known = " or ".join(f"{name}://" for name in schemes if "+" not in name)
        raise InputError(f"{setting} must begin with {known}")
    url = f"{schemes[scheme.lower()]}://{rest}"
    if url.startswith("sqlite"):
        if not rest.startswith("/") or rest == "/" or ":memory:" in rest:
            raise InputError(f"{setting} must name a file, as in sqlite:////data/stackmst.db")
    elif not _is_unambiguous(url):
        raise InputError(
            f"{setting} is not a valid URL; check its port, "
            "and percent-encode any of @ / ? # [ ] in the password"
        )
    return url


def _is_unambiguous(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.port != 0 and url.count("@") == parts.netloc.count("@") <= 1
    except ValueError:
        return False


def _lease_seconds(text: str | None) -> float:
    try:
        seconds = float(text or DEFAULT_LEASE_SECONDS)
    except ValueError:
        seconds = math.nan
    if not 1 <= seconds <= 86_400:
        raise InputError(f"STACKMST_LEASE_SECONDS is {text!r}, not a number from 1 to 86400")
    return seconds
