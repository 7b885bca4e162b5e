"""Celery's settings, and the messages that wake workers.

A message names no job. It tells one process to claim the most urgent chunk in the database, so
a repeated message is harmless, and a lost one shows as fewer messages than waiting chunks.
Queues are named after the database, so a worker on another database cannot swallow them.
"""

import math
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from celery import Celery
from celery.loaders.app import AppLoader
from kombu import Exchange, Queue
from kombu.exceptions import KombuError
from redis import exceptions as redis_errors

from ..db.database import Database
from ..db.errors import UnavailableError
from ..db.queue.chunks import count_claimable
from ..db.settings import Settings, safe_url
from .embedded import EmbeddedBroker

TASK = "stackmst.solve_chunk"
ACL_RULES = "~stackmst.* ~_kombu.* +@connection +@transaction +@read +@write"
"""What the broker's user needs."""

_MOST_MESSAGES = 1000  # enough for all workers until the next sweep, however long the batch
_ROUND = 100  # publishers that overlap count again after so many, and overshoot by no more
_CHECK_SECONDS = 5
_DATABASES = "stackmst.databases"

_ONE_SERVER = "use a server that is not in cluster mode"
_GRANT = f"give its user the ACL rules '{ACL_RULES}'"
_FIX_FOR_TYPE = {
    redis_errors.AuthenticationError: "correct the user and password in STACKMST_BROKER_URL",
    redis_errors.NoPermissionError: _GRANT,
    redis_errors.ReadOnlyError: "name the primary in STACKMST_BROKER_URL",
    redis_errors.MasterDownError: "name the primary in STACKMST_BROKER_URL",
    redis_errors.OutOfMemoryError: "raise its maxmemory, or free some memory",
    redis_errors.AskError: _ONE_SERVER,
    redis_errors.ClusterCrossSlotError: _ONE_SERVER,
    redis_errors.ClusterDownError: _ONE_SERVER,
}
_FIX_FOR_TEXT = {
    "cluster mode": _ONE_SERVER,
    "without MULTI": _GRANT,
    "DB index": "choose a lower number for the database in STACKMST_BROKER_URL",
    "MISCONF": "let the server save to its disk, or turn its persistence off",
    "NOREPLICAS": "bring its replicas back, or lower min-replicas-to-write",
    "unknown command": "use a Redis or Valkey server that has not renamed this command",
    "certificate is not valid for": "use the host name in its certificate in STACKMST_BROKER_URL",
    "certificate has expired": "renew the server's certificate, or correct this machine's clock",
    "certificate is not yet valid": "correct this machine's clock",
    "certificate verify failed": "add ?ssl_ca_certs=AUTHORITY.pem to STACKMST_BROKER_URL",
    "Timeout reading": "check the server, and any proxy before it",
    "unexpected keyword argument": "remove that option from STACKMST_BROKER_URL",
}


class OtherDatabase(NamedTuple):
    """Another database that uses this broker."""

    identity: str
    has_workers: bool


def broker_url(settings: Settings) -> str:
    url = settings.broker_url or EmbeddedBroker(settings.home).url
    if url.startswith("rediss://") and "ssl_cert_reqs=" not in url:
        url += f"{'&' if '?' in url else '?'}ssl_cert_reqs=required"  # Celery would not check
    return url


def queue_name(identity: str, batch: int | None = None) -> str:
    """Name the queue for the workers of one batch, or for those that take every batch."""
    return f"stackmst.{identity}" if batch is None else f"stackmst.{identity}.batch{batch}"


class _Loader(AppLoader):
    def read_configuration(self, env: str = "") -> dict[str, Any]:
        return {}  # and not the module that CELERY_CONFIG_MODULE names


class _App(Celery):
    """An app that ignores the ``CELERY_`` variables, which are set for some other program.

    Celery ranks them above any setting, and that program may live in this very process.
    """

    backend_cls = "disabled"

    def __init__(self, url: str) -> None:
        super().__init__("stackmst", loader=_Loader, set_as_current=False, fixups=[])
        self._url = url

    def connection_for_read(self, url: str | None = None, **options: Any) -> Any:
        return super().connection_for_read(self._url, **options)

    def connection_for_write(self, url: str | None = None, **options: Any) -> Any:
        return super().connection_for_write(self._url, **options)

    def connection(self, *_: Any, **options: Any) -> Any:
        return self.connection_for_write(**options)


def celery_app(settings: Settings, queue: str) -> Celery:
    app = _App(broker_url(settings))
    app.conf.update(
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        broker_transport_options={
            "ack_emulation": False,  # the database redelivers, so there is no visibility timeout
            "priority_steps": [0],
            "socket_timeout": settings.stall_seconds,
            "socket_connect_timeout": settings.stall_seconds,
            # No socket's time-out covers the event loop's wait for a message.
            "health_check_interval": settings.stall_seconds,
            "connect_retries_timeout": 0,
        },
        accept_content=["json"],
        task_serializer="json",
        task_default_queue=queue,
        task_ignore_result=True,
        task_publish_retry=False,
        worker_disable_prefetch=True,
        worker_enable_prefetch_count_reduction=False,
        worker_enable_remote_control=False,
        worker_proc_alive_timeout=60,
    )
    return app


