"""Read a PostgreSQL URL as libpq does, and add the options that the service relies on."""

import os
import sys

from psycopg import pq
from sqlalchemy import URL, make_url

from ..errors import UnsuitableError
from ..settings import split_hosts

_DEFAULTS = {
    "client_encoding": "utf8",
    # Notice within half a minute that the network has gone silent.
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 30_000,
}


def engine_url(libpq_url: str) -> URL:
    """Move a list of hosts, or a socket's folder, into the query, where SQLAlchemy takes them."""
    without_hosts, hosts = split_hosts(libpq_url)
    place: dict[str, str | tuple[str, ...]] = {}
    if len(hosts) == 1 and "/" not in hosts[0][0]:
        url = make_url(libpq_url)
    else:
        url, place = make_url(without_hosts), {"host": ",".join(host for host, _ in hosts)}
        if any(port for _, port in hosts):
            place["port"] = ",".join(str(port or 5432) for _, port in hosts)
    query = place | _checked_options(url)
    names, port = query.get("host", ""), query.get("port") or url.port
    if isinstance(names, str) and "," in names and str(port).isdecimal():  # one port for all
        query["port"] = ",".join(str(port) for _ in names.split(","))
    return url.set(query=query)


def default_options(url: URL) -> dict[str, object]:
    defaults = dict(_DEFAULTS)
    hosts = ",".join(url.normalized_query.get("host", ()))
    if "," in hosts and "PGTARGETSESSIONATTRS" not in os.environ:
        defaults["target_session_attrs"] = "read-write"  # or the first standby would do
    if sys.platform == "darwin" and "PGGSSENCMODE" not in os.environ:
        defaults["gssencmode"] = "disable"  # the search for a Kerberos ticket crashes after a fork
    return {name: value for name, value in defaults.items() if name not in url.query}


def _checked_options(url: URL) -> dict[str, str | tuple[str, ...]]:
    known = {option.keyword.decode() for option in pq.Conninfo.get_defaults()}
    options: dict[str, str | tuple[str, ...]] = {}
    for name, values in url.normalized_query.items():
        if (name, values[-1]) == ("ssl", "true"):  # JDBC's spelling, which libpq takes in a URL
            options.setdefault("sslmode", "require")
        elif name in known:
            is_list = name in ("host", "port") and len(values) > 1
            options[name] = tuple(values) if is_list else values[-1]
        else:
            fix = "set TLS with sslmode" if name == "ssl" else "correct or remove it"
            raise UnsuitableError(
                f"libpq has no option {name!r}", f"{fix} in STACKMST_DATABASE_URL"
            )
    return options
