"""How the library tells its caller of trouble. It never prints or exits."""

import warnings


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the way out."""


class SolverError(RuntimeError):
    """A solver, a mesher or a cluster failed on valid input."""


class InputWarning(UserWarning):
    """The answer stands, but something about it may surprise the user."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
