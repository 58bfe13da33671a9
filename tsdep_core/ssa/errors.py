"""The ways in which input can be unfit for SSA. Each message says what would work."""

from tsdep_core.errors import InputError


class WindowError(InputError):
    """The window does not fit the data."""


class RankError(InputError):
    """More components were asked for than there are, or than were computed."""


class VerticalSubspaceError(InputError):
    """The chosen components obey no linear recurrence, so they cannot be continued."""


class GapError(InputError):
    """The gaps leave no room for the window."""
