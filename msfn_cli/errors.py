"""How the library tells its caller of trouble. It never prints or exits."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the way out."""


class SolverError(RuntimeError):
    """A solver, a mesher or a cluster failed on valid input."""


class InputWarning(UserWarning):
    """The answer stands, but something about it may surprise the user."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Name a file in the input errors of code that knows only arrays."""
    try:
        yield
    except InputError as error:
        if str(error).startswith((f"{subject}:", f"{subject}, ")):
            raise
        raise InputError(f"{subject}: {error}") from error
