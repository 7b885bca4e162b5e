"""Errors of the service, as opposed to those of an instance."""

from ..core.errors import StackmstError


class UnavailableError(StackmstError):
    """The database or the broker cannot be used now. The message names the cause."""

    exit_code = 4


class SchemaError(UnavailableError):
    """The database answers, but its tables belong to another release or another program."""


class WaitTimeoutError(StackmstError, TimeoutError):
    """A batch was not finished in time. Its jobs go on."""

    exit_code = 3
