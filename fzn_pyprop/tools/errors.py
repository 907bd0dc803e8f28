"""Why a tool cannot do what it was asked, in one line for the user."""


class ToolError(Exception):
    """The work failed, as when a model does not compile."""


class UsageError(ToolError):
    """The request itself is wrong."""
