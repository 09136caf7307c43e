"""The one exception that means bad input."""


class InputError(ValueError):
    """Input that cannot be used. The message is one line: the cause, and what to do."""
