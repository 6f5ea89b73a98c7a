"""Errors whose message is written for the user, and shown without a traceback."""


class MainsmithError(Exception):
    """Base of every error that Mainsmith raises on purpose."""


class InputError(MainsmithError):
    """The input cannot be used. The message names the place and says what to do."""


class NoSolutionError(MainsmithError):
    """The search found nothing within the limits. The message says which limit fails."""


class Cancelled(MainsmithError):
    """The user cancelled before there was anything to keep."""

    def __init__(self, message: str = "Cancelled before any result was found.") -> None:
        super().__init__(message)
