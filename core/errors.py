"""The errors that the product raises on purpose. Each message is one line for a person."""


class StackmstError(Exception):
    """The base of all the product's own errors."""


class InputError(StackmstError, ValueError):
    """An instance, a file or an option is not valid. The message names the place and the cause."""


class MethodError(StackmstError):
    """The chosen method cannot solve this instance. Trying again will not help."""


class TooSlowError(MethodError):
    """The method has counted its work beforehand, and that does not fit the time limit."""


class VerificationError(StackmstError):
    """The follower did not confirm a solver's answer. This is a bug, and never a result."""
