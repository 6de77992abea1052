"""The errors that a user can mend, which the command line prints without a traceback."""


class BevlibError(Exception):
    """Base of every error that bevlib raises on purpose."""


class InputError(BevlibError, ValueError):
    """A file, table or argument is wrong. The message names the place, the cause and the fix."""


class SolverError(BevlibError, RuntimeError):
    """A solver is missing, or it failed on a model."""


class InputWarning(UserWarning):
    """The input was read, but part of it was left out or looks mistaken."""
