"""The error that every package raises for input which the user must fix."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and says what to do next."""
