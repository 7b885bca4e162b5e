"""Errors of the service, as opposed to those of an instance."""

from ..core.errors import StackmstError


class UnavailableError(StackmstError):
    """The database or the broker cannot be used now.

    The message names the cause, and then the fix if the cause points to one.
    """

    exit_code = 4

    def __init__(self, cause: str, fix: str | None = None) -> None:
        super().__init__(f"{cause}; {fix}" if fix else cause)
        self.cause, self.fix = cause, fix


class SchemaError(UnavailableError):
    """The database answers, but its tables belong to another release or another program."""


class UnsuitableError(UnavailableError):
    """The database works, but lacks something that the service needs."""


class LostCommitError(UnavailableError):
    """The connection broke during a commit, and the server cannot say what became of it."""

    def __init__(self, cause: object) -> None:
        fix = "the change may have been made, so look at 'stackmst status' before you repeat it"
        super().__init__(str(cause), fix)


class WaitTimeoutError(StackmstError, TimeoutError):
    """A batch was not finished in time. Its jobs go on."""

    exit_code = 3
