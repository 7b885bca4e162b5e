"""Where the database and the broker are, and how to name them without their passwords."""

import getpass
import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import parse_qsl, quote, unquote, urlencode, urlsplit

from platformdirs import user_data_path

from ..core.errors import InputError
from .encoding.text import KEY_LENGTH

DEFAULT_LEASE_SECONDS = 30.0
DEFAULT_STALL_SECONDS = 5.0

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
_CERTIFICATE_NEEDS = "required", "optional", "none", "CERT_REQUIRED", "CERT_OPTIONAL", "CERT_NONE"
_PASSWORD = re.compile(r"(://[^:/@\s]*:)([^@]+)(?=@)|([?&]\w*password=)([^&]+)", re.IGNORECASE)
# Where a URL is malformed, any part of it may be the password, so no message quotes one.
_MALFORMED = (
    "is not a valid URL; check its port, and percent-encode any of @ / ? # [ ] in the password"
)


@dataclass(frozen=True, repr=False)
class Settings:
    """Checked settings. Build them with :meth:`load`."""

    home: Path
    database_url: str
    broker_url: str | None
    """None stands for the embedded broker."""
    lease_seconds: float
    stall_seconds: float
    """How long a server may be silent before it counts as away, unless it is at work for us."""
    owner: str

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
            _database_url(database_url)
            if database_url
            else f"sqlite:///{quote(os.fsencode(folder / 'stackmst.db'))}",
            _broker_url(broker_url) if broker_url else None,
            _seconds("STACKMST_LEASE_SECONDS", DEFAULT_LEASE_SECONDS, 1),
            _seconds("STACKMST_STALL_SECONDS", DEFAULT_STALL_SECONDS, 0.5),
            checked_owner(os.environ.get("STACKMST_OWNER") or _login_name(), "STACKMST_OWNER"),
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


def checked_owner(name: str, place: str) -> str:
    if not isinstance(name, str) or not name.strip() or len(name) > KEY_LENGTH:
        raise InputError(f"{place} must be a name of 1 to {KEY_LENGTH} characters")
    return name


def split_hosts(url: str) -> tuple[str, list[tuple[str, int | None]]]:
    """Take the hosts and ports out of a URL. Raise ``ValueError`` if they are malformed.

    >>> split_hosts("postgresql://me@one:5433,[::1],%2Frun/db")
    ('postgresql://me@/db', [('one', 5433), ('::1', None), ('/run', None)])
    """
    match = re.fullmatch(r"([\w+]+://(?:[^@/?#]*@)?)([^@/?#]*)([^@]*)", url)
    if not match or re.search(r"[\[\]]", match[1]):
        raise ValueError("ambiguous URL")
    hosts = []
    for address in match[2].split(","):
        if (port := urlsplit(f"//{address}").port) == 0:
            raise ValueError("port 0")
        hosts.append((unquote(re.sub(r":\d*$", "", address).strip("[]")), port))
    return match[1] + match[3], hosts


def _database_url(text: str) -> str:
    setting = "STACKMST_DATABASE_URL"
    url = _with_known_scheme(text, setting, _DATABASE_SCHEMES)
    if not url.startswith("sqlite"):
        _checked_hosts(url, setting)
    elif not url.startswith("sqlite:///") or url == "sqlite:///" or ":memory:" in url:
        raise InputError(f"{setting} must name a file, as in sqlite:////data/stackmst.db")
    return url


def _broker_url(text: str) -> str:
    """Spell a URL of redis-py's as kombu reads it, which would drop or misread some parts."""
    setting = "STACKMST_BROKER_URL"
    url = _with_known_scheme(text, setting, _BROKER_SCHEMES)
    url = re.sub(r";(?!rediss?://)", "%3B", url)  # kombu splits a list of servers there
    if len(hosts := _checked_hosts(url, setting)) > 1:
        raise InputError(f"{setting} must name one server, and not the nodes of a cluster")
    parts = urlsplit(url)
    is_socket = parts.scheme == "redis+socket"
    if is_socket and hosts[0][0] not in ("", "localhost"):
        raise InputError(f"{setting} needs a socket's whole path, as in unix:///run/redis.sock")
    if any(need not in _CERTIFICATE_NEEDS for need in re.findall(r"ssl_cert_reqs=([^&;]*)", url)):
        raise InputError(f"{setting} must give ssl_cert_reqs as required, optional or none")
    if re.search(r"[?&]ssl=", url):
        raise InputError(f"{setting} has no option ssl; for TLS, begin it with rediss://")
    if ";" in url:
        return url

    options = dict(parse_qsl(parts.query))
    login, _, address = parts.netloc.rpartition("@")
    user, _, password = login.partition(":")
    user = user or quote(options.pop("username", ""), safe="")
    password = password or quote(options.pop("password", ""), safe="")
    login = f"{user}:{password}@" if password else f"{user}@" if user else ""

    path = parts.path
    numbers = {options.pop("db", ""), options.pop("virtual_host", "")}
    numbers = (numbers if is_socket else numbers | {path.strip("/")}) - {""}
    if len(numbers) > 1 or not all(number.isdecimal() for number in numbers):
        raise InputError(f"{setting} must give one number for the database, as in ?db=3")
    if numbers and is_socket:
        options["virtual_host"] = numbers.pop()
    elif numbers:
        path = f"/{numbers.pop()}"
    query = f"?{urlencode(options, safe='/', quote_via=quote)}" if options else ""
    return f"{parts.scheme}://{login}{address}{path}{query}"


def _with_known_scheme(url: str, setting: str, schemes: dict[str, str]) -> str:
    scheme, _, rest = url.strip().partition("://")
    if scheme.lower() not in schemes or not rest:
        known = " or ".join(f"{name}://" for name in schemes if "+" not in name)
        raise InputError(f"{setting} must begin with {known}")
    return f"{schemes[scheme.lower()]}://{rest}"


def _checked_hosts(url: str, setting: str) -> list[tuple[str, int | None]]:
    try:
        return split_hosts(url)[1]
    except ValueError:
        raise InputError(f"{setting} {_MALFORMED}") from None


def _seconds(setting: str, default: float, least: float) -> float:
    text = os.environ.get(setting)
    try:
        seconds = float(text or default)
    except ValueError:
        seconds = math.nan
    if not least <= seconds <= 86_400:
        raise InputError(f"{setting} is {text!r}, not a number from {least:g} to 86400")
    return seconds


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user need not have a name
        return f"user {os.getuid()}"