class Broker:
    """One connection, for one thread. A failure raises ``UnavailableError``."""

    def __init__(self, settings: Settings, identity: str) -> None:
        self._settings = settings
        self._identity = identity
        self._app = celery_app(settings, queue_name(identity))
        self._connection: Any = None

    def __str__(self) -> str:
        return safe_url(self._settings.broker_url or broker_url(self._settings))

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            connection.collect(socket_timeout=0.1)

    def check(self) -> None:
        """Send a message and receive it, on a queue of its own, with all that a worker does."""
        bound = f"{queue_name(self._identity)}.check"
        name = f"{bound}-{secrets.token_hex(6)}"
        with self._channel() as channel:
            client = channel.client
            Queue(bound, Exchange(bound), bound).bind(channel).declare()
            _delete_queue(channel, bound)
            try:
                self._send(channel, name, 1)
                received = client.llen(name) and client.brpop([name], timeout=1)
                client.sadd(name, name)
                client.smembers(name)
                client.srem(name, name)
                client.set(name, 1, ex=_CHECK_SECONDS)
                client.exists(name)
            except redis_errors.ResponseError:
                client.delete(name)
                raise
            client.delete(name)
        if not received:
            cause = f"cannot use the broker {self}: it drops messages"
            raise UnavailableError(cause, _FIX_FOR_TYPE[redis_errors.OutOfMemoryError])

    def top_up(self, database: Database, batch: int | None = None) -> int:
        """Publish until a queue has a message for each waiting chunk, and count the new ones."""
        queue = queue_name(self._identity, batch)
        published = 0
        while published < _MOST_MESSAGES:
            with self._channel() as channel:
                present = channel.client.llen(queue)
                with database.read() as connection:
                    missing = count_claimable(connection, batch, _MOST_MESSAGES) - present
                if missing > 0:
                    self._send(channel, queue, min(missing, _ROUND))
                    channel.client.sadd(_DATABASES, self._identity)
                    published += min(missing, _ROUND)
            if missing <= _ROUND:
                break
        return published

    def drop_queue(self, batch: int) -> None:
        with suppress(UnavailableError), self._channel() as channel:
            _delete_queue(channel, queue_name(self._identity, batch))

    def announce_worker(self) -> None:
        """Leave word, for one lease, that this database has a worker on this broker."""
        with self._channel() as channel:
            seconds = math.ceil(self._settings.lease_seconds)
            channel.client.set(_served_key(self._identity), 1, ex=seconds)
            channel.client.sadd(_DATABASES, self._identity)

    def other_databases(self) -> list[OtherDatabase]:
        """Return the other databases that have workers or messages here."""
        found = []
        with self._channel() as channel:
            client = channel.client
            for identity in {each.decode() for each in client.smembers(_DATABASES)}:
                if identity == self._identity:
                    continue
                served = bool(client.exists(_served_key(identity)))
                if served or client.exists(queue_name(identity)):
                    found.append(OtherDatabase(identity, served))
                else:
                    client.srem(_DATABASES, identity)
        return found

    def _send(self, channel: Any, queue: str, count: int) -> None:
        producer = self._app.amqp.Producer(channel, auto_declare=False)
        target: Any = Queue(queue, routing_key=queue, no_declare=True)
        for _ in range(count):
            self._app.send_task(TASK, producer=producer, queue=target, ignore_result=True)

    @contextmanager
    def _channel(self) -> Iterator[Any]:
        try:
            if self._connection is None:
                self._connection = self._app.connection_for_write()
                self._connection.connect()
            yield self._connection.default_channel
        except (KombuError, redis_errors.RedisError, OSError, TypeError, ValueError) as error:
            # The last two are what a bad option in the URL raises.
            self.close()
            raise self._unavailable(error) from None

    def _unavailable(self, error: BaseException) -> UnavailableError:
        if isinstance(error, KombuError) and error.__cause__:
            error = error.__cause__
        # Without the quoted command and the check's random name, a repeat reads the same.
        reason = " ".join(str(error).split()).rpartition("caused error: ")[2]
        reason = re.sub(r"\.check(-\w+)?", "", self._settings.hide_passwords(reason)).rstrip(".")
        fixes = [fix for kind, fix in _FIX_FOR_TYPE.items() if isinstance(error, kind)]
        fixes += [fix for words, fix in _FIX_FOR_TEXT.items() if words in reason]
        return UnavailableError(f"cannot use the broker {self}: {reason}", next(iter(fixes), None))


def _delete_queue(channel: Any, name: str) -> None:
    bindings = channel.keyprefix_queue % name, channel.keyprefix_binding_permanent % name
    channel.client.delete(*bindings, name)


def _served_key(identity: str) -> str:
    return f"stackmst.{identity}.served"
