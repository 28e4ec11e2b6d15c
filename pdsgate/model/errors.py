"""Errors that are shown to the user as one line."""


class PdsgateError(Exception):
    """The request cannot be carried out. The message says why."""


class UsageError(PdsgateError):
    """The targets or options make no sense."""


class LimitError(PdsgateError):
    """The input is past a stated limit."""
